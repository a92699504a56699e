"""Folders whose names or marker files matter: Hive's partitions, and Databricks' marks of a write."""

import json

import pyarrow as pa
import pytest
from pyarrow import dataset

from dcore_spark import InputError
from tests.read.reading import LOCAL, read, write


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_a_partition_folder_is_a_column_and_keeps_its_zeros(backend, tmp_path, format):
    edges = [("001", "1"), ("1", "a/b"), ("a/b", "001")]
    table = pa.table(dict(zip(("src", "dst"), zip(*edges, strict=True), strict=True)))
    dataset.write_dataset(table, tmp_path, format=format, partitioning=["src"], partitioning_flavor="hive")
    assert read(backend, tmp_path)[0] == edges


def test_only_what_databricks_committed_is_read(tmp_path):
    names = {number: f"part-00000-tid-{number}-ab-1-1-c000.csv" for number in (1, 2, 3)}
    write(tmp_path, {name: f"src,dst\n{number},9\n" for number, name in names.items()} | {"_started_3": ""})
    write(tmp_path, {"_committed_1": json.dumps({"added": [names[1]], "removed": []})})
    assert read(LOCAL, tmp_path)[0] == [(1, 9), (2, 9)]
    write(tmp_path, {"_committed_2": json.dumps({"added": [names[2]], "removed": [names[1]]})})
    assert read(LOCAL, tmp_path)[0] == read(LOCAL, tmp_path / "*.csv")[0] == [(2, 9)]


def test_nodes_beside_edges_are_noticed_without_a_telling_name(tmp_path):
    write(tmp_path, {"a.csv": "1,2\n2,3\n3,1\n", "b.csv": "1,ann\n2,bo\n3,cy\n"})
    with pytest.raises(InputError, match="If it lists the nodes"):
        read(LOCAL, tmp_path)


@pytest.mark.parametrize("names", [("cora.edges", "cora.node_labels"), ("edge.csv", "node.csv")])
def test_nodes_beside_edges_are_noticed_by_their_names(tmp_path, names):
    write(tmp_path, dict.fromkeys(names, "1,2\n2,3\n"))
    with pytest.raises(InputError, match="mixes nodes"):
        read(LOCAL, tmp_path)


def test_folders_that_share_their_values_with_a_column_are_asked_about(tmp_path):
    write(tmp_path, {"user=1/a.csv": "friend,since\n2,2001\n", "user=2/a.csv": "friend,since\n1,2002\n"})
    with pytest.raises(InputError, match="--src user --dst 1"):
        read(LOCAL, tmp_path)
    assert read(LOCAL, tmp_path, src="user", dst="friend")[0] == [(1, 2), (2, 1)]
