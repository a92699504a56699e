"""Other runs and programs write to the output folder while a run is going."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from dcore_spark import DCoreError, InputError, decompose, load, load_series, series
from dcore_spark.backends.local.table import LocalTable
from dcore_spark.cli.main import main
from dcore_spark.common.system import heartbeat, interrupts
from dcore_spark.common.system.locations import ArrowLocation
from dcore_spark.run import pipeline, series_pipeline
from tests.graphs import PAPER_SKYLINES, RESULT_V1, skylines_of, table

CYCLE, ARC = {1: [(1, 1)], 2: [(1, 1)]}, {7: [(0, 0)], 8: [(0, 0)]}


@pytest.fixture
def out(tmp_path):
    return Path(shutil.copytree(RESULT_V1, tmp_path / "out"))


@pytest.fixture
def before(monkeypatch):
    """Do something just before the next call of a function."""

    def arrange(owner, name, action):
        real = getattr(owner, name)

        def once(*arguments, **keywords):
            monkeypatch.setattr(owner, name, real)
            action()
            return real(*arguments, **keywords)

        monkeypatch.setattr(owner, name, once)

    return arrange


@pytest.fixture
def quick_beats(monkeypatch):
    monkeypatch.setattr(heartbeat, "SECONDS_BETWEEN_BEATS", 0.01)
    return lambda timeout: monkeypatch.setattr(heartbeat, "TIMEOUT_SECONDS", timeout)


def store(folder, edges=((1, 2), (2, 1))):
    decompose(table(edges), output=folder, overwrite=True, backend="local")


def store_series(folder, label):
    series({"src": [1], "dst": [2], "day": [label]}, by="day", output=folder, overwrite=True, backend="local")


def stored(folder):
    return skylines_of(load(folder, backend="local"))


def kept_beside(folder):
    [new] = folder.parent.glob(f"{folder.name}.*")
    assert ".new-" in new.name
    return new


MOMENTS = pytest.mark.parametrize(
    "moment", [(pipeline, "clean"), (LocalTable, "write"), (ArrowLocation, "rename")], ids=lambda moment: moment[1]
)


@MOMENTS
def test_a_file_that_appears_is_kept_with_both_results(out, before, moment):
    name = "_notes"
    before(*moment, lambda: (out / name).write_text("mine"))
    with pytest.raises(InputError, match=rf"wrote {name}\. So it was not replaced, and the new result is at .*\.new-"):
        store(out)
    assert ((out / name).read_text(), stored(out), stored(kept_beside(out))) == ("mine", PAPER_SKYLINES, CYCLE)


@MOMENTS
def test_of_two_overlapping_runs_the_first_to_finish_wins(out, before, moment):
    before(*moment, lambda: store(out, [(7, 8)]))
    with pytest.raises(InputError, match="changed during this run"):
        store(out)
    assert (stored(out), stored(kept_beside(out))) == (ARC, CYCLE)


def test_a_run_that_takes_the_name_in_mid_swap_loses_nothing(out, monkeypatch):
    def rename(self, target, real=ArrowLocation.rename):
        monkeypatch.undo()
        real(self, target)
        store(out, [(7, 8)])

    monkeypatch.setattr(ArrowLocation, "rename", rename)
    with pytest.raises(DCoreError, match=r"The new result is at .*\.new-\w+, and the earlier one at .*\.old-"):
        store(out)
    assert list(map(stored, sorted(out.parent.iterdir()))) == [ARC, CYCLE, PAPER_SKYLINES]


def test_a_series_keeps_a_file_in_a_slice_and_another_runs_series(tmp_path, before):
    store_series(out := tmp_path / "out", "a")
    before(series_pipeline, "require_all_rows", (out / "slice=a/_notes").touch)
    with pytest.raises(InputError, match="wrote slice=a/_notes"):
        store_series(out, "b")
    (out / "slice=a/_notes").unlink()
    shutil.rmtree(kept_beside(out))
    before(series_pipeline, "clean", lambda: store_series(out, "c"))
    with pytest.raises(InputError, match="changed during this run"):
        store_series(out, "d")
    assert [list(load_series(folder, backend="local")) for folder in (out, kept_beside(out))] == [["c"], ["d"]]


def test_a_file_that_appears_in_a_new_folder_is_no_part_and_outlasts_a_failure(tmp_path, before):
    before(LocalTable, "write", (tmp_path / "a/notes.txt").touch)
    store(tmp_path / "a")
    (tmp_path / "a/notes.txt").unlink()
    assert stored(tmp_path / "a") == CYCLE

    before(LocalTable, "write", (tmp_path / "b/notes.txt").touch)
    before(interrupts, "raise_if_interrupted", lambda: 1 / 0)
    result = load(tmp_path / "a", backend="local")
    with pytest.raises(ZeroDivisionError):
        result.save(tmp_path / "b")
    assert os.listdir(tmp_path / "b") == ["notes.txt"]


def test_a_folder_that_a_live_run_is_writing_is_not_replaced(tmp_path, before, quick_beats):
    def second_run():
        with pytest.raises(InputError, match="Another run is writing"):
            store(tmp_path / "out", [(7, 8)])

    quick_beats(10)
    before(LocalTable, "write", second_run)
    store(tmp_path / "out")
    assert (stored(tmp_path / "out"), os.listdir(tmp_path)) == (CYCLE, ["out"])


def test_a_run_that_was_taken_for_dead_leaves_no_mixed_result(tmp_path, before, monkeypatch):
    monkeypatch.setattr(heartbeat, "TIMEOUT_SECONDS", 0)
    before(LocalTable, "write", lambda: store(tmp_path / "out", [(7, 8)]))
    with pytest.raises(DCoreError, match="was replaced while this run wrote"):
        store(tmp_path / "out")
    with pytest.raises(InputError, match="did not finish"):
        stored(tmp_path / "out")
    store(tmp_path / "out")
    assert stored(tmp_path / "out") == CYCLE


@pytest.mark.parametrize("left", ["_dcore.unfinished-0a1b2c3d", "_dcore-probe-0a1b2c3d/_driver.json"])
def test_a_killed_run_blocks_no_later_one(tmp_path, quick_beats, left):
    quick_beats(0.02)
    (file := tmp_path / "out" / left).parent.mkdir(parents=True)
    file.write_text('"last beat"')
    store(tmp_path / "out")
    assert (stored(tmp_path / "out"), os.listdir(tmp_path)) == (CYCLE, ["out"])


def test_filter_on_spark_keeps_what_appeared_and_its_own_rows(spark, tmp_path, before, capsys):
    from dcore_spark.backends.spark.filtering import row_output

    (edges := tmp_path / "edges.csv").write_text("src,dst\n1,2\n2,1\n3,1\n")
    (out := tmp_path / "out").mkdir()
    (out / "part-earlier.parquet").touch()
    before(row_output, "write", (out / "part-of-another-run.parquet").touch)
    assert main(f"filter --input {edges} --k 1 --l 1 --output {out} --overwrite --backend spark".split()) == 2
    assert "wrote part-of-another-run.parquet" in capsys.readouterr().err
    assert sorted(os.listdir(out)) == ["part-earlier.parquet", "part-of-another-run.parquet"]
    assert sorted(pd.read_parquet(kept_beside(out)).values.tolist()) == [["1", "2"], ["2", "1"]]
