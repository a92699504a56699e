import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from chispa import assert_df_equality

from dcore_spark import DCoreError, Decomposition, InputError, decompose, load
from dcore_spark.backends.spark.session import settings
from dcore_spark.common.system.locations import ArrowLocation
from dcore_spark.store import output_folder
from tests.graphs import PAPER, PAPER_SKYLINES, RESULT_V1, skylines_of, stored_skylines, table, typed_table, write_edges
from tests.systems import other_name_for


@pytest.fixture
def earlier(tmp_path):
    return Path(shutil.copytree(RESULT_V1, tmp_path / "result"))


@pytest.fixture(scope="module")
def other(backend_name):
    return decompose(table([(1, 2)]), backend=backend_name)


def test_spark_and_pandas_open_a_result_as_it_is(spark, backend_name, tmp_path, other):
    other.save(tmp_path / "a [b]")
    assert_df_equality(
        load(tmp_path / "a [b]", backend=backend_name).coreness,
        other.coreness,
        ignore_nullable=True,
        ignore_row_order=True,
    )
    other.save(tmp_path / "plain")
    assert spark.read.parquet(str(tmp_path / "plain")).count() == 2
    assert pd.read_parquet(tmp_path / "plain").columns.tolist() == ["id", "skyline", "k_max", "l_max"]
    marker = json.loads((tmp_path / "plain" / "_dcore.json").read_text())
    contract = {
        "format_version": 1,
        "backend": backend_name,
        "algo": "sweep",
        "mode": None,
        "vertices": 2,
        "edges": 1,
        "k_max": 0,
        "l_max": 0,
        "supersteps": [],
    }
    assert {key: marker[key] for key in contract} == contract


def test_the_users_codec_applies_to_a_result_on_spark(spark, tmp_path):
    result = decompose(table(PAPER), spark=spark)
    result.save(tmp_path / "snappy")
    with settings.overridden(spark, {"spark.sql.parquet.compression.codec": "gzip"}):
        result.save(tmp_path / "gz")
    for folder in (tmp_path / "snappy", tmp_path / "gz"):
        assert {part.suffixes[-2] for part in folder.glob("part-*")} == {f".{folder.name}"}
        assert (stored_skylines(folder), (folder / "_SUCCESS").exists()) == (PAPER_SKYLINES, True)


@pytest.mark.parametrize(("chosen", "writer"), [({}, "parquet-cpp"), ({"parquet.page.size": "65536"}, "parquet-mr")])
def test_a_setting_of_parquets_own_brings_in_sparks_writer(spark, tmp_path, chosen, writer):
    result = decompose(table(PAPER), spark=spark)
    with settings.overridden(spark, chosen):
        result.save(tmp_path)
    assert {pq.read_metadata(part).created_by[: len(writer)] for part in tmp_path.glob("part-*")} == {writer}
    assert stored_skylines(tmp_path) == PAPER_SKYLINES


def test_an_empty_result_is_stored(backend_name, tmp_path):
    decompose(typed_table([], "string"), backend=backend_name).save(tmp_path)
    assert skylines_of(load(tmp_path, backend=backend_name)) == stored_skylines(tmp_path) == {}


def change_marker(folder, **changes):
    (folder / "_dcore.json").write_text(json.dumps(json.loads((folder / "_dcore.json").read_text()) | changes))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (shutil.rmtree, "no result at"),
        (lambda folder: (folder / "_dcore.json").unlink(), "has no _dcore.json"),
        (lambda folder: (folder / "_dcore.json").write_text('{"format_'), "damaged"),
        (lambda folder: change_marker(folder, format_version=3), "format version 3.*Upgrade"),
        (lambda folder: next(folder.glob("part-*")).unlink(), "part-.* is missing"),
        (lambda folder: next(folder.glob("part-*")).write_bytes(b"PAR1"), "has 4 bytes"),
        (
            lambda folder: shutil.copy(next(folder.glob("part-*")), folder / "copy.parquet"),
            "copy.parquet, which is not part",
        ),
    ],
)
def test_a_result_that_is_not_whole_is_refused(backend_name, earlier, damage, message):
    damage(earlier)
    with pytest.raises(InputError, match=message):
        load(earlier, backend=backend_name)


