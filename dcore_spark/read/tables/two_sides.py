"""Open a bipartite graph that is in memory: from its two lists of vertices, or from the marks on its vertices."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.id_types import IdType
from dcore_spark.common.options import ReadOptions
from dcore_spark.common.sides import Sides
from dcore_spark.errors import InputError
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.columns.selection import Selection
from dcore_spark.read.side_evidence import SideEvidence, named_sides
from dcore_spark.read.source import MemoryScan, Source
from dcore_spark.read.tables.in_memory import read_arrow, read_lists, to_id_array

MARK_KEYS = ("bipartite", "type")
"""The vertex attributes in which networkx and igraph keep each vertex's side."""
_IS_TARGET = {"0": False, "0.0": False, "false": False, "1": True, "1.0": True, "true": True}
Edges = Sequence[tuple[Any, Any, bool]]
Marks = Mapping[Any, Any]


def listed_side(ids: pa.Array, id_type: IdType, *, are_targets: bool) -> MemoryScan:
    """Return a scan of one side's vertices, so that those without an edge are kept."""
    return MemoryScan(pa.table([ids], [""]), Selection((0,), None, id_type, "", {}, lists_targets=are_targets))


def read_two_sides(name: str, kind: str, sources: Any, targets: Any, src: Array, dst: Array) -> Source:
    """Open the edges from `sources[src]` to `targets[dst]`. The caller settles the sides' names."""
    first, second = (to_id_array(ids, f"The vertices of each side of {name}") for ids in (sources, targets))
    plain = ReadOptions(bipartite=True)
    edges = pa.table({"source": first.take(src), "target": second.take(dst)})
    source = read_arrow(edges, name, plain, ColumnRequest(plain, vertices=False))
    assert source.id_type is not None
    source.scans.append(listed_side(first, source.id_type, are_targets=False))
    source.scans.append(listed_side(second, source.id_type, are_targets=True))
    source.description, source.literal_ids = kind, True
    return source


def marks_among(attributes: Mapping[str, Marks]) -> Marks:
    """Return the vertices' marks, given the values of each of `MARK_KEYS` by vertex."""
    known = ({vertex: mark for vertex, mark in attributes[key].items() if mark is not None} for key in MARK_KEYS)
    return next(filter(None, known), {})


def read_marked_graph(
    name: str,
    kind: str,
    vertices: Sequence[Any],
    edges: Edges,
    marks: Marks,
    options: ReadOptions,
    evidence: SideEvidence = SideEvidence(),  # noqa: B008 - immutable
) -> Source:
    """Open a graph whose vertices may be marked with their sides. Marks count only if the caller asks for sides."""
    if not evidence.holds(options):
        try:
            source = read_lists(name, with_hint(kind, are_two_sides(marks), options), vertices, edges, options)
        except InputError as error:
            if not are_two_sides(marks):
                raise
            raise InputError(f"{error} Or pass --bipartite, since its vertices are marked with two sides.") from error
        return source.with_sides(evidence, options)
    if marks and not evidence.reason:
        is_target, sides = _sides_by_marks(name, [*vertices, *(end for edge in edges for end in edge[:2])], marks)
        pairs, evidence = [_oriented(name, src, dst, is_target) for src, dst, _ in edges], SideEvidence(sides)
        sources, targets = ([vertex for vertex in is_target if is_target[vertex] == side] for side in (False, True))
    else:
        pairs = [(src, dst) for src, dst, _ in edges]
        sources, targets = (list(dict.fromkeys(pair[end] for pair in pairs)) for end in (0, 1))
        if options.undirected is None and not evidence.reason and any(two_way for *_, two_way in edges):
            raise _unmarked_error(name, "its edges are undirected")
        linked = {*sources, *targets}
        if lone := [vertex for vertex in vertices if vertex not in linked]:
            raise _unmarked_error(name, f"the vertex {lone[0]!r} has no edge")
    places = [{vertex: place for place, vertex in enumerate(side)} for side in (sources, targets)]
    src, dst = (np.array([places[end][pair[end]] for pair in pairs], np.int64) for end in (0, 1))
    return read_two_sides(name, kind, sources, targets, src, dst).with_sides(evidence, options)


def are_two_sides(marks: Marks) -> bool:
    return {_IS_TARGET.get(str(mark).lower()) for mark in marks.values()} == {False, True}


def with_hint(kind: str, is_marked: bool, options: ReadOptions) -> str:
    """Add to a graph's description that it marks two sides, unless the caller has ruled on that."""
    is_open = is_marked and options.bipartite is None
    return f"{kind}, which marks two sides (--bipartite reads them)" if is_open else kind


def _sides_by_marks(name: str, vertices: Sequence[Any], marks: Marks) -> tuple[dict[Any, bool], Sides]:
    """Return whether each vertex is a target. Of two marks that are words, the first vertex's is the sources'."""
    if unmarked := [vertex for vertex in vertices if vertex not in marks]:
        raise InputError(f"The vertex {unmarked[0]!r} of {name} is not marked with a side. Mark it as the others are.")
    words = list(dict.fromkeys(str(marks[vertex]) for vertex in vertices))
    if all(word.lower() in _IS_TARGET for word in words):
        return {vertex: _IS_TARGET[str(marks[vertex]).lower()] for vertex in vertices}, Sides()
    if len(words) != 2:
        raise _unmarked_error(name, f"its vertices' marks are {', '.join(map(repr, words[:3]))}, and not two")
    return {vertex: str(marks[vertex]) == words[1] for vertex in vertices}, named_sides(words[0], words[1])


def _oriented(name: str, first: Any, second: Any, is_target: dict[Any, bool]) -> tuple[Any, Any]:
    if is_target[first] == is_target[second]:
        raise InputError(
            f"{name} is not bipartite: an edge joins {first!r} and {second!r}, which are marked as one side. "
            "Mend the marks, or drop --bipartite."
        )
    return (second, first) if is_target[first] else (first, second)


def _unmarked_error(name: str, cause: str) -> InputError:
    return InputError(
        f"Cannot tell the two sides of {name}: {cause}. Give each vertex the attribute 'bipartite', 0 for a source and "
        "1 for a target; in Pajek, write '*Vertices N N1'. Or give a table with one column for each side."
    )
