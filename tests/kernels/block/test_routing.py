"""Each block gets exactly the edges that touch it, in their order."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dcore_spark.kernels.block.placement import Placement
from dcore_spark.kernels.block.routing import split_edges, split_vertices

ids = st.integers(-(2**63), 2**63 - 1) | st.integers(0, 9)


@given(st.lists(st.tuples(ids, ids)), st.integers(1, 7))
def test_an_edge_goes_once_to_the_block_of_each_end(edges, blocks):
    src, dst = np.array(edges, np.int64).reshape(-1, 2).T.copy()
    src_block, dst_block = map(Placement(blocks).block_of, (src, dst))
    assert [list(zip(*part.tolist(), strict=True)) for part in split_edges(src, dst, src_block, dst_block, blocks)] == [
        [(u, v) for u, v in edges if block in (u % blocks, v % blocks)] for block in range(blocks)
    ]
    assert [part.tolist() for part in split_vertices(src, src_block, blocks)] == [
        [u for u, _ in edges if u % blocks == block] for block in range(blocks)
    ]
