"""The result of a decomposition, and the questions that it answers without decomposing again."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import pyarrow as pa

from dcore_spark.backends.base import Answer
from dcore_spark.backends.choice import BackendChoice
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.pairs import anchored_from, pairs_in
from dcore_spark.common.formatting import summary_text
from dcore_spark.common.graph_input import GraphInput
from dcore_spark.common.options import read_options
from dcore_spark.common.summary import Summary
from dcore_spark.common.system.local_files import PathLike, replacing
from dcore_spark.errors import InputError
from dcore_spark.graph.core_sizes import Core, CoreSizes
from dcore_spark.questions import runner
from dcore_spark.questions.csv_export import write_csv
from dcore_spark.questions.graph_export import write_graphml
from dcore_spark.read.vertex_names import VertexNames
from dcore_spark.report import figures, page
from dcore_spark.run.result import BackendResult
from dcore_spark.store.output_folder import Output

if TYPE_CHECKING:
    import networkx
    import pandas
    from graphframes import GraphFrame
    from matplotlib.figure import Figure
    from pyspark.sql import DataFrame


class Decomposition:
    """Every D-core of a graph. Made by `decompose` or `load`.

    A method that returns a Spark DataFrame starts a session if there is none. Its twin, ending in `_table`, returns
    an Arrow table and starts none. Methods that need the edges take anything that `decompose` does, with its reading
    options; after `decompose` they default to its input. `names` is a file of ids and names, a GraphML, GML or GEXF
    file with labels, or a dict.

    A fresh result lives in this process or on Spark's executors, and dies with them: `save` it to keep it.

    >>> from dcore_spark import decompose
    >>> result = decompose(pa.table({"src": [1, 2, 3], "dst": [2, 1, 1]}), backend="local", progress=False)
    >>> result.core_table(1, 1).to_pydict()
    {'id': [1, 2]}

    Attributes:
        summary: the counts and timings that `_dcore.json` holds.
    """

    summary: Summary

    def __init__(
        self,
        coreness: "DataFrame",
        summary: Summary,
        *,
        given: GraphInput | None = None,
        stored_at: str | None = None,
        scratch: str | None = None,
        corners: CoreSizes | None = None,
        release: Callable[[], None] | None = None,
    ) -> None:
        choice = BackendChoice(session=coreness.sparkSession)
        inputs = [*(given.paths if given else ()), *filter(None, [stored_at])]
        rows = choice.spark().coreness_of(coreness, release)
        self._set_up(BackendResult(rows, summary, inputs, corners), choice, given, scratch)

    @classmethod
    def _of(
        cls,
        result: BackendResult,
        choice: BackendChoice,
        *,
        graph_input: GraphInput | None = None,
        scratch: str | None = None,
    ) -> "Decomposition":
        made = cls.__new__(cls)
        made._set_up(result, choice, graph_input, scratch)
        return made

    def _set_up(
        self, result: BackendResult, choice: BackendChoice, graph_input: GraphInput | None, scratch: str | None
    ) -> None:
        self.summary, self._asker = result.summary, runner.QueryRunner(result, choice)
        self._given, self._scratch = graph_input, scratch

    @property
    def coreness(self) -> "DataFrame":
        """One row a vertex: `id`, `skyline`, `k_max`, `l_max`, and `anchored` if it was asked for."""
        return self._frame(lambda result: result.coreness.rows(by_id=False))

    @coreness.setter
    def coreness(self, frame: "DataFrame") -> None:
        earlier, choice = self._asker, BackendChoice(session=frame.sparkSession)
        rows = choice.spark().coreness_of(frame, earlier.release)
        self._asker = runner.QueryRunner(replace(earlier.result, coreness=rows), choice)

    def to_arrow(self) -> pa.Table:
        """`coreness` in this process, ordered by id."""
        return self._table(lambda result: result.coreness.rows(by_id=True))

    def to_pandas(self) -> "pandas.DataFrame":
        """`coreness` in this process, ordered by id, with pairs as lists of (k, l) tuples."""
        table = self.to_arrow()
        lists = [name for name in table.column_names if name in ("skyline", "anchored")]
        frame = table.drop_columns(lists).to_pandas()
        for name in lists:
            frame[name] = pairs_in(table[name])
        return frame[table.column_names]

    def core(self, k: int, l: int) -> "DataFrame":
        """The `id` of each vertex in the (k,l)-core, where each has at least k in- and l out-neighbours."""
        return self._frame(runner.core(k, l))

    def core_table(self, k: int, l: int) -> pa.Table:
        """`core` as an Arrow table."""
        return self._table(runner.core(k, l))

    def subgraph(self, k: int, l: int, edges: Any = None, **reading: Any) -> "DataFrame":
        """The distinct edges (`src`, `dst`) of the (k,l)-core."""
        return self._frame(runner.subgraph(k, l, self._input(edges, reading), self._scratch))

    def subgraph_table(self, k: int, l: int, edges: Any = None, **reading: Any) -> pa.Table:
        """`subgraph` as an Arrow table."""
        return self._table(runner.subgraph(k, l, self._input(edges, reading), self._scratch))

    def graphframe(self, k: int, l: int, edges: Any = None, **reading: Any) -> "GraphFrame":
        """The (k,l)-core as a GraphFrame, whose vertices carry their coreness."""
        from graphframes import GraphFrame

        from dcore_spark.backends.spark.session.jars import require_graphframes

        require_graphframes(self.coreness.sparkSession)
        return GraphFrame(self.coreness.join(self.core(k, l), "id", "semi"), self.subgraph(k, l, edges, **reading))

    def community(self, vertex: Any, k: int, l: int, edges: Any = None, **reading: Any) -> "DataFrame":
        """The `id` of each vertex that is weakly connected to `vertex` within the (k,l)-core.

        If the vertex is outside that core, the frame is empty and a warning shows its skyline.
        """
        return self._frame(runner.community(vertex, k, l, self._input(edges, reading), self._scratch))

    def community_table(self, vertex: Any, k: int, l: int, edges: Any = None, **reading: Any) -> pa.Table:
        """`community` as an Arrow table."""
        return self._table(runner.community(vertex, k, l, self._input(edges, reading), self._scratch))

    def top(self, by: str = "r_max", count: int = 10) -> "DataFrame":
        """The first vertices by `k_max` (authorities), `l_max` (hubs), `r_max` (the largest (r,r)-core) or `cores`.

        `cores` is the number of (k,l)-cores that hold a vertex. It has the fewest ties, and comes as a further column.
        """
        return self._frame(runner.top(by, count))

    def top_table(self, by: str = "r_max", count: int = 10, *, names: Any = None) -> pa.Table:
        """`top` as an Arrow table."""
        known, rows = VertexNames.from_argument(names), self._table(runner.top(by, count))
        if known:
            rows = known.beside_ids(rows)
            known.warn_if_none_matched()
        return rows

    def diff(self, after: "Decomposition", k: int | None = None, l: int | None = None) -> "DataFrame":
        """What changed from this result to `after`, by `id`.

        With k and l, each vertex whose `change` is that it "entered" or "left" that core. Without them, each whose
        skyline differs: "rose", "fell", "shifted", "new" or "gone", with the skylines `before` and `after`.
        """
        question, other = runner.diff(k, l), _asker_of(after)
        return self._frame(lambda result: question(result, other.on_spark()))

    def diff_table(self, after: "Decomposition", k: int | None = None, l: int | None = None) -> pa.Table:
        """`diff` as an Arrow table."""
        question = runner.diff(k, l)
        return self._asker.ask_with(_asker_of(after), lambda first, second: question(first, second).to_arrow())

    def to_networkx(
        self, k: int, l: int, edges: Any = None, *, vertex: Any = None, names: Any = None, **reading: Any
    ) -> "networkx.DiGraph":
        """The (k,l)-core or, with `vertex`, its community there. Each node has the values that `top` gives."""
        graph_input = self._input(edges, reading)
        return self._asker.ask(runner.graph(k, l, vertex, graph_input, self._scratch, VertexNames.from_argument(names)))

    def to_graphml(
        self,
        path: PathLike,
        k: int,
        l: int,
        edges: Any = None,
        *,
        vertex: Any = None,
        names: Any = None,
        overwrite: bool = False,
        **reading: Any,
    ) -> None:
        """Write `to_networkx` to one local file, for Gephi or Cytoscape."""
        with replacing(path, overwrite) as file:
            write_graphml(self.to_networkx(k, l, edges, vertex=vertex, names=names, **reading), file.buffer)

    def skyline(self, vertex: Any) -> list[tuple[int, int]]:
        """The vertex's (k,l) pairs that no other of its pairs dominates, by rising k."""
        return self._asker.ask(runner.skyline(vertex))

    def anchored(self, vertex: Any) -> list[tuple[int, int]]:
        """For each k up to the vertex's k_max, the pair of k and the largest l of a core that holds it."""
        return anchored_from(self.skyline(vertex))

    def matrix(self) -> Array:
        """A NumPy array whose cell [k, l] is the number of vertices in the (k,l)-core."""
        return self._asker.ask(BackendResult.corners).matrix()

    def frontier(self) -> list[Core]:
        """The non-empty cores that no other dominates, as (k, l, vertices), by rising k."""
        return [Core(**core) for core in self.summary["frontier"]]

    def to_csv(
        self, path: PathLike, *, target: str = "spreadsheet", names: Any = None, overwrite: bool = False
    ) -> None:
        """Write one local CSV file, for a `spreadsheet` or for `gephi`."""
        known = VertexNames.from_argument(names)
        self._asker.ask(
            lambda result: write_csv(result.coreness.rows(by_id=True).batches(), path, target, overwrite, known)
        )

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

    def report(self, path: PathLike, *, names: Any = None, overwrite: bool = False) -> None:
        """Write one self-contained HTML page to a local file, in which to explore the cores and look vertices up."""
        known = VertexNames.from_argument(names)
        with replacing(path, overwrite) as file:
            file.write(page.report_page(self._asker.ask(runner.report_contents(known))))
        if known:
            known.warn_if_none_matched()

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Store the result as a Parquet folder, or as "table:NAME". `overwrite` replaces only an earlier result."""
        self._asker.ask(lambda result: result.save(Output(path, overwrite)))

    def release(self) -> None:
        """Free what Spark holds for this result and its queries. Their frames cannot be used afterwards."""
        self._asker.release()

    def __repr__(self) -> str:
        return summary_text(self.summary)

    def _repr_html_(self) -> str:
        return page.summary_table(self.summary)

    def _input(self, edges: Any, reading: dict[str, Any]) -> GraphInput | None:
        return self._given if edges is None and not reading else GraphInput.of(edges, None, read_options(reading))

    def _table(self, question: runner.Question[Answer]) -> pa.Table:
        return self._asker.ask(lambda result: question(result).to_arrow())

    def _frame(self, question: runner.Question[Answer]) -> "DataFrame":
        from dcore_spark.backends.spark.answers import SparkAnswer

        return cast(SparkAnswer, question(self._asker.on_spark())).frame


def _asker_of(result: object) -> runner.QueryRunner:
    if not isinstance(result, Decomposition):
        raise InputError(f"`after` is a {type(result).__name__}. Give another result, such as load(path).")
    return result._asker
