"""Several paths after --input, or in a list."""

import io
import os
from pathlib import Path

import networkx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dcore_spark import InputError, core_rows, decompose, load_series
from dcore_spark.cli.arguments import parse
from dcore_spark.cli.main import main
from tests.graphs import stored_skylines
from tests.read.reading import LOCAL, read, write

FILES = {"a.csv": "src,dst,day\n1,2,x\n", "b.csv": "src,dst,day\n2,1,x\n", "more/c.csv": "src,dst,day\n3,1,y\n"}
EDGES, SKYLINES = [(1, 2), (2, 1), (3, 1)], {1: [(1, 1)], 2: [(1, 1)], 3: [(0, 1)]}
ALL = "--input a.csv b.csv --input more"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, FILES)


@pytest.fixture
def dcore(capsys):
    def run(line, status=0):
        code = main([*line.split(), "--backend", "local"])
        out, err = capsys.readouterr()
        assert code == status, err
        return err if status else out

    return run


def test_every_command_reads_them_all(dcore, tmp_path):
    dcore(f"{ALL} --output r")
    assert stored_skylines(tmp_path / "r") == SKYLINES
    assert dcore(f"core --result r --k 1 --l 1 {ALL}") == "1\n2\n"
    assert sorted(dcore(f"community --result r --vertex 3 --k 0 --l 1 {ALL}").split()) == ["1", "2", "3"]
    assert dcore(f"filter {ALL} --k 1 --l 1 --output -") == "src,dst,day\n1,2,x\n2,1,x\n"
    dcore(f"export --result r --for graphml --k 1 --l 1 {ALL} --output g.graphml")
    assert sorted(networkx.read_graphml("g.graphml").edges) == [("1", "2"), ("2", "1")]
    dcore(f"series {ALL} --by day --output s")
    assert [one.summary["edges"] for one in load_series("s", backend="local").values()] == [2, 1]


def test_a_pipe_vertices_and_a_config_file(dcore, tmp_path, monkeypatch):
    write(tmp_path, {"c.toml": 'input = ["a.csv", "-", "more"]', "v": "id\n7\n", "w": "id\n8\n"})
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(FILES["b.csv"].encode())))
    dcore("--config c.toml --vertices v --vertices w --output r")
    assert stored_skylines(tmp_path / "r") == SKYLINES | {7: [(0, 0)], 8: [(0, 0)]}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{ALL} --output more/r", "overlaps the input"),
        (f"series {ALL} --by day --output more/s", "overlaps the input"),
        (f"filter {ALL} --k 1 --l 1 --output b.csv --overwrite", "is the input"),
        (f"export --result r --for graphml --k 1 --l 1 {ALL} --output b.csv --overwrite", "also read"),
        (f"export --result r --for graphml --k 1 --l 1 {ALL} --output more/c.csv --overwrite", "also read"),
        ("--input a.csv ?/*.parquet --output r --overwrite", "overlaps the input"),
        ("--input a.csv gone.csv", "gone.csv. Check the path"),
        ("--input a.csv table:t", "read alone"),
        ("--input - -", "only once"),
    ],
)
def test_refusals(dcore, line, message):
    dcore(f"{ALL} --output r")
    assert message in dcore(line, 2)
    assert {name: Path(name).read_text() for name in FILES} == FILES


@pytest.mark.parametrize(
    ("pattern", "matched", "unmatched"),
    [
        ("*.csv", "core.csv", "core.tsv"),
        ("{a,b,c}.csv", "c.csv", "d.csv"),
        ("m*/*.csv", "most/core.csv", "least/core.csv"),
        ("m*", "most/new/core.csv", "least/more.csv"),
        ("more/*", "more/core.csv", "more/_core.csv"),
    ],
)
def test_a_filter_warns_if_a_later_run_would_read_its_output(dcore, capsys, pattern, matched, unmatched):
    line = f"filter --input {pattern} --k 0 --l 0 --count-rows --output"
    rows = dcore(f"{line} -")
    for output in (unmatched, matched):
        assert main([*line.split(), output, "--backend", "local"]) == 0
        assert (f"matches the input {pattern}" in capsys.readouterr().err) == (output == matched)
        assert Path(output).read_text().replace("\t", ",") == rows


