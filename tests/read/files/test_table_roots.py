"""Paths inside and above Delta, Hudi and Iceberg tables, whose folders keep the files of removed rows."""

import re

import pyarrow.parquet as pq
import pytest

from dcore_spark import InputError
from dcore_spark.common.system.locations import ArrowLocation
from dcore_spark.errors import NeedsSpark
from dcore_spark.read.names_file import read_names_and_side
from tests.graphs import table
from tests.read.reading import LOCAL, read, write

LOGS = {"Delta": "_delta_log/0.json", "Hudi": ".hoodie/hoodie.properties", "Iceberg": "metadata/v1.metadata.json"}


def write_parts(root, *folders):
    for number, folder in enumerate(folders, 1):
        (root / folder).mkdir(parents=True)
        pq.write_table(table([(number, 9)]), root / folder / "a.parquet")


@pytest.mark.parametrize("kind", LOGS)
def test_only_the_root_opens_a_table(tmp_path, kind):
    root = tmp_path / "lake/t"
    write_parts(data := root / "data" if kind == "Iceberg" else root, "day=1", "day=2")
    write(root, {LOGS[kind]: "{}"})
    shown = re.escape(root.as_posix())
    one, both = [data / "day=1", data / "day=1/a.parquet"], [data / "day=*", data / "*/*.parquet", root.parent]
    for path in [*one, *both, sorted(data.iterdir())]:
        advice = '--where "day = 1"' if path in one and kind != "Iceberg" else "--where for a part"
        with pytest.raises(
            InputError, match=f"the {kind} table {shown},.* root, {shown}, with {advice}.*--format parquet"
        ):
            read(LOCAL, path)
    with pytest.raises(NeedsSpark, match=f"as {kind.lower()}"):
        read(LOCAL, root)
    assert read(LOCAL, data / "day=2", format="parquet")[0] == [(2, 9)]
    with pytest.raises(InputError, match=f"Give only the table's root, {shown}.$"):
        read(LOCAL, [(1, 2)], data / "day=1")
    with pytest.raises(InputError, match="Export the names"):
        read_names_and_side(root, None)


def test_a_folder_of_other_metadata_makes_no_table(tmp_path):
    write_parts(tmp_path, "data")
    write(tmp_path, {"metadata/columns.json": "{}"})
    assert read(LOCAL, tmp_path / "data")[0] == [(1, 9)]


def test_folders_above_are_never_listed_and_may_be_closed(tmp_path, monkeypatch):
    write_parts(root := tmp_path / "t", *(f"day={day}" for day in range(20)))
    looked_up = []

    def entry(location, real=ArrowLocation.entry):
        looked_up.append(location.name)
        if not str(location).startswith(root.as_posix()):
            raise PermissionError
        return real(location)

    monkeypatch.setattr(ArrowLocation, "entry", entry)
    assert read(LOCAL, root / "*/*.parquet")[0] == [(number, 9) for number in range(1, 21)]
    assert looked_up.count("_delta_log") == len(root.parts) + 1
    assert tmp_path.name not in looked_up
