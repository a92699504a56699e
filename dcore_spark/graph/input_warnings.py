"""Warnings about input that is valid but probably not what the user meant.

They cover a graph without edges, one whose sources are never targets, and *similar ids*: distinct ids that differ only
in letter case, Unicode form or surrounding spaces.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.arrow.buffers import bytes_of, from_numpy, to_numpy
from dcore_spark.graph.input_stats import InputStats


def warnings_on_edges(stats: InputStats, ends_meet: Callable[[], bool]) -> list[str]:
    """Warn if there is no edge, or no id is both a source and a target. `ends_meet` checks all edges for that."""
    if not stats.arcs:
        cause = "every row is a self-loop" if stats.self_loops else "no row was read"
        return [f"The graph has no edges: {cause}. Check the input, and the columns that were taken for the ends."]
    if stats.ends_meet or stats.two_way_rows or ends_meet():
        return []
    return [
        "No id is both a source and a target, so every core but (0,0) is empty. If the graph is not bipartite, the "
        "ends were taken from the wrong columns, or their ids are written differently."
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


def find_similar_ids(id_arrays: list[pa.Array]) -> SimilarIds | None:
    import pyarrow.compute as pc

    keys = list(map(normalise_ids, id_arrays))
    if all(key.equals(ids) for key, ids in zip(keys, id_arrays, strict=True)):
        return None
    ids = pa.concat_arrays([array.cast(pa.large_string()) for array in id_arrays])
    groups = to_numpy(pa.concat_arrays([key.cast(pa.large_string()) for key in keys]).dictionary_encode().indices)
    has_twin = np.bincount(groups)[groups] > 1
    if not has_twin.any():
        return None
    first = pc.min(ids.filter(from_numpy(has_twin)))
    in_first_group = groups == groups[to_numpy(pc.equal(ids, first)).argmax()]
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
