"""The questions that a result answers, on whichever back end can. `Decomposition` and the command both ask here."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa

from dcore_spark.backends.base import Answer, CoreEdges, Coreness
from dcore_spark.backends.choice import BackendChoice
from dcore_spark.backends.local.coreness import LocalCoreness
from dcore_spark.common.arrow.pairs import Pairs
from dcore_spark.common.formatting import pairs_text
from dcore_spark.common.graph_input import GraphInput
from dcore_spark.common.question_options import measures_for, require_count
from dcore_spark.errors import InputError, NeedsSpark
from dcore_spark.questions.graph_export import graph_of
from dcore_spark.read.vertex_names import VertexNames
from dcore_spark.report import page
from dcore_spark.run.result import BackendResult

if TYPE_CHECKING:
    import networkx

    from dcore_spark.backends.spark.backend import SparkBackend

log = logging.getLogger(__name__)

T = TypeVar("T")
Question = Callable[[BackendResult], T]
_BEYOND_EVERY_CORE = 2**31 - 1


@dataclass
class QueryRunner:
    """Asks a result where it lies, and takes a local one to Spark for what only Spark can do."""

    result: BackendResult
    choice: BackendChoice
    _on_spark: BackendResult | None = None

    def ask(self, question: Question[T]) -> T:
        try:
            return question(self.result)
        except NeedsSpark as why:
            reason = str(why)
        return question(self._taken_to(lambda: self.choice.spark_since(reason)))

    def ask_with(self, other: "QueryRunner", question: Callable[[BackendResult, BackendResult], T]) -> T:
        """About two results, which go to Spark if either is there."""
        is_local = all(isinstance(asker.result.coreness, LocalCoreness) for asker in (self, other))
        if not is_local:
            return question(self.on_spark(), other.on_spark())
        return self.ask(lambda result: question(result, other.result if result is self.result else other.on_spark()))

    def on_spark(self) -> BackendResult:
        return self._taken_to(self.choice.spark)

    def _taken_to(self, backend: Callable[[], "SparkBackend"]) -> BackendResult:
        rows = self.result.coreness
        if not isinstance(rows, LocalCoreness):
            return self.result
        session_before, spark = self.choice.session, backend()
        if self._on_spark is None or spark.spark is not session_before:
            self._on_spark = replace(self.result, coreness=spark.adopt(rows.batches, rows.schema, rows.folder))
        return self._on_spark

    def release(self) -> None:
        for result in filter(None, (self._on_spark, self.result)):
            result.coreness.release()
        self._on_spark = None


def core(k: int, l: int) -> Question[Answer]:
    bounds = _bounds(k, l)
    return lambda result: result.coreness.core(*bounds)


def top(by: str, count: int) -> Question[Answer]:
    measures, count = measures_for(by), min(require_count("the count", count), _BEYOND_EVERY_CORE)
    return lambda result: result.coreness.top(measures, count)


def innermost(result: BackendResult) -> pa.Table:
    """The ranked rows of the vertices in any core of the frontier, deepest first."""
    members = result.coreness.members([(core["k"], core["l"]) for core in result.summary["frontier"]])
    return members.to_arrow().sort_by([("cores", "descending"), ("id", "ascending")])


def report_contents(names: VertexNames | None) -> Question[page.Contents]:
    def question(result: BackendResult) -> page.Contents:
        def first(by: str, count: int) -> pa.Table:
            rows = result.coreness.top(list(dict.fromkeys([by, "cores"])), count).to_arrow()
            return names.beside_ids(rows) if names else rows

        deepest = first("cores", page.MOST_VERTICES_HELD)
        rankings = {by: first(by, page.VERTICES_RANKED) for by in page.TITLES if by != "cores"}
        rankings["cores"] = deepest[: page.VERTICES_RANKED]
        return page.Contents(result.summary, result.corners(), deepest, rankings)

    return question


def diff(k: int | None, l: int | None) -> Callable[[BackendResult, BackendResult], Answer]:
    if (k is None) != (l is None):
        raise InputError("Only one of k and l was given. Give both for one core, or neither for all skylines.")
    bounds = None if k is None or l is None else _bounds(k, l)
    return lambda before, after: before.coreness.changes(after.coreness, bounds)


def skyline(vertex: Any) -> Question[Pairs]:
    return lambda result: _find(result.coreness, vertex)[1]


def subgraph(k: int, l: int, graph_input: GraphInput | None, scratch: str | None) -> Question[Answer]:
    bounds = _bounds(k, l)
    return lambda result: _ask_edges(result, graph_input, scratch, lambda edges: edges.subgraph(*bounds))


def community(vertex: Any, k: int, l: int, graph_input: GraphInput | None, scratch: str | None) -> Question[Answer]:
    bounds = _bounds(k, l)

    return lambda result: _ask_edges(result, graph_input, scratch, _community_of(result.coreness, vertex, *bounds))


def graph(
    k: int, l: int, vertex: Any, graph_input: GraphInput | None, scratch: str | None, names: VertexNames | None
) -> "Question[networkx.DiGraph]":
    """Of the core or, with a vertex, of its community."""
    bounds = _bounds(k, l)

    def question(result: BackendResult) -> "networkx.DiGraph":
        component = None if vertex is None else _community_of(result.coreness, vertex, *bounds)
        edges, only = _ask_edges(
            result,
            graph_input,
            scratch,
            lambda edges: (edges.subgraph(*bounds), component(edges).to_arrow() if component else None),
        )
        return graph_of(result.coreness.members([bounds]).batches(), edges.batches(), only, names)

    return question


def _community_of(coreness: Coreness, vertex: Any, k: int, l: int) -> Callable[[CoreEdges], Answer]:
    value, pairs = _find(coreness, vertex)

    def members(edges: CoreEdges) -> Answer:
        if any(corner_k >= k and corner_l >= l for corner_k, corner_l in pairs):
            return edges.community(value, k, l)
        log.warning("Vertex %r is not in the (%d,%d)-core. Its skyline is %s.", vertex, k, l, pairs_text(pairs))
        return coreness.core(_BEYOND_EVERY_CORE, _BEYOND_EVERY_CORE)

    return members


def _bounds(k: int, l: int) -> tuple[int, int]:
    return min(require_count("k", k), _BEYOND_EVERY_CORE), min(require_count("l", l), _BEYOND_EVERY_CORE)


def _find(coreness: Coreness, vertex: Any) -> tuple[Any, Pairs]:
    value = coreness.id_type.parse(vertex)
    pairs = None if value is None else coreness.skyline(value)
    if pairs is None:
        raise InputError(
            f"The graph has no vertex {vertex!r}. Its ids are of type {coreness.id_type}; check the spelling."
        )
    return value, pairs


def _ask_edges(
    result: BackendResult, graph_input: GraphInput | None, scratch: str | None, question: Callable[[CoreEdges], T]
) -> T:
    from dcore_spark.run import pipeline  # imports Numba

    if graph_input is None or graph_input.edges is None:
        raise InputError("A stored result holds no edges. Pass edges=, with the graph that was decomposed.")
    return pipeline.ask_edges(result, graph_input, scratch, question)
