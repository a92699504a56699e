"""Made-up files in the forms that people download. The graph of each is in data/inputs/clean/."""

import json
from pathlib import Path

import pytest

from dcore_spark import InputError
from tests.read.reading import LOCAL, read

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
CASES = json.loads((INPUTS / "cases.json").read_text())
# These inputs are refused at first. Each has words of the message, and the options that it advises.
ASKED = {
    "ntriples.nt": ("RDF in N-Triples", None),
    "arrows.dot": ("Graphviz DOT", None),
    "multi_adj.txt": ("multiline adjacency list", None),
    "yed.tgf": ("Trivial Graph Format", None),
    "edge_index_rows.txt": ("two long rows", None),
    "py_tuples.txt": ("printed tuples", None),
    "crawl": ("mixes nodes, as in vertices/", None),
    "gephi_dir": ("mixes nodes, as in nodes.csv", None),
    "r_na.csv": ("NA stands for a missing end.*--skip-bad-rows", {"skip_bad_rows": True}),
    "matrix_weights.csv": ("--format matrix", {"format": "matrix"}),
    "tab_comma_lists.tsv": ("--split ','", {"split": ","}),
    "first_row_spaces.tsv": ("'11  2', could be a title, or an edge", None),
    "blank_matrix.csv": ("--format matrix", {"format": "matrix"}),
    "start_end_steps.csv": ("--src account --dst counterparty", {"src": "account", "dst": "counterparty"}),
    "source_is_provenance.csv": ("--src tf --dst target", {"src": "tf", "dst": "target"}),
    "hive_first": ("--src u --dst v", {"src": "u", "dst": "v"}),
    "mtx_nobanner.txt": ("Pass --header if it does", {"header": True}),
    "pandas_noindex.csv": ("Pass --header or", {"header": True}),
}
# The others reach Spark's tasks by the same ways as these.
ON_SPARK = ["adjacency.adjlist", "metis.graph", "packed_zst.csv.zst", "download.zip", "pandas_nanos.parquet"]
ON_SPARK += ["uuid_typed.parquet", "powershell.jsonl", "uncommitted", "hive_csv"]


def assert_read(backend, name, **options):
    clean = (INPUTS / "clean" / name.partition(".")[0]).with_suffix(".tsv").read_text()
    edges = {(str(src), str(dst)) for src, dst in read(backend, INPUTS / name, **options)[0]}
    assert edges == {tuple(line.split("\t")) for line in clean.splitlines()}


@pytest.mark.parametrize("name", sorted(CASES.keys() - ASKED.keys()))
def test_read_without_flags(name):
    assert_read(LOCAL, name)


@pytest.mark.parametrize("name", ON_SPARK)
def test_read_on_spark(spark_backend, name):
    assert_read(spark_backend, name)


@pytest.mark.parametrize("name", ASKED)
def test_asked_about_and_then_read_as_advised(name):
    assert CASES[name]["must"] == "read or ask" or "flags" in CASES[name]
    message, advice = ASKED[name]
    with pytest.raises(InputError, match=message):
        read(LOCAL, INPUTS / name)
    if advice:
        assert_read(LOCAL, name, **advice)
