"""From a sample to each vertex's block."""

import pickle

import numpy as np
import pytest

from dcore_spark.plan.block_placement import GraphSample, choose_placement

ROOMY = 10**9


def whole(src, dst):
    return GraphSample(src, dst, src[:0], np.unique([src, dst]), 2 * len(src))


def skewed(seed=1):
    random = np.random.default_rng(seed)
    ids = random.permutation(20_000)
    return [ids[(20_000 * random.random(100_000) ** 3).astype(int)] for _ in range(2)]


def test_segments_hold_equally_many_vertices():
    ids = np.arange(800)
    assert choose_placement("seg", 4, ROOMY, whole(ids, ids[::-1]))[1].bounds == (200, 400, 600)


def test_ids_that_keep_neighbours_together_get_segments_and_others_go_by_degree():
    ids = np.arange(1000)
    assert choose_placement("auto", 8, ROOMY, whole(ids[:-1], ids[1:]))[0] == "seg"
    assert choose_placement("auto", 8, ROOMY, whole(*skewed()))[0] == "degree"
    assert choose_placement("auto", 1, ROOMY, whole(*skewed()))[0] == "seg"


def test_blocks_by_degree_fall_in_degree_and_are_even_in_edges():
    src, dst = skewed()
    _, placement = choose_placement("degree", 8, ROOMY, whole(src[::5], dst[::5])._replace(total_ends=200_000))
    ids, degrees = np.unique([src, dst], return_counts=True)
    owners = placement.block_of(ids)
    assert owners.tolist() == pickle.loads(pickle.dumps(placement)).block_of(ids).tolist()
    ends = np.bincount(owners, degrees)
    assert ends.max() < 1.15 * ends.mean()
    assert (np.diff((ends / np.bincount(owners))[:4]) < 0).all()


@pytest.mark.parametrize("partitioner", ["auto", "seg", "degree", "hash"])
def test_only_a_vertex_that_would_crowd_its_block_is_a_supernode(partitioner):
    src, dst = skewed()
    dst[::5] = -7
    assert choose_placement(partitioner, 8, ROOMY, whole(src, dst))[1].supernodes.tolist() == []
    _, placement = choose_placement(partitioner, 8, 50_000, whole(src, dst))
    assert (placement.supernodes.tolist(), placement.block_of(np.array([-7])).tolist()) == ([-7], [8])


@pytest.mark.parametrize("vertices", [2_000, 20_000, 60_000, 400_000])
def test_luck_in_the_sample_is_not_taken_for_degree(vertices):
    src, dst = np.random.default_rng(1).integers(0, vertices, (2, 50_000))
    name, placement = choose_placement("auto", 16, ROOMY, whole(src, dst)._replace(total_ends=5_000_000))
    sizes = np.bincount(placement.block_of(np.arange(vertices)))
    assert (name, sizes.max() < 1.15 * vertices / 16) == ("degree", True)
