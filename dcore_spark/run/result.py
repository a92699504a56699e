"""A result on one back end: its rows, its summary, and how it is stored and opened."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pyarrow as pa

from dcore_spark.backends.base import Backend, LazyTable
from dcore_spark.common.graph_input import table_named
from dcore_spark.common.summary import Summary
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import InputError
from dcore_spark.graph.core_sizes import CoreSizes
from dcore_spark.store.marker import read_marker
from dcore_spark.store.output_folder import Output, write_result

OUTPUT_IS_A_TABLE = "the output is a catalog table"


@dataclass
class BackendResult:
    """Questions are asked of this. The public `Decomposition` wraps it."""

    table: LazyTable
    """One row for each vertex, with `store.schema.result_schema`."""
    summary: Summary
    inputs: list[str]
    """The paths that the result came from, which saving must never replace."""
    known_core_sizes: CoreSizes | None = None
    _kept_answers: list[LazyTable] = field(default_factory=list, init=False)

    @classmethod
    def open(cls, backend: Backend, path: str) -> "BackendResult":
        if (name := table_named(path)) is not None:
            return cls(*backend.spark_io("the result is a catalog table").read_result_table(name), [path])
        return cls.open_folder(backend, backend.locate(path))

    @classmethod
    def open_folder(cls, backend: Backend, folder: Location) -> "BackendResult":
        summary, parts = read_marker(folder)
        return cls(backend.read_result(folder, parts), summary, [str(folder)])

    @property
    def backend(self) -> Backend:
        return self.table.backend

    def core_sizes(self) -> CoreSizes:
        self.known_core_sizes = self.known_core_sizes or count_core_sizes(self.table)
        return self.known_core_sizes

    def save(self, output: Output) -> None:
        if output.table is None:
            write_result(self.backend, self.table.write, self.summary, output, self.inputs)
        elif output.path in self.inputs:
            raise InputError(f"The result was loaded from {output.path}. Name another table.")
        else:
            catalog = self.backend.spark_io(OUTPUT_IS_A_TABLE)
            catalog.write_result_table(self.table, self.summary, output.table, overwrite=output.overwrite)

    def keep(self, answer: LazyTable) -> LazyTable:
        """Take over a materialized answer, which is then released with the result."""
        self._kept_answers.append(answer)
        return answer

    def release(self) -> None:
        while self._kept_answers:
            self._kept_answers.pop().release()
        self.table.release()


def count_core_sizes(
    table: LazyTable, count: Callable[[list[pa.RecordBatch]], CoreSizes] = CoreSizes.of_rows
) -> CoreSizes:
    """Count each batch where it lies, and add the counts up in this process."""
    counts = table.select(*table.key[:-1], "skyline").map_batches(
        lambda batch: count([batch]).to_batch(), CoreSizes.schema(bipartite=table.is_bipartite)
    )
    return CoreSizes.merge([CoreSizes.from_batch(batch) for batch in counts.to_arrow().to_batches()])
