"""A result's rows in this process, and the questions on them. A stored result is read a batch at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from dcore_spark.backend import Answer, Backend, Coreness
from dcore_spark.columnar.batches import ROWS_PER_BATCH, Batches
from dcore_spark.columnar.buffers import from_numpy, to_numpy, where
from dcore_spark.columnar.id_types import IdType
from dcore_spark.columnar.pairs import PAIRS, flat_pairs
from dcore_spark.columnar.similar_ids import SimilarIds, similar_among
from dcore_spark.errors import InputError, NeedsSpark
from dcore_spark.kernels.array_type import Array
from dcore_spark.local.answers import LocalAnswer
from dcore_spark.query.matrix import Corners
from dcore_spark.query.vertices import Pairs, pairs_in
from dcore_spark.sizes import format_size
from dcore_spark.store.columns import result_schema
from dcore_spark.store.marker import damaged_part
from dcore_spark.system.locations import Location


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

    def _loaded(self) -> pa.Table:
        from dcore_spark.system.memory import free_memory

        room, size, batches = free_memory(), 0, []
        for batch in self.batches():
            batches.append(batch)
            size += 3 * batch.nbytes  # sorting copies them
            if size > room:
                raise NeedsSpark(f"the result does not fit the {format_size(room)} of memory that is free")
        return pa.Table.from_batches(batches, self.schema)

    def corners(self) -> Corners:
        points = []
        for batch in self.batches():
            offsets, k, l = flat_pairs(batch["skyline"])
            bends = np.ones(len(k), bool)
            bends[offsets[1:] - 1] = False
            # A bend lies under each corner but a vertex's last, at the next corner's l.
            below = np.flatnonzero(bends)
            points += [Corners.counted(k, l, 1), Corners.counted(k[below], l[below + 1], -1)]
        return Corners.merged(points)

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
        chunks = []
        for batch in self.batches():
            offsets, ks, ls = flat_pairs(batch["skyline"])
            chunks.append(where(batch["id"], np.logical_or.reduceat((ks >= k) & (ls >= l), offsets[:-1])))
        return pa.chunked_array(chunks, self.id_type.arrow)

    def top(self, measures: list[str], count: int) -> Answer:
        return LocalAnswer(lambda: self._top(measures, count))

    def _top(self, measures: list[str], count: int) -> pa.Table:
        numbers = dict.fromkeys(("k_max", "l_max", "r_max"), pa.int32())
        schema = pa.schema({"id": self.id_type.arrow, **numbers, "skyline": PAIRS})
        order = [*((measure, "descending") for measure in measures), ("id", "ascending")]
        candidates = []
        for batch in self.batches():
            offsets, k, l = flat_pairs(batch["skyline"])
            r_max = from_numpy(np.maximum.reduceat(np.minimum(k, l), offsets[:-1]))
            ranked = pa.record_batch([batch["id"], batch["k_max"], batch["l_max"], r_max, batch["skyline"]], schema)
            first = to_numpy(ranked[measures[0]])
            least = np.sort(first)[max(len(first) - max(count, 1), 0)]
            candidates.append(ranked.filter(from_numpy(first >= least)).sort_by(order)[:count])
        return pa.Table.from_batches(candidates, schema).sort_by(order)[:count]

    def similar_ids(self) -> SimilarIds | None:
        return similar_among([batch["id"] for batch in self.batches()])

    def release(self) -> None:
        """Garbage collection frees the rows."""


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
