"""A known network from a file, in one of the forms of docs/input.md. a → b means that a depends on b."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from bad._core.checks import listing
from bad._core.messages import count
from bad.reading import archive, graphml, limits, text
from bad.reading.cells import BOOLEANS, kind, tidy, words
from bad.reading.fleet import file_name, named_errors
from bad.reading.graphml import Edge

SEPARATORS = "\t;,| "  # in order of preference, since the later ones also occur within names
SPACE_LEAD = 1.5  # times as many devices as the others that spaces must give: they also find "db" in "old db"
SAMPLE = 100_000  # characters on which each separator is tried: within the longest cell that csv reads
_ARROW = re.compile(r"(<[-=]{1,9}>?|[-=]{1,9}>|[←→↔])")
_DASH = re.compile(r"(-{2,9}| [-–—] )")  # also occurs within names
_MARK = re.compile(rf"{_ARROW.pattern}|<?>|<|[-–—]+")  # a cell that may join the two beside it
# Headings that tell the direction, whichever column comes first.
_DEPENDANT = re.compile(r"(source|src|from|caller|client|child|depend[ae]nt|device|service)( \w+)?")
_DEPENDENCY = re.compile(r"(target|dst|destination|to|callee|server|parent|dependency|depends)( \w+)?")


_ONE_EDGE = "Give one edge a line, under the header source,target."

Found = tuple[list[str], list[Edge]]  # nodes, which may have no edge, and edges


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
    name, devices = _matcher(devices), dict.fromkeys(devices)
    with named_errors(file_name(path)):
        if archive.is_zip(path):
            raise ValueError("This is a workbook or an archive. Save the network as CSV.")
        content = text.load(path, None, notes, limits.MAX_NETWORK_BYTES).decode()
        if content.lstrip().startswith(("<?xml", "<graphml", "<!")):
            nodes, edges = graphml.parse(content, name, devices)
        else:
            rows = _rows(content, name, devices)
            found = _adjacency_list(rows, devices) or _table(rows, devices) or _arrows(rows, devices)
            nodes, edges = found or _edge_list(rows, devices)
        if not (edges := [(a, b, directed) for a, b, directed in edges if a != b]):
            raise ValueError("It holds no edge between two devices.")
    one_way = [(a, b) for a, b, directed in edges if directed]
    graph = nx.DiGraph() if one_way else nx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from((a, b) for a, b, _ in edges)
    graph.add_edges_from((b, a) for a, b, directed in edges if not directed)
    how = ", such as: {!r} depends on {!r}".format(*min(one_way)) if one_way else " without a direction"
    notes.append(f"Read {count(graph.number_of_edges(), 'edge')}{how}.")
    graph.graph["notes"] = [f"{file_name(path)}: {note}" for note in notes]
    return graph


def _matcher(devices: Collection[str]) -> Callable[[str], str]:
    """From a cell to the device that it names, or else to its own text."""

    def key(name: str) -> str:
        name = unicodedata.normalize("NFKC", name).casefold()
        whole = name.removesuffix(".0")  # a number that has been through a table of floats
        return whole if whole.isdecimal() else name

    @cache
    def name(cell: str) -> str:
        written = key(plain := tidy(cell))
        return cell if cell in devices else alike.get(written) or alike.get(written.strip(':;,"'), plain)

    alike = {key(tidy(device)): device for device in devices}
    return name


def _rows(content: str, name: Callable[[str], str], devices: Collection[str]) -> list[Row]:
    """The rows that are not empty, split at arrows and by the separator that gives the most devices."""

    def parts(cell: str) -> list[str]:
        if (whole := name(cell)) in devices or not (_ARROW.search(cell) or _DASH.search(cell)):
            return [whole]
        for mark, least in ((_ARROW, 1), (_DASH, 2)):
            pieces = [name(piece) for piece in mark.split(cell) if piece.strip()]
            if sum(piece in devices for piece in pieces) >= least:
                return pieces
        return [whole]

    def split(content: str, sep: str) -> list[Row]:
        if sep == " ":  # as in networkx, a comment or the attributes of an edge may end a line
            content = re.sub(r" \{'.*", " {}", re.sub(" # .*", "", re.sub("[\t\xa0]", " ", content)))
        reader = csv.reader(io.StringIO(content), delimiter=sep, skipinitialspace=True)
        rows = [Row(reader.line_num, [part for cell in cells for part in parts(cell)]) for cells in reader]
        return [
            row
            for row in rows
            if any(row.cells) and (row.cells[0] in devices or not row.cells[0].startswith("#"))
        ]

    def merit(rows: list[Row], sep: str) -> tuple[float, int]:
        rows = [row for row in rows if len(row.cells) > 1]
        named = sum(cell in devices for row in rows for cell in row.cells)
        return named / SPACE_LEAD if sep == " " else named, len(rows)

    if not content.strip():
        raise ValueError("The file is empty.")
    sep = max(SEPARATORS, key=lambda sep: merit(split(content[:SAMPLE], sep), sep))
    limits.check_network(sum(map(content.count, ("\n", sep, "<", ">", "--", " - ", *"–—←→↔"))))
    if not merit(rows := split(content, sep), sep)[0]:
        raise ValueError(
            f"It names none of the devices ({listing(devices, 3)}). Give an edge list with two names a line, "
            "an adjacency table with the names above and beside it, or GraphML."
        )
    return rows


def _arrows(rows: list[Row], devices: Collection[str]) -> Found | None:
    """Lines such as `a -> b`, `b <- a`, `a <-> b` and `a -- b`. None unless an arrow is beside a device."""
    nodes: list[str] = []
    edges: list[Edge] = []
    seen, unjoined = False, []
    for line, cells in rows:
        cells, own = [cell for cell in cells if cell], []
        for a, mark, b in zip(cells, cells[1:], cells[2:], strict=False):
            if mark not in devices and _MARK.fullmatch(mark):
                back, forth = mark[0] in "<←", mark[-1] in ">→"
                own.append((b, a, True) if back and not forth else (a, b, forth and not back))
                # A dash may also stand for an empty cell, unless it is between two devices.
                seen |= (a in devices) + (b in devices) >= (1 if back or forth else 2)
        if len(cells) == 2 and all(cell in devices for cell in cells):
            own.append((cells[0], cells[1], True))
        named = [cell for cell in cells if cell in devices]
        if len(named) > 1 and set(named) - {end for edge in own for end in edge[:2]}:
            unjoined.append(line)
        nodes += named
        edges += own
    if seen and unjoined:
        raise ValueError(f"Line {unjoined[0]:,} names more devices than its arrows join. {_ONE_EDGE}")
    return (nodes, edges) if seen else None


def _adjacency_list(rows: list[Row], devices: Collection[str]) -> Found | None:
    """A line for each device, with all that it depends on. None if the rows may be something else."""
    lists = [[cell for cell in cells if cell] for _, cells in rows]
    heads, named = [cells[0] for _, cells in rows], {cell for cells in lists for cell in cells}
    if len(set(heads) - {""}) < len(heads) or any(map(_MARK.fullmatch, named)):
        return None
    complete = named <= set(heads)  # networkx gives every node a line
    uneven = len({len(cells) for cells in lists}) > 1
    unweighted = all(_weight(cell) is None for cell in named)
    if complete + uneven + unweighted < 2:  # any one of these also holds for some edge lists
        return None
    further = (cell for cells in lists for cell in cells[2:])
    if not complete and not (heads[0] in devices and any(cell in devices for cell in further)):
        return None
    return heads, [(device, other, True) for device, *others in lists for other in others]


def _table(rows: list[Row], devices: Collection[str]) -> Found | None:
    """A row depends on the columns in which it is not 0. A symmetric table has no direction.

    None if the rows are no such table: numbers, under a header that names the devices of the rows.
    """
    margin = min(next(j for j, cell in enumerate(cells) if cell) for _, cells in rows)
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
    if len(named) < 2 or 2 * len(labels.intersection(named)) <= min(len(named), len(labels)):
        return None
    weights = {cell: _weight(cell) for cell in {cell for row in body for cell in row.cells[1:]}}
    is_text = [weights[cell] is None for row in body for cell in row.cells[1:] if cell]
    if 2 * sum(is_text) >= len(is_text):
        return None
    pairs = []
    for line, (device, *cells) in body:
        if any(cells[len(columns) :]):
            raise ValueError(f"Line {line:,} has more cells than the header has names.")
        for column, cell in zip(columns, cells, strict=False):
            if weights[cell] is None:
                raise ValueError(f"Line {line:,} has {cell!r} where a number should be: 0 for no edge.")
            if weights[cell] and device and column:
                pairs.append((device, column))
    directed = set(pairs) != {(b, a) for a, b in pairs}
    return named, [(a, b, directed) for a, b in pairs]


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


def _edge_list(rows: list[Row], devices: Collection[str]) -> Found:
    """The two columns with the most names of devices; the first depends on the second."""
    if any(cells[1:] == ["{}"] for _, cells in rows):
        raise ValueError("This is a multiline adjacency list. Save it with write_adjlist or write_edgelist.")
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
        top, headings, roles = headers[0] if headers else first - 1, [], []
    body = [row for row in rows[top + 1 :] if top < 0 or row.cells != rows[top].cells]
    known = Counter(j for _, cells in body for j, cell in enumerate(cells) if cell in devices)
    if roles:
        a, b = (max(role, key=known.__getitem__) for role in roles)
    elif len(known) < 2:
        raise ValueError(
            "Only one column names devices. An edge list has two, and an adjacency table has the same names "
            "above it and beside it."
        )
    else:
        a, b, *others = sorted(known, key=lambda j: (-known[j], j))
        uneven = len({len(cells) for _, cells in body}) > 1
        if others and (uneven or 2 * known[others[0]] > known[b]):
            raise ValueError(
                f"More than two columns name devices. {_ONE_EDGE} An adjacency table has one header row."
            )
        a, b = sorted((a, b))
    remarks = {j for j, heading in enumerate(headings) if heading and not _DEPENDENCY.fullmatch(heading)}
    nodes, edges = [], []
    for line, cells in body:
        ends = [cells[j] if j < len(cells) else "" for j in (a, b)]
        for j, cell in enumerate(cells):  # a number may be a weight
            if cell in devices and cell not in ends and j not in remarks and _weight(cell) is None:
                raise ValueError(f"Line {line:,} names {cell!r} beside its edge. {_ONE_EDGE}")
        nodes += [end for end in ends if end in devices]
        edges += [(ends[0], ends[1], True)] if all(ends) else []
    return nodes, edges