def test_overwrite_replaces_only_an_earlier_result(backend_name, tmp_path, earlier, other):
    (tmp_path / "mine").mkdir()
    file = write_edges(tmp_path / "mine" / "edges.txt", PAPER)
    link = other_name_for(earlier, tmp_path / "link")
    for result, target, overwrite, message in [
        (other, earlier, False, "--overwrite"),
        (other, tmp_path / "mine", True, "not a dcore result"),
        (other, file, True, "not a dcore result"),
        (other, tmp_path, True, "not a dcore result"),
        (load(earlier, backend=backend_name), link, True, "overlaps the input"),
        (decompose(tmp_path / "mine", backend=backend_name), tmp_path / "mine" / "out", False, "overlaps the input"),
    ]:
        with pytest.raises(InputError, match=message):
            result.save(target, overwrite=overwrite)
    (earlier / "_notes.txt").write_text("keep")
    with pytest.raises(InputError, match=r"_notes\.txt"):
        other.save(earlier, overwrite=True)
    assert stored_skylines(earlier) == PAPER_SKYLINES

    (earlier / "_notes.txt").unlink()
    other.save(earlier, overwrite=True)
    assert skylines_of(load(earlier, backend=backend_name)) == {1: [(0, 0)], 2: [(0, 0)]}
    assert {path.name for path in tmp_path.iterdir()} - {"link"} == {"mine", "result"}


def test_what_a_killed_write_left_can_be_overwritten(earlier, other):
    (earlier / "_dcore.json").rename(earlier / "_dcore.unfinished")
    for leftover in ("__magic_job-1", ".emrfs_staging_0_attempt_1", "_temporary_$folder$", "part-0.parquet.pending"):
        (earlier / leftover).touch()
    other.save(earlier, overwrite=True)
    assert stored_skylines(earlier) == {1: [(0, 0)], 2: [(0, 0)]}


def test_of_two_runs_that_find_a_folder_free_only_one_writes(tmp_path, monkeypatch):
    first, second = (decompose(table(edges), backend="local") for edges in (PAPER, [(1, 2)]))

    def free_until_the_other_is_quicker(*given, real=output_folder._check_target):
        target = real(*given)
        monkeypatch.undo()
        first.save(tmp_path / "out")
        return target

    monkeypatch.setattr(output_folder, "_check_target", free_until_the_other_is_quicker)
    with pytest.raises(InputError, match="changed during this run"):
        second.save(tmp_path / "out")
    assert skylines_of(load(tmp_path / "out", backend="local")) == PAPER_SKYLINES


def test_a_result_that_was_replaced_after_loading_is_not_called_damaged(earlier):
    loaded = load(earlier, backend="local")
    decompose(table([(1, 2)]), backend="local").save(earlier, overwrite=True)
    with pytest.raises(InputError, match="Load it again"):
        loaded.top_table()


def test_coreness_can_be_set(spark, earlier):
    result = load(earlier, backend="local")
    result.coreness = result.coreness.where("id < 5")
    assert result.core_table(2, 2)["id"].to_pylist() == [1, 4]


def test_a_failed_write_leaves_the_earlier_result(spark, backend_name, tmp_path, earlier, other):
    failing = Decomposition(other.coreness.where("assert_true(id < 0) is null"), other.summary)
    with pytest.raises(Exception, match="is not true"):
        failing.save(earlier, overwrite=True)
    assert skylines_of(load(earlier, backend=backend_name)) == PAPER_SKYLINES
    assert [path.name for path in tmp_path.iterdir()] == ["result"]


def test_a_failed_swap_puts_the_earlier_result_back(backend_name, earlier, other, monkeypatch):
    def rename(self, target, real=ArrowLocation.rename):
        if ".new-" in self.name:
            raise OSError("disk trouble")
        real(self, target)

    monkeypatch.setattr(ArrowLocation, "rename", rename)
    with pytest.raises(DCoreError, match="The new result is at"):
        other.save(earlier, overwrite=True)
    assert skylines_of(load(earlier, backend=backend_name)) == PAPER_SKYLINES


@pytest.mark.parametrize("root", ["s3a://bucket/", "hdfs://host:8020/", "hdfs:///", "file:/", "/"])
def test_the_way_up_from_a_new_folder_stops_below_the_root(root):
    folder = ArrowLocation(None, root, "new/cores")
    assert [one.uri for one in output_folder._upwards_from(folder)] == [f"{root}new/cores", f"{root}new"]


def test_one_flipped_bit_in_a_stored_id_is_refused(tmp_path):
    decompose(table([(0x0123456789ABCDEF, 2), (2, 2**62)]), backend="local").save(tmp_path / "r")
    [part] = (tmp_path / "r").glob("*.parquet")
    part.write_bytes(part.read_bytes().replace(b"\xef\xcd\xab\x89", b"\xee\xcd\xab\x89", 1))
    with pytest.raises(InputError, match="damaged"):
        load(tmp_path / "r", backend="local").to_arrow()
