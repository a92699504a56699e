"""The result of a decomposition, and the questions that it answers without decomposing again."""

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.errors import InputError
from dcore_spark.kernels.jit import Array
from dcore_spark.options import read_options
from dcore_spark.query import vertices
from dcore_spark.query.community import component
from dcore_spark.query.export import write_csv
from dcore_spark.query.matrix import Core, Corners, count_corners
from dcore_spark.query.subgraph import core_edges
from dcore_spark.read.id_types import restored
from dcore_spark.read.inputs import Input
from dcore_spark.report import figures, page
from dcore_spark.runtime.failures import explained
from dcore_spark.runtime.files import locate
from dcore_spark.runtime.jars import require_graphframes
from dcore_spark.runtime.local_files import PathLike, replacing
from dcore_spark.runtime.workspace import Workspace
from dcore_spark.store.results import write_result
from dcore_spark.wording import pairs_text, summary_text

if TYPE_CHECKING:
    import pandas
    from graphframes import GraphFrame
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)


class Decomposition:
    """Every D-core of a graph. Made by `decompose` or `load`.

    A fresh one lives on Spark's executors until `release()` or garbage collection, and dies with them: `save` it to
    keep it. Methods that need the edges take anything that `decompose` does, with its reading options; after
    `decompose` they default to its input.

    Attributes:
        coreness: one row a vertex: `id`, `skyline`, `k_max`, `l_max`, and `anchored` if it was asked for.
        summary: the counts and timings that `_dcore.json` holds.
    """

    def __init__(
        self,
        coreness: DataFrame,
        summary: dict[str, Any],
        *,
        given: Input | None = None,
        stored_at: str | None = None,
        scratch: str | None = None,
        corners: Corners | None = None,
        release: Callable[[], None] | None = None,
    ) -> None:
        self.coreness, self.summary = coreness, summary
        self._given, self._scratch, self._corners = given, scratch, corners
        self._inputs = (given.paths if given else []) + ([stored_at] if stored_at else [])
        self._releases = [release] if release else []

    def core(self, k: int, l: int) -> DataFrame:
        """The `id` of each vertex in the (k,l)-core, where each has at least k in- and l out-neighbours."""
        return vertices.core_of(self.coreness, k, l)

    def subgraph(self, k: int, l: int, edges: Any = None, **reading: Any) -> DataFrame:
        """The distinct edges (`src`, `dst`) of the (k,l)-core."""
        return self._from_core_edges(k, l, edges, reading, lambda inside, _: inside)

    def graphframe(self, k: int, l: int, edges: Any = None, **reading: Any) -> "GraphFrame":
        """The (k,l)-core as a GraphFrame, whose vertices carry their coreness."""
        from graphframes import GraphFrame

        require_graphframes(self.coreness.sparkSession)
        return GraphFrame(self.coreness.join(self.core(k, l), "id", "semi"), self.subgraph(k, l, edges, **reading))

    def community(self, vertex: Any, k: int, l: int, edges: Any = None, **reading: Any) -> DataFrame:
        """The `id` of each vertex that is weakly connected to `vertex` within the (k,l)-core.

        If the vertex is outside that core, the frame is empty and a warning shows its skyline.
        """
        key, skyline = vertices.find_vertex(self.coreness, vertex)

        def members(inside: DataFrame, workspace: Workspace) -> DataFrame:
            if any(corner_k >= k and corner_l >= l for corner_k, corner_l in skyline):
                return component(inside, key, workspace)
            log.warning("Vertex %r is not in the (%d,%d)-core. Its skyline is %s.", vertex, k, l, pairs_text(skyline))
            return inside.select(F.col("src").alias("id")).limit(0)

        return self._from_core_edges(k, l, edges, reading, members)

    def skyline(self, vertex: Any) -> list[tuple[int, int]]:
        """The vertex's (k,l) pairs that no other of its pairs dominates, by rising k."""
        return vertices.find_vertex(self.coreness, vertex)[1]

    def anchored(self, vertex: Any) -> list[tuple[int, int]]:
        """For each k up to the vertex's k_max, the pair of k and the largest l of a core that holds it."""
        return vertices.anchored_from(self.skyline(vertex))

    def matrix(self) -> Array:
        """A NumPy array whose cell [k, l] is the number of vertices in the (k,l)-core."""
        self._corners = self._corners or count_corners(self.coreness)
        return self._corners.matrix()

    def frontier(self) -> list[Core]:
        """The non-empty cores that no other dominates, as (k, l, vertices), by rising k."""
        return [Core(**core) for core in self.summary["frontier"]]

    def top(self, by: str = "r_max", count: int = 10) -> DataFrame:
        """The first vertices by `k_max` (authorities), `l_max` (hubs) or `r_max` (the largest (r,r)-core)."""
        return vertices.top_vertices(self.coreness, by, count)

    def to_pandas(self) -> "pandas.DataFrame":
        """`coreness` on the driver, ordered by id, with pairs as lists of (k, l) tuples."""
        frame: Any = self.coreness.orderBy("id").toPandas()
        for name in {"skyline", "anchored"} & set(frame.columns):
            frame[name] = [[(int(pair["k"]), int(pair["l"])) for pair in pairs] for pairs in frame[name]]
        return frame

    def to_csv(self, path: PathLike, *, target: str = "spreadsheet", overwrite: bool = False) -> None:
        """Write one local CSV file, for a `spreadsheet` or for `gephi`."""
        write_csv(self.coreness, path, target, overwrite)

    def plot_matrix(self) -> "Figure":
        """A heat map of the cores' sizes, with the frontier."""
        return figures.matrix_figure(self.matrix(), self.frontier())

    def plot_distributions(self) -> "Figure":
        """How many vertices have each k_max, l_max and r_max."""
        return figures.distributions_figure(self.matrix())

    def plot_convergence(self) -> "Figure":
        """Active and settled vertices by superstep. The sweep has no supersteps."""
        if not self.summary["supersteps"]:
            raise InputError(
                "This result ran no supersteps. Decompose with algo='ac', 'sc' or 'peel' to see convergence."
            )
        return figures.convergence_figure(self.summary["supersteps"], self.summary["vertices"])

    def report(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write one self-contained HTML page to a local file."""
        with replacing(path, overwrite) as file:
            file.write(page.report_page(self))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Store the result as a Parquet folder. `overwrite` replaces an earlier result, and nothing else."""
        with explained():
            write_result(self.coreness, self.summary, locate(self.coreness.sparkSession, path), overwrite, self._inputs)

    def release(self) -> None:
        """Free what Spark holds for this result and its queries. Their frames cannot be used afterwards."""
        while self._releases:
            self._releases.pop()()

    def __repr__(self) -> str:
        return summary_text(self.summary)

    def _repr_html_(self) -> str:
        return page.summary_table(self.summary)

    def _from_core_edges(
        self, k: int, l: int, edges: Any, reading: dict[str, Any], answer: Callable[[DataFrame, Workspace], DataFrame]
    ) -> DataFrame:
        given = self._given if edges is None and not reading else Input(edges, None, read_options(reading))
        if given is None or given.edges is None:
            raise InputError("A stored result holds no edges. Pass edges=, with the graph that was decomposed.")
        id_type = self.coreness.schema["id"].dataType
        with explained(), Workspace(self.coreness.sparkSession, self._scratch) as workspace:
            held = workspace.hold(answer(core_edges(self.core(k, l), self.summary, given, workspace), workspace))
            self._releases.append(workspace.hand_over(held))
        return held.select(*(restored(F.col(name), id_type).alias(name) for name in held.columns))
