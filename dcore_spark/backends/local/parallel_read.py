"""Read the sources in parallel threads."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, BinaryIO, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from dcore_spark.common.arrow.batches import ROWS_PER_BATCH
from dcore_spark.common.arrow.buffers import from_numpy
from dcore_spark.common.byte_sizes import MIB, format_size
from dcore_spark.common.progress import Bar, ReportTimer
from dcore_spark.common.system.local_paths import without_file_scheme
from dcore_spark.common.system.locations import FileEntry
from dcore_spark.common.system.threads import thread_map_in_order
from dcore_spark.errors import InputError
from dcore_spark.graph.compile_ahead import start_compiling
from dcore_spark.graph.run_sweep import sweep_tiny_graph
from dcore_spark.graph.small_batches import BatchJoiner, BatchPosition
from dcore_spark.plan.resources import Resources
from dcore_spark.read.files.small_texts import parse_small_files
from dcore_spark.read.files.text_decoder import ParseTask
from dcore_spark.read.rows import Rows
from dcore_spark.read.source import ColumnScan, MemoryScan, RangeScan, Scan, Source, TextScan
from dcore_spark.read.tables.parquet_and_orc import ColumnFile, column_tasks, reporting_damage

log = logging.getLogger(__name__)

T = TypeVar("T")
_MEMORY_PER_READER = 64 * MIB  # This is four times what a block of text takes while it is parsed.
_MEMORY_FOR_TWO_COMPILERS = 1024 * MIB
_SMALL_FILE_BYTES = MIB
_GROUP_BYTES, _GROUP_FILES = MIB // 2, 64


class _TaskSequence(NamedTuple):
    """Tasks that each decode one batch. They must be fetched in order, but can then run in any order.

    For example, a compressed file is unpacked in order, and its blocks are parsed in parallel.
    """

    position: BatchPosition
    parse_tasks: Iterator[ParseTask]


def read_all(
    sources: list[Source],
    resources: Resources,
    consume: Callable[[BatchPosition, Rows], None],
    *,
    preload_sweep: bool = True,
) -> None:
    """Call `consume` for every batch of the sources, from several threads."""
    reader = _ParallelReader()
    for number, source in enumerate(sources):
        for scan in source.scans:
            reader.add(number, scan)
    if preload_sweep:
        is_bipartite = sources[0].sides is not None
        if resources.cores > 1 and resources.memory_for_single_task > _MEMORY_FOR_TWO_COMPILERS:
            start_compiling(bipartite=is_bipartite)
        threading.Thread(target=_preload_kernels, args=(is_bipartite,)).start()
    joiner = BatchJoiner(consume)
    reader.run(_reader_threads(resources), lambda at, rows: joiner.add(at, sources[at[0]].apply_rules(rows)))
    joiner.flush()


def read_in_order(scan: Scan, resources: Resources, convert: Callable[[Rows], T]) -> Iterator[T]:
    """Convert the scan's batches in several threads, and yield them in the order of the input."""
    reader = _ParallelReader()
    reader.add(0, scan)
    return thread_map_in_order(lambda task: convert(task()), reader.tasks_in_order(), _reader_threads(resources))


