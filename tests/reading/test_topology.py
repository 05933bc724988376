import networkx as nx
import pytest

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
        ("<graphml><graph>", "cannot be read as GraphML"),
        ("PK\x03\x04", "Save the network as CSV"),
    ],
)
def test_a_file_that_is_no_network_says_why(read, content, said):
    with pytest.raises(ValueError, match=f"^network: .*{said}"):
        read(content)
