"""Which inputs are read as bipartite, and on which side each of their vertices ends up."""

import datetime
import json
import random
from typing import NamedTuple

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import orc
from scipy import sparse

from dcore_spark import InputError
from dcore_spark.common.graph_input import GraphInput
from dcore_spark.common.options import ReadOptions
from dcore_spark.read.inputs import open_sources
from tests.read.reading import LOCAL, scan_locally, write

BANNER = "%%MatrixMarket matrix coordinate pattern general\n"
FLAG = {"bipartite": True}


class Reading(NamedTuple):
    """What the readers gave, with ids as text. The last two are the vertices without an edge."""

    sides: tuple[str, str] | None
    edges: str
    sources: str = ""
    targets: str = ""


@pytest.fixture
def graph_input(tmp_path):
    def of(data, vertices=None, **options):
        data, vertices = (
            write(tmp_path, {name: given}) if isinstance(given, str) else given
            for name, given in (("edges", data), ("listed", vertices))
        )
        return GraphInput.of(data, vertices, ReadOptions(**options))

    return of


@pytest.fixture
def opened(graph_input):
    def open_edges(*arguments, **options):
        with open_sources(graph_input(*arguments, **options), LOCAL) as sources:
            return sources[0]

    return open_edges


@pytest.fixture
def read(graph_input, opened):
    def texts(ids):
        return [] if ids is None else list(map(str, ids.to_pylist()))

    def read_sides(*arguments, **options):
        source = opened(*arguments, **options)
        edges, listed = set(), (set(), set())
        for rows, _ in scan_locally(LOCAL, graph_input(*arguments, **options)):
            assert not source.sides or (rows.two_way is None and not source.undirected)
            if rows.dst is not None:
                edges |= set(zip(texts(rows.src), texts(rows.dst), strict=True))
            listed[0].update(texts(rows.src if rows.dst is None else rows.vertices))
            listed[1].update(texts(rows.target_vertices))
        lone = (" ".join(sorted(listed[end] - {edge[end] for edge in edges})) for end in (0, 1))
        return Reading(source.sides, " ".join(sorted(map(">".join, edges))), *lone)

    return read_sides


@pytest.mark.parametrize(
    "header",
    "userId,movieId customer_id,product_id User-ID,ISBN reviewerID,asin userid,itemid user_id:token,item_id:token "  # noqa: SIM905
    "order_id,product_id gene,term author,paper".split(),
)
def test_a_header_that_names_two_kinds(read, opened, header):
    text = f"{header}\n7,7\n7,8\n9,7\n"
    assert read(text) == Reading(tuple(header.split(",")), "7>7 7>8 9>7")
    assert "two kinds of thing (--no-bipartite overrules it)" in opened(text).description
    assert read(text, bipartite=False) == Reading(None, "7>7 7>8 9>7")


