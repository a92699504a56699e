"""Distinct ids that differ only in letter case, Unicode form or surrounding spaces."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.arrow.buffers import bytes_of, from_numpy, to_numpy
from dcore_spark.graph.input_stats import InputStats


class SimilarIds(NamedTuple):
    ids: int
    # The first and the last of one group: of all groups, that with the least first.
    first: str
    last: str


def folded(ids: pa.Array) -> pa.Array:
    """Equal for similar ids."""
    import pyarrow.compute as pc

    if bytes_of(ids)[1].max(initial=0) > 127:
        ids = pc.utf8_normalize(ids, "NFKD")
    return pc.utf8_trim_whitespace(pc.utf8_lower(ids))


def similar_among(chunks: list[pa.Array]) -> SimilarIds | None:
    import pyarrow.compute as pc

    keys = list(map(folded, chunks))
    if all(key.equals(ids) for key, ids in zip(keys, chunks, strict=True)):
        return None
    ids = pa.concat_arrays([chunk.cast(pa.large_string()) for chunk in chunks])
    groups = to_numpy(pa.concat_arrays([key.cast(pa.large_string()) for key in keys]).dictionary_encode().indices)
    has_twin = np.bincount(groups)[groups] > 1
    if not has_twin.any():
        return None
    first = pc.min(ids.filter(from_numpy(has_twin)))
    its_group = groups == groups[to_numpy(pc.equal(ids, first)).argmax()]
    return SimilarIds(int(has_twin.sum()), first.as_py(), pc.max(ids.filter(from_numpy(its_group))).as_py())


def warnings_on_edges(stats: InputStats, ends_meet: Callable[[], bool]) -> list[str]:
    if not stats.arcs:
        cause = "every row is a self-loop" if stats.self_loops else "no row was read"
        return [f"The graph has no edges: {cause}. Check the input, and the columns that were taken for the ends."]
    if stats.ends_meet or stats.two_way_rows or ends_meet():
        return []
    return [
        "No id is both a source and a target, so every core but (0,0) is empty. If the graph is not bipartite, the "
        "ends were taken from the wrong columns, or their ids are written differently."
    ]


def warnings_on_ids(similar: SimilarIds | None) -> list[str]:
    if similar is None:
        return []
    # Two Unicode forms look the same unless they are escaped.
    first, last = (ascii(one[:80]) for one in (similar.first, similar.last))
    return [
        f"{similar.ids:,} ids differ from another only in letter case, Unicode form or surrounding spaces, such as "
        f"{first} and {last}. They are kept apart. If they are one vertex, write them alike."
    ]
