"""Time whole processes, cap them, and check that all runs on a graph agree."""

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
Record = dict[str, Any]


class Timed(NamedTuple):
    seconds: float
    output: str
    python_peak: int  # the most memory that any one Python worker, or a local run, had


class DidNotFinish(Exception):
    pass


@dataclass
class Bench:
    scratch: Path
    cap: float
    repeats: int
    algorithms: list[str]
    blocks: int
    workers: list[int]
    peer: str | None
    _digests: dict[Path, tuple[str, str]] = field(default_factory=dict)
    _runs: dict[tuple[Any, ...], Record] = field(default_factory=dict)

    def timed(self, *words: object, cap: float | None = None) -> Timed:
        with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
            started, peak = time.perf_counter(), 0
            process = subprocess.Popen(list(map(str, words)), stdout=out, stderr=err)
            waiter = threading.Thread(target=process.wait)  # `wait` with a timeout polls, which blurs short times
            waiter.start()
            try:
                while not _has_ended(waiter):
                    peak = max([peak, *map(_worker_peak, _family(process))])
                    if time.perf_counter() - started > (cap or self.cap):
                        raise DidNotFinish
            finally:
                seconds = time.perf_counter() - started
                for member in _family(process):
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
                process.wait()
            out.seek(0)
            err.seek(0)
            if process.returncode:
                raise DCoreError(f"{' '.join(map(str, words))} failed: {err.read().strip()[-500:]}")
            return Timed(seconds, out.read(), peak)

    def spark_job(self, *words: object, cap: float | None = None) -> Timed:
        return self.timed(sys.executable, "-m", "dcore_spark.bench.spark_jobs", *words, cap=cap)

    def edges(self, graph: str, percent: int = 100) -> Path:
        """The graph as Parquet, made once."""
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
        """The run's summary with its wall time and peak memory. Experiments that need the same run share it."""
        key = (edges, flags, repeat)
        if key not in self._runs:
            print("Running", edges.name, *flags, file=sys.stderr)
            words = ("--input", edges, "--output", self.result, "--overwrite", *flags)
            try:
                run = self.timed(*DCORE, *words)
            except DidNotFinish:
                self._runs[key] = {"status": DID_NOT_FINISH}
            else:
                self.require_agreement(edges, " ".join(map(str, flags)) or "the default plan")
                summary = json.loads((self.result / "_dcore.json").read_text())
                self._runs[key] = summary | {"status": "finished", "wall": run.seconds, "python_peak": run.python_peak}
        return self._runs[key]

    def require_agreement(self, edges: Path, label: str) -> None:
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


def _family(process: "subprocess.Popen[bytes]") -> list[psutil.Process]:
    try:
        head = psutil.Process(process.pid)
        return [*head.children(recursive=True), head] if process.returncode is None else []
    except psutil.NoSuchProcess:
        return []


def _worker_peak(process: psutil.Process) -> int:
    with suppress(psutil.Error, OSError, IndexError):
        if {"pyspark.daemon", "dcore_spark.backends.spark.session.daemon", "local"} & set(process.cmdline()):
            status = Path(f"/proc/{process.pid}/status")  # the kernel's own peak, where there is one
            return (
                int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024
                if status.exists()
                else int(process.memory_info().rss)
            )
    return 0