@pytest.mark.parametrize(
    "header",
    "follower_id,followee_id sender_id,receiver_id user_id,friend_id parent_id,child_id employee_id,manager_id "  # noqa: SIM905
    "from_user_id,to_user_id citing_id,cited_id buyer_id,seller_id post_root_id,pre_root_id source_id,target_id "
    "page_id,link_id Gene1,Gene2 user_id,author_id paper_id,article_id product_id,related_product_id gene,protein "
    "user_id,page_id :START_ID(Person),:END_ID(Person)".split(),
)
def test_a_header_that_names_one_kind_in_two_roles(opened, header):
    assert opened(f"{header}\n1,2\n2,3\n3,1\n").sides is None


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("% bip unweighted\n% 3 3 2\n1 1 1\n2 1 1\n3 2 2\n", {}, Reading(("source", "target"), "1>1 2>1 3>2")),
        (":END_ID(Movie),:START_ID(User),:TYPE\n1,2,SAW\n", {}, Reading(("User", "Movie"), "2>1")),
        ("user,film\nann,Alien\nbob,Heat\n", {}, Reading(("user", "film"), "ann>Alien bob>Heat")),
        ("user,item,tag\n1,2,3\n1,3,4\n", {"src": "tag", "dst": 1}, Reading(("tag", "user"), "3>1 4>1")),
        ("user,item,Type\n1,2,Undirected\n1,3,Undirected\n", {}, Reading(("user", "item"), "1>2 1>3")),
        ('{"item": 1, "user": 2, "stars": 5}\n{"item": 1, "user": 3}\n', {}, Reading(("user", "item"), "2>1 3>1")),
        ('{"links": [{"item": 1, "user": 2}]}', {}, Reading(("user", "item"), "2>1")),
        (f"{BANNER}2 3 2\n1 1\n1 3\n", {}, Reading(("row", "column"), "1>1 1>3", "2", "2")),
        (f"{BANNER}2 2 1\n1 1\n", FLAG, Reading(("row", "column"), "1>1", "2", "2")),
        ("a,b\n1,1\n1,2\n2,2\n", FLAG, Reading(("a", "b"), "1>1 1>2 2>2")),
        ("[[1, 1], [1, 2]]", FLAG, Reading(("source", "target"), "1>1 1>2")),
        ("1 1 2\n2\n", FLAG | {"format": "adjlist"}, Reading(("source", "target"), "1>1 1>2", "2")),
        ("a -> a\nb <- a\n", FLAG, Reading(("source", "target"), "a>a a>b")),
        ("% sym\n1 2\n", FLAG | {"undirected": False}, Reading(("source", "target"), "1>2")),
        ("", FLAG, Reading(("source", "target"), "")),
    ],
)
def test_text(read, text, options, expected):
    assert read(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",x,y,z\na,1,0,2\nb,0,0,0\n", ("a>x a>z", "b", "y")),
        (",x,y,z\na,1,,\n,,,\nb,,,3\n", ("a>x b>z", "", "y")),
        ("who,x,y\na,1,0\nb,1,0\n", ("a>x b>x", "", "y")),
        ('"x" "y"\n"a" 1 0\n"b" 1 0\n"c" 0 1\n', ("a>x b>x c>y", "", "")),
        ("userId,1,2,3\n1,1,0,0\n2,0,0,1\n", ("1>1 2>3", "", "2")),
        ("plot_id,x,y\n5,1,0\n6,0,1\n7,0,1\n", ("5>x 6>y 7>y", "", "")),
        ("x,y,z\n1,0,0\n1,1,0\n", ("0>x 1>x 1>y", "", "z")),
        ("a,1,0,0\nb,1,1,0\n", ("a>0 b>0 b>1", "", "2")),
        ("1 0\n0 0\n1 1\n", ("0>0 2>0 2>1", "1", "")),
    ],
)
def test_a_matrix_as_text(read, text, expected):
    assert read(text, format="matrix") == Reading(("row", "column"), *expected)


def test_a_square_matrix_has_two_sides_only_with_the_flag(read):
    assert read(",a,b\na,0,1\nb,0,0\n", format="matrix").sides is None
    assert read(",a,b\na,0,1\nb,0,0\n", format="matrix", **FLAG) == Reading(("row", "column"), "a>b", "b", "a")
    assert read(sparse.eye(2)).sides is None
    assert read(sparse.eye(2), **FLAG) == Reading(("row", "column"), "0>0 1>1")


def test_matrices_in_memory(read, opened):
    assert read(sparse.csr_array([[1, 0, 1], [0, 0, 0]])) == Reading(("row", "column"), "0>0 0>2", "1", "1")
    seen = pd.DataFrame({"user": [1, 1, 2], "item": [1, 2, 2], "shelf": list("xyy"), "src": [1, 2, 3]})
    assert read(pd.crosstab(seen.user, seen["item"])) == Reading(("user", "item"), "1>1 1>2 2>2")
    assert read(pd.crosstab(seen.user, seen.shelf)) == Reading(("user", "shelf"), "1>x 1>y 2>y")
    pivot = seen.pivot_table(["src"], "user", "item", fill_value=0)
    assert read(pivot) == Reading(("user", "item"), "1>1 1>2 2>2")
    labelled = pd.DataFrame([[1, 0, 1], [0, 0, 0]], list("ab"), list("xyz"))
    assert read(labelled) == Reading(("row", "column"), "a>x a>z", "b", "y")
    one_kind = opened(pd.crosstab(seen.user.rename("dst"), seen.src))
    assert one_kind.sides is None
    assert "--bipartite" in one_kind.warnings[0]
    assert read(pd.crosstab(seen.src.rename("u"), seen["item"].rename("i"))) == Reading(("u", "i"), "1>1 2>2 3>2")
    pivoted_edges = pd.DataFrame({"winner": [1, 2, 3, 4, 4], "loser": [2, 3, 1, 1, 2]}).rename_axis(
        index="edge", columns="end"
    )
    assert opened(pivoted_edges).sides is None
    ratings = np.array([[5, 0, np.nan], [0, 0, 0.5]])
    for data in (ratings, pd.DataFrame(ratings)):
        assert read(data, format="matrix") == Reading(("row", "column"), "0>0 1>2", "", "1")
    assert read(seen[seen.src > 1][["src", "user"]].rename_axis("row")).edges == "2>1 3>2"


