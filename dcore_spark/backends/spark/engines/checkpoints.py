"""Checkpoints: write them, find the one to resume, and clear them away.

    DIR/run-<random>/_alive.json           rewritten while the run goes on
    DIR/run-<random>/setup/<frame>/        written once
    DIR/run-<random>/step-<number>/state/
    DIR/run-<random>/step-<number>/_checkpoint.json   written last; without it the step does not count

Nothing is renamed, so this is safe on object stores.
"""

import logging
import re
import uuid
from collections.abc import Callable
from types import TracebackType
from typing import Any, NamedTuple

from pyspark.sql import DataFrame, SparkSession

from dcore_spark.backends.spark.engines.base import Setup, State
from dcore_spark.backends.spark.engines.heartbeat import Heartbeat, Listener
from dcore_spark.backends.spark.frames.workspace import LARGE_ROWS_IN_PARQUET
from dcore_spark.backends.spark.session.paths import locate
from dcore_spark.common.options import RunOptions, flag
from dcore_spark.common.summary import SuperstepRecord
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import InputError
from dcore_spark.plan.block_placement import CHOSEN_PARTITIONERS
from dcore_spark.plan.planner import Plan

log = logging.getLogger(__name__)

FORMAT_VERSION = 3
_READABLE_VERSIONS = (1, 2, 3)  # each engine tells an earlier state by its columns
MARKER = "_checkpoint.json"


class Snapshot(NamedTuple):
    setup: Setup
    state: State
    history: list[SuperstepRecord]


class _Stored(NamedTuple):
    step: Location
    marker: dict[str, Any]


