"""Keep the two sides of a bipartite graph apart, by *tagging* each encoded id with its side.

Source 7 and target 7 are then two vertices to every engine. An integer gets its side as a new lowest bit, and a string
as a new first character. Edge digests and checkpoints hold tagged ids, so the tags are part of the stored formats.
"""

import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import as_int64, bytes_of, from_numpy, is_text, texts_from
from dcore_spark.kernels.ids.prefixes import add_prefix, split_prefixes

PREFIXES = "st"
"""The first character of a source, and that of a target."""

TAGGABLE_INTEGERS = range(-(2**62), 2**62)
"""Integers beyond these have no bit to spare. If a graph has one, its ids are encoded as text."""


def tag_ids(ids: pa.Array, *, are_targets: bool) -> pa.Array:
    if is_text(ids):
        return texts_from(*add_prefix(*bytes_of(ids), ord(PREFIXES[are_targets])), pa.large_string())
    tagged = as_int64(ids) << 1
    tagged |= are_targets
    return from_numpy(tagged)


def untag_ids(tagged: pa.Array) -> tuple[pa.Array, Array]:
    """Return the ids without their tags, and whether each is a target."""
    if is_text(tagged):
        prefixes, offsets, text = split_prefixes(*bytes_of(tagged))
        return texts_from(offsets, text, pa.large_string()), prefixes == ord(PREFIXES[True])
    numbers = as_int64(tagged)
    return from_numpy(numbers >> 1), (numbers & 1).astype(bool)
