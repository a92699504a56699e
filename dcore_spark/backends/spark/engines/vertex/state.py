"""The vertices' state, kept so that a superstep costs in step with what changed.

A vertex has its `pairs`, the `tally` of what its neighbours said, the superstep in which it `settled`, and the messages
`to_ins` and `to_outs` that it is about to send. A *base* holds every vertex. While few hear anything, their new rows go
to an *overlay*, and the base is only read.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pyspark.sql import DataFrame, Observation
from pyspark.sql import functions as F

from dcore_spark.backends.spark.engines.base import State
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.session import jvm

_KEPT, _FOR_ONE_SUPERSTEP = ("pairs", "tally", "settled"), ("to_ins", "to_outs", "fell", "heard")
_SENDS = "length(to_ins) > 0 or length(to_outs) > 0"
_TOTALS = ("count_if(fell) active", "sum(heard) messages", f"count_if({_SENDS}) senders", "count(*) rows")


class Totals(NamedTuple):
    active: int
    messages: int
    senders: int  # of the next superstep
    rows: int  # that were written


class Layout(NamedTuple):
    partitions: int  # into which the base is hashed by id
    has_few_messages: bool
    into_overlay: bool


class VertexState:
    """The state before one superstep."""

    def __init__(self, state: State, layout: Layout, workspace: Workspace) -> None:
        self._layout, self._partitions, self._workspace = layout, layout.partitions, workspace
        self._base = state.frame if state.base is None else state.base
        self._overlay = None if state.base is None else self._detached(state.frame)
        latest = self._base if self._overlay is None else self._overlay
        self._senders = _in_memory(latest.where(_SENDS).selectExpr("id", "to_ins", "to_outs"))

    def senders(self, neighbours: DataFrame) -> DataFrame:
        """(id, ins, outs, to_ins, to_outs)"""
        return (neighbours.coalesce(1) if self._partitions == 1 else neighbours).join(self._senders, "id")

    @contextmanager
    def at_ends_of(self, edges: DataFrame) -> Iterator[DataFrame]:
        """(id, to_ins, to_outs) for at least the ends of these edges."""
        if self._overlay is None:
            yield _in_memory(self._base.selectExpr("id", "to_ins", "to_outs"))
            return
        ends = _in_memory(edges.selectExpr("explode(array(src, dst)) id").distinct())
        found = self._base.selectExpr("id").join(ends, "id", "semi").join(self._senders, "id", "left")
        # GraphFrames' plan names the vertices three times, so they come with none of their own.
        held = self._workspace.materialize_lazily(found)
        yield _in_memory(held)
        self._workspace.release(held)

    @contextmanager
    def delivered(self, cached: DataFrame) -> Iterator[DataFrame]:
        """GraphFrames' result, cut off from its plan: in a join Spark can miss the cache, and send all again."""
        try:
            if self._partitions == 1:
                yield self._detached(cached)
            else:
                held = self._workspace.materialize_lazily(cached)  # this way it stays hashed by id
                yield held
                self._workspace.release(held)
        finally:
            cached.unpersist()

    def receivers(self, inboxes: DataFrame) -> DataFrame:
        """(id, ks, ls, tally, settled, messages), as the task takes them."""
        if self._layout.has_few_messages:
            found = self._base.join(_in_memory(inboxes), "id")
        else:
            found = inboxes.join(_in_memory(self._base), "id")  # the messages far outweigh the state
        if self._overlay is None:
            return found.selectExpr("id", "pairs.k ks", "pairs.l ls", "tally", "settled", "messages")
        return _beside(found, self._overlay).selectExpr(
            "id",
            "coalesce(newer.pairs.k, pairs.k) ks",
            "coalesce(newer.pairs.l, pairs.l) ls",
            *map(_newest, ("tally", "settled")),
            "messages",
        )

    def updated(self, updates: DataFrame, inboxes: DataFrame) -> tuple[DataFrame, DataFrame | None, Totals]:
        """The held frame of the new state, and the base if that is an overlay."""
        if not self._layout.into_overlay:
            older = self._base if self._overlay is None else _merged(self._base, self._overlay)
            rows = _merged(older, self._detached(updates))
        elif self._overlay is None:
            rows = updates
        else:
            others = self._overlay.join(_in_memory(inboxes), "id", "anti")
            silent = others.selectExpr("id", *_KEPT, *(f"null {name}" for name in _FOR_ONE_SUPERSTEP))
            rows = updates.union(silent).coalesce(self._partitions)
        observed = Observation()
        held = self._workspace.materialize(rows.observe(observed, *map(F.expr, _TOTALS)))
        totals = Totals(**{name: value or 0 for name, value in observed.get.items()})
        return held, self._base if self._layout.into_overlay else None, totals

    def _detached(self, frame: DataFrame) -> DataFrame:
        """A frame's size estimate would square as it is joined with what derives from it."""
        rows = jvm.without_size_estimate(frame)
        return rows.coalesce(1) if self._partitions == 1 else rows


def whole(state: State) -> DataFrame:
    if state.base is None:
        return state.frame
    return _merged(state.base, jvm.without_size_estimate(state.frame))


def in_one_partition(frame: DataFrame) -> DataFrame:
    """Marked as hashed by id, which `repartition` does not do for one partition.

    Spark chains joins without a shuffle only if one side of each has that mark. Run it with one shuffle partition.
    """
    hashed_ids = jvm.without_size_estimate(frame.select("id")).distinct()
    return _in_memory(hashed_ids).join(frame.coalesce(1), "id")


def _merged(older: DataFrame, newer: DataFrame) -> DataFrame:
    """A vertex with no newer row has nothing to tell."""
    latest = (f"newer.{name} {name}" for name in _FOR_ONE_SUPERSTEP)
    return _beside(older, newer).selectExpr("id", *map(_newest, _KEPT), *latest)


def _beside(older: DataFrame, newer: DataFrame) -> DataFrame:
    return older.join(_in_memory(newer.selectExpr("id", "struct(*) newer")), "id", "left")


def _newest(column: str) -> str:
    return f"coalesce(newer.{column}, {column}) {column}"


def _in_memory(frame: DataFrame) -> DataFrame:
    """The side of a join that is hashed, while the other streams past."""
    return frame.hint("shuffle_hash")