def test_rows_of_a_matrix_that_look_like_comments_or_totals(read):
    text = "tag,ann,bob,cy\n# a comment\n#ai,1,0,1\nml,0,1,1\n"
    with pytest.raises(InputError, match="'#ai,1,0,1', which could be a comment or a row"):
        read(text, format="matrix")
    assert read(text, format="matrix", comment="#").edges == "ml>bob ml>cy"
    assert (
        read(text.replace("# a comment\n", ""), format="matrix", comment="none").edges == "#ai>ann #ai>cy ml>bob ml>cy"
    )
    assert read(",sum,total\na,0,1\n", format="matrix", literal_ids=True).edges == "a>total"


@pytest.mark.parametrize(("width", "filled"), [(3, 0.2), (8, 0.2), (8, 1), (50, 0.2), (50, 1)])
def test_a_matrix_of_ratings_is_never_taken_for_edges(read, width, filled):
    draw = np.random.default_rng(1)
    cells = (draw.random((60, width)) < filled) * draw.integers(1, 6, (60, width))
    labelled = pd.DataFrame(cells).add_prefix("film").rename_axis("user").to_csv()
    for data in (cells, cells * 1.0, pd.DataFrame(cells), labelled):
        with pytest.raises(InputError, match="--format matrix"):
            read(data, **FLAG)


def ratings(columns, header=True):
    """Return a table as text, and the edges between its users and its items."""
    draw = random.Random(1).randint
    makers = {
        "id": lambda row: row,
        "user": lambda row: draw(1, 40),
        "name": lambda row: f"u{draw(1, 40)}",
        "item": lambda row: draw(1, 30),
        "plays": lambda row: draw(1, 30),
        "rating": lambda row: draw(1, 5),
        "time": lambda row: draw(10**9, 15 * 10**8),
    }
    kinds = [column.split(":")[-1] for column in columns.split()]
    rows = [{kind: str(makers[kind](row)) for kind in kinds} for row in range(300)]
    lines = [[column.split(":")[0] for column in columns.split()]] * header + [row.values() for row in rows]
    edges = {f"{row.get('user') or row['name']}>{row['item']}" for row in rows}
    return "".join(",".join(line) + "\n" for line in lines), sorted(edges)


@pytest.mark.parametrize(
    ("columns", "header", "options"),
    [
        ("userId:user movieId:item rating timestamp:time", True, {}),
        ("review_id:id user:name item plays", True, {}),
        ("user item event:rating", True, {}),
        ("user item rating time", False, FLAG),
        ("name item plays", False, FLAG),
        ("fan:name band:item plays", True, FLAG),
        ("time fan:user band:item rating", True, FLAG),
    ],
)
def test_the_ends_need_no_id_in_common(read, columns, header, options):
    text, edges = ratings(columns, header)
    assert sorted(read(text, **options).edges.split()) == edges


@pytest.mark.parametrize(
    ("columns", "header"),
    [
        ("user rating item", False),
        ("id user item", False),
        ("time user item", False),
        ("order_id:plays user_id:user item_id:item", True),
        ("shop_id:plays fan_id:user band_id:item", True),
    ],
)
def test_unclear_ends_are_asked_for(read, columns, header):
    with pytest.raises(InputError, match="--src and --dst"):
        read(ratings(columns, header)[0], **FLAG)


