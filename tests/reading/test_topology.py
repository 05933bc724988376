import gzip

import networkx as nx
import pytest

from bad.reading import limits
from bad.reading.topology import read_network

DEVICES = ["web", "api", "Kühler db", "1", "2", "3"]
CHAIN = [("api", "Kühler db"), ("web", "api")]


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8"):
        (tmp_path / "network").write_bytes(content.encode(encoding))
        return read_network(tmp_path / "network", DEVICES)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "web,api\napi,Kühler db\n",
        "a;b;weight\r\nweb;api;0,5\r\n\r\napi;Kühler db;1\r\n",
        "Our services\n\nTarget\tSource\napi\tweb\nKühler db\tapi\n",
        'id,device,depends_on\n1,web,api\n2,api,"Kühler db"\n3,Kühler db,\n',
        '# who calls whom\nweb api\napi "Kühler db"\nweb web',
        "WEB -> api\napi→ kühler  db",
        'web\xa0api\napi \t "Kühler db"',
        "api <- web\nKühler db←api",
        "web --> api => Kühler db",
        'api < web\n"Kühler db" <-- api  # not web',
        "from,how,to\napi,<-,web\napi,->,Kühler db",
        "web -> api, 0.5\napi,Kühler db",
        'digraph {\n  web -> api;\n  api -> "Kühler db";\n}',
        "remark,source,target,owner\nslow -> fast,web,api,-\nweb - old,api,Kühler db,web",
        ",web,api,Kühler db\nweb,1,1,0\napi,0,1,0.5\nKühler db,0,0,1\n",
        "calls;Kühler db;api;web\nweb;;x;\napi;0,5;;\n",
        "web,api,Kühler db\nweb,0,1,0\napi,0,0,1\nKühler db,0,0,0\n",
        "web,api,Kühler db\n0,1,0\n0,0,1\n0,0,0\n",
    ],
)
def test_one_network_in_many_forms(read, content):
    graph = read(content)
    assert graph.is_directed() and sorted(graph.edges) == CHAIN
    assert graph.graph["notes"] == ["network: Read 2 edges, such as: 'api' depends on 'Kühler db'."]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    assert sorted(read("web,api\napi,Kühler db\n", encoding).edges) == CHAIN


@pytest.mark.parametrize(
    "content",
    ["1 2\n2 3", "1.0,2.0,0.5\n2.0,3.0,0.5", "from,to,weight\n1,2,1\n2,3,1", ",1,2,3\n1,0,1,0\n2,0,0,1"],
)
def test_numbered_devices(read, content):
    assert sorted(read(content).edges) == [("1", "2"), ("2", "3")]


def test_an_unknown_number_in_the_first_line_makes_no_table(read):
    assert sorted(read("0 2\n1 2\n2 3").edges) == [("0", "2"), ("1", "2"), ("2", "3")]


def test_a_device_within_an_unknown_name_is_not_that_device(read):
    assert sorted(read("web -> api\n2 -> 3\n1 -> old api\nold web -> 2").edges) == [
        ("1", "old api"),
        ("2", "3"),
        ("old web", "2"),
        ("web", "api"),
    ]


def test_a_symmetric_table_has_no_direction(read):
    graph = read(",web,api\nweb,0,2\napi,2,0\n")
    assert not graph.is_directed() and list(graph.edges) == [("web", "api")]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
def test_graphml_keeps_its_direction_and_finds_names_in_labels(read, kind):
    given = kind([("n0", "api", {"links": "text, as in the report's own file"}), ("api", "ghost")])
    given.nodes["n0"]["label"], given.nodes["api"]["label"] = "web", "The API"
    graph = read("\n".join(nx.generate_graphml(given)))
    assert graph.is_directed() == given.is_directed()
    assert list(graph.edges(data=True)) == [("web", "api", {}), ("api", "ghost", {})]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (" \n", "is empty"),
        ("x,y\ny,z", "none of the devices"),
        ("0,0.5\n0.5,0", "none of the devices"),
        ("web,5\napi,7", "Only one column"),
        ("web,api,Kühler db\napi,web,Kühler db", "More than two columns"),
        ("web,web", "no edge"),
        (",web,api\nweb,0,maybe\napi,0,0", "Line 2 has 'maybe'"),
        (",web,api\nweb,0,1\napi,0,0,1", "Line 3 has more cells"),
        ("web -> api, Kühler db", "Line 1 names more devices than its arrows join"),
        ("source,target\nweb,api,Kühler db", "Line 2 names 'Kühler db' beside its edge"),
        ("1 2 3\n2 3\n1 3\n3 1", "More than two columns"),
        ("1 2\n2 {}\n3 {'weight': 1}\n2 0\n3 0", "multiline adjacency list"),
        ("<?xml version='1.0'?><gexf><graph/></gexf>", "no GraphML graph"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
        ("<graphml><graph><edge source='web'/></graph></graphml>", "lacks its source or its target"),
        ("<!DOCTYPE graphml [<!ENTITY a 'web'>]><graphml/>", "XML entities"),
        ("<graphml><graph>", "cannot be read as GraphML"),
        ("PK\x03\x04", "Save the network as CSV"),
    ],
)
def test_a_file_that_is_no_network_says_why(read, content, said):
    with pytest.raises(ValueError, match=f"^network: .*{said}"):
        read(content)


