"""The driver loop, which runs an engine's supersteps to the end, writes checkpoints, and records the metrics."""

import logging
import time
from contextlib import closing

from dcore_spark.backends.spark.engines.base import EngineResult, Setup, State, SuperstepEngine
from dcore_spark.backends.spark.engines.checkpoints import Checkpoints, Snapshot
from dcore_spark.backends.spark.session import jvm, settings
from dcore_spark.common.progress import Bar
from dcore_spark.common.summary import EngineDetails, SuperstepRecord
from dcore_spark.graph.digest import EdgeDigest

log = logging.getLogger(__name__)

THIN_TAIL_SUPERSTEPS = 50
"""After this many supersteps in a row with very few active vertices, vertex mode suggests block mode."""
_TREND_SUPERSTEPS = 5


def run_supersteps(engine: SuperstepEngine, checkpoints: Checkpoints) -> EngineResult:
    """Run the engine from the start, or from a checkpoint if there is one to resume, and return the skylines."""
    workspace = engine.workspace
    tuning = settings.for_supersteps(engine.plan.partitions) | engine.session_settings
    with settings.overridden(workspace.spark, tuning), closing(engine):
        state: State | None = None
        history: list[SuperstepRecord] = []
        if snapshot := checkpoints.restore(engine.graph.fingerprint, engine.plan):
            setup, state, history = _materialize_snapshot(engine, snapshot)
            checkpoints.save(Snapshot(setup, state, history))
        else:
            setup = engine.build()
        workspace.release(engine.graph.packed_batches)

        advised = engine.plan.mode != "vertex" or engine.plan.algo == "peel"
        while state is None or state.cursor is not None:
            started = time.perf_counter()
            step = engine.step(setup, state, len(history) + 1)
            if state:
                workspace.release(*state.frames_not_in(step.state))
            state = step.state
            record = SuperstepRecord(phase=step.phase, active=step.active, messages=step.messages)
            if step.bytes_sent is not None:
                record["bytes"] = step.bytes_sent
            record["seconds"] = round(time.perf_counter() - started, 4)
            history.append(record)
            if len(history) % checkpoints.every == 0 and state.cursor is not None:
                state = _checkpoint(engine, checkpoints, Snapshot(setup, state, history))
                history[-1]["seconds"] = round(time.perf_counter() - started, 4)
            _log_superstep(history, engine.graph.estimated_vertices)
            advised = advised or _advise_on_thin_tail(history, engine.graph.estimated_vertices)

        with engine.full_state(state) as full_state:
            final = engine.finish(setup, full_state)
            skylines, counts = workspace.materialize_and_collect(final, lambda frame: frame.groupBy("settled").count())
    workspace.release(*state.frames_not_in(None), *setup.frames.values())
    # Each superstep's record gets the number of vertices that had reached their final value by then.
    settled = {row.settled: row["count"] for row in counts}
    total_settled = settled.get(0, 0)
    for number, record in enumerate(history, 1):
        record["settled"] = total_settled = total_settled + settled.get(number, 0)
    details = EngineDetails(supersteps=history) | setup.metadata.get("details", {})
    return EngineResult(skylines, EdgeDigest(*setup.metadata["edge_set"]), details)


def _checkpoint(engine: SuperstepEngine, checkpoints: Checkpoints, snapshot: Snapshot) -> State:
    """Save a checkpoint, if there is a folder, and return a fresh copy of the state to go on from.

    The copy is needed since Spark's size estimate of a materialized frame grows with every join.
    """
    with engine.full_state(snapshot.state) as full_state:
        to_save = snapshot._replace(state=State(full_state, snapshot.state.cursor))
        fresh = checkpoints.save(to_save, check=lambda written: engine.require_complete(written, snapshot.state))
        if fresh is None:
            fresh = jvm.without_size_estimate(full_state) if jvm.is_classic(engine.workspace.spark) else full_state
        state = State(engine.materialize_state(fresh), snapshot.state.cursor)
    engine.workspace.release(*snapshot.state.frames_not_in(None))
    return state


def _materialize_snapshot(engine: SuperstepEngine, snapshot: Snapshot) -> Snapshot:
    frames = {name: engine.materialize_setup(frame) for name, frame in snapshot.setup.frames.items()}
    state = State(engine.materialize_state(snapshot.state.frame), snapshot.state.cursor)
    return Snapshot(Setup(frames, snapshot.setup.metadata), state, snapshot.history)


def _log_superstep(history: list[SuperstepRecord], vertices: int) -> None:
    step = history[-1]
    label = f"Superstep {len(history)} ({step['phase']}): {step['active']:,} active{trend_of(history)}"
    log.info(
        "Superstep %d, phase %s: %s active%s, %s messages, %.2f s",
        len(history),
        step["phase"],
        f"{step['active']:,}",
        trend_of(history),
        f"{step['messages']:,}",
        step["seconds"],
        # Nobody knows how many supersteps remain, so the bar shows the share of vertices at rest.
        extra={"bar": Bar(max(0.0, 1 - step["active"] / max(vertices, 1)), "at rest", label)},
    )


def trend_of(history: list[SuperstepRecord]) -> str:
    """Describe how the number of active vertices moved over the phase's last few supersteps."""
    recent = [step["active"] for step in history[-_TREND_SUPERSTEPS:] if step["phase"] == history[-1]["phase"]]
    if len(recent) < 2:
        return ""
    if recent[-1] < 0.9 * recent[0]:
        return ", falling"
    return ", rising" if recent[-1] > 1.1 * recent[0] else ", steady"


def _advise_on_thin_tail(history: list[SuperstepRecord], vertices: int) -> bool:
    """Suggest block mode if very few vertices have been active for long, and return whether it did."""
    tail = history[-THIN_TAIL_SUPERSTEPS:]
    thin = len(tail) == THIN_TAIL_SUPERSTEPS and all(step["active"] <= max(vertices // 100, 4) for step in tail)
    if thin:
        log.warning(
            "Very few vertices changed in each of the last %d supersteps. --mode block suits such a graph: "
            "it follows a chain of changes through a whole block in one superstep.",
            len(tail),
        )
    return thin
