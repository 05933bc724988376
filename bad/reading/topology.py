"""A known network from a file: an edge list, an adjacency table or GraphML. a → b means a depends on b."""

import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

import networkx as nx

from bad._core.checks import listing
from bad._core.messages import count
from bad.reading import text
from bad.reading.cells import BOOLEANS, kind, tidy, words
from bad.reading.fleet import file_name

SEPARATORS = "\t;,| "  # in order of preference, since the later ones also occur within names
_ARROW = re.compile(r"[ \t]*(?:-+>|→)[ \t]*")
# Headings that tell the direction, whichever column comes first.
_DEPENDANT = re.compile(r"(source|src|from|caller|client|child|depend[ae]nt|device|service)( \w+)?")
_DEPENDENCY = re.compile(r"(target|dst|destination|to|callee|server|parent|dependency|depends)( \w+)?")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_network(path: Path, devices: Collection[str]) -> nx.Graph:
    """The graph in a file, with `graph.graph["notes"]` on how it was read. Every error names the file.

    The names of the `devices` tell a header from an edge. They are matched whatever their case and spacing.
    """
    if not path.is_file():
        raise ValueError(f"There is no network file {str(path)!r}.")
    notes: list[str] = []
    name = _matcher(devices)
    try:
        with path.open("rb") as file:
            is_workbook = file.read(4) == b"PK\x03\x04"
        if is_workbook:
            raise ValueError("This is a workbook or an archive. Save the network as CSV.")
        content = text.load(path, None, notes).decode()
        if content.lstrip().startswith(("<?xml", "<graphml", "<!--")):
            graph = _graphml(content, name, devices)
        else:
            rows = _rows(content, name, devices)
            graph = _adjacency(rows, devices) or _edge_list(rows, devices)
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))
        if not graph.number_of_edges():
            raise ValueError("It holds no edge between two devices.")
    except (ValueError, OSError, csv.Error) as error:
        raise ValueError(f"{file_name(path)}: {getattr(error, 'strerror', None) or error}") from error
    a, b = min(graph.edges)
    how = f", such as: {a!r} depends on {b!r}" if graph.is_directed() else " without a direction"
    notes.append(f"Read {count(graph.number_of_edges(), 'edge')}{how}.")
    graph.graph["notes"] = [f"{file_name(path)}: {note}" for note in notes]
    return graph


def _matcher(devices: Collection[str]) -> Callable[[str], str]:
    """From a cell to the device that it names, or else to its own text."""

    def key(name: str) -> str:
        name = unicodedata.normalize("NFKC", tidy(name)).casefold()
        return re.sub(r"^(\d+)\.0$", r"\1", name)  # a number that has been through a table of floats

    alike = {key(device): device for device in devices}
    return cache(lambda cell: cell if cell in devices else alike.get(key(cell), tidy(cell)))


def _graphml(content: str, name: Callable[[str], str], devices: Collection[str]) -> nx.Graph:
    """Only nodes, edges and direction are kept. Editors number their nodes, and put the name in a label."""
    try:
        read = nx.parse_graphml(re.sub(r"^\s*<\?xml.*?\?>", "", content))  # the text is decoded already
    except (ParseError, nx.NetworkXError, KeyError, ValueError) as error:
        raise ValueError(f"This cannot be read as GraphML: {error}.") from None
    names = {}
    for node, facts in read.nodes(data=True):
        tried = [name(str(one)) for one in (node, facts.get("name"), facts.get("label")) if one is not None]
        names[node] = next((one for one in tried if one in devices), tried[-1])
    graph = nx.DiGraph() if read.is_directed() else nx.Graph()
    graph.add_nodes_from(names.values())
    graph.add_edges_from((names[a], names[b]) for a, b in read.edges())
    return graph


def _rows(content: str, name: Callable[[str], str], devices: Collection[str]) -> list[Row]:
    """The rows that are not empty, split by the separator that gives the most names of devices."""

    def split(sep: str) -> list[Row]:
        reader = csv.reader(io.StringIO(_ARROW.sub(sep, content)), delimiter=sep, skipinitialspace=True)
        rows = [Row(reader.line_num, [name(cell) for cell in cells]) for cells in reader]
        return [
            row
            for row in rows
            if any(row.cells) and (row.cells[0] in devices or not row.cells[0].startswith("#"))
        ]

    def named(rows: list[Row]) -> int:
        return sum(cell in devices for row in rows if len(row.cells) > 1 for cell in row.cells)

    if not content.strip():
        raise ValueError("The file is empty.")
    rows = max(map(split, SEPARATORS), key=named)
    if not named(rows):
        raise ValueError(
            f"It names none of the devices ({listing(devices, 3)}). Give an edge list with two names a line, "
            "an adjacency table with the names above and beside it, or GraphML."
        )
    return rows


