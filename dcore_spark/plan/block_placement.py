"""Choose each vertex's block from a sample of the graph, whose ids are integer keys."""

from dataclasses import replace
from math import isqrt
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.block.placement import Placement, Ranking
from dcore_spark.kernels.ids.integer_numbering import FixedNumbering

CHOSEN_PARTITIONERS = ("seg", "degree")
"""Those that "auto" chooses between."""
SAMPLED_PARTITIONERS = ("auto", *CHOSEN_PARTITIONERS)
_CUT_OF_UNORDERED_IDS = 0.9  # of what blocks drawn at random would cut
_FEWEST_SIGHTINGS_TO_RANK = 2
_LARGEST_SHARE_OF_A_BLOCK = 1 / 3  # for one vertex


class Sample(NamedTuple):
    src: Array
    dst: Array
    listed: Array  # vertices given apart from the edges, at the same rate
    vertices: Array  # sorted; each vertex is as likely as any other to be here, however many edges it has
    stands_for: int  # ends and listed vertices in the graph


def place(partitioner: str, blocks: int, most_ends: int, sample: Sample) -> tuple[str, Placement]:
    """The partitioner, with "auto" resolved, and the placement. Keys from fennel and metis already tell the block."""
    ends = np.sort(np.concatenate([sample.src, sample.dst, sample.listed]))
    most_sampled = most_ends * len(ends) / sample.stands_for
    keys, sightings = np.unique(ends, return_counts=True)
    # The edges among the hubs must fit a block too.
    largest = np.argsort(-sightings, kind="stable")[: isqrt(most_ends) // 2]
    supernodes = np.sort(keys[largest[sightings[largest] > _LARGEST_SHARE_OF_A_BLOCK * most_sampled]])
    by_hash = Placement(blocks, supernodes=supernodes)
    if partitioner not in SAMPLED_PARTITIONERS or len(supernodes) == len(keys):
        return "seg" if partitioner == "auto" else partitioner, by_hash

    by_id = replace(
        by_hash, bounds=_segment_bounds(sample.vertices, ends[~np.isin(ends, supernodes)], blocks, most_sampled)
    )
    if partitioner == "seg" or (partitioner == "auto" and _keeps_neighbours_together(by_id, sample)):
        return "seg", by_id
    if len(ends) == sample.stands_for:
        halves = [ends, ends]
    else:
        halves = [np.concatenate([ids[half::2] for ids in sample[:3]]) for half in (0, 1)]
    return "degree", replace(by_hash, ranking=_by_degree(*(ids[~np.isin(ids, supernodes)] for ids in halves)))


def may_have_supernodes(ends: int, most_ends: int) -> bool:
    return ends > _LARGEST_SHARE_OF_A_BLOCK * most_ends


def _segment_bounds(vertices: Array, ends: Array, blocks: int, most_ends: float) -> tuple[int, ...]:
    """Runs of equally many vertices, as in the paper; or of equally many edge ends, if one of those would not fit."""
    bounds = _even_cuts(vertices if len(vertices) else ends, blocks)
    if np.diff(np.searchsorted(ends, bounds), prepend=0, append=len(ends)).max() > 0.8 * most_ends:
        bounds = _even_cuts(ends, blocks)
    return tuple(bounds.tolist())


def _even_cuts(keys: Array, parts: int) -> Array:
    cuts: Array = keys[len(keys) * np.arange(1, parts) // parts]
    return cuts


def _keeps_neighbours_together(placement: Placement, sample: Sample) -> bool:
    src, dst = placement.block_of(sample.src), placement.block_of(sample.dst)
    ordinary = np.maximum(src, dst) < placement.blocks
    cut = np.count_nonzero((src != dst) & ordinary)
    return bool(cut <= _CUT_OF_UNORDERED_IDS * (1 - 1 / placement.blocks) * np.count_nonzero(ordinary))


def _by_degree(to_rank: Array, to_weigh: Array) -> Ranking:
    """A fall concerns only neighbours of like degree, so this order keeps chains of falls within a block.

    It takes two samples of ends, since in one the vertices that were lucky would seem heavier than they are.
    """
    keys, sightings = np.unique(to_rank, return_counts=True)
    ranked = keys[np.argsort(-sightings, kind="stable")[: np.count_nonzero(sightings >= _FEWEST_SIGHTINGS_TO_RANK)]]
    ranks = FixedNumbering(ranked).find(to_weigh)
    shares = np.bincount(ranks[ranks >= 0], minlength=len(ranked)) / max(len(to_weigh), 1)
    return Ranking(ranked, (np.cumsum(shares) - shares / 2).astype(np.float32), float(shares.sum()))
