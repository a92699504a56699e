"""Write checkpoints, find the one to resume, and delete those that are not needed.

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
from dcore_spark.backends.spark.frames.workspace import LARGE_ROWS_IN_PARQUET
from dcore_spark.backends.spark.session.paths import locate
from dcore_spark.common.options import RunOptions, flag
from dcore_spark.common.summary import SuperstepRecord
from dcore_spark.common.system.heartbeat import Heartbeat, HeartbeatMonitor
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import InputError
from dcore_spark.plan.block_placement import CHOSEN_PARTITIONERS
from dcore_spark.plan.planner import Plan

log = logging.getLogger(__name__)

FORMAT_VERSION = 3
_HEARTBEAT = "_alive.json"
_READABLE_VERSIONS = (1, 2, 3)  # Each engine recognises a state of an earlier format by its columns.
MARKER = "_checkpoint.json"


class Snapshot(NamedTuple):
    """All that a run needs in order to go on after a superstep."""

    setup: Setup
    state: State
    history: list[SuperstepRecord]


class _StoredCheckpoint(NamedTuple):
    step: Location
    marker: dict[str, Any]


class _Identity(NamedTuple):
    """The graph and the options that a run must share with a checkpoint in order to resume it."""

    graph: str
    algo: str
    mode: str | None
    blocks: int | None
    partitioner: str | None

    @classmethod
    def of_checkpoint(cls, marker: dict[str, Any]) -> "_Identity":
        """Return the stored identity, with the partitioner that was really used in place of "auto"."""
        partition = marker["facts"].get("details", {}).get("partition", {})
        return cls._make(map(marker["identity"].get, cls._fields))._replace(partitioner=partition.get("partitioner"))

    def mismatch(self, stored: "_Identity") -> str | None:
        """Describe why a run with this identity cannot resume that checkpoint, or return None if it can."""
        if stored.graph != self.graph:
            return "was made from another graph, or from this one read with other options"
        for name, asked, used in zip(self._fields, self, stored, strict=True):
            # A run learns what "auto" stands for only as it builds its blocks, so it accepts either choice.
            if used not in (CHOSEN_PARTITIONERS if asked == "auto" else (asked,)):
                shown = "unset" if asked in (None, "auto") else asked
                return f"was made with {flag(name)} {used or 'unset'}, not {shown}"
        return None


class Checkpoints:
    """One run's checkpoints. Its folder is deleted when the run succeeds, and kept for --resume when it fails."""

    def __init__(self, spark: SparkSession, options: RunOptions) -> None:
        self._spark, self._options, self.every = spark, options, options.checkpoint_every
        self._name = f"run-{uuid.uuid4().hex[:12]}"
        self._root = locate(spark, options.checkpoint_dir) if options.checkpoint_dir else None
        self._folder = self._root / self._name if self._root else None
        self._identity: _Identity  # `restore` sets it.
        self._setup_files: dict[str, int] | None = None
        self._latest: _StoredCheckpoint | None = None
        self._resumed_run: Location | None = None
        """The folder of the run that this one resumes. It is deleted once this run has its own checkpoint."""
        self._heartbeat: Heartbeat | None = None
        self._monitor = HeartbeatMonitor([run / _HEARTBEAT for run in self._other_runs()] if options.resume else [])

    @property
    def superstep(self) -> int:
        """The superstep of this run's last checkpoint, or 0 if it has none."""
        return len(self._latest.marker["history"]) if self._latest else 0

    def restore(self, fingerprint: str, plan: Plan) -> Snapshot | None:
        """Return this run's last checkpoint or, with --resume, an earlier run's. Call it before `save`."""
        partitioner = plan.partitioner if plan.mode == "block" else None
        self._identity = _Identity(fingerprint, plan.algo, plan.mode, self._options.blocks, partitioner)
        if self._latest and not _read_if_complete(self._latest.step):
            self._latest.step.delete()
            self._latest = None
        stored = self._latest or (self._find_earlier_checkpoint() if self._options.resume else None)
        if stored is None:
            return None
        log.info("Resuming after superstep %d, from %s", len(stored.marker["history"]), stored.step)
        frames = {name: self._read(stored.step.parent / "setup" / name) for name in stored.marker["frames"]}
        state = State(self._read(stored.step / "state"), stored.marker["cursor"])
        return Snapshot(Setup(frames, stored.marker["facts"]), state, list(stored.marker["history"]))

    def save(self, snapshot: Snapshot, check: Callable[[DataFrame], None] = lambda _: None) -> DataFrame | None:
        """Write a checkpoint and return its state as read back, or None if nothing had to be written.

        The checkpoint counts only once `check` has accepted that state. Then the one before it is deleted.
        """
        if self._folder is None or self.superstep == len(snapshot.history):
            return None
        if self._heartbeat is None:
            self._heartbeat = Heartbeat(self._folder / _HEARTBEAT)
        if self._setup_files != _file_sizes(self._folder, "setup"):
            for name, frame in snapshot.setup.frames.items():
                _write(frame, self._folder / "setup" / name)
            self._setup_files = _file_sizes(self._folder, "setup")
        step = self._folder / f"step-{len(snapshot.history):08}"
        _write(snapshot.state.frame, step / "state")
        written = self._spark.read.schema(snapshot.state.frame.schema).parquet((step / "state").read_uri)
        check(written)
        marker = {
            "format_version": FORMAT_VERSION,
            "identity": self._identity._asdict(),
            "frames": list(snapshot.setup.frames),
            "facts": snapshot.setup.metadata,
            "cursor": snapshot.state.cursor,
            "history": list(snapshot.history),
            "files": (self._setup_files or {}) | _file_sizes(self._folder, step.name),
        }
        (step / MARKER).write_json(marker)
        if self._latest:
            self._latest.step.delete()
        self._latest = _StoredCheckpoint(step, marker)
        if self._resumed_run:
            self._resumed_run.delete()
            self._resumed_run = None
        return written

    def _read(self, folder: Location) -> DataFrame:
        return self._spark.read.parquet(folder.read_uri)

    def _other_runs(self) -> list[Location]:
        assert self._root is not None
        runs = (entry.location for entry in self._root.entries() if entry.location.name != self._name)
        return [run for run in runs if re.fullmatch(r"run-[0-9a-f]{12}", run.name)]

    def _find_earlier_checkpoint(self) -> _StoredCheckpoint | None:
        """Return the furthest matching checkpoint of a run that has ended. Raise if there are only mismatches."""
        runs = []
        for run in self._other_runs():
            if self._monitor.is_alive(run / _HEARTBEAT):
                log.warning("Another run is still writing %s, so that is left alone.", run)
            else:
                runs.append(run)
        complete = [stored for run in runs for entry in run.entries() if (stored := _read_if_complete(entry.location))]
        usable = [stored for stored in complete if not self._mismatch(stored.marker)]
        if complete and not usable:
            closest = max(
                complete, key=lambda stored: stored.marker.get("identity", {}).get("graph") == self._identity.graph
            )
            raise InputError(
                f"The checkpoint {closest.step} {self._mismatch(closest.marker)}. "
                "Run with the same input and options, or drop --resume to start afresh."
            )
        if not usable:
            log.warning("%s holds no complete checkpoint, so the run starts from the beginning.", self._root)
            return None
        stored = max(usable, key=lambda stored: len(stored.marker["history"]))
        self._resumed_run = stored.step.parent
        return stored

    def _mismatch(self, marker: dict[str, Any]) -> str | None:
        if (version := marker.get("format_version")) not in _READABLE_VERSIONS:
            return f"has format version {version}, and this release reads versions up to {FORMAT_VERSION}"
        return self._identity.mismatch(_Identity.of_checkpoint(marker))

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


def _read_if_complete(step: Location) -> _StoredCheckpoint | None:
    """Return the checkpoint if its files match its marker. One of an unknown format is returned, to be refused."""
    marker = (step / MARKER).read_json() if step.name.startswith("step-") else None
    if not isinstance(marker, dict):
        return None
    present = _file_sizes(step.parent, "setup") | _file_sizes(step.parent, step.name)
    return (
        _StoredCheckpoint(step, marker)
        if marker.get("format_version") not in _READABLE_VERSIONS or present == marker.get("files")
        else None
    )


def _file_sizes(run: Location, name: str) -> dict[str, int]:
    """Return the size of each part file under `run/name`, by its path from `run`."""
    return {
        f"{name}/{frame.location.name}/{part.location.name}": part.size
        for frame in (run / name).entries()
        for part in frame.location.entries()
        if not part.location.is_hidden
    }