def _adjacency(rows: list[Row], devices: Collection[str]) -> nx.Graph | None:
    """A row depends on the columns in which it is not 0. A symmetric table has no direction.

    None if the rows are no such table: numbers, under a header that names the devices of the rows.
    """
    margin = next(j for j in itertools.count() if any(any(row.cells[j : j + 1]) for row in rows))
    rows = [Row(line, cells[margin:]) for line, cells in rows]
    top = next((i for i, row in enumerate(rows) if sum(map(bool, row.cells)) > 1), 0)
    header, body = rows[top].cells, [row for row in rows[top + 1 :] if row.cells != rows[top].cells]
    columns = header[1:]
    if header[0] in devices and body:  # no corner: the rows have a name in front, or the header's order
        columns = header
        if len(body) == len(header) == len(body[0].cells) and any("0" in row.cells for row in body):
            body = [Row(line, [device, *cells]) for device, (line, cells) in zip(header, body, strict=True)]
        elif len(body[0].cells) <= len(header):
            return None
    named, labels = [column for column in columns if column], {row.cells[0] for row in body}
    weights = [_weight(cell) for row in body for cell in row.cells[1:]]
    shared = labels.intersection(named)
    if 2 * len(shared) <= min(len(named), len(labels)) or 2 * weights.count(None) >= len(weights):
        return None
    graph = nx.DiGraph()
    graph.add_nodes_from(named)
    for line, (device, *cells) in body:
        if any(cells[len(columns) :]):
            raise ValueError(f"Line {line:,} has more cells than the header has names.")
        for column, cell in zip(columns, cells, strict=False):
            if (weight := _weight(cell)) is None:
                raise ValueError(f"Line {line:,} has {cell!r} where a number should be: 0 for no edge.")
            if weight and device and column:
                graph.add_edge(device, column)
    return nx.Graph(graph) if all(graph.has_edge(b, a) for a, b in graph.edges) else graph


def _weight(cell: str) -> float | None:
    """The number in a cell, 0 if it is empty, and None if it is text."""
    cell = cell.lower()
    if not kind(cell):
        return 0.0
    try:
        number = (BOOLEANS | {"x": 1.0}).get(cell)
        number = float(cell.replace(",", ".")) if number is None else number
    except ValueError:
        return None
    return number if math.isfinite(number) else 0.0


def _edge_list(rows: list[Row], devices: Collection[str]) -> nx.DiGraph:
    """The two columns with the most names of devices; the first depends on the second."""
    width = max(len(row.cells) for row in rows)
    rows = [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    first = next(i for i, row in enumerate(rows) if any(cell in devices for cell in row.cells))
    headers = [i for i in range(first) if sum(map(bool, rows[i].cells)) > 1]
    for top in headers:
        headings = [words(cell) for cell in rows[top].cells]
        roles = [
            [j for j, h in enumerate(headings) if role.fullmatch(h)] for role in (_DEPENDANT, _DEPENDENCY)
        ]
        if all(roles):
            break
    else:
        top, roles = headers[0] if headers else first - 1, [[*range(width)]] * 2
    body = [row for row in rows[top + 1 :] if top < 0 or row.cells != rows[top].cells]
    known = [sum(row.cells[j] in devices for row in body) for j in range(width)]
    if roles[0] != roles[1]:
        a, b = (max(role, key=known.__getitem__) for role in roles)
    elif sum(map(bool, known)) < 2:
        raise ValueError(
            "Only one column names devices. An edge list has two, and an adjacency table has the same names "
            "above it and beside it."
        )
    else:
        a, b, *others = sorted(range(width), key=lambda j: -known[j])
        if others and 2 * known[others[0]] > known[b]:
            raise ValueError(
                "More than two columns name devices. Give one edge a line, under the header source,target, "
                "or an adjacency table with one row of names above it."
            )
        a, b = sorted((a, b))
    graph = nx.DiGraph()
    for _, cells in body:
        if cells[a] and cells[b]:
            graph.add_edge(cells[a], cells[b])
        else:
            graph.add_nodes_from(cell for cell in (cells[a], cells[b]) if cell in devices)
    return graph
