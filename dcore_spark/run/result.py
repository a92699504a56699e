"""A result on one back end: its rows, its summary, and how it is stored and opened."""

from dataclasses import dataclass

from dcore_spark.backends.base import Backend, Coreness
from dcore_spark.common.graph_input import table_named
from dcore_spark.common.summary import Summary
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import InputError
from dcore_spark.graph.core_sizes import CoreSizes
from dcore_spark.store.marker import read_marker
from dcore_spark.store.output_folder import Output, write_result


@dataclass
class BackendResult:
    coreness: Coreness
    summary: Summary
    inputs: list[str]
    """The paths that it came from, which saving must never replace."""
    known_corners: CoreSizes | None = None

    @classmethod
    def open(cls, backend: Backend, path: str) -> "BackendResult":
        if (table := table_named(path)) is not None:
            return cls(*backend.open_result_table(table), [path])
        return cls.stored(backend, backend.locate(path))

    @classmethod
    def stored(cls, backend: Backend, folder: Location) -> "BackendResult":
        summary, parts = read_marker(folder)
        return cls(backend.open_result(folder, parts), summary, [str(folder)])

    def corners(self) -> CoreSizes:
        self.known_corners = self.known_corners or self.coreness.corners()
        return self.known_corners

    def save(self, output: Output) -> None:
        backend, rows = self.coreness.backend, self.coreness.rows(by_id=False)
        if output.table is None:
            write_result(backend, rows.write_parts, self.summary, output, self.inputs)
        elif output.path in self.inputs:
            raise InputError(f"The result was loaded from {output.path}. Name another table.")
        else:
            backend.write_result_table(rows, self.summary, output.table, overwrite=output.overwrite)
