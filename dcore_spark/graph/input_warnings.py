"""Warnings about input that is valid but probably not what the user meant.

They cover a graph without edges, one that looks bipartite, and *similar ids*: distinct ids that differ only in letter
case, Unicode form or surrounding spaces.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import bytes_of, from_numpy, to_numpy
from dcore_spark.common.arrow.side_columns import are_targets
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.kernels.ids.hashing import distinct_in_sketch

_NEARLY_ALL = 0.92  # This leaves room for a sketch's error, and for a few ids that were never used.
_FEWEST_IDS_IN_A_RANGE = 5


def warnings_on_edges(stats: InputStats, ends_meet: Callable[[], bool]) -> list[str]:
    """Warn if there is no edge, or no id is both a source and a target. `ends_meet` checks all edges for that."""
    if stats.left_out and not stats.rows:
        return [f"The graph has no edges: none of the {stats.left_out:,} rows passes --where. Check the conditions."]
    if not stats.arcs:
        cause = "every row is a self-loop" if stats.self_loops else "no row was read"
        return [f"The graph has no edges: {cause}. Check the input, and the columns that were taken for the ends."]
    if stats.ends_meet or stats.two_way_rows or ends_meet():
        return []
    return [
        "No id is both a source and a target, so every core but (0,0) is empty. If they are two kinds of thing, such "
        "as users and items, pass --bipartite. If not, the ends were taken from the wrong columns, or their ids are "
        "written differently."
    ]


def warnings_on_ranges(stats: InputStats, sketches: Array) -> list[str]:
    """Warn if each end numbers its ids from 0 or 1 without gaps, up to a count of its own."""
    if stats.end_ranges is None or stats.two_way_rows:
        return []
    (first_source, last_source), (first_target, last_target) = stats.end_ranges
    counts = [last - first + 1 for first, last in stats.end_ranges]
    are_whole = all(
        distinct_in_sketch(sketch) >= _NEARLY_ALL * count for sketch, count in zip(sketches, counts, strict=False)
    )
    # In any graph, a few of the last vertices may happen to lack an edge in one direction.
    differ = _FEWEST_IDS_IN_A_RANGE <= min(counts) <= min(_NEARLY_ALL * max(counts), max(counts) - 3)
    if not (first_source == first_target in (0, 1) and are_whole and differ):
        return []
    return [
        f"The sources run from {first_source} to {last_source:,} and the targets from {first_target} to "
        f"{last_target:,}, as if each were numbered on its own. Source 1 and target 1 were taken for one vertex. If "
        "they are two kinds of thing, such as users and items, pass --bipartite; if not, --no-bipartite."
    ]


class SimilarIds(NamedTuple):
    ids: int  # how many ids are similar to another
    # An example: the smallest such id, and the largest id that is similar to it.
    first: str
    last: str


def normalise_ids(ids: pa.Array) -> pa.Array:
    """Normalise the ids, so that similar ones become equal."""
    import pyarrow.compute as pc

    if bytes_of(ids)[1].max(initial=0) > 127:
        ids = pc.utf8_normalize(ids, "NFKD")
    return pc.utf8_trim_whitespace(pc.utf8_lower(ids))


def find_similar_ids(result: list[pa.RecordBatch]) -> SimilarIds | None:
    """Find the similar ids of a result. In a bipartite one, only ids of one side can be similar."""
    import pyarrow.compute as pc

    id_arrays = [batch["id"] for batch in result]
    keys = list(map(normalise_ids, id_arrays))
    if all(key.equals(ids) for key, ids in zip(keys, id_arrays, strict=True)):
        return None
    ids = pa.concat_arrays([array.cast(pa.large_string()) for array in id_arrays])
    groups = to_numpy(pa.concat_arrays([key.cast(pa.large_string()) for key in keys]).dictionary_encode().indices)
    if "side" in result[0].schema.names:
        groups = 2 * groups.astype(np.int64) + np.concatenate([are_targets(batch["side"]) for batch in result])
    has_twin = np.bincount(groups)[groups] > 1
    if not has_twin.any():
        return None
    first = pc.min(ids.filter(from_numpy(has_twin)))
    in_first_group = groups == groups[(to_numpy(pc.equal(ids, first)) & has_twin).argmax()]
    return SimilarIds(int(has_twin.sum()), first.as_py(), pc.max(ids.filter(from_numpy(in_first_group))).as_py())


def warnings_on_ids(similar: SimilarIds | None) -> list[str]:
    if similar is None:
        return []
    # Two Unicode forms look the same unless they are escaped.
    first, last = (ascii(text[:80]) for text in (similar.first, similar.last))
    return [
        f"{similar.ids:,} ids differ from another only in letter case, Unicode form or surrounding spaces, such as "
        f"{first} and {last}. They are kept apart. If they are one vertex, write them alike."
    ]
