"""A letter is all that one block tells another in a superstep: new skylines for some of the receiver's ghosts.

It is a string of variable-length integers: the sender and the number of ghosts; then for each ghost its distance from
the one before in the sender's run, its number of pairs, and the pairs. MessageBatches can be joined end to end.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR
from dcore_spark.kernels.jit import inlined, kernel, signed
from dcore_spark.kernels.staircases import Staircases


class MessageBatches(NamedTuple):
    """The one for `receivers[i]` is `content[offsets[i]:offsets[i + 1]]`."""

    receivers: Array
    offsets: Array  # int64
    content: Array  # uint8
    messages: int

    def with_one_more(self, receiver: int, content: Array, messages: int) -> "MessageBatches":
        return MessageBatches(
            np.append(self.receivers, receiver),
            np.append(self.offsets, self.offsets[-1] + len(content)),
            np.concatenate([self.content, content]),
            self.messages + messages,
        )


def write_message_batches(sender: int, told: CSR, positions: Array, spans: Array, pairs: Array) -> MessageBatches:
    """Row b of `told` has the vertices of which block b hears; `positions` has their rising places among its ghosts."""
    offsets, content = _write(sender, told.indptr, told.indices, positions, spans, pairs)
    receivers = np.flatnonzero(np.diff(offsets))
    return MessageBatches(receivers, np.append(offsets[receivers], offsets[-1]), content, len(positions))


def read_message_batches(content: Array, ghost_offsets: Array) -> tuple[Array, Staircases]:
    """The ghosts, as the receiver numbers them, and their values."""
    ghosts, offsets, pairs = _read(content, ghost_offsets)
    return ghosts, Staircases(offsets, pairs)


@kernel
def _write(
    sender: int, ends: Array, vertices: Array, positions: Array, spans: Array, pairs: Array
) -> tuple[Array, Array]:
    offsets, content = np.zeros(len(ends), np.int64), np.empty(0, np.uint8)
    for is_measuring in (True, False):
        at = signed(0)
        for receiver in range(len(ends) - 1):
            first, last, previous = signed(ends[receiver]), signed(ends[receiver + 1]), signed(0)
            if last > first:
                at = _put(content, _put(content, at, sender), last - first)
            for i in range(first, last):
                start, end, corners = spans[vertices[i], 0], spans[vertices[i], 1], signed(1)
                for row in range(start, end - 1):
                    corners += pairs[row, 1] > pairs[row + 1, 1]
                at = _put(content, _put(content, at, signed(positions[i]) - previous), corners)
                previous = signed(positions[i])
                for row in range(start, end):
                    if row == end - 1 or pairs[row, 1] > pairs[row + 1, 1]:
                        at = _put(content, _put(content, at, signed(pairs[row, 0])), signed(pairs[row, 1]))
            offsets[receiver + 1] = at
        if is_measuring:
            content = np.empty(at, np.uint8)
    return offsets, content


@kernel
def _read(content: Array, ghost_offsets: Array) -> tuple[Array, Array, Array]:
    most = len(content) // 4  # a ghost takes four numbers or more
    ghosts, offsets = np.empty(most, np.uint32), np.empty(most + 1, np.int64)
    pairs = np.empty((len(content) // 2, 2), np.int32)
    at = count = offsets[0] = signed(0)
    while at < len(content):
        sender, at = _take(content, at)
        in_letter, at = _take(content, at)
        ghost = ghost_offsets[sender]
        for _ in range(in_letter):
            distance, at = _take(content, at)
            corners, at = _take(content, at)
            ghost += distance
            ghosts[count], offsets[count + 1] = ghost, offsets[count] + corners
            for row in range(offsets[count], offsets[count + 1]):
                pairs[row, 0], at = _take(content, at)
                pairs[row, 1], at = _take(content, at)
            count += 1
    return ghosts[:count], offsets[: count + 1], pairs[: offsets[count]]


@inlined
def _put(content: Array, at: int, number: int) -> int:
    """Seven bits a byte, the lowest first. With no room in `content`, this only measures."""
    while True:
        if len(content):
            content[at] = number & 127 | (128 if number > 127 else 0)
        at, number = at + 1, number >> 7
        if number == 0:
            return at


@inlined
def _take(content: Array, at: int) -> tuple[int, int]:
    number = shift = 0
    while True:
        byte = signed(content[at])
        number |= (byte & 127) << shift
        at, shift = at + 1, shift + 7
        if byte < 128:
            return number, at