def _reader_threads(resources: Resources) -> int:
    return max(1, min(resources.cores, resources.memory_for_single_task // _MEMORY_PER_READER))


def _preload_kernels(bipartite: bool) -> None:
    """Load the sweep's kernels. This overlaps with reading, which seldom holds the GIL."""
    with suppress(Exception):  # The real sweep will report any failure, unless the process is ending anyway.
        sweep_tiny_graph(bipartite=bipartite)


class _ParallelReader:
    """A queue of sequences, and the threads that take turns to fetch a task from one and run it."""

    def __init__(self) -> None:
        self._sequences: deque[_TaskSequence] = deque()
        self._lock = threading.Lock()
        self._failures: list[tuple[BatchPosition, BaseException]] = []
        self._sequences_in_use = 0  # taken off the queue by a thread that is fetching their next task
        self._stopped = False
        self._bytes_to_read = self._bytes_read = 0

    def add(self, source: int, scan: Scan) -> None:
        def add_sequence(parse_tasks: Iterator[ParseTask]) -> None:
            self._sequences.append(_TaskSequence((source, len(self._sequences), 0), parse_tasks))

        if isinstance(scan, TextScan | ColumnScan):
            self._bytes_to_read += sum(file.size for file in scan.files)
        if isinstance(scan, TextScan):
            for files in _in_groups(scan.files) if scan.decoder.joins_small_files else ([one] for one in scan.files):
                add_sequence(self._small_text_tasks(scan, files) if files[1:] else self._text_tasks(scan, files[0]))
        elif isinstance(scan, ColumnScan):
            for file in scan.files:
                if file.size < _SMALL_FILE_BYTES:
                    add_sequence(self._small_column_tasks(scan, file))
                    continue
                with self._open(file) as stream, reporting_damage(str(file.location)):
                    groups = ColumnFile(stream, scan.format).groups
                # Each sequence reads the footer again, so many small row groups share a few sequences.
                for share in np.array_split(range(groups), min(max(groups, 1), 64)):
                    add_sequence(self._column_tasks(scan, file, share.tolist(), groups))
        elif isinstance(scan, MemoryScan):
            add_sequence(partial(scan.selection.rows, batch.columns) for batch in scan.table.to_batches(ROWS_PER_BATCH))
        else:
            assert isinstance(scan, RangeScan), "only Spark opens other tables"
            add_sequence(partial(_id_range, first, scan) for first in range(1, scan.last + 1, ROWS_PER_BATCH))

    def tasks_in_order(self) -> Iterator[ParseTask]:
        return (task for sequence in self._sequences for task in sequence.parse_tasks)

    def _text_tasks(self, scan: TextScan, file: FileEntry) -> Iterator[ParseTask]:
        with self._open(file) as stream:
            counted = 0
            for task in scan.decoder.parse_tasks(stream, str(file.location)):
                reached = max(counted, stream.tell())
                self._count_bytes(reached - counted)
                counted = reached
                yield task

    def _small_text_tasks(self, scan: TextScan, files: list[FileEntry]) -> Iterator[ParseTask]:
        tasks = parse_small_files(scan.decoder, ((str(file.location), self._read(file)) for file in files))
        if tasks:
            self._count_bytes(sum(file.size for file in files))
        yield from tasks or (task for file in files for task in self._text_tasks(scan, file))

    def _column_tasks(
        self, scan: ColumnScan, file: FileEntry, groups: list[int], all_groups: int
    ) -> Iterator[ParseTask]:
        with self._open(file) as stream:
            yield from column_tasks(scan, stream, str(file.location), groups)
        self._count_bytes(file.size * len(groups) // max(all_groups, 1))

    def _small_column_tasks(self, scan: ColumnScan, file: FileEntry) -> Iterator[ParseTask]:
        """Read the file in one piece, so that Arrow need not call back into Python for each part."""
        with reporting_damage(name := str(file.location)):
            content = pa.BufferReader(self._read(file))
        yield from column_tasks(scan, content, name)
        self._count_bytes(file.size)

    def _read(self, file: FileEntry) -> bytes:
        with self._open(file, buffering=0) as stream:
            return stream.read()

    def _open(self, file: FileEntry, buffering: int = -1) -> BinaryIO:
        try:
            return open(without_file_scheme(file.location.uri), "rb", buffering)
        except OSError as error:
            raise InputError(f"Cannot read {file.location}: {error.strerror}. Check your access to it.") from error

    def _count_bytes(self, size: int) -> None:
        with self._lock:
            self._bytes_read += size

    def run(self, threads: int, consume: Callable[[BatchPosition, Rows], None]) -> None:
        """Call `consume` for every batch. Of several failures, raise the one that comes first in the input."""
        changed = threading.Condition(self._lock)
        workers = [threading.Thread(target=self._work, args=(changed, consume), daemon=True) for _ in range(threads)]
        try:
            for worker in workers:
                worker.start()
            self._wait_for(workers)
        finally:
            self._stopped = True
        if self._failures:
            raise min(self._failures, key=lambda failure: failure[0])[1]

    def _work(self, changed: threading.Condition, consume: Callable[[BatchPosition, Rows], None]) -> None:
        while sequence := self._next_sequence(changed):
            position, task = sequence.position, None
            try:
                try:
                    task = next(sequence.parse_tasks, None)
                finally:
                    with changed:
                        self._sequences_in_use -= 1
                        if task:
                            self._sequences.appendleft(sequence._replace(position=(*position[:-1], position[-1] + 1)))
                        changed.notify_all()
                if task:
                    consume(position, task())
            except BaseException as error:
                self._failures.append((position, error))

    def _next_sequence(self, changed: threading.Condition) -> _TaskSequence | None:
        """Wait for a sequence to fetch from, and return None once there are no more.

        After a failure, the input before it is still read, so that every run reports the same failure.
        """
        with changed:
            while not self._stopped:
                if self._sequences:
                    sequence = self._sequences.popleft()
                    if all(sequence.position < position for position, _ in self._failures):
                        self._sequences_in_use += 1
                        return sequence
                elif self._sequences_in_use:
                    changed.wait()
                else:
                    break
        return None

    def _wait_for(self, workers: list[threading.Thread]) -> None:
        timer = ReportTimer()
        for worker in workers:
            while worker.is_alive():
                worker.join(timer.seconds_left())
                if timer.restart_if_due():
                    self._report()

    def _report(self) -> None:
        if self._bytes_read and self._bytes_to_read:
            extra: dict[str, Any] = {"bar": Bar(self._bytes_read / self._bytes_to_read, "read")}
            log.info("Reading: %s of %s", format_size(self._bytes_read), format_size(self._bytes_to_read), extra=extra)


def _in_groups(files: list[FileEntry]) -> list[list[FileEntry]]:
    """Group neighbouring small files. A larger file stands alone."""
    groups: list[list[FileEntry]] = []
    size = 0
    for file in files:
        if not groups or size + file.size > _GROUP_BYTES or len(groups[-1]) == _GROUP_FILES:
            groups.append([])
            size = 0
        groups[-1].append(file)
        size += file.size
    return groups


def _id_range(first: int, scan: RangeScan) -> Rows:
    """Return one batch of the scan's vertices, from `first` on."""
    ids = np.arange(first, min(first + ROWS_PER_BATCH, scan.last + 1), dtype=np.int64)
    return Rows.of_vertices(from_numpy(ids), are_targets=scan.are_targets)
