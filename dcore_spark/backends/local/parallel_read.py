"""Read the sources on all cores."""

import io
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dcore_spark.common.arrow.batches import ROWS_PER_BATCH
from dcore_spark.common.arrow.buffers import from_numpy
from dcore_spark.common.byte_sizes import MIB, format_size
from dcore_spark.common.progress import SECONDS_BEFORE_A_BAR, Bar, seconds_between_reports
from dcore_spark.common.system.locations import FileEntry, without_file_scheme
from dcore_spark.errors import InputError
from dcore_spark.kernels.sweep.edge_arrays import skylines
from dcore_spark.plan.resources import Resources
from dcore_spark.read.files.text_decoder import Step
from dcore_spark.read.rows import Rows
from dcore_spark.read.source import ColumnScan, MemoryScan, RangeScan, Scan, Source, TextScan
from dcore_spark.read.tables.parquet_and_orc import ColumnFile, blaming_damage, column_steps

log = logging.getLogger(__name__)

_MEMORY_PER_READER = 64 * MIB  # four times what a block takes while it is parsed
Place = tuple[int, ...]
"""Where a batch stands in the input. Its first number is the source's."""


class Strand(NamedTuple):
    """Steps that must be drawn in order, as from one compressed file. They can be run in any order."""

    place: Place
    steps: Iterator[Step]


def read_all(sources: list[Source], resources: Resources, take: Callable[[Place, Rows], None]) -> None:
    """Call `take` for every batch, from several threads."""
    reading = Reading()
    for number, source in enumerate(sources):
        for scan in source.scans:
            reading.add(number, scan)
    threading.Thread(target=_load_kernels).start()
    reading.run(max(1, min(resources.cores, resources.room_alone // _MEMORY_PER_READER)), take)


def _load_kernels() -> None:
    """Beside the reading, which mostly does without the interpreter's lock."""
    with suppress(Exception):  # the real sweep will report it, unless the process is ending anyway
        skylines([1, 2], [2, 1], threads=1)


class Reading:
    def __init__(self) -> None:
        self._strands: deque[Strand] = deque()
        self._lock = threading.Lock()
        self._failures: list[tuple[Place, BaseException]] = []
        self._stopped = False
        self._bytes_to_read = self._bytes_read = 0

    def add(self, source: int, scan: Scan) -> None:
        def strand(steps: Iterator[Step]) -> None:
            self._strands.append(Strand((source, len(self._strands), 0), steps))

        if isinstance(scan, TextScan | ColumnScan):
            self._bytes_to_read += sum(file.size for file in scan.files)
        if isinstance(scan, TextScan):
            for file in scan.files:
                strand(self._text_steps(scan, file))
        elif isinstance(scan, ColumnScan):
            for file in scan.files:
                with self._open(file) as stream, blaming_damage(str(file.location)):
                    groups = ColumnFile(stream, scan.format).groups
                # Each strand reads the footer again, so a file of many small groups gets few strands.
                for share in np.array_split(range(groups), min(max(groups, 1), 64)):
                    strand(self._column_steps(scan, file, share.tolist(), groups))
        elif isinstance(scan, MemoryScan):
            strand(partial(scan.selection.rows, batch.columns) for batch in scan.table.to_batches(ROWS_PER_BATCH))
        else:
            assert isinstance(scan, RangeScan), "only Spark opens other tables"
            strand(partial(_numbers, first, scan.last) for first in range(1, scan.last + 1, ROWS_PER_BATCH))

    def _text_steps(self, scan: TextScan, file: FileEntry) -> Iterator[Step]:
        with self._open(file) as stream:
            counted = 0
            for step in scan.decoder.steps(stream, str(file.location)):
                reached = max(counted, stream.tell())
                self._count(reached - counted)
                counted = reached
                yield step

    def _column_steps(self, scan: ColumnScan, file: FileEntry, groups: list[int], of: int) -> Iterator[Step]:
        with self._open(file) as stream:
            yield from column_steps(scan, stream, str(file.location), groups)
        self._count(file.size * len(groups) // max(of, 1))

    def _open(self, file: FileEntry) -> io.BufferedReader:
        try:
            return open(without_file_scheme(file.location.uri), "rb")
        except OSError as error:
            raise InputError(f"Cannot read {file.location}: {error.strerror}. Check your access to it.") from error

    def _count(self, size: int) -> None:
        with self._lock:
            self._bytes_read += size

    def run(self, threads: int, take: Callable[[Place, Rows], None]) -> None:
        """Call `take` for every batch, from several threads. Raises the first failure in the input."""
        changed = threading.Condition(self._lock)
        self._drawing = 0
        workers = [threading.Thread(target=self._work, args=(changed, take), daemon=True) for _ in range(threads)]
        try:
            for worker in workers:
                worker.start()
            self._wait_for(workers)
        finally:
            self._stopped = True
        if self._failures:
            raise min(self._failures, key=lambda failure: failure[0])[1]

    def _work(self, changed: threading.Condition, take: Callable[[Place, Rows], None]) -> None:
        while strand := self._next_strand(changed):
            place, step = strand.place, None
            try:
                try:
                    step = next(strand.steps, None)
                finally:
                    with changed:
                        self._drawing -= 1
                        if step:
                            self._strands.appendleft(Strand((*place[:-1], place[-1] + 1), strand.steps))
                        changed.notify_all()
                if step:
                    take(place, step())
            except BaseException as error:
                self._failures.append((place, error))

    def _next_strand(self, changed: threading.Condition) -> Strand | None:
        """After a failure, only what lies before it is still read, so that the same one is always reported."""
        with changed:
            while not self._stopped:
                if self._strands:
                    strand = self._strands.popleft()
                    if all(strand.place < place for place, _ in self._failures):
                        self._drawing += 1
                        return strand
                elif self._drawing:
                    changed.wait()
                else:
                    break
        return None

    def _wait_for(self, workers: list[threading.Thread]) -> None:
        pause = seconds_between_reports()
        next_report = time.monotonic() + max(pause, SECONDS_BEFORE_A_BAR)
        for worker in workers:
            while worker.is_alive():
                worker.join(max(next_report - time.monotonic(), 0))
                if time.monotonic() >= next_report:
                    next_report = time.monotonic() + pause
                    self._report()

    def _report(self) -> None:
        if self._bytes_read and self._bytes_to_read:
            extra: dict[str, Any] = {"bar": Bar(self._bytes_read / self._bytes_to_read, "read")}
            log.info("Reading: %s of %s", format_size(self._bytes_read), format_size(self._bytes_to_read), extra=extra)


def _numbers(first: int, last: int) -> Rows:
    return Rows(from_numpy(np.arange(first, min(first + ROWS_PER_BATCH, last + 1), dtype=np.int64)), None)