class Checkpoints:
    """One run's folder. It goes when the run succeeds, and stays for --resume when it fails."""

    def __init__(self, spark: SparkSession, options: RunOptions) -> None:
        self._spark, self._options, self.every = spark, options, options.checkpoint_every
        self._name = f"run-{uuid.uuid4().hex[:12]}"
        self._root = locate(spark, options.checkpoint_dir) if options.checkpoint_dir else None
        self._folder = self._root / self._name if self._root else None
        self._identity: dict[str, Any] = {}
        self._setup_files: dict[str, int] | None = None
        self._latest: _Stored | None = None
        self._adopted: Location | None = None
        self._heartbeat: Heartbeat | None = None
        self._listener = Listener(self._other_runs() if options.resume else [])

    @property
    def superstep(self) -> int:
        """That of this run's last checkpoint, or 0."""
        return len(self._latest.marker["history"]) if self._latest else 0

    def restore(self, fingerprint: str, plan: Plan) -> Snapshot | None:
        """This run's last checkpoint or, with --resume, an earlier run's."""
        self._identity = {"graph": fingerprint, "algo": plan.algo, "mode": plan.mode, "blocks": self._options.blocks}
        self._identity["partitioner"] = plan.partitioner if plan.mode == "block" else None
        if self._latest and not _complete(self._latest.step):
            self._latest.step.delete()
            self._latest = None
        stored = self._latest or (self._find_earlier() if self._options.resume else None)
        if stored is None:
            return None
        log.info("Resuming after superstep %d, from %s", len(stored.marker["history"]), stored.step)
        frames = {name: self._read(stored.step.parent / "setup" / name) for name in stored.marker["frames"]}
        state = State(self._read(stored.step / "state"), stored.marker["cursor"])
        return Snapshot(Setup(frames, stored.marker["facts"]), state, list(stored.marker["history"]))

    def save(self, snapshot: Snapshot, check: Callable[[DataFrame], None] = lambda _: None) -> DataFrame | None:
        """Returns the state as written, or None where there is no folder. It counts only once `check` passes."""
        if self._folder is None or self.superstep == len(snapshot.history):
            return None
        if self._heartbeat is None:
            self._heartbeat = Heartbeat(self._folder)
        if self._setup_files != _files_under(self._folder, "setup"):
            for name, frame in snapshot.setup.frames.items():
                _write(frame, self._folder / "setup" / name)
            self._setup_files = _files_under(self._folder, "setup")
        step = self._folder / f"step-{len(snapshot.history):08}"
        _write(snapshot.state.frame, step / "state")
        written = self._spark.read.schema(snapshot.state.frame.schema).parquet((step / "state").read_uri)
        check(written)
        marker = {
            "format_version": FORMAT_VERSION,
            "identity": self._identity,
            "frames": list(snapshot.setup.frames),
            "facts": snapshot.setup.facts,
            "cursor": snapshot.state.cursor,
            "history": list(snapshot.history),
            "files": (self._setup_files or {}) | _files_under(self._folder, step.name),
        }
        (step / MARKER).write_json(marker)
        if self._latest:
            self._latest.step.delete()
        self._latest = _Stored(step, marker)
        if self._adopted:
            self._adopted.delete()
            self._adopted = None
        return written

    def _read(self, folder: Location) -> DataFrame:
        return self._spark.read.parquet(folder.read_uri)

    def _other_runs(self) -> list[Location]:
        assert self._root is not None
        runs = (entry.location for entry in self._root.entries() if entry.location.name != self._name)
        return [run for run in runs if re.fullmatch(r"run-[0-9a-f]{12}", run.name)]

    def _find_earlier(self) -> _Stored | None:
        runs = []
        for run in self._other_runs():
            if self._listener.is_going(run):
                log.warning("Another run is still writing %s, so that is left alone.", run)
            else:
                runs.append(run)
        complete = [stored for run in runs for entry in run.entries() if (stored := _complete(entry.location))]
        usable = [stored for stored in complete if not self._difference(stored.marker)]
        if complete and not usable:
            closest = max(
                complete, key=lambda stored: stored.marker.get("identity", {}).get("graph") == self._identity["graph"]
            )
            raise InputError(
                f"The checkpoint {closest.step} {self._difference(closest.marker)}. "
                "Run with the same input and options, or drop --resume to start afresh."
            )
        if not usable:
            log.warning("%s holds no complete checkpoint, so the run starts from the beginning.", self._root)
            return None
        stored = max(usable, key=lambda stored: len(stored.marker["history"]))
        self._adopted = stored.step.parent
        return stored

    def _difference(self, marker: dict[str, Any]) -> str | None:
        if (version := marker.get("format_version")) not in _READABLE_VERSIONS:
            return f"has format version {version}, and this release reads versions up to {FORMAT_VERSION}"
        for name, mine in self._identity.items():
            theirs = marker["identity"].get(name)
            if name == "partitioner" and mine:
                theirs = marker["facts"]["details"]["partition"]["partitioner"]  # what "auto" stood for
                mine = theirs if mine == "auto" and theirs in CHOSEN_PARTITIONERS else mine
            if theirs != mine:
                if name == "graph":
                    return "was made from another graph, or from this one read with other options"
                return (
                    f"was made with {flag(name)} {theirs or 'unset'}, not {'unset' if mine in (None, 'auto') else mine}"
                )
        return None

    def __enter__(self) -> "Checkpoints":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._heartbeat:
            self._heartbeat.stop()
        if error and self._latest:
            log.warning(
                "The checkpoint of superstep %d is kept. Run again with --resume to go on from it.", self.superstep
            )
        elif self._folder:
            self._folder.delete()


def _write(frame: DataFrame, folder: Location) -> None:
    frame.write.mode("overwrite").options(**LARGE_ROWS_IN_PARQUET).parquet(folder.uri)


def _complete(step: Location) -> _Stored | None:
    marker = (step / MARKER).read_json() if step.name.startswith("step-") else None
    if not isinstance(marker, dict):
        return None
    present = _files_under(step.parent, "setup") | _files_under(step.parent, step.name)
    return (
        _Stored(step, marker)
        if marker.get("format_version") not in _READABLE_VERSIONS or present == marker.get("files")
        else None
    )


def _files_under(run: Location, name: str) -> dict[str, int]:
    return {
        f"{name}/{frame.location.name}/{part.location.name}": part.size
        for frame in (run / name).entries()
        for part in frame.location.entries()
        if not part.location.is_hidden
    }
