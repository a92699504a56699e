"""Time whole processes under a time limit, and check that all runs on a graph agree."""

import hashlib
import json
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import pyarrow.parquet as pq

from dcore_spark.errors import DCoreError

DID_NOT_FINISH = "did not finish"
ALGORITHMS = {
    "AC-V": ("--algo", "ac"),
    "AC-B": ("--algo", "ac", "--mode", "block"),
    "SC-V": ("--algo", "sc"),
    "SC-B": ("--algo", "sc", "--mode", "block"),
    "peel": ("--algo", "peel"),
    "sweep": ("--algo", "sweep", "--backend", "spark"),
}
DCORE = (sys.executable, "-c", "from dcore_spark.cli.main import run_alone; run_alone()")
"""What the `dcore` command runs."""
_WORKER_DAEMONS = ("pyspark.daemon", "dcore_spark.backends.spark.session.daemon")
Record = dict[str, Any]


class TimedRun(NamedTuple):
    seconds: float
    output: str
    python_peak: int  # the peak memory of the largest Python worker, or of a local run, in bytes


class DidNotFinish(Exception):
    """A run went past the time limit."""


@dataclass
class BenchmarkRunner:
    scratch: Path
    cap: float  # the time limit of one run, in seconds
    repeats: int
    algorithms: list[str]
    blocks: int
    workers: list[int]
    peer: str | None  # the path of Shell-PDC's binary, or BiCore's
    _digests: dict[Path, tuple[str, str]] = field(default_factory=dict)
    _runs: dict[tuple[Any, ...], Record] = field(default_factory=dict)

    def time_command(self, *arguments: object, cap: float | None = None) -> TimedRun:
        """Run a command to its end. Past the time limit, kill it with its children and raise `DidNotFinish`."""
        with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
            started, peak = time.perf_counter(), 0
            process = subprocess.Popen(list(map(str, arguments)), stdout=out, stderr=err)
            # A thread waits, because `wait` with a timeout polls, which would blur short times.
            waiter = threading.Thread(target=process.wait)
            waiter.start()
            try:
                while not _has_ended(waiter):
                    peak = max([peak, *map(_worker_peak, _process_tree(process))])
                    if time.perf_counter() - started > (cap or self.cap):
                        raise DidNotFinish
            finally:
                seconds = time.perf_counter() - started
                for member in _process_tree(process):
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
                process.wait()
            out.seek(0)
            err.seek(0)
            if process.returncode:
                raise DCoreError(f"{' '.join(map(str, arguments))} failed: {err.read().strip()[-500:]}")
            return TimedRun(seconds, out.read(), peak)

    def spark_job(self, *arguments: object, cap: float | None = None) -> TimedRun:
        return self.time_command(sys.executable, "-m", "dcore_spark.bench.spark_jobs", *arguments, cap=cap)

    def edges(self, graph: str, percent: int = 100) -> Path:
        """Return a Parquet folder with the graph's edges, which is made on first use."""
        folder = self.scratch / f"edges-{hashlib.sha256(graph.encode()).hexdigest()[:10]}-{percent}"
        if not (folder / "_SUCCESS").exists():
            self.spark_job("prepare", graph, folder, percent, cap=float("inf"))
        return folder

    @property
    def result(self) -> Path:
        """Where the latest run stored its result."""
        return self.scratch / "result"

    def flags(self, algorithm: str) -> tuple[object, ...]:
        return ALGORITHMS[algorithm] + (("--blocks", self.blocks) if algorithm.endswith("-B") else ())

    def decompose(self, edges: Path, *flags: object, repeat: int = 0) -> Record:
        """Return a run's summary with its wall time and peak memory. Experiments that need the same run share it."""
        key = (edges, flags, repeat)
        if key not in self._runs:
            print("Running", edges.name, *flags, file=sys.stderr)
            arguments = ("--input", edges, "--output", self.result, "--overwrite", *flags)
            try:
                run = self.time_command(*DCORE, *arguments)
            except DidNotFinish:
                self._runs[key] = {"status": DID_NOT_FINISH}
            else:
                self.require_agreement(edges, " ".join(map(str, flags)) or "the default plan")
                summary = json.loads((self.result / "_dcore.json").read_text())
                self._runs[key] = summary | {"status": "finished", "wall": run.seconds, "python_peak": run.python_peak}
        return self._runs[key]

    def require_agreement(self, edges: Path, label: str) -> None:
        """Raise an error if the latest result differs from the first one for these edges."""
        table = pq.read_table(self.result, columns=["id", "skyline"]).sort_by("id").combine_chunks()
        digest = hashlib.sha256()
        for batch in table.to_batches():
            digest.update(json.dumps(batch["id"].to_pylist()).encode())
            for numbers in (batch["skyline"].value_lengths(), *batch["skyline"].flatten().flatten()):
                digest.update(numbers.to_numpy().tobytes())
        first_digest, first_label = self._digests.setdefault(edges, (digest.hexdigest(), label))
        if first_digest != digest.hexdigest():
            raise DCoreError(f"{label} and {first_label} disagree on {edges}. This is a fault in dcore-spark.")


def _has_ended(waiter: threading.Thread) -> bool:
    waiter.join(0.25)
    return not waiter.is_alive()


def _process_tree(process: "subprocess.Popen[bytes]") -> list[psutil.Process]:
    try:
        root = psutil.Process(process.pid)
        return [*root.children(recursive=True), root] if process.returncode is None else []
    except psutil.NoSuchProcess:
        return []


def _worker_peak(process: psutil.Process) -> int:
    """Return the peak memory of a Python worker or of a local run, and 0 for any other process."""
    with suppress(psutil.Error, OSError, IndexError):
        if {*_WORKER_DAEMONS, "local"} & set(process.cmdline()):
            status = Path(f"/proc/{process.pid}/status")  # Linux records the true peak here.
            return (
                int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024
                if status.exists()
                else int(process.memory_info().rss)
            )
    return 0
