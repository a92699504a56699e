"""The block-centric superstep: take in the ghosts' new values, converge locally, and report the changed borders.

Each own pair keeps its support, the in- and out-neighbours that dominate it. A vertex is recomputed only when some
support has run short, and then it is sure to fall.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.kernels.block_layout import Layout
from dcore_spark.kernels.jit import Array, inlined, kernel
from dcore_spark.kernels.rule import IN_NEIGHBOURS, OUT_NEIGHBOURS, Rule, add_staircase, concerned, scratch, walk
from dcore_spark.kernels.staircases import Staircases, from_lengths, gather, grown

_UNBOUNDED = 2**31 - 1


class BlockState(NamedTuple):
    values: Staircases  # own vertices, then ghosts
    support: Array  # int32 (ins, outs) for each own pair


class Letter(NamedTuple):
    """New values for some of the receiver's ghosts from block `sender`."""

    sender: int
    positions: Array
    values: Staircases


class Outcome(NamedTuple):
    state: BlockState
    fell: Array  # the own vertices that were lowered
    letters: dict[int, Letter]  # by receiving block


def open_phase(block: int, layout: Layout, start: Staircases, rule: Rule) -> Outcome:
    """A phase's first superstep. Nothing is known of the ghosts yet, and every border value is sent."""
    ghosts = int(layout.ghost_offsets[-1]) - layout.own
    values = from_lengths(
        np.concatenate([start.lengths(), np.ones(ghosts, np.int64)]),
        np.concatenate([start.pairs, np.full((ghosts, 2), _UNBOUNDED, np.int32)]),
    )
    return _superstep(block, layout, BlockState(values, np.zeros_like(start.pairs)), [], rule, opening=True)


def continue_phase(block: int, layout: Layout, state: BlockState, letters: list[Letter], rule: Rule) -> Outcome:
    return _superstep(block, layout, state, letters, rule, opening=False)


def _superstep(
    block: int, layout: Layout, state: BlockState, letters: list[Letter], rule: Rule, *, opening: bool
) -> Outcome:
    # Staircases change length, so new ones go to the end of a pool and `spans` says where each vertex's is.
    old_spans = state.values.spans()
    spans = old_spans.copy()
    used = len(state.values.pairs)
    pool = grown(state.values.pairs, used + sum(len(letter.values.pairs) for letter in letters))
    support = np.empty_like(pool)
    support[: len(state.support)] = state.support
    for letter in letters:
        spans[layout.ghost_offsets[letter.sender] + letter.positions] = letter.values.spans() + used
        pool[used : used + len(letter.values.pairs)] = letter.values.pairs
        used += len(letter.values.pairs)

    stale = np.full(layout.own, opening)
    if letters:
        changed = spans[:, 0] != old_spans[:, 0]
        for lists, side in ((layout.ins, 0), (layout.outs, 1)):
            if rule.tells & (OUT_NEIGHBOURS, IN_NEIGHBOURS)[side]:
                _hear_ghosts(*lists, side, changed, old_spans, spans, pool, support, stale)
    pool, support = _converge(*layout.ins, *layout.outs, spans, pool, support, used, stale, rule)

    fell = _concerned_by_falls(state.values.pairs, old_spans, pool, spans, layout.own)
    tells = np.full(layout.own, rule.tells, np.uint8) if opening else fell & rule.tells
    outbox = {}
    for receiver in np.flatnonzero(np.diff(layout.borders.offsets)).tolist():
        border = slice(*layout.borders.offsets[receiver : receiver + 2].tolist())
        vertices = layout.borders.items[border]
        positions = np.flatnonzero(tells[vertices] & layout.border_sides[border])
        if len(positions):
            outbox[receiver] = Letter(block, positions, gather(spans[vertices[positions]], pool))
    new_state = BlockState(gather(spans, pool), gather(spans[: layout.own], support).pairs)
    return Outcome(new_state, np.flatnonzero(fell), outbox)


@inlined
def _withdraw(
    pool: Array,
    support: Array,
    start: int,
    end: int,
    side: int,
    old_start: int,
    old_end: int,
    new_start: int,
    new_end: int,
) -> bool:
    """Take a fallen neighbour out of the support of the pairs `start:end`. True if one of them is now short."""
    old, new = old_start, new_start
    for i in range(start, end):
        k, l = pool[i, 0], pool[i, 1]
        while old < old_end and pool[old, 0] < k:
            old += 1
        if old == old_end:
            break
        if pool[old, 1] >= l:
            while new < new_end and pool[new, 0] < k:
                new += 1
            if new == new_end or pool[new, 1] < l:
                support[i, side] -= 1
                if support[i, side] < pool[i, side] and pool[i, side] > 0:
                    return True
    return False


@inlined
def _hear_ghosts(
    offsets: Array,
    items: Array,
    side: int,
    changed: Array,
    old_spans: Array,
    spans: Array,
    pool: Array,
    support: Array,
    stale: Array,
) -> None:
    for v in range(len(stale)):
        if stale[v]:
            continue
        start, end = spans[v, 0], spans[v, 1]
        for j in range(offsets[v], offsets[v + 1]):
            u = items[j]
            if changed[u] and _withdraw(
                pool, support, start, end, side, old_spans[u, 0], old_spans[u, 1], spans[u, 0], spans[u, 1]
            ):
                stale[v] = True
                break


