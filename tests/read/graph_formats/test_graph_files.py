"""Formats that hold a whole graph, as their own libraries write them."""

import json

import igraph
import networkx as nx
import pytest

from dcore_spark import InputError
from tests.read.reading import LOCAL, read, write


def node_link(graph, path, edges):
    path.write_text(json.dumps(nx.node_link_data(graph, edges=edges), indent=1))


def by_igraph(format):
    def save(graph, path):
        saved = igraph.Graph(list(graph.edges), n=len(graph), directed=graph.is_directed())
        saved.vs["score"] = float("inf")
        with pytest.warns(RuntimeWarning, match="Infinite value"):
            saved.write(str(path), format)

    return save


WRITERS = {
    "GEXF": nx.write_gexf,
    "GraphML": nx.write_graphml,
    "GML": nx.write_gml,
    "Pajek": lambda graph, path: nx.write_pajek(nx.relabel_nodes(graph, str), path),
    "links": lambda graph, path: node_link(graph, path, "links"),
    "edges": lambda graph, path: node_link(graph, path, "edges"),
    "Cytoscape": lambda graph, path: path.write_text(json.dumps(nx.cytoscape_data(graph))),
    "igraph's GML": by_igraph("gml"),
}


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("writer", WRITERS)
def test_what_libraries_write(tmp_path, writer, directed):
    graph = nx.gnm_random_graph(12, 25, seed=1, directed=directed)
    graph.add_node(12)
    WRITERS[writer](graph, tmp_path / "graph")
    assert read(LOCAL, tmp_path / "graph") == (sorted(graph.to_directed().edges), {12})


@pytest.mark.parametrize(
    ("name", "content", "edges", "isolated"),
    [
        ("g.adjlist", "# made by hand\na b c\nb\nz\n", [("a", "b"), ("a", "c")], {"z"}),
        ("g.sif", "a pp b c\nz\n", [("a", "b"), ("a", "c")], {"z"}),
        ("g.sif", "a x\tbinds to\tb\n", [("a x", "b")], set()),
        ("g", "a -> b\nc <- b\nc <-> a\n", [("a", "b"), ("a", "c"), ("b", "c"), ("c", "a")], set()),
        ("g", "a -> b # one\nb <- a 0.5\n", [("a", "b"), ("a", "b")], set()),
        ("g.sif", "source\tinteraction\ttarget\na\tpp\tb\n", [("a", "b")], set()),
        ("g.sif", "a pp b 0.5\nb pp c 0.1\nc pp a 0.2\n", [("a", "b"), ("b", "c"), ("c", "a")], set()),
        ("g.adjlist", "A b,C d,E f\nC d,A b\n", [("A b", "C d"), ("A b", "E f"), ("C d", "A b")], set()),
        ("g", "# Infomap\n*Vertices 2\n1 'A b'\n2 0.1 0.2\n*Arcs\n1 2\n", [("A b", "2")], set()),
        ("g", "Source,Target,Type\n1,2,Mutual\n", [(1, 2), (2, 1)], set()),
        ("g.graph", "% weights\n4 2 11\n7 2 9\n7 1 9 3 9\n7 2 9\n7\n", [(1, 2), (2, 1), (2, 3), (3, 2)], {4}),
        ("g", "c roads\np sp 3 1\na 1 2 9\n", [(1, 2)], {3}),
        ("g", "p edge 2 1\ne 1 2\n", [(1, 2), (2, 1)], set()),
        ("g", '*Vertices 3\n1 "a"\n2 "a"\n*Arcs\n1 2\n', [(1, 2)], {3}),
        ("g", "*Vertices 3 1\n*Matrix\n0 1\n", [(1, 3), (3, 1)], {2}),
        ("g", '*Network n\n*Vertices 2\n*Arcs :1 "x"\n1 2\n*Partition p\n*Vertices 2\n1\n2\n', [(1, 2)], set()),
        ("g", 'graph [ directed 1 node [ id 1 label "a\n\nb" ] edge [ source 1 target 1 ] ]', [(1, 1)], set()),
        ("g", '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}', [("b", "a")], set()),
        ("g", "[[1, 2], [2, 3]]", [(1, 2), (2, 3)], set()),
    ],
)
def test_small_files(tmp_path, name, content, edges, isolated):
    assert read(LOCAL, write(tmp_path, {name: content})) == (edges, isolated)


def test_a_two_mode_matrix_ties_the_vertices_that_igraph_ties(tmp_path):
    file = write(tmp_path, {"g.net": "*Vertices 5 2\n*Matrix\n1 0 1\n0 1 1\n"})
    expected = {frozenset((src + 1, dst + 1)) for src, dst in igraph.Graph.Read_Pajek(str(file)).get_edgelist()}
    assert set(map(frozenset, read(LOCAL, file)[0])) == expected


def test_a_project_with_two_networks(tmp_path):
    file = write(tmp_path, {"p.paj": "*Network one\n*Vertices 2\n*Arcs\n1 2\n*Network two\n*Vertices 2\n*Arcs\n2 1\n"})
    with pytest.raises(InputError, match="2 networks: one, two"):
        read(LOCAL, file)
    assert read(LOCAL, file, member="two")[0] == [(2, 1)]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.graph", "3 3\n2 3\n1 3\n", "declares 6 entries and holds 4"),
        ("g", "p sp 3 2\na 1 2 9\n", "declares 2 entries and holds 1"),
        ("g", "*Vertices 2\n*Matrix\n0 1\n0\n", "cut off"),
        ("g", '{"nodes": [{"id": "a"}], "links": [{"source": "x", "target": "y"}]}', "no node has"),
        ("g", '[{"src": 1, "dst": 2}, {"src": 2,', "not valid JSON"),
        ("g", "dl n=2\nformat = edgelist1\ndata:\n1 2\n", "UCINET DL"),
        ("g", "nodedef>name VARCHAR\na\nedgedef>node1 VARCHAR,node2 VARCHAR\na,a\n", "GDF"),
        ("g", "<!DOCTYPE html>\n<html><body>Not found</body></html>", "a web page"),
        ("g", '{"status": "1", "result": [{"from": 1, "to": 2}]}', "one JSON object, with more under 'result'"),
        ("g", "graph [ node [ id 1 ] edge [ source 1 target 1 directed 1 ] ]", "needs 'directed 1'"),
        ("g", b"\x93NUMPY\x01\x00", "a NumPy file"),
    ],
)
def test_files_that_are_refused(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read(LOCAL, write(tmp_path, {name: content}))