@pytest.mark.skipif(os.name == "nt", reason="Windows lets few users make links")
@pytest.mark.parametrize(
    ("link", "refused", "read_whole"),
    [
        ("more/d.csv", ["more", "more/*.csv", "m*/*", "m*", "a.csv more"], ["more/c*", "more/c.csv"]),
        ("most", ["m*/*.csv", "m*"], ["more", "m*e/*.csv"]),
        ("more/.d.csv", [], ["more", "more/*"]),
    ],
)
def test_a_link_to_nothing_is_not_passed_over(dcore, link, refused, read_whole):
    Path(link).symlink_to("unmounted")
    for paths in refused:
        assert f"{link} is a link to something that does not exist" in dcore(f"--input {paths}", 2)
    for paths in read_whole:
        assert dcore(f"filter --input {paths} --k 0 --l 0 --output -") == FILES["more/c.csv"]


def test_a_later_file_without_the_header_is_not_advised_to_drop_its_first_row(dcore, tmp_path):
    write(tmp_path, {"split/a.csv": "src,dst\nann,bob\nbob,cy\n", "split/b.csv": "dee,eve\nbob,ann\ncy,ann\n"})
    assert "If it is a row, put the first file's header above it" in dcore("--input split", 2)


def test_a_cell_that_a_condition_cannot_compare_is_shown_with_its_file(dcore, tmp_path):
    write(tmp_path, {"w/a.csv": "src,dst,w\n1,2,3\n", "w/b.csv": "src,dst,w\n2,1,x\n"})
    assert "b.csv holds 'x'" in dcore("--input w --where w>1", 2)


@pytest.mark.parametrize(
    ("line", "paths"),
    [
        ("--input a --input b c --input d", {"input": ["a", "b", "c", "d"]}),
        ("--input a --input - --input b --input=c --input d", {"input": ["a", "-", "b", "c", "d"]}),
        ("--input a --vertices b --vertices c --input d", {"input": ["a", "d"], "vertices": ["b", "c"]}),
        ("--input --input a", None),
        ("--input a --input", None),
        ("--input a --input --overwrite", None),
    ],
)
def test_a_repeated_flag_adds_its_paths_and_needs_one(line, paths):
    if paths:
        assert parse(line.split()) == {"command": "decompose", **paths}
    else:
        with pytest.raises(InputError, match="expected at least one argument"):
            parse(line.split())


def test_a_list_of_paths_is_read_as_one_folder(backend, tmp_path):
    write(tmp_path, {"_SUCCESS": ""})
    assert read(backend, ["_SUCCESS", "a.csv", Path("b.csv"), "more", "*.csv", "more/c.csv"])[0] == EDGES


def test_a_spark_driver_that_must_send_one_file_sends_them_all(spark_backend, monkeypatch):
    monkeypatch.setattr("dcore_spark.backends.spark.io.whole_files.only_the_driver_sees", lambda *_: True)
    assert read(spark_backend, ["a.csv", "b.csv", "more"])[0] == EDGES


def test_lists_in_python(tmp_path, caplog):
    assert core_rows(["a.csv", "b.csv", "more"], 1, 1, backend="local")["src"].to_pylist() == ["1", "2"]
    assert decompose(tmp_path.rglob("*.csv"), backend="local").subgraph_table(0, 0).num_rows == 3
    assert read(LOCAL, [("a.csv", "b.csv")], ["more"]) == ([("a.csv", "b.csv")], {"more"})
    write(tmp_path, {"_d.csv": FILES["b.csv"], "nodes.csv": "id\n1\n"})
    assert decompose(["a.csv", "_d.csv"], backend="local").summary["warnings"][0].startswith("Passed over 1 path")
    with pytest.raises(InputError, match="mixes nodes"):
        read(LOCAL, ["a.csv", "nodes.csv"])


def test_partition_folders_that_a_shell_listed_are_a_column(tmp_path):
    for src, dst in EDGES:
        (tmp_path / f"src={src}").mkdir()
        pq.write_table(pa.table({"dst": [dst]}), tmp_path / f"src={src}/a.parquet")
    assert read(LOCAL, sorted(tmp_path.glob("src=*")))[0] == EDGES