@kernel
def _converge(
    in_offsets: Array,
    in_items: Array,
    out_offsets: Array,
    out_items: Array,
    spans: Array,
    pool: Array,
    support: Array,
    used: int,
    stale: Array,
    rule: Rule,
) -> tuple[Array, Array]:
    """Recompute stale vertices, first in first out, until none is left."""
    own = len(stale)
    first, at, found = scratch(pool[: spans[own - 1, 1] if own else 0])
    points = np.empty((1024, 4), np.int32)
    queue = np.empty(own + 1, np.uint32)
    head = tail = 0
    for v in range(own):
        queue[tail] = v
        tail += stale[v]
    while head != tail:
        v = queue[head]
        head = head + 1 if head < own else 0
        stale[v] = False
        top_k, top_l = pool[spans[v, 1] - 1, 0], pool[spans[v, 0], 1]
        size = 0
        while True:
            if rule.tells & OUT_NEIGHBOURS:
                size = _file_neighbours(in_offsets, in_items, v, spans, pool, first, points, size, top_k, top_l, 1)
            if rule.tells & IN_NEIGHBOURS and size >= 0:
                size = _file_neighbours(out_offsets, out_items, v, spans, pool, first, points, size, top_k, top_l, 0)
            if size >= 0:
                break
            points, size = np.empty((4 * len(points), 4), np.int32), 0
            first[: top_k + 1] = -1
        count = walk(first, points, at, pool, spans[v, 0], spans[v, 1], rule, found)
        for k in range(top_k + 1):
            first[k] = -1

        if used + count > len(pool):
            pool, support, used = _compacted(spans, pool, support, count)
        start, end = spans[v, 0], spans[v, 1]
        for i in range(count):
            row = used + count - 1 - i
            pool[row, 0], pool[row, 1] = found[i, 0], found[i, 1]
            support[row, 0], support[row, 1] = found[i, 2], found[i, 3]
        spans[v, 0], spans[v, 1] = used, used + count
        used += count

        tells = concerned(pool, start, end, pool, used - count, used) & rule.tells
        if tells & OUT_NEIGHBOURS:
            tail = _tell_own(out_offsets, out_items, v, 0, start, end, spans, pool, support, stale, queue, tail)
        if tells & IN_NEIGHBOURS:
            tail = _tell_own(in_offsets, in_items, v, 1, start, end, spans, pool, support, stale, queue, tail)
    return pool, support


@inlined
def _file_neighbours(
    offsets: Array,
    items: Array,
    v: int,
    spans: Array,
    pool: Array,
    first: Array,
    points: Array,
    size: int,
    top_k: int,
    top_l: int,
    ins: int,
) -> int:
    """The number of points now filed, or -1 if `points` is too small."""
    for j in range(offsets[v], offsets[v + 1]):
        start, end = spans[items[j], 0], spans[items[j], 1]
        if size + 2 * (end - start) > len(points):
            return -1
        size = add_staircase(first, points, size, pool, start, end, top_k, top_l, ins, 1 - ins)
    return size


@inlined
def _tell_own(
    offsets: Array,
    items: Array,
    v: int,
    side: int,
    old_start: int,
    old_end: int,
    spans: Array,
    pool: Array,
    support: Array,
    stale: Array,
    queue: Array,
    tail: int,
) -> int:
    own = len(stale)
    for j in range(offsets[v], offsets[v + 1]):
        u = items[j]
        if u >= own or stale[u]:
            continue
        # A kept self-loop never runs short: the vertex's new staircase dominates its own pairs.
        if _withdraw(pool, support, spans[u, 0], spans[u, 1], side, old_start, old_end, spans[v, 0], spans[v, 1]):
            stale[u] = True
            queue[tail] = u
            tail = tail + 1 if tail < own else 0
    return tail


@kernel
def _compacted(spans: Array, pool: Array, support: Array, room: int) -> tuple[Array, Array, int]:
    """Drop the outdated staircases from the pool, and leave as much room again."""
    live = 0
    for v in range(len(spans)):
        live += spans[v, 1] - spans[v, 0]
    new_pool, new_support = np.empty((2 * live + room, 2), np.int32), np.empty((2 * live + room, 2), np.int32)
    used = 0
    for v in range(len(spans)):
        start = used
        for i in range(spans[v, 0], spans[v, 1]):
            new_pool[used, 0], new_pool[used, 1] = pool[i, 0], pool[i, 1]
            new_support[used, 0], new_support[used, 1] = support[i, 0], support[i, 1]
            used += 1
        spans[v, 0], spans[v, 1] = start, used
    return new_pool, new_support, used


@kernel
def _concerned_by_falls(old: Array, old_spans: Array, new: Array, spans: Array, own: int) -> Array:
    sides = np.empty(own, np.uint8)
    for v in range(own):
        sides[v] = concerned(old, old_spans[v, 0], old_spans[v, 1], new, spans[v, 0], spans[v, 1])
    return sides