def test_ids_of_two_types_become_strings(read, opened, tmp_path):
    table = pa.table({"user": pa.array([1, 2], pa.int32()), "film": ["1", "b"]})
    pq.write_table(table, tmp_path / "t.parquet")
    orc.write_table(table, tmp_path / "t.orc")
    files = [tmp_path / "t.parquet", tmp_path / "t.orc"]
    for data in (table, table.to_pandas(), pl.from_arrow(table), table.to_pydict(), table.to_pylist(), *files):
        assert read(data) == Reading(("user", "film"), "1>1 2>b")
        assert opened(data).id_type.name == "string"
    assert read([(1, datetime.date(2020, 1, 2))], **FLAG).edges == "1>2020-01-02"
    assert opened(table.set_column(1, "film", pa.array([5, 6]))).id_type.name == "bigint"
    assert read(table, pa.table({"user": [9]})).sources == "9"


def test_an_end_in_the_folders_names(read, tmp_path):
    write(tmp_path, {"t/user=1/a.csv": "item\n1\n2\n3\n", "t/user=2/a.csv": "item\n1\n"})
    assert read(tmp_path / "t", src="user", dst="item") == Reading(("user", "item"), "1>1 1>2 1>3 2>1")


def marked_graph(**other_marks):
    graph = nx.Graph()
    graph.add_nodes_from((vertex, {"bipartite": int(vertex > "m")}) for vertex in "xabyzc")
    graph.add_edges_from(["ax", "bx", "by"])
    graph.add_nodes_from((vertex, {"bipartite": mark}) for vertex, mark in other_marks.items())
    return graph


@pytest.mark.parametrize(
    "make",
    [
        marked_graph,
        lambda: igraph.Graph(6, [(0, 1), (0, 2), (2, 3)], vertex_attrs={"name": list("xabyzc")}),
        lambda: "\n".join(nx.generate_graphml(marked_graph())),
        lambda: "\n".join(nx.generate_gexf(marked_graph())),
        lambda: json.dumps(nx.node_link_data(marked_graph(), edges="links")),
        lambda: "*Vertices 6 3\n1 a\n2 b\n3 c\n4 x\n5 y\n6 z\n*Edges\n4 1\n2 4\n2 5\n",
    ],
    ids=["networkx", "igraph", "GraphML", "GEXF", "node-link", "Pajek"],
)
def test_marked_vertices_count_only_with_the_flag(read, opened, make):
    data = make()
    if isinstance(data, igraph.Graph):
        data.vs["type"] = [name > "m" for name in data.vs["name"]]
    assert read(data, **FLAG) == Reading(("source", "target"), "a>x b>x b>y", "c", "z")
    assert opened(data).sides is None
    assert "--bipartite" in opened(data).description


def test_marked_vertices_of_two_types_name_the_flag(read):
    graph = nx.Graph([(1, "a")])
    nx.set_node_attributes(graph, {1: 0, "a": 1}, "bipartite")
    with pytest.raises(InputError, match="pass --bipartite"):
        read(graph)
    assert read(graph, **FLAG).edges == "1>a"


def test_other_marked_graphs(read):
    default = ("source", "target")
    assert read("\n".join(nx.generate_gml(marked_graph())), **FLAG) == Reading(default, "1>0 2>0 2>3", "5", "4")
    assert read("*Vertices 4 2\n*Matrix\n0 1\n0 0\n", **FLAG) == Reading(default, "1>4", "2", "3")
    assert read(nx.DiGraph([(1, "a"), (1, "b")]), **FLAG) == Reading(default, "1>a 1>b")
    by_words = nx.Graph([(1, "a"), ("a", 2)])
    nx.set_node_attributes(by_words, {1: "fan", 2: "fan", "a": "band"}, "type")
    assert read(by_words, **FLAG) == Reading(("fan", "band"), "1>a 2>a")


@pytest.mark.parametrize(
    ("edges", "vertices", "expected"),
    [
        ("userId,movieId\n1,2\n1,3\n", "name,movieId\nHeat,1\nUp,2\n", ("", "1")),
        ("userId,movieId\n1,2\n1,3\n", "userid\n2\n", ("2", "")),
        ("userId,movieId\n1,2\n1,3\n", '{"movieId": 1}\n{"movieId": 4}\n', ("", "1 4")),
        ("userId,movieId\n1,2\n1,3\n", pa.table({"target": [1]}), ("", "1")),
        (":START_ID(User),:END_ID(Movie)\n1,2\n", "key:ID(Movie),title\n1,Heat\n", ("", "1")),
    ],
)
def test_a_vertex_list_is_on_the_side_that_it_names(read, edges, vertices, expected):
    assert read(edges, vertices)[2:] == expected