@pytest.mark.parametrize("mark", [" -- ", "--", " <-> ", "<-->", " ↔ ", " - ", " --- ", ",<=>,"])
def test_lines_without_a_direction(read, mark):
    graph = read(f"web{mark}api\napi{mark}Kühler db")
    assert not graph.is_directed() and nx.utils.edges_equal(graph.edges, CHAIN)
    mixed = read(f"web{mark}api\nKühler db <- web")
    assert sorted(mixed.edges) == [("api", "web"), ("web", "Kühler db"), ("web", "api")]
    assert "'web' depends on 'Kühler db'" in mixed.graph["notes"][0]


def test_a_dash_within_an_unknown_name_is_no_edge(read):
    graph = read("from,to\nweb,api--old\nweb,api - new")
    assert list(graph.edges) == [("web", "api--old"), ("web", "api - new")]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("form", ["{}", "host-{}"])
@pytest.mark.parametrize("write", [nx.write_adjlist, nx.write_edgelist, nx.write_weighted_edgelist])
@pytest.mark.parametrize("sep", " ,")
def test_what_networkx_writes(tmp_path, seed, form, write, sep):
    given = nx.relabel_nodes(nx.gnp_random_graph(6 + seed, 0.3, seed, directed=True), form.format)
    nx.set_edge_attributes(given, 0.5, "weight")
    write(given, tmp_path / "network", delimiter=sep)
    assert set(read_network(tmp_path / "network", list(given)[1:]).edges) == set(given.edges)


@pytest.mark.parametrize("content", ["web api 'db' # a remark\napi 'db'", "web: api, 'db'\napi: 'db'"])
def test_an_adjacency_list_without_lines_for_the_leaves(read, content):
    graph = read(content.replace("'db'", '"Kühler db"'))
    assert sorted(graph.edges) == [("api", "Kühler db"), ("web", "Kühler db"), ("web", "api")]


@pytest.mark.parametrize("depth", [1, 5_000])
@pytest.mark.parametrize("group", ["", ' yfiles.foldertype="group"'])
def test_groups_of_graphml_are_flattened(read, depth, group):
    inner = (
        '<node id="n1"><data key="y"><y:ShapeNode><y:NodeLabel>API</y:NodeLabel></y:ShapeNode></data></node>'
        '<edge source="n1" target="Kühler db"/>'
    )
    nested = (
        "".join(f'<node id="g{i}"{group}><graph>' for i in range(depth)) + inner + "</graph></node>" * depth
    )
    graph = read(
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">'
        '<key id="w" for="edge" attr.name="weight" attr.type="double"><default/></key>'
        f'<graph edgedefault="directed"><node id="empty"{group}/>{nested}<edge source="web" target="n1"/>'
        '<edge source="1" target="2" directed="false"/></graph></graphml>'
    )
    assert sorted(graph.edges) == [("1", "2"), ("2", "1"), *CHAIN] and set(graph) <= set(DEVICES)


def test_one_wide_row_does_not_widen_the_others(read):
    assert list(read("web,api\n" * 20_000 + "web,api" + "," * 200_000).edges) == [("web", "api")]


@pytest.mark.parametrize("content", ["web,api\n" * 11, "web->api->" * 11, "<graphml>" + "<graph/>" * 20])
def test_too_many_cells(read, monkeypatch, content):
    monkeypatch.setattr(limits, "MAX_NETWORK_CELLS", 20)
    with pytest.raises(ValueError, match="^network: It has 2. cells or elements, and the limit is 20"):
        read(content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_too_many_bytes(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_NETWORK_BYTES", 100)
    (tmp_path / "network").write_bytes(pack(b"web,api\n" * 13))
    with pytest.raises(ValueError, match="^network: The text exceeds 100 bytes.$"):
        read_network(tmp_path / "network", DEVICES)
