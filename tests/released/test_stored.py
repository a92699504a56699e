"""Results and checkpoints of the paper's graph, in each format version. Every release must open them."""

import shutil
from decimal import Decimal

import pyarrow.parquet as pq
import pytest

from dcore_spark import decompose, load, load_series
from dcore_spark.cli.main import main
from tests import oracle
from tests.graphs import DATA, ID_TYPES, PAPER, PAPER_SKYLINES, RESULT_V1, skylines_of, table, typed_table
from tests.variants import variants

CHECKPOINTS = {
    "ac-vertex": ("bigint", {"algo": "ac"}),
    "sc-vertex": ("string", {"algo": "sc"}),
    "ac-block": ("string", {"algo": "ac", "mode": "block", "blocks": 2, "partitioner": "hash"}),
    "sc-block": ("bigint", {"algo": "sc", "mode": "block", "blocks": 2}),
    "peel": ("bigint", {"algo": "peel"}),
}


def renamed_skylines(id_type):
    return {ID_TYPES[id_type].make(vertex): pairs for vertex, pairs in PAPER_SKYLINES.items()}


@pytest.mark.engine
def test_a_result_opens_whole(spark):
    result = load(spark, RESULT_V1)
    assert skylines_of(result) == PAPER_SKYLINES
    assert result.coreness.columns == ["id", "skyline", "k_max", "l_max", "anchored"]
    assert sorted(row.id for row in result.community(1, 2, 2, table(PAPER)).collect()) == [1, 4, 5, 6]
    assert "8 vertices, 17 edges" in repr(result)
    assert len(result.plot_convergence().axes) == 2


@pytest.mark.parametrize("name", ["smallint", "string", "decimal", "decimal-without-ansi", "date", "binary"])
def test_a_result_of_each_id_type_still_knows_its_graph(backend_flags, tmp_path, capsys, name):
    id_type = name.partition("-")[0]
    make = ID_TYPES[id_type].make
    write, parse = {"binary": (bytes.hex, bytes.fromhex), "decimal": ("{:f}".format, Decimal)}.get(id_type, (str, str))
    pq.write_table(typed_table(PAPER, id_type), tmp_path / "edges.parquet")
    words = ["--result", DATA / "result-v1-ids" / name, "--input", tmp_path / "edges.parquet", *backend_flags]
    assert main(["community", *map(str, words), "--vertex", write(make(4)), "--k", "2", "--l", "2"]) == 0
    printed = capsys.readouterr().out.split()
    assert sorted(map(parse, printed)) == sorted(parse(write(make(vertex))) for vertex in (1, 4, 5, 6))


@pytest.mark.parametrize(
    ("version", "name"),
    variants(
        [*((1, name) for name in CHECKPOINTS), (2, "sc-vertex"), (3, "ac-block")],
        thorough=[(1, "ac-vertex"), (1, "ac-block")],
    ),
)
def test_a_checkpoint_resumes(spark, tmp_path, capsys, version, name):
    id_type, options = CHECKPOINTS[name]
    folder = shutil.copytree(DATA / f"checkpoint-v{version}" / name, tmp_path / "checkpoints")
    [superstep] = (int(step.name.removeprefix("step-")) for step in folder.glob("*/step-*"))
    result = decompose(typed_table(PAPER, id_type), checkpoint_dir=folder, resume=True, spark=spark, **options)
    assert skylines_of(result) == renamed_skylines(id_type)
    assert f"Resuming after superstep {superstep}" in capsys.readouterr().err


BIPARTITE_SKYLINES = oracle.bipartite_skylines(PAPER)


@pytest.mark.parametrize("id_type", ["bigint", "string"])
def test_a_bipartite_result_of_format_2_opens_and_knows_its_graph(id_type):
    make, result = ID_TYPES[id_type].make, load(DATA / "result-v2" / id_type, backend="local")
    assert skylines_of(result) == {(side, make(v)): pairs for (side, v), pairs in BIPARTITE_SKYLINES.items()}
    assert (result.summary["sources"], result.summary["targets"]) == (6, 8)
    assert len(result.subgraph_table(2, 2, typed_table(PAPER, id_type))) == len(oracle.peel_bipartite(PAPER, 2, 2))


def test_a_bipartite_checkpoint_resumes_in_its_second_band(spark, tmp_path, capsys):
    folder = shutil.copytree(DATA / "checkpoint-v3" / "sc-block-bipartite", tmp_path / "checkpoints")
    options = CHECKPOINTS["sc-block"][1] | {"bipartite": True, "checkpoint_dir": folder, "resume": True}
    assert skylines_of(decompose(table(PAPER), spark=spark, **options)) == BIPARTITE_SKYLINES
    assert "Resuming after superstep" in capsys.readouterr().err


def test_a_bipartite_series_of_format_2():
    parts = load_series(DATA / "series-v2", backend="local")
    assert {label: skylines_of(result) for label, result in parts.items()} == {
        "a": {("source", 1): [(2, 1)], ("source", 2): [(2, 1)], ("target", 1): [(2, 1)]},
        "b": {("source", 1): [(1, 1)], ("target", 2): [(1, 1)]},
    }


def test_a_series_of_format_1():
    months = load_series(DATA / "series-v1", backend="local")
    assert {label: skylines_of(result) for label, result in months.items()} == {
        "2004-04": {1: [(1, 1)], 2: [(1, 1)]},
        "2004-05": {2: [(1, 1)], 3: [(1, 1)]},
    }
    edges = {"src": [1, 2, 2, 3], "dst": [2, 1, 3, 2], "sent": ["2004-04-29", "2004-04-30", "2004-05-01", "2004-05-02"]}
    assert sorted(months["2004-05"].to_networkx(1, 1, edges).edges) == [(2, 3), (3, 2)]
