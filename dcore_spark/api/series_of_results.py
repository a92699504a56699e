"""A stored series, and its slices."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from dcore_spark.api.decomposition import Decomposition
from dcore_spark.backends.base import Backend
from dcore_spark.backends.choice import BackendChoice
from dcore_spark.common.formatting import series_text
from dcore_spark.common.graph_input import GraphInput
from dcore_spark.common.summary import SeriesSummary, SliceRecord
from dcore_spark.common.system.local_files import PathLike, replacing
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import InputError
from dcore_spark.questions import runner
from dcore_spark.read.vertex_names import VertexNames
from dcore_spark.report.series_page import Centre, series_page
from dcore_spark.run.result import BackendResult
from dcore_spark.store.series_layout import read_series_marker

if TYPE_CHECKING:
    import pandas


class Series(Mapping[str, Decomposition]):
    """One decomposition for each slice, by its label and in order. Made by `series` or `load_series`.

    Attributes:
        summary: what `_dcore_series.json` holds, with the counts of each slice under "slices".
    """

    summary: SeriesSummary
    _choice: BackendChoice
    _backend: Backend
    _given: GraphInput | None
    _folder: Location
    _records: dict[str, SliceRecord]

    @classmethod
    def _at(cls, backend: Backend, path: str, choice: BackendChoice, graph_input: GraphInput | None = None) -> "Series":
        made = cls()
        made._choice, made._backend = choice, backend
        made._given = graph_input
        made._folder = made._backend.locate(path)
        made.summary = read_series_marker(made._folder)
        made._records = {record["label"]: record for record in made.summary["slices"]}
        return made

    def __getitem__(self, label: object) -> Decomposition:
        """The slice with this label. A number or a date finds the label that it prints as."""
        return Decomposition._of(self._opened(str(label)), self._choice, graph_input=self._given)

    def __contains__(self, label: object) -> bool:
        return str(label) in self._records

    def __iter__(self) -> Iterator[str]:
        return iter(self._records)

    def __len__(self) -> int:
        return len(self._records)

    def to_pandas(self) -> "pandas.DataFrame":
        """Every slice's `to_pandas`, one below the other, with its label in the column `slice`."""
        import pandas

        return pandas.concat(
            [result.to_pandas().assign(slice=label) for label, result in self.items()], ignore_index=True
        )

    def report(self, path: PathLike, *, names: Any = None, overwrite: bool = False) -> None:
        """Write one self-contained HTML page: size and depth, and who entered and left the innermost cores."""
        known = VertexNames.from_argument(names)
        with replacing(path, overwrite) as file:
            file.write(series_page(self.summary, map(self._centre, self), known))
        if known:
            known.warn_if_none_matched()

    def __repr__(self) -> str:
        return series_text(self.summary)

    def _opened(self, label: str) -> BackendResult:
        record = self._records[label]
        result = BackendResult.stored(self._backend, self._folder / record["folder"])
        if (result.summary["vertices"], result.summary["edge_digest"]) != (record["vertices"], record["edge_digest"]):
            raise InputError(f"The slice {label!r} of {self._folder} was replaced. Load the series, or make it, again.")
        return result

    def _centre(self, label: str) -> Centre:
        result = self._opened(label)
        if not (result.summary["k_max"] or result.summary["l_max"]):
            return Centre([], [])
        members: pa.Table = runner.QueryRunner(result, self._choice).ask(runner.innermost)
        return Centre(result.summary["frontier"], members["id"].to_pylist())
