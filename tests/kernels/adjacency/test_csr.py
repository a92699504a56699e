"""Building and transposing a CSR keeps exactly the distinct edges."""

import numpy as np
import pyarrow as pa
import pytest

from dcore_spark.graph.edge_batches import EdgeBatch
from dcore_spark.graph.loading import load_whole
from dcore_spark.kernels.adjacency import bucket_sort, csr


def pairs_of(lists):
    return list(
        zip(np.arange(len(lists.indptr) - 1).repeat(lists.lengths()).tolist(), lists.indices.tolist(), strict=True)
    )


@pytest.fixture
def small_segments(monkeypatch):
    monkeypatch.setattr(csr, "_MIN_ITEMS_PER_THREAD", 1)
    monkeypatch.setattr(csr, "_MIN_PAIRS_PER_SEGMENT", 500)
    monkeypatch.setattr(bucket_sort, "_PAIRS_PER_RANGE", 100)
    monkeypatch.setattr(bucket_sort, "_MIN_BYTES_MAPPED", 4000)


@pytest.mark.parametrize("threads", [1, 2, 9])
@pytest.mark.parametrize("rows", [1, 17, 256, 257, 2**16 + 1, 2**19, 2**20 + 5])
def test_lists_of_every_width_on_any_number_of_threads(small_segments, threads, rows):
    random = np.random.default_rng(threads)
    ends = (rows ** random.random((9, 2, 400)) - 1).astype(np.uint32)
    ends[4, :, :2] = [[rows - 1, 0], [0, rows - 1]]
    edges = {(src, dst) for batch in ends.tolist() for src, dst in zip(*batch, strict=True)}
    store = csr.PairStore()
    for batch in ends:
        store.add(*batch)
    outs = store.to_csr(rows, rows, threads)
    assert sorted(pairs_of(outs)) == sorted(edges)
    assert pairs_of(csr.transpose(outs, rows, threads)) == sorted((dst, src) for src, dst in edges)


@pytest.mark.parametrize("name", [int, lambda v: v << 40, "v{}".format], ids=["dense", "sparse", "text"])
def test_many_threads_load_one_graph(small_segments, name):
    drawn = np.random.default_rng(1).integers(0, 30_000, (60, 3, 1000)).tolist()
    batches = [[list(map(name, ids)) for ids in batch] for batch in drawn]
    edge_batches = (EdgeBatch(*map(pa.array, batch)) for batch in batches)
    ids, outs = load_whole(edge_batches, text_ids=isinstance(name(1), str), threads=8)
    ids = ids.to_pylist()
    assert sorted(ids) == sorted({vertex for batch in batches for column in batch for vertex in column})
    edges = {edge for src, dst, _ in batches for edge in zip(src, dst, strict=True)}
    assert sorted((ids[src], ids[dst]) for src, dst in pairs_of(outs)) == sorted(edges)


def test_even_parts_weigh_rows_beside_items():
    one_long_row = csr.CSR(np.array([0, 6, 6, 6, 6, 6, 6], np.uint64), np.zeros(6, np.uint32))
    assert one_long_row.even_parts(2) == [(0, 1), (1, 6)]
    assert one_long_row.even_parts(2, row_cost=3) == [(0, 2), (2, 6)]
