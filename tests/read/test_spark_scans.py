"""The ways in which Spark reads an input differently from the local back end, each at least once."""

import bz2

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings

from dcore_spark import InputError
from dcore_spark.backends.spark.session.settings import overridden
from tests.read.delimited.test_dialects import read_back_from_a_file, saved_graphs
from tests.read.delimited.test_text_files import TEXT, TRIANGLE, compressed_long_text
from tests.read.reading import read, write


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("old mac [1] {a}*%20.txt", b"\xef\xbb\xbf" + TEXT.replace(b"\n", b"\r")),
        ("e.csv.bz2", bz2.compress(TEXT)),
        ("wide.txt", TEXT.decode().encode("utf-16")),
    ],
    ids=["split by Spark", "compressed", "not splittable"],
)
def test_one_file(spark_backend, tmp_path, name, content):
    assert read(spark_backend, write(tmp_path, {name: content})) == (TRIANGLE, set())


@settings(max_examples=6)
@given(saved=saved_graphs())
def test_random_dialects(spark_backend, tmp_path_factory, saved):
    read_back_from_a_file(spark_backend, tmp_path_factory.mktemp("dialect"), saved)


def test_a_late_text_id_makes_all_ids_strings_across_splits(spark, spark_backend, tmp_path):
    edges = [(str(v), str(v + 1)) for v in range(30_000)] + [("01", "1")]
    file = write(tmp_path, {"e": "u v\n" + "".join(f"{src} {dst}\n" for src, dst in edges)})
    with overridden(spark, {"spark.sql.files.maxPartitionBytes": "200000"}):
        assert read(spark_backend, file)[0] == sorted(edges)


@pytest.mark.parametrize(
    ("second", "message"),
    [("dst,src\n3,2\n", r"2\.csv is laid out differently"), ("src,dst\n3,\n", r"1 bad row, such as '3,' in .*2\.csv")],
    ids=["refused by a task", "counted by a task"],
)
def test_the_file_at_fault_is_named(spark_backend, tmp_path, second, message):
    write(tmp_path, {"1.csv": TEXT, "2.csv": second})
    with pytest.raises(InputError, match=message):
        read(spark_backend, tmp_path)


def test_a_null_id_in_parquet_names_its_file(spark_backend, tmp_path):
    for number, src in enumerate([1, None]):
        pq.write_table(pa.table({"src": pa.array([src], pa.int64()), "dst": [3]}), tmp_path / f"part-{number}.parquet")
    with pytest.raises(InputError, match=r"1 bad row, such as null -> 3 in .*part-1"):
        read(spark_backend, tmp_path)


def test_a_file_that_is_cut_off_past_the_sample(spark_backend, tmp_path):
    with pytest.raises(InputError, match=r"e\.gz is cut off or damaged"):
        read(spark_backend, write(tmp_path, {"e.gz": compressed_long_text("gz")[:-4]}), skip_bad_rows=True)


def test_a_cut_off_parquet_file_is_tried_by_spark_too(spark_backend, tmp_path):
    pq.write_table(pa.table({"src": [1], "dst": [2]}), tmp_path / "whole")
    with pytest.raises(InputError, match=r"Cannot read .* as parquet"):
        read(spark_backend, write(tmp_path, {"cut.parquet": (tmp_path / "whole").read_bytes()[:-9]}))


def test_missing_files_are_noticed_through_hadoops_listing(spark_backend, tmp_path):
    write(tmp_path, {"empty/_SUCCESS": ""})
    for name, message in [("missing", "no file or folder"), ("*.nothing", "no file or folder"), ("empty", "no data")]:
        with pytest.raises(InputError, match=message):
            read(spark_backend, tmp_path / name)


def test_a_table_in_memory_with_a_file_of_vertices(spark_backend, tmp_path):
    edges = pa.table({"Source": [1, 2], "Target": [2, 3], "Type": ["Undirected", "Directed"]})
    assert read(spark_backend, edges, write(tmp_path, {"v": "id\n1\n9\n"})) == ([(1, 2), (2, 1), (2, 3)], {9})


def test_a_range_of_declared_vertices(spark_backend, tmp_path):
    file = write(tmp_path, {"e": "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n"})
    assert read(spark_backend, file) == ([(1, 2), (2, 1)], {3})


def test_two_sides_of_two_types_with_a_list_of_targets(spark, spark_backend):
    edges = spark.createDataFrame([(7, "7"), (8, "a")], "user int, film string")
    assert read(spark_backend, edges, pa.table({"film": [8]})) == ([("s7", "t7"), ("s8", "ta")], {"t8"})
