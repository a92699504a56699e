"""What a back end gives the pipeline. `local/` and `spark/` each implement it."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import pyarrow as pa

from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.id_types import IdType
from dcore_spark.common.arrow.pairs import Pairs
from dcore_spark.common.graph_input import GraphInput
from dcore_spark.common.options import RunOptions, SeriesOptions
from dcore_spark.common.summary import EngineDetails, Summary
from dcore_spark.common.system.locations import Location
from dcore_spark.graph.core_sizes import CoreSizes
from dcore_spark.graph.input_warnings import SimilarIds
from dcore_spark.read.source import InputAccess
from dcore_spark.store.output_folder import Storage

if TYPE_CHECKING:  # these import Numba, which most questions do without
    from dcore_spark.graph.clean import CleanGraph, ScanResult
    from dcore_spark.graph.digest import EdgeDigest
    from dcore_spark.graph.edge_batches import Cleaner
    from dcore_spark.plan.planner import Plan
    from dcore_spark.plan.resources import Resources
    from dcore_spark.read.source import Source
    from dcore_spark.slices.schedule import Schedule
    from dcore_spark.slices.slice_sweep import SliceSweeper, SweptSlice

T = TypeVar("T")


class Answer(ABC):
    """A table that a back end can produce."""

    @abstractmethod
    def to_arrow(self) -> pa.Table: ...

    @abstractmethod
    def batches(self) -> Batches:
        """The same rows, where they need not all be in memory at once."""

    @abstractmethod
    def write_parts(self, folder: Location) -> None:
        """As Parquet files, beside what the folder holds."""


class Coreness(ABC):
    """A result's rows: `id`, `skyline`, `k_max`, `l_max`, and perhaps `anchored`."""

    backend: "Backend"
    id_type: IdType

    @abstractmethod
    def rows(self, *, by_id: bool) -> Answer: ...

    @abstractmethod
    def corners(self) -> CoreSizes: ...

    @abstractmethod
    def skyline_pairs(self) -> int:
        """Of all vertices together."""

    @abstractmethod
    def skyline(self, vertex: Any) -> Pairs | None:
        """`vertex` is a value of the id type."""

    @abstractmethod
    def core(self, k: int, l: int) -> Answer:
        """(id)"""

    @abstractmethod
    def top(self, measures: list[str], count: int) -> Answer:
        """Ranked rows, by each measure falling and then by id. They have `cores` only if it is a measure."""

    @abstractmethod
    def members(self, cores: Pairs) -> Answer:
        """The ranked rows (id, k_max, l_max, r_max, cores, skyline) of the vertices in any of these cores."""

    @abstractmethod
    def changes(self, after: "Coreness", core: tuple[int, int] | None) -> Answer:
        """(id, change) for a core, or else (id, change, before, after); by id. `after` is on the same back end."""

    @abstractmethod
    def similar_ids(self) -> SimilarIds | None:
        """For string ids."""

    @abstractmethod
    def release(self) -> None:
        """Free what the back end holds for these rows and their answers."""


class CoreEdges(ABC):
    """The distinct edges of a graph, for questions about one core. Answers live until the result is released."""

    edge_digest: "EdgeDigest"  # of the whole graph

    @abstractmethod
    def subgraph(self, k: int, l: int) -> Answer:
        """(src, dst)"""

    @abstractmethod
    def community(self, vertex: Any, k: int, l: int) -> Answer:
        """(id), for a vertex of that core."""


class Computed(NamedTuple):
    coreness: Coreness
    edge_digest: "EdgeDigest"
    details: EngineDetails


class Slicer(ABC):
    """One reading of the input of a series. It holds the rows by their keys."""

    def __init__(self) -> None:
        self.rows_by_key: Counter[str] = Counter()

    @abstractmethod
    def scan(self, sources: "list[tuple[Source, Cleaner]]") -> "ScanResult":
        """A `graph.clean.Scanner`."""

    @abstractmethod
    def store(
        self, graph: "CleanGraph", schedule: "Schedule", sweeper: "SliceSweeper", folder: Location
    ) -> "dict[str, SweptSlice]":
        """Sweep and store the slices that can run side by side, and return them by label."""

    @abstractmethod
    def alone(self, keys: list[str], sweeper: "SliceSweeper") -> AbstractContextManager[GraphInput]:
        """The rows of one of the other slices, for a run of its own."""


class Job(ABC):
    """One reading of a graph. It holds the pieces, until an engine or a question takes them."""

    @abstractmethod
    def scan(self, sources: "list[tuple[Source, Cleaner]]") -> "ScanResult":
        """A `graph.clean.Scanner`."""

    @abstractmethod
    def slicer(self, options: SeriesOptions) -> Slicer:
        """For a series, in place of all the rest."""

    @abstractmethod
    def resources(self) -> "Resources": ...

    @abstractmethod
    def ends_meet(self, graph: "CleanGraph") -> bool:
        """Whether some id is both a source and a target."""

    @abstractmethod
    def compute(self, graph: "CleanGraph", plan: "Plan") -> Computed: ...

    @abstractmethod
    def core_edges(self, graph: "CleanGraph", coreness: Coreness) -> CoreEdges: ...


class Backend(InputAccess, Storage):
    name: str

    @abstractmethod
    def job(self, options: RunOptions) -> AbstractContextManager[Job]: ...

    @abstractmethod
    def run(self, options: RunOptions, attempt: Callable[[Job], T]) -> T:
        """Make the attempt in a job, and again in a new one where the back end can recover from a failure."""

    @abstractmethod
    def open_result(self, folder: Location, parts: list[str]) -> Coreness: ...

    @abstractmethod
    def open_result_table(self, name: str) -> tuple[Coreness, Summary]: ...

    @abstractmethod
    def write_result_table(self, rows: Answer, summary: Summary, name: str, *, overwrite: bool) -> None: ...
