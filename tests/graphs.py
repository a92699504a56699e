"""Graphs for the tests."""

import datetime
import gzip
import random
from collections.abc import Callable
from decimal import Decimal
from itertools import combinations, pairwise, permutations
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from hypothesis import strategies as st

DATA = Path(__file__).parent / "data"
RESULT_V1 = DATA / "result-v1"

# Figure 2 and Table 2 of Liao et al.
PAPER = [(1, 4), (1, 5), (1, 2), (4, 1), (4, 6), (4, 2), (4, 3), (4, 8), (5, 4), (5, 6), (5, 8), (6, 1), (6, 5)]
PAPER += [(7, 1), (7, 6), (8, 7), (8, 3)]
PAPER_SKYLINES = {v: [(2, 2)] for v in (1, 4, 5, 6)} | {
    2: [(2, 0)],
    3: [(2, 0)],
    7: [(0, 2), (1, 1)],
    8: [(1, 1), (2, 0)],
}


def path(length):
    return list(pairwise(range(length + 1)))


def random_graph(seed, vertices, edges):
    """Skewed, with hubs that are not authorities, so that skylines have several corners. Has loops and repeats."""
    rng = random.Random(seed)
    return [
        (int(vertices * rng.random() ** 2), (int(vertices * rng.random() ** 2) + vertices // 5) % vertices)
        for _ in range(edges)
    ]


SHAPES = {
    "paper": PAPER,
    "path": path(4),
    "cycle": [*path(5), (5, 0)],
    "out-star": [(0, leaf) for leaf in range(1, 7)],
    "in-star": [(leaf, 0) for leaf in range(1, 7)],
    "two-way star": [edge for leaf in range(1, 7) for edge in ((0, leaf), (leaf, 0))],
    "clique": list(permutations(range(4), 2)),
    "dag": list(combinations(range(4), 2)),
    "loops": [(0, 0), (1, 1), (1, 2), (2, 1), (2, 2), (1, 2), (3, 3), (3, 1)],
}


def side_by_side(graphs):
    """One graph with each of these as a component: a Spark run costs the same for all as for one."""
    return [(1000 * i + src, 1000 * i + dst) for i, edges in enumerate(graphs) for src, dst in edges]


ZOO = side_by_side([*SHAPES.values(), *(random_graph(seed, 10, 12 * seed) for seed in range(1, 7))])

small_graphs = st.one_of(
    st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), min_size=1, max_size=40),
    st.builds(random_graph, st.integers(0, 10**6), st.integers(2, 30), st.integers(1, 400)),
)


def table(edges):
    return pa.table({"src": [src for src, _ in edges], "dst": [dst for _, dst in edges]})


class IdType(NamedTuple):
    arrow: pa.DataType
    make: Callable  # from a small integer


ID_TYPES = {
    "tinyint": IdType(pa.int8(), int),
    "smallint": IdType(pa.int16(), int),
    "int": IdType(pa.int32(), int),
    "bigint": IdType(pa.int64(), int),
    "string": IdType(pa.string(), "v{}é".format),
    "decimal": IdType(pa.decimal128(20, 8), lambda v: Decimal(10 * (v - 1)).scaleb(-8)),
    "date": IdType(pa.date32(), lambda v: datetime.date(2019, 12, 31) + datetime.timedelta(v)),
    "binary": IdType(pa.binary(), lambda v: bytes([v, 255])),
}


def typed_table(edges, id_type):
    arrow, make = ID_TYPES[id_type]
    return pa.table([pa.array([make(edge[end]) for edge in edges], arrow) for end in (0, 1)], ["src", "dst"])


def skylines_of(result):
    return _skylines_in(result.to_arrow())


def stored_skylines(folder):
    return _skylines_in(pq.read_table(folder))


def assert_as_expected(shared, case, folder):
    with gzip.open(shared / "expected" / f"{case}.tsv.gz", "rt", encoding="utf-8") as lines:
        rows = (line.rstrip("\n").split("\t") for line in lines)
        expected = {vertex: [tuple(map(int, pair.split(","))) for pair in pairs.split()] for vertex, pairs in rows}
    assert {str(vertex): pairs for vertex, pairs in stored_skylines(folder).items()} == expected, case


def _skylines_in(table):
    rows = table.to_pylist()
    found = {
        (row["side"], row["id"]) if "side" in row else row["id"]: [(pair["k"], pair["l"]) for pair in row["skyline"]]
        for row in rows
    }
    assert len(found) == len(rows), "a vertex has two rows"
    return found


def write_edges(file, edges):
    file.write_text("".join(f"{src}\t{dst}\n" for src, dst in edges))
    return str(file)
