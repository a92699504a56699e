"""Encode and decode message batches, each with all that one block sends another in a superstep.

A batch holds new skylines for some of the receiver's ghosts, as a string of variable-length integers (varints). It
opens with the sender and the number of ghosts. For each ghost follow its distance from the previous one among the
ghosts from that sender, its number of pairs, and the pairs. Batches can be joined end to end.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR
from dcore_spark.kernels.jit import inlined, kernel, signed
from dcore_spark.kernels.staircases import Staircases


class MessageBatches(NamedTuple):
    """One block's outgoing batches. The batch for `receivers[i]` is `content[offsets[i]:offsets[i + 1]]`."""

    receivers: Array
    offsets: Array  # int64
    content: Array  # uint8
    messages: int  # the number of messages in all the batches

    def with_batch(self, receiver: int, content: Array, messages: int) -> "MessageBatches":
        return MessageBatches(
            np.append(self.receivers, receiver),
            np.append(self.offsets, self.offsets[-1] + len(content)),
            np.concatenate([self.content, content]),
            self.messages + messages,
        )


def write_message_batches(sender: int, outgoing: CSR, positions: Array, spans: Array, pairs: Array) -> MessageBatches:
    """Encode a batch for each block b that has vertices in row b of `outgoing`.

    `positions` has their rising positions among b's ghosts from the sender. `spans` and `pairs` hold their staircases.
    """
    offsets, content = _encode(sender, outgoing.indptr, outgoing.indices, positions, spans, pairs)
    receivers = np.flatnonzero(np.diff(offsets))
    return MessageBatches(receivers, np.append(offsets[receivers], offsets[-1]), content, len(positions))


def read_message_batches(content: Array, ghost_offsets: Array) -> tuple[Array, Staircases]:
    """Decode batches that are joined end to end. Return the ghosts, as the receiver numbers them, and their values."""
    ghosts, offsets, pairs = _decode(content, ghost_offsets)
    return ghosts, Staircases(offsets, pairs)


@kernel
def _encode(
    sender: int, indptr: Array, indices: Array, positions: Array, spans: Array, pairs: Array
) -> tuple[Array, Array]:
    offsets, content = np.zeros(len(indptr), np.int64), np.empty(0, np.uint8)
    for is_measuring in (True, False):
        cursor = signed(0)
        for receiver in range(len(indptr) - 1):
            first, last, previous = signed(indptr[receiver]), signed(indptr[receiver + 1]), signed(0)
            if last > first:
                cursor = _write_varint(content, _write_varint(content, cursor, sender), last - first)
            for i in range(first, last):
                start, end, corner_count = spans[indices[i], 0], spans[indices[i], 1], signed(1)
                for row in range(start, end - 1):
                    corner_count += pairs[row, 1] > pairs[row + 1, 1]
                cursor = _write_varint(
                    content, _write_varint(content, cursor, signed(positions[i]) - previous), corner_count
                )
                previous = signed(positions[i])
                for row in range(start, end):
                    if row == end - 1 or pairs[row, 1] > pairs[row + 1, 1]:
                        cursor = _write_varint(
                            content, _write_varint(content, cursor, signed(pairs[row, 0])), signed(pairs[row, 1])
                        )
            offsets[receiver + 1] = cursor
        if is_measuring:
            content = np.empty(cursor, np.uint8)
    return offsets, content


@kernel
def _decode(content: Array, ghost_offsets: Array) -> tuple[Array, Array, Array]:
    max_ghosts = len(content) // 4  # A ghost takes at least four varints.
    ghosts, offsets = np.empty(max_ghosts, np.uint32), np.empty(max_ghosts + 1, np.int64)
    pairs = np.empty((len(content) // 2, 2), np.int32)
    cursor = count = offsets[0] = signed(0)
    while cursor < len(content):
        sender, cursor = _read_varint(content, cursor)
        ghost_count, cursor = _read_varint(content, cursor)
        ghost = ghost_offsets[sender]
        for _ in range(ghost_count):
            distance, cursor = _read_varint(content, cursor)
            corner_count, cursor = _read_varint(content, cursor)
            ghost += distance
            ghosts[count], offsets[count + 1] = ghost, offsets[count] + corner_count
            for row in range(offsets[count], offsets[count + 1]):
                pairs[row, 0], cursor = _read_varint(content, cursor)
                pairs[row, 1], cursor = _read_varint(content, cursor)
            count += 1
    return ghosts[:count], offsets[: count + 1], pairs[: offsets[count]]


@inlined
def _write_varint(content: Array, cursor: int, number: int) -> int:
    """Write seven bits a byte, the lowest first, and return the next position. An empty `content` only measures."""
    while True:
        if len(content):
            content[cursor] = number & 127 | (128 if number > 127 else 0)
        cursor, number = cursor + 1, number >> 7
        if number == 0:
            return cursor


@inlined
def _read_varint(content: Array, cursor: int) -> tuple[int, int]:
    """Return the number at `cursor`, and the position after it."""
    number = shift = 0
    while True:
        byte = signed(content[cursor])
        number |= (byte & 127) << shift
        cursor, shift = cursor + 1, shift + 7
        if byte < 128:
            return number, cursor