def test_undirected_reads_one_set_of_vertices_and_warns(opened):
    source = opened("user,item\n1,2\n1,3\n", undirected=True)
    assert source.sides is None
    assert "--bipartite" in source.warnings[0]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("% bip\n1 1\n", {"bipartite": False}, "Drop --no-bipartite"),
        ("% bip\n1 1\n", {"undirected": True}, "Drop --undirected"),
        (":START_ID(Person),:END_ID(Movie)\n1,1\n", {"bipartite": False}, "id spaces"),
        (f"{BANNER}2 3 1\n1 1\n", {"bipartite": False}, "not square"),
        (sparse.eye(2, 3), {"bipartite": False}, "not square"),
        (f"{BANNER}2 3 1\n3 1\n", {}, "outside its 2 rows"),
        (f"{BANNER}2 3 2\n1 1\n", {}, "cut off"),
        (BANNER.replace("general", "symmetric") + "2 2 1\n2 1\n", FLAG, "half"),
        (",a,b,c\na,0,1,1\nb,1,0,0\n", {"format": "matrix"}, "cut off"),
        (",x,y,z\na,0,1,1\nTotal,0,1,1\n", {"format": "matrix"}, "totals"),
        ("Visits\n,x,y,z\na,0,1,1\n", {"format": "matrix"}, "any title"),
        (",x,x,y\na,0,1,1\n", {"format": "matrix"}, "Several columns"),
        (",x,y,z\na,0,1,1\nb,1\n", {"format": "matrix"}, "not a row of 3 numbers"),
        ("w,x\n5,1\n6,0\n7,1\n", {"format": "matrix"}, "cells or the rows' labels"),
        (pd.crosstab(pd.Series([1, 2]), pd.Series(["a", "b"]), margins=True), {}, "totals"),
        (np.array([[0, 1, 0], [1, 0, 0], [0, 0, 1], [1, 0, 0]]), FLAG, "like a matrix"),
        ("% sym\n1 2\n", FLAG, "--no-undirected"),
        ("Source,Target,Type\n1,2,Undirected\n", FLAG, "--no-undirected"),
        (pa.table({"Source": [1], "Target": [2], "Type": ["Undirected"]}), FLAG, "--no-undirected"),
        ("a -- b\n", FLAG, "--no-undirected"),
        ("a pd b\nc\n", FLAG | {"format": "sif"}, "vertex alone"),
        ("p sp 2 1\na 1 2 5\n", FLAG, "marks no sides"),
        (nx.path_graph(3), FLAG, "edges are undirected"),
        (nx.DiGraph({1: [2], 3: []}), FLAG, "vertex 3 has no edge"),
        (marked_graph(a=1), FLAG, "joins 'x' and 'a'"),
        (marked_graph(a=None), FLAG, "'a' .* is not marked"),
        (pa.table({"user": [1.5], "item": ["a"]}), {}, "cannot serve as exact ids"),
        ("user,item\n1,2\n1,3\n", {"vertices": "id\n1\n"}, "Name its column of ids 'user' or 'item'"),
        (pa.table({"paper": list("pqrs"), "author": list("abcd"), "with": list("bcda")}), FLAG, "more than two"),
        ("user,item\n1,2\n1,3\n", {"vertices": [1]}, "which side"),
        ("user,item\n1,2\n1,3\n", {"vertices": "user,item\n1,2\n"}, "--vertex-id"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_would_be_a_wrong_graph_is_refused(read, data, options, message):
    with pytest.raises(InputError, match=message):
        read(data, **options)


def test_files_with_other_sides_are_not_read_together(read, tmp_path):
    write(tmp_path, {"t/1.csv": "user,item\n1,2\n1,3\n", "t/2.csv": "user,tag\n1,2\n1,3\n"})
    with pytest.raises(InputError, match="same two sides"):
        read(tmp_path / "t")
