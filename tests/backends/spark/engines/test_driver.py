"""Test long runs, checkpoints and resuming."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from dcore_spark import DCoreError, InputError, decompose
from dcore_spark.backends.spark.engines import checkpoints, driver
from dcore_spark.backends.spark.engines.block import engine as block_engine
from dcore_spark.backends.spark.session import jvm
from dcore_spark.common.system import heartbeat
from dcore_spark.common.system.locations import LocalLocation
from tests import oracle
from tests.backends.spark.engines.helpers import Crash, before_each_step, materialized_frames, superstep_counts
from tests.graphs import PAPER, PAPER_SKYLINES, path, side_by_side, skylines_of, table
from tests.variants import variants

BLOCKS = {"algo": "sc", "mode": "block", "blocks": 2}
# This takes one superstep for each of its three phases. It suits tests that do not depend on messages.
ONE_BLOCK = {"algo": "ac", "mode": "block", "blocks": 1}
DAMAGES = ("no marker", "cut marker", "lost part")


def crash_at(spark, folder, superstep, edges=PAPER, **options):
    """Run until this superstep starts, and leave a checkpoint of the one before it."""

    def crash(number, _):
        if number == superstep:
            raise Crash

    with pytest.MonkeyPatch.context() as patch:
        before_each_step(patch, crash)
        with pytest.raises(Crash):
            decompose(table(edges), checkpoint_dir=folder, checkpoint_every=superstep - 1, spark=spark, **options)


@pytest.fixture
def steps_run(monkeypatch):
    numbers = []
    before_each_step(monkeypatch, lambda number, _: numbers.append(number))
    return numbers


@pytest.fixture(scope="module")
def _crashed(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("crashed")
    before = materialized_frames(spark)
    crash_at(spark, folder, 3, **BLOCKS)
    assert materialized_frames(spark) <= before
    return folder


@pytest.fixture
def crashed(_crashed, tmp_path):
    return Path(shutil.copytree(_crashed, tmp_path / "checkpoints"))


@pytest.mark.parametrize(
    ("options", "crashes"),
    [
        ({"algo": "ac"}, (2, 3, 4, 6)),
        ({"algo": "sc"}, (2, 4)),
        ({"algo": "ac", "mode": "block", "blocks": 2, "partitioner": "fennel"}, (2, 4, 6)),
        (BLOCKS, (2, 4, 5)),
        ({"algo": "peel"}, (3, 7)),
    ],
    ids=["AC-V", "SC-V", "AC-B", "SC-B", "peel"],
)
@pytest.mark.thorough
def test_resume_in_every_phase(spark, tmp_path, steps_run, options, crashes):
    for superstep in crashes:
        crash_at(spark, tmp_path, superstep, resume=True, **options)
    result = decompose(table(PAPER[::-1]), checkpoint_dir=tmp_path, resume=True, spark=spark, **options)
    assert skylines_of(result) == PAPER_SKYLINES
    assert steps_run == list(range(1, len(superstep_counts(result)) + 1))  # Each superstep ran exactly once.
    assert list(tmp_path.iterdir()) == []


def copy_as_a_later_checkpoint(good, superstep, damage):
    later = Path(shutil.copytree(good, good.with_name(f"step-{superstep:08}")))
    marker = json.loads((good / "_checkpoint.json").read_text().replace(good.name, later.name))
    text = json.dumps(marker | {"history": marker["history"][:1] * superstep})
    (later / "_checkpoint.json").write_text(text[:50] if damage == "cut marker" else text)
    if damage in ("no marker", "lost part"):
        (later / "_checkpoint.json" if damage == "no marker" else next(later.glob("state/part-*"))).unlink()
    return later


@pytest.mark.parametrize("damage", [None, *DAMAGES])
def test_only_an_undamaged_checkpoint_is_complete(crashed, damage):
    [good] = crashed.glob("run-*/step-*")
    later = LocalLocation.of(str(copy_as_a_later_checkpoint(good, 9, damage)))
    assert (checkpoints._read_if_complete(later) is None) == (damage is not None)


@pytest.fixture(scope="module")
def resumed_after_a_kill(spark, _crashed, tmp_path_factory):
    """Resume a run that has left its heartbeat file, and a later checkpoint with each kind of damage."""
    folder, steps = Path(shutil.copytree(_crashed, tmp_path_factory.mktemp("killed") / "checkpoints")), []
    [good] = folder.glob("run-*/step-*")
    for superstep, damage in enumerate(DAMAGES, 7):
        copy_as_a_later_checkpoint(good, superstep, damage)
    (good.parent / "_alive.json").write_text('"last beat"')
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(heartbeat, "TIMEOUT_SECONDS", 1)
        before_each_step(patch, lambda number, _: steps.append(number))
        result = decompose(table(PAPER), checkpoint_dir=folder, resume=True, spark=spark, **BLOCKS)
    return SimpleNamespace(skylines=skylines_of(result), steps=steps, folder=folder)


def test_half_written_checkpoints_are_ignored(resumed_after_a_kill):
    assert resumed_after_a_kill.skylines == PAPER_SKYLINES
    assert resumed_after_a_kill.steps[0] == 3


@pytest.mark.parametrize(
    ("edges", "options", "cause"),
    [
        ([*PAPER[1:], (4, 7)], {}, "another graph"),
        (PAPER, {"undirected": True}, "another graph"),
        (PAPER, {"algo": "ac"}, "--algo sc, not ac"),
        (PAPER, {"blocks": 3}, "--blocks 2, not 3"),
    ],
)
def test_another_graph_or_other_options_are_refused(spark, crashed, edges, options, cause):
    files = sorted(crashed.rglob("*"))
    with pytest.raises(InputError, match=cause):
        decompose(table(edges), checkpoint_dir=crashed, resume=True, spark=spark, **BLOCKS | options)
    assert sorted(crashed.rglob("*")) == files


@pytest.mark.thorough
def test_two_runs_share_a_folder(spark, crashed, steps_run):
    theirs = sorted(crashed.rglob("*"))
    crash_at(spark, crashed, 2, edges=path(3), **BLOCKS)
    result = decompose(table(path(3)), checkpoint_dir=crashed, resume=True, spark=spark, **BLOCKS)
    assert skylines_of(result) == {v: [(0, 0)] for v in range(4)}
    assert steps_run.count(1) == 1
    assert sorted(crashed.rglob("*")) == theirs


@pytest.mark.thorough
def test_a_run_that_is_still_going_keeps_its_checkpoint(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(heartbeat, "SECONDS_BETWEEN_BEATS", 0.2)
    options, others = {"checkpoint_dir": tmp_path, "checkpoint_every": 2, "resume": True, "spark": spark}, []

    def start_another(number, _):
        if number == 3 and not others:
            others.append(list(tmp_path.glob("run-*/step-*/*")))
            assert skylines_of(decompose(table(PAPER), **options, **ONE_BLOCK)) == PAPER_SKYLINES
            assert list(tmp_path.glob("run-*/step-*/*")) == others[0] != []

    before_each_step(monkeypatch, start_another)
    assert skylines_of(decompose(table(PAPER), **options, **ONE_BLOCK)) == PAPER_SKYLINES
    assert list(tmp_path.iterdir()) == []


def test_a_killed_run_gives_up_its_checkpoint(resumed_after_a_kill):
    assert (resumed_after_a_kill.steps[0], list(resumed_after_a_kill.folder.iterdir())) == (3, [])


def test_lost_data_is_restored_from_the_last_checkpoint(spark, tmp_path, monkeypatch):
    numbers = []

    def lose_once(number, state):
        numbers.append(number)
        if numbers == [1, 2, 3, 4]:
            jvm.drop_local_checkpoint(state.frame)

    before_each_step(monkeypatch, lose_once)
    result = decompose(table(PAPER), checkpoint_dir=tmp_path, checkpoint_every=2, spark=spark, **BLOCKS)
    assert skylines_of(result) == PAPER_SKYLINES
    assert numbers[:6] == [1, 2, 3, 4, 3, 4]


@pytest.mark.parametrize("losses", variants([1, 9], thorough=[9]))
def test_without_a_folder_a_loss_restarts_the_run_but_not_for_ever(spark, monkeypatch, losses):
    remaining = [losses]

    def lose(number, state):
        if number == 2 and remaining[0]:
            remaining[0] -= 1
            jvm.drop_local_checkpoint(state.frame)

    before_each_step(monkeypatch, lose)
    if losses == 1:
        assert skylines_of(decompose(table(PAPER), checkpoint_every=1, spark=spark, **ONE_BLOCK)) == PAPER_SKYLINES
    else:
        with pytest.raises(DCoreError, match="lost 4 times"):
            decompose(table(PAPER), spark=spark, **ONE_BLOCK)


@pytest.mark.engine
@pytest.mark.thorough
def test_plans_stay_flat_and_a_thin_tail_is_named_once(spark, monkeypatch, capsys):
    estimates, plans = [], []

    def measure(_, state):
        if state:
            plan = state.frame._jdf.queryExecution().optimizedPlan()
            estimates.append(len(plan.stats().toString()))
            plans.append(len(plan.treeString().splitlines()))

    before_each_step(monkeypatch, measure)
    monkeypatch.setattr(driver, "THIN_TAIL_SUPERSTEPS", 5)
    result = decompose(table(path(10)), algo="sc", checkpoint_every=8, spark=spark)
    assert skylines_of(result) == {v: [(0, 0)] for v in range(11)}
    assert set(plans) == {1}
    assert max(estimates) < 50
    assert capsys.readouterr().err.count("--mode block suits") == 1


@pytest.mark.thorough
def test_the_thin_tail_of_the_start_runs_beside_the_d_index(spark, tmp_path, monkeypatch):
    """A chain takes a superstep for each edge, since every one is cut. Its messages are few beside the clique's."""
    clique = [(u, v) for u in range(30) for v in range(30) if u != v]
    edges, options = side_by_side([clique, path(7)]), BLOCKS | {"partitioner": "hash"}
    monkeypatch.setattr(block_engine, "TAIL_MESSAGE_SHARE", 1 / 6)
    for superstep in (3, 4):  # The run resumes right after the phase is cut short, and again within the next phase.
        crash_at(spark, tmp_path, superstep, edges, resume=True, **options)
    result = decompose(table(edges), checkpoint_dir=tmp_path, resume=True, spark=spark, **options)
    assert skylines_of(result) == oracle.skylines(edges)
    start = [step["messages"] for step in result.summary["supersteps"] if step["phase"] == "init"]
    assert start == [38, 2]
