"""Integer and string ids get stable numbers, also on many threads and when memory runs out."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcore_spark.common.arrow.buffers import bytes_of, texts_from
from dcore_spark.kernels.ids import integer_numbering, text_numbering
from dcore_spark.kernels.ids.integer_numbering import IntegerNumbering

IDS = st.one_of(st.integers(0, 50), st.integers(0, 2**21), st.integers(-(2**63), 2**63 - 1))


def number_batches(batches):
    ids = IntegerNumbering()
    numbers = [number for batch in batches for number in ids.number(np.array(batch, np.int64)).tolist()]
    return numbers, ids.ids().tolist()


def by_first_appearance(batches):
    seen = {}
    return [seen.setdefault(vertex, len(seen)) for batch in batches for vertex in batch], list(seen)


@given(st.lists(st.lists(IDS)))
def test_ids_are_numbered_by_first_appearance(batches):
    assert number_batches(batches) == by_first_appearance(batches)


def test_numbers_survive_the_change_from_sparse_to_dense_and_back():
    shuffled = np.random.default_rng(1).permutation(1_200_000)[:300_000]
    batches = [[3], *(part.tolist() for part in np.split(shuffled, 10)), [-1, 3], shuffled[:9].tolist()]
    assert number_batches(batches) == by_first_appearance(batches)


@pytest.mark.parametrize("spread", [1, 2**40])
def test_threads_change_no_number(monkeypatch, spread):
    monkeypatch.setattr(integer_numbering, "_IDS_PER_THREAD", 64)
    ids = np.random.default_rng(1).integers(0, 3000, 10_000) * spread
    assert IntegerNumbering().number(ids, threads=5).tolist() == by_first_appearance([ids.tolist()])[0]


@given(st.lists(st.lists(st.text("aé\0", max_size=3))), st.sampled_from([1, 3, 2**63]))
def test_strings_stay_apart_however_their_hashes_collide(batches, distinct_hashes):
    texts, real = text_numbering.TextNumbering(), text_numbering.hash_texts
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_numbering, "hash_texts", lambda *text: real(*text) % np.uint64(distinct_hashes))
        numbers = [texts.number(*bytes_of(pa.array(batch, pa.string()))) for batch in batches]
    listed = texts_from(*texts.texts(), pa.large_string()).to_pylist()
    assert [[listed[number] for number in batch] for batch in numbers] == batches
    assert sorted(listed) == sorted({text for batch in batches for text in batch})


def out_of_memory(*_):
    raise MemoryError


def test_numbers_outlast_a_table_that_cannot_grow(monkeypatch):
    ids = IntegerNumbering()
    ids.number(np.array([7, 5]))
    with monkeypatch.context() as patch:
        patch.setattr(integer_numbering, "_build_table", out_of_memory)
        with pytest.raises(MemoryError):
            ids.number(np.array([2**40]))
    assert ids.number(np.array([5, 2**40, 7])).tolist() == [1, 2, 0]


def test_once_a_string_could_not_be_stored_every_thread_fails(monkeypatch):
    texts = text_numbering.TextNumbering()
    with monkeypatch.context() as patch:
        patch.setattr(text_numbering, "_ensure_capacity", out_of_memory)
        with pytest.raises(MemoryError):
            texts.number(*bytes_of(pa.array(["a"])))
    with pytest.raises(MemoryError):
        texts.number(*bytes_of(pa.array(["b"])))
