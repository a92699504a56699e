"""Choose each vertex's block from a sample of the graph. Vertices are given by their integer keys."""

from dataclasses import replace
from math import isqrt
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.block.placement import Placement, Ranking
from dcore_spark.kernels.ids.integer_numbering import FixedNumbering

CHOSEN_PARTITIONERS = ("seg", "degree")
"""The partitioners that "auto" chooses between."""
SAMPLED_PARTITIONERS = ("auto", *CHOSEN_PARTITIONERS)
_MAX_CUT_FOR_SEGMENTS = 0.9  # as a share of the edges that random blocks would cut
_MIN_COUNT_TO_RANK = 2
_SUPERNODE_SHARE = 1 / 3  # A vertex that would fill more of a block than this is a supernode.


class GraphSample(NamedTuple):
    """A sample of the edges, and a separate sample of the vertices."""

    src: Array
    dst: Array
    listed: Array  # vertices that the input lists apart from the edges, sampled at the same rate as the edges
    vertices: Array  # a sorted, uniform sample of the vertices, whatever their degrees
    total_ends: int  # the number of edge ends and listed vertices in the whole graph


def choose_placement(partitioner: str, blocks: int, max_block_ends: int, sample: GraphSample) -> tuple[str, Placement]:
    """Return the partitioner, with "auto" resolved, and the placement. A block can hold `max_block_ends` edge ends.

    For hash, fennel and metis only the supernodes are chosen here, since the keys already determine the blocks.
    """
    ends = np.sort(np.concatenate([sample.src, sample.dst, sample.listed]))
    most_sampled = max_block_ends * len(ends) / sample.total_ends
    keys, counts = np.unique(ends, return_counts=True)
    # The edges among the supernodes must fit a block too, which limits their number.
    largest = np.argsort(-counts, kind="stable")[: isqrt(max_block_ends) // 2]
    supernodes = np.sort(keys[largest[counts[largest] > _SUPERNODE_SHARE * most_sampled]])
    by_hash = Placement(blocks, supernodes=supernodes)
    if partitioner not in SAMPLED_PARTITIONERS or len(supernodes) == len(keys):
        return "seg" if partitioner == "auto" else partitioner, by_hash

    by_id = replace(
        by_hash, bounds=_segment_bounds(sample.vertices, ends[~np.isin(ends, supernodes)], blocks, most_sampled)
    )
    if partitioner == "seg" or (partitioner == "auto" and _keeps_neighbours_together(by_id, sample)):
        return "seg", by_id
    if len(ends) == sample.total_ends:
        halves = [ends, ends]
    else:
        halves = [np.concatenate([ids[half::2] for ids in sample[:3]]) for half in (0, 1)]
    return "degree", replace(by_hash, ranking=_rank_by_degree(*(ids[~np.isin(ids, supernodes)] for ids in halves)))


def may_have_supernodes(ends: int, max_block_ends: int) -> bool:
    return ends > _SUPERNODE_SHARE * max_block_ends


def _segment_bounds(vertices: Array, ends: Array, blocks: int, max_block_ends: float) -> tuple[int, ...]:
    """Cut the keys into ranges of equally many vertices, as in the paper; or of edge ends, if a range would not fit."""
    bounds = _quantiles(vertices if len(vertices) else ends, blocks)
    if np.diff(np.searchsorted(ends, bounds), prepend=0, append=len(ends)).max() > 0.8 * max_block_ends:
        bounds = _quantiles(ends, blocks)
    return tuple(bounds.tolist())


def _quantiles(keys: Array, parts: int) -> Array:
    cuts: Array = keys[len(keys) * np.arange(1, parts) // parts]
    return cuts


def _keeps_neighbours_together(placement: Placement, sample: GraphSample) -> bool:
    """Return whether the placement cuts clearly fewer of the sampled edges than random blocks would."""
    src, dst = placement.block_of(sample.src), placement.block_of(sample.dst)
    ordinary = np.maximum(src, dst) < placement.blocks
    cut = np.count_nonzero((src != dst) & ordinary)
    return bool(cut <= _MAX_CUT_FOR_SEGMENTS * (1 - 1 / placement.blocks) * np.count_nonzero(ordinary))


def _rank_by_degree(to_rank: Array, to_weigh: Array) -> Ranking:
    """Rank the vertices by falling degree, and give each its share of the edge ends.

    A fall in a vertex's value affects only neighbours of similar degree, so this order keeps chains of falls within a
    block. One sample of ends ranks and another weighs, since a single sample would overrate the vertices that it
    happened to draw often.
    """
    keys, counts = np.unique(to_rank, return_counts=True)
    ranked = keys[np.argsort(-counts, kind="stable")[: np.count_nonzero(counts >= _MIN_COUNT_TO_RANK)]]
    ranks = FixedNumbering(ranked).find(to_weigh)
    shares = np.bincount(ranks[ranks >= 0], minlength=len(ranked)) / max(len(to_weigh), 1)
    return Ranking(ranked, (np.cumsum(shares) - shares / 2).astype(np.float32), float(shares.sum()))
