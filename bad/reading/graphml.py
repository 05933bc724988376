"""The nodes and edges of a GraphML file. networkx's reader supports neither nested nor mixed graphs."""

import re
from collections.abc import Callable, Collection
from xml.etree import ElementTree

from bad.reading import limits

Edge = tuple[str, str, bool]  # from, to, and whether it has a direction


def parse(content: str, name: Callable[[str], str], devices: Collection[str]) -> tuple[list[str], list[Edge]]:
    """Groups are flattened. Editors number their nodes, and put the name in a label."""
    limits.check_network(content.count("<") - content.count("</"))
    if "<!ENTITY" in content:
        raise ValueError("It defines XML entities, which can expand to any size. Save it without them.")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", content))  # the text is decoded already
    except ElementTree.ParseError as error:
        raise ValueError(f"This cannot be read as GraphML: {error}.") from None
    if (outer := root.find("{*}graph")) is None or not root.tag.endswith("graphml"):
        raise ValueError("This is XML, but holds no GraphML graph. Save the network as GraphML or CSV.")
    if root.find(".//{*}hyperedge") is not None:
        raise ValueError("It has a hyperedge. Give edges between two devices.")
    keys = {key.get("id"): key.get("attr.name", "").lower() for key in root.iterfind("{*}key")}
    names = {}
    for node in root.iterfind(".//{*}graph/{*}node"):
        facts = {keys.get(data.get("key")): data.text for data in node.iterfind("{*}data")}
        drawn = node.findtext("{*}data/*/{*}NodeLabel")  # by yEd
        given = node.get("id"), facts.get("name"), facts.get("label"), drawn
        tried = [name(one) for one in given if one and one.strip()]
        names[node.get("id")] = next((one for one in tried if one in devices), tried[-1] if tried else "")
    edges = []
    for graph in root.iterfind(".//{*}graph"):
        usual = graph.get("edgedefault", outer.get("edgedefault")) == "directed"
        for edge in graph.iterfind("{*}edge"):
            if not ((a := edge.get("source")) and (b := edge.get("target"))):
                raise ValueError("An edge lacks its source or its target.")
            directed = edge.get("directed", str(usual)).lower() in ("true", "1")
            edges.append((names.get(a) or name(a), names.get(b) or name(b), directed))
    return [one for one in names.values() if one in devices], edges
