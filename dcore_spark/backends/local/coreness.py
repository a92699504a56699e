"""A result's rows in this process, and the questions on them. A stored result is read a batch at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from dcore_spark.backends.base import Answer, Backend, Coreness
from dcore_spark.backends.local.answers import LocalAnswer
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH, Batches
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy, where
from dcore_spark.common.arrow.id_types import IdType
from dcore_spark.common.arrow.pairs import Pairs, flat_pairs, pairs_in
from dcore_spark.common.byte_sizes import format_size
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import InputError, NeedsSpark
from dcore_spark.graph.core_sizes import CoreSizes
from dcore_spark.graph.input_warnings import SimilarIds, similar_among
from dcore_spark.questions.diff import matching_type
from dcore_spark.questions.ranking import ranked, ranked_schema
from dcore_spark.store.marker import damaged_part
from dcore_spark.store.schema import result_schema

_COPIES_IN_A_SORT, _COPIES_IN_A_DIFF = 3, 12


class LocalCoreness(Coreness):
    def __init__(
        self, backend: Backend, schema: pa.Schema, batches: Callable[[], Batches], folder: Location | None = None
    ) -> None:
        """`folder` is where the rows are stored. Rows in memory are ordered by id."""
        self.backend, self.schema, self.batches, self.folder = backend, schema, batches, folder
        self.id_type = IdType.of(schema.field("id").type)

    @classmethod
    def stored(cls, backend: Backend, folder: Location, parts: list[str]) -> "LocalCoreness":
        with _opened(folder / parts[0]) as first:
            found = first.schema_arrow
            schema = result_schema(IdType.of(found.field("id").type), anchored="anchored" in found.names)

        def batches() -> Batches:
            for part in parts:
                with _opened(folder / part) as file:
                    for batch in file.iter_batches(ROWS_PER_BATCH, columns=schema.names):
                        # Writers differ in what they call a list's items, and in what they declare as never null.
                        yield pa.RecordBatch.from_arrays(
                            [batch[one.name].view(one.type) for one in schema], schema=schema
                        )

        return cls(backend, schema, batches, folder)

    def rows(self, *, by_id: bool) -> Answer:
        if self.folder is None:
            return LocalAnswer(lambda: pa.Table.from_batches(self.batches(), self.schema))
        return LocalAnswer(lambda: self._loaded().sort_by("id") if by_id else self._loaded())

    def _loaded(self, copies: int = _COPIES_IN_A_SORT) -> pa.Table:
        from dcore_spark.common.system.memory import free_memory

        room, size, batches = free_memory(), 0, []
        for batch in self.batches():
            batches.append(batch)
            size += copies * batch.nbytes
            if size > room:
                raise NeedsSpark(f"the result does not fit the {format_size(room)} of memory that is free")
        return pa.Table.from_batches(batches, self.schema)

    def corners(self) -> CoreSizes:
        return CoreSizes.of_skylines(batch["skyline"] for batch in self.batches())

    def skyline_pairs(self) -> int:
        return sum(len(flat_pairs(batch["skyline"])[1]) for batch in self.batches())

    def skyline(self, vertex: Any) -> Pairs | None:
        for batch in self.batches():
            if len(found := np.flatnonzero(self._is(batch["id"], vertex))):
                return pairs_in(batch["skyline"][found[0] : found[0] + 1])[0]
        return None

    def _is(self, ids: pa.Array, vertex: Any) -> Array:
        if self.id_type.is_integer:
            same: Array = to_numpy(ids) == vertex
            return same
        import pyarrow.compute as pc

        return to_numpy(pc.equal(ids, self.id_type.scalar(vertex)))

    def core(self, k: int, l: int) -> Answer:
        return LocalAnswer(lambda: pa.Table.from_arrays([self.core_ids(k, l)], ["id"]))

    def core_ids(self, k: int, l: int) -> pa.ChunkedArray:
        chunks = [where(batch["id"], _are_in(batch, [(k, l)])) for batch in self.batches()]
        return pa.chunked_array(chunks, self.id_type.arrow)

    def members(self, cores: Pairs) -> Answer:
        inside = (ranked(batch, self.id_type).filter(from_numpy(_are_in(batch, cores))) for batch in self.batches())
        table = pa.Table.from_batches(list(inside), ranked_schema(self.id_type))
        return LocalAnswer(lambda: table)

    def top(self, measures: list[str], count: int) -> Answer:
        return LocalAnswer(lambda: self._top(measures, count).drop_columns([] if "cores" in measures else ["cores"]))

    def _top(self, measures: list[str], count: int) -> pa.Table:
        order = [*((measure, "descending") for measure in measures), ("id", "ascending")]
        best, least = pa.Table.from_batches([], ranked_schema(self.id_type)), 0
        for batch in self.batches():
            rows = ranked(batch, self.id_type)
            first = to_numpy(rows[measures[0]])
            least = max(least, np.sort(first)[-count] if 0 < count <= len(first) else 0)
            candidates = pa.Table.from_batches([rows.filter(from_numpy(first >= least))])
            best = pa.concat_tables([best, candidates]).sort_by(order)[:count]
        return best

    def changes(self, after: Coreness, core: tuple[int, int] | None) -> Answer:
        from dcore_spark.backends.local.changes import core_changes, skyline_changes  # imports pyarrow.compute

        assert isinstance(after, LocalCoreness)
        id_type = matching_type(self.id_type, after.id_type)
        if core:
            return LocalAnswer(lambda: core_changes(self.core_ids(*core), after.core_ids(*core), id_type))
        return LocalAnswer(
            lambda: skyline_changes(self._loaded(_COPIES_IN_A_DIFF), after._loaded(_COPIES_IN_A_DIFF), id_type)
        )

    def similar_ids(self) -> SimilarIds | None:
        return similar_among([batch["id"] for batch in self.batches()])

    def release(self) -> None:
        """Garbage collection frees the rows."""


def _are_in(batch: pa.RecordBatch, cores: Pairs) -> Array:
    offsets, ks, ls = flat_pairs(batch["skyline"])
    reaches = np.zeros(len(ks), bool)
    for k, l in cores:
        reaches |= (ks >= k) & (ls >= l)
    inside: Array = np.logical_or.reduceat(reaches, offsets[:-1])
    return inside


@contextmanager
def _opened(part: Location) -> Iterator[pq.ParquetFile]:
    try:
        with open(str(part), "rb") as file:
            yield pq.ParquetFile(file, page_checksum_verification=True)
    except FileNotFoundError as error:
        raise InputError(f"{part.parent.bare} was replaced or removed after it was opened. Load it again.") from error
    except (pa.ArrowException, OSError, KeyError) as error:
        if isinstance(error, PermissionError | MemoryError):
            raise
        raise damaged_part(str(part)) from error
