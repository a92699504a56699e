"""The result of a decomposition, and the questions that it answers without decomposing again."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import pyarrow as pa

from dcore_spark import questions
from dcore_spark.backend import Answer
from dcore_spark.choice import Choice
from dcore_spark.decomposed import Decomposed
from dcore_spark.errors import InputError
from dcore_spark.given import Input
from dcore_spark.kernels.array_type import Array
from dcore_spark.options import read_options
from dcore_spark.phrases import summary_text
from dcore_spark.query.export import write_csv
from dcore_spark.query.graphs import write_graphml
from dcore_spark.query.matrix import Core, Corners
from dcore_spark.query.names import Names
from dcore_spark.query.vertices import anchored_from, pairs_in
from dcore_spark.report import figures, page
from dcore_spark.store.results import Output
from dcore_spark.summary import Summary
from dcore_spark.system.local_files import PathLike, replacing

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
        given: Input | None = None,
        stored_at: str | None = None,
        scratch: str | None = None,
        corners: Corners | None = None,
        release: Callable[[], None] | None = None,
    ) -> None:
        choice = Choice(session=coreness.sparkSession)
        inputs = [*(given.paths if given else ()), *filter(None, [stored_at])]
        rows = choice.spark().coreness_of(coreness, release)
        self._set_up(Decomposed(rows, summary, inputs, corners), choice, given, scratch)

    @classmethod
    def _of(
        cls, result: Decomposed, choice: Choice, *, given: Input | None = None, scratch: str | None = None
    ) -> "Decomposition":
        made = cls.__new__(cls)
        made._set_up(result, choice, given, scratch)
        return made

    def _set_up(self, result: Decomposed, choice: Choice, given: Input | None, scratch: str | None) -> None:
        self.summary, self._asker = result.summary, questions.Asker(result, choice)
        self._given, self._scratch = given, scratch

    @property
    def coreness(self) -> "DataFrame":
        """One row a vertex: `id`, `skyline`, `k_max`, `l_max`, and `anchored` if it was asked for."""
        return self._frame(lambda result: result.coreness.rows(by_id=False))

    @coreness.setter
    def coreness(self, frame: "DataFrame") -> None:
        earlier, choice = self._asker, Choice(session=frame.sparkSession)
        rows = choice.spark().coreness_of(frame, earlier.release)
        self._asker = questions.Asker(replace(earlier.result, coreness=rows), choice)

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
        return self._frame(questions.core(k, l))

    def core_table(self, k: int, l: int) -> pa.Table:
        """`core` as an Arrow table."""
        return self._table(questions.core(k, l))

    def subgraph(self, k: int, l: int, edges: Any = None, **reading: Any) -> "DataFrame":
        """The distinct edges (`src`, `dst`) of the (k,l)-core."""
        return self._frame(questions.subgraph(k, l, self._input(edges, reading), self._scratch))

    def subgraph_table(self, k: int, l: int, edges: Any = None, **reading: Any) -> pa.Table:
        """`subgraph` as an Arrow table."""
        return self._table(questions.subgraph(k, l, self._input(edges, reading), self._scratch))

    def graphframe(self, k: int, l: int, edges: Any = None, **reading: Any) -> "GraphFrame":
        """The (k,l)-core as a GraphFrame, whose vertices carry their coreness."""
        from graphframes import GraphFrame

        from dcore_spark.spark.jars import require_graphframes

        require_graphframes(self.coreness.sparkSession)
        return GraphFrame(self.coreness.join(self.core(k, l), "id", "semi"), self.subgraph(k, l, edges, **reading))

    def community(self, vertex: Any, k: int, l: int, edges: Any = None, **reading: Any) -> "DataFrame":
        """The `id` of each vertex that is weakly connected to `vertex` within the (k,l)-core.

        If the vertex is outside that core, the frame is empty and a warning shows its skyline.
        """
        return self._frame(questions.community(vertex, k, l, self._input(edges, reading), self._scratch))

    def community_table(self, vertex: Any, k: int, l: int, edges: Any = None, **reading: Any) -> pa.Table:
        """`community` as an Arrow table."""
        return self._table(questions.community(vertex, k, l, self._input(edges, reading), self._scratch))

    def top(self, by: str = "r_max", count: int = 10) -> "DataFrame":
        """The first vertices by `k_max` (authorities), `l_max` (hubs), `r_max` (the largest (r,r)-core) or `cores`.

        `cores` is the number of (k,l)-cores that hold a vertex. It has the fewest ties, and comes as a further column.
        """
        return self._frame(questions.top(by, count))

    def top_table(self, by: str = "r_max", count: int = 10, *, names: Any = None) -> pa.Table:
        """`top` as an Arrow table."""
        known, rows = Names.given(names), self._table(questions.top(by, count))
        if known:
            rows = known.beside_ids(rows)
            known.warn_if_none_matched()
        return rows

    def diff(self, after: "Decomposition", k: int | None = None, l: int | None = None) -> "DataFrame":
        """What changed from this result to `after`, by `id`.

        With k and l, each vertex whose `change` is that it "entered" or "left" that core. Without them, each whose
        skyline differs: "rose", "fell", "shifted", "new" or "gone", with the skylines `before` and `after`.
        """
        question, other = questions.diff(k, l), _asker_of(after)
        return self._frame(lambda result: question(result, other.on_spark()))

    def diff_table(self, after: "Decomposition", k: int | None = None, l: int | None = None) -> pa.Table:
        """`diff` as an Arrow table."""
        question = questions.diff(k, l)
        return self._asker.ask_with(_asker_of(after), lambda first, second: question(first, second).to_arrow())

    def to_networkx(
        self, k: int, l: int, edges: Any = None, *, vertex: Any = None, names: Any = None, **reading: Any
    ) -> "networkx.DiGraph":
        """The (k,l)-core or, with `vertex`, its community there. Each node has the values that `top` gives."""
        given = self._input(edges, reading)
        return self._asker.ask(questions.graph(k, l, vertex, given, self._scratch, Names.given(names)))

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
        return self._asker.ask(questions.skyline(vertex))

    def anchored(self, vertex: Any) -> list[tuple[int, int]]:
        """For each k up to the vertex's k_max, the pair of k and the largest l of a core that holds it."""
        return anchored_from(self.skyline(vertex))

    def matrix(self) -> Array:
        """A NumPy array whose cell [k, l] is the number of vertices in the (k,l)-core."""
        return self._asker.ask(Decomposed.corners).matrix()

    def frontier(self) -> list[Core]:
        """The non-empty cores that no other dominates, as (k, l, vertices), by rising k."""
        return [Core(**core) for core in self.summary["frontier"]]

    def to_csv(
        self, path: PathLike, *, target: str = "spreadsheet", names: Any = None, overwrite: bool = False
    ) -> None:
        """Write one local CSV file, for a `spreadsheet` or for `gephi`."""
        known = Names.given(names)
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
        known = Names.given(names)
        with replacing(path, overwrite) as file:
            file.write(page.report_page(self._asker.ask(questions.report_contents(known))))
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

    def _input(self, edges: Any, reading: dict[str, Any]) -> Input | None:
        return self._given if edges is None and not reading else Input.of(edges, None, read_options(reading))

    def _table(self, question: questions.Question[Answer]) -> pa.Table:
        return self._asker.ask(lambda result: question(result).to_arrow())

    def _frame(self, question: questions.Question[Answer]) -> "DataFrame":
        from dcore_spark.spark.answers import SparkAnswer

        return cast(SparkAnswer, question(self._asker.on_spark())).frame


def _asker_of(result: object) -> questions.Asker:
    if not isinstance(result, Decomposition):
        raise InputError(f"`after` is a {type(result).__name__}. Give another result, such as load(path).")
    return result._asker
