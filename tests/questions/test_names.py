"""Names beside ids, and a core as GraphML or a networkx graph."""

import csv

import igraph
import networkx
import pandas as pd
import pytest

from dcore_spark import InputError, decompose
from dcore_spark.cli.main import main
from dcore_spark.questions import graph_export
from dcore_spark.read.names_file import read_names_and_side
from tests import oracle
from tests.graphs import PAPER, PAPER_SKYLINES, table, write_edges

NAMES = {"1": "Zoë, the first", "4": 'a "b" c'}
HOSTILE = "</script><b>&amp;"
YED = """<graphml xmlns:y="urn:y"><key id="g" for="node"/><graph>
<node id="1"><data key="g"><y:ShapeNode>
<y:NodeLabel>Zoë, the first<y:Model> x </y:Model></y:NodeLabel></y:ShapeNode></data></node>
<node id="4"><data key="g"><y:NodeLabel>a "b" c</y:NodeLabel><y:NodeLabel>second</y:NodeLabel></data></node>
</graph></graphml>"""


@pytest.mark.parametrize(
    "content",
    [
        '1,"Zoë, the first"\n4,"a ""b"" c"\n'.encode(),
        'id;name\r\n1;Zoë, the first\r\n4;"a ""b"" c"\r\n5;\r\n;\r\n'.encode("utf-8-sig"),
        'Id\tsize\tLabel\n1\t3\tZoë, the first\n4\t3\ta "b" c\n'.encode("utf-16"),
        '# some names\n1 Zoë, the first\n4   a "b" c\n'.encode(),
        'name|id\nZoë, the first|1\na "b" c|4\na "b" c|4'.encode(),
        'Full Name;User ID\nZoë, the first;1\na "b" c;4'.encode(),
        'id;label;name\n1;Person;Zoë, the first\n4;Person;a "b" c'.encode(),
        YED.encode(),
    ],
)
def test_files_of_names(tmp_path, content):
    (tmp_path / "names").write_bytes(content)
    assert read_names_and_side(tmp_path / "names", None) == (NAMES, None)


@pytest.mark.parametrize("format", ["graphml", "gexf", "gml", "parquet"])
def test_the_labels_that_libraries_write(tmp_path, format):
    file, graph = tmp_path / f"names.{format}", networkx.DiGraph()
    graph.add_nodes_from((vertex, {"label": name}) for vertex, name in NAMES.items())
    graph.add_edge("1", "4", label="an edge")
    if format == "parquet":
        pd.DataFrame({"id": [1, 4], "name": NAMES.values()}).to_parquet(file)
    elif format == "gml":
        file.write_text(
            'graph [ node [ id 1 label "Zoë, the first" ] node [ id 4 label "a &quot;b&quot; c" ] ]', "latin-1"
        )
    else:
        getattr(networkx, f"write_{format}")(graph, file)
    assert read_names_and_side(file, None) == (NAMES, None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"1,a\n1,b\n", "both 'a' and 'b'"),
        (b"1,a\n2,b, c\n", "Line 2 .* has 3 fields"),
        (b"1,a,x\n2,b,y\n", "not clear which columns"),
        (b"Our members\n1,Ann Berg\n2,Carl\n", "no title above them"),
        (b'1,"a\n2,b\n', "do not pair up"),
        ("1,Ann\n2,Борис\n".encode("cp1251"), "Line 2 .* not UTF-8.*iconv"),
        ("1,Zoë\n".encode() + b"2,Zo\xeb\n", "Line 2 .* not UTF-8"),
        (b"id,name\n", "holds no names"),
    ],
)
def test_doubtful_names_are_refused(tmp_path, content, message):
    (tmp_path / "names.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_names_and_side(tmp_path / "names.csv", None)


def test_the_commands_show_names(backend_flags, tmp_path, capsys):
    edges, names = write_edges(tmp_path / "edges.txt", PAPER), tmp_path / "names.csv"
    decompose(edges, output=tmp_path / "cores", backend="local")
    names.write_text('1,=A1\n4,"tab\there"\n')

    def run(command, *words):
        return main([command, "--result", *map(str, [tmp_path / "cores", "--names", names, *words]), *backend_flags])

    assert run("top", "--count", 3) == 0
    assert [line.split("\t")[:2] for line in capsys.readouterr().out.splitlines()] == [
        ["id", "name"], ["1", "=A1"], ["4", "tab\\there"], ["5", ""]
    ]  # fmt: skip
    for target, expected in {"spreadsheet": ("name", "'=A1"), "gephi": ("Label", "=A1")}.items():
        assert run("export", "--for", target, "--output", tmp_path / "out.csv", "--overwrite") == 0
        with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
            assert tuple(row[1] for row in csv.reader(file))[:2] == expected
    core = ("--for", "graphml", "--k", 2, "--l", 2, "--input", edges)
    assert run("export", *core, "--output", tmp_path / "core.graphml") == 0
    assert igraph.Graph.Read_GraphML(str(tmp_path / "core.graphml")).vs["label"] == ["=A1", "tab\there", "5", "6"]
    assert run("export", *core, "--output", edges, "--overwrite") == 2
    assert run("export", "--k", 2, "--output", tmp_path / "other.csv") == 2


def test_names_that_match_no_id_are_warned_of(caplog):
    decompose(table(PAPER), backend="local", progress=False).top_table(names={"1.0": "a"})
    assert "None of these vertices has a name" in caplog.text


def test_a_core_and_a_community_as_graphs(backend_name):
    edges = [*PAPER, (20, 21), (21, 20)]
    result = decompose(table(edges), backend=backend_name)
    core = result.to_networkx(1, 1, names={1: "one"})
    inside = oracle.core(edges, 1, 1)
    assert set(core) == inside
    assert set(core.edges) == {edge for edge in edges if set(edge) <= inside}
    assert core.nodes[7] == {"name": "", "k_max": 1, "l_max": 2, "r_max": 1, "cores": 5, "skyline": PAPER_SKYLINES[7]}
    assert core.nodes[1]["name"] == "one"
    assert sorted(result.to_networkx(1, 1, vertex=20).edges) == [(20, 21), (21, 20)]
    assert not result.to_networkx(2, 2, vertex=20)


def test_ids_and_names_stay_text_in_graphml(tmp_path, monkeypatch):
    odd = 'a"b\n c'
    result = decompose(table([(HOSTILE, odd), (odd, HOSTILE)]), backend="local")
    result.to_graphml(tmp_path / "g.graphml", 1, 1, names={odd: f"{HOSTILE}\x01"})
    graph = networkx.read_graphml(tmp_path / "g.graphml")
    assert set(graph.edges) == {(HOSTILE, odd), (odd, HOSTILE)}
    assert graph.nodes[odd] == {
        "label": f"{HOSTILE}\ufffd",
        "k_max": 1,
        "l_max": 1,
        "r_max": 1,
        "cores": 4,
        "skyline": "(1,1)",
    }
    with pytest.raises(InputError, match="XML cannot hold"):
        decompose(table([("a\x01", "b")]), backend="local").to_graphml(tmp_path / "bad.graphml", 0, 0)
    monkeypatch.setattr(graph_export, "MAX_GRAPH_SIZE", 3)
    with pytest.raises(InputError, match="Choose a deeper core"):
        result.to_graphml(tmp_path / "large.graphml", 1, 1)
    assert [file.name for file in tmp_path.iterdir()] == ["g.graphml"]
