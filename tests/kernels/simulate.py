"""Run the vertex programs through the kernels alone, with Python lists in place of Spark."""

from collections import Counter
from itertools import product
from math import isqrt

import numpy as np
import pyarrow as pa

from dcore_spark.backends.spark.engines.block.building import route
from dcore_spark.backends.spark.engines.programs import Vertices
from dcore_spark.backends.spark.frames.blobs import unpack
from dcore_spark.backends.spark.io.packed_graph import pack_edge_batch
from dcore_spark.common.arrow.buffers import from_numpy
from dcore_spark.graph.edge_batches import EdgeBatch
from dcore_spark.kernels.block.bands import WHOLE, Band, BandedBlock
from dcore_spark.kernels.block.layout import build_layout
from dcore_spark.kernels.block.supernode_block import SupernodeBlock, Supernodes
from dcore_spark.kernels.block.superstep import Block, BlockState
from dcore_spark.kernels.staircases import corners, from_lengths, union
from dcore_spark.kernels.vertex.tally import Tallies, build_messages, update
from tests import oracle


def staircases(lists):
    return from_lengths(
        np.array([len(pairs) for pairs in lists]), np.array([pair for pairs in lists for pair in pairs])
    )


def _max_degree(edges):
    return max(Counter(end for edge in set(edges) for end in edge).values(), default=0)


def by_vertex(edges, program, keep_loops=False):
    """Run vertex mode. Return each phase's pairs at the start and after every superstep, and the skylines."""
    ids, arcs = sorted(oracle.vertices_of(edges)), oracle.simple(edges, keep_loops)
    degrees = [np.array([sum(arc[end] == v for arc in arcs) for v in ids], np.int32) for end in (1, 0)]
    values, trace = None, {}
    for phase in program:
        values = phase.start(Vertices(*degrees, values, _max_degree(edges)))
        tallies = Tallies(np.zeros(len(ids) + 1, np.int64), np.zeros((0, 4), np.int32))
        before, notified = staircases([[] for _ in ids]), np.full(len(ids), phase.rule.notifies)
        steps = trace[phase.name] = [dict(zip(ids, values.tolist(), strict=True))]
        while notified.any():
            to_ins, to_outs = (
                dict(zip(ids, np.split(rows, offsets[1:-1]), strict=True))
                for offsets, rows in build_messages(before, values, notified)
            )
            inbox = {v: [] for v in ids}
            for src, dst in arcs:
                inbox[dst] += to_outs[src].tolist()
                inbox[src] += to_ins[dst].tolist()
            received = Tallies(
                np.cumsum([0, *map(len, inbox.values())]),
                np.array([row for rows in inbox.values() for row in rows], np.int32).reshape(-1, 4),
            )
            before = values
            values, tallies, affected = update(values, tallies, received, phase.rule)
            notified = affected & phase.rule.notifies
            steps.append(dict(zip(ids, values.tolist(), strict=True)))
    return trace, dict(zip(ids, corners(values).tolist(), strict=True))


def lay_out_blocks(edges, placement, keep_loops=False):
    """Return each block's (layout, keys), with the edges routed as the engine routes them."""
    src, dst = np.array(sorted(oracle.simple(edges, keep_loops)), np.int64).reshape(-1, 2).T.copy()
    edge_batch = pack_edge_batch(
        EdgeBatch(*map(from_numpy, (src, dst, np.array(sorted(oracle.vertices_of(edges)), np.int64))))
    )
    routed = route(
        [pa.record_batch([[edge_batch]], ["edge_batch"])],
        placement=placement,
        slots=range(placement.all_blocks),
        max_block_ends=10**6,
    )
    rows = pa.Table.from_batches(routed)
    return {
        block: build_layout(block, placement, [[ids.to_numpy().astype(np.int64) for ids in unpack(edge_batch)]])
        for block, edge_batch in zip(rows["block"].to_pylist(), rows["edge_batch"], strict=True)
    }


def by_block(edges, program, placement, keep_loops=False, reload=False, tighten_for=None, band_width=None):
    """Run block mode, and return the skylines and the number of supersteps.

    With `reload`, each block is rebuilt from its state in every superstep. A phase that only tightens is cut off after
    `tighten_for` supersteps. With `band_width`, the program is that of a bipartite graph, and runs band by band.
    """
    layouts = lay_out_blocks(edges, placement, keep_loops)
    depth = _max_degree(edges) if program[0].rule.bipartite else isqrt(len(oracle.simple(edges, keep_loops)))
    supernodes = Supernodes(placement.blocks, depth) if len(placement.supernodes) else None

    def build_block(number, state, rule):
        if supernodes and number == supernodes.block:
            block = SupernodeBlock.of(supernodes, layouts[number][0], state)
        else:
            block = Block.of(number, supernodes and supernodes.block, layouts[number][0], state, rule)
        return BandedBlock(block, state.finished or state.values) if band_width else block

    blocks = {
        number: build_block(number, BlockState.before_any_phase(layout.own_count), program[0].rule)
        for number, (layout, _) in layouts.items()
    }
    supersteps = 0
    bands = [Band(d, d + band_width) for d in range(1, isqrt(len(edges)) + 1, band_width)] if band_width else [WHOLE]
    for phase, band in product(program, bands):

        def start(*known, phase=phase, band=band):
            return phase.start(Vertices(*known, _max_degree(edges), band))

        outcomes = [block.open_phase(start, phase.rule, supersteps + 1) for block in blocks.values()]
        while outcomes:
            supersteps += 1
            if phase.only_tightens and supersteps == tighten_for:
                break
            inboxes = {}
            for _, (receivers, offsets, content, _), _ in outcomes:
                for receiver, batch in zip(receivers.tolist(), np.split(content, offsets[1:-1]), strict=False):
                    inboxes[receiver] = inboxes.get(receiver, b"") + batch.tobytes()
            if reload:
                blocks = {n: build_block(n, block.state(with_ghosts=True), phase.rule) for n, block in blocks.items()}
            outcomes = [
                blocks[number].continue_phase(np.frombuffer(batches, np.uint8), phase.rule, supersteps + 1)
                for number, batches in inboxes.items()
                if number in blocks
            ]
    skylines = {}
    for number, (_, keys) in layouts.items():
        values, _, _, finished = blocks[number].state(with_ghosts=False)
        skylines |= zip(keys.tolist(), union(finished or values, values).tolist(), strict=False)
    return skylines, supersteps
