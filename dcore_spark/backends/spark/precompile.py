"""Compile an engine's kernels ahead of time, by running them on a tiny graph.

`dcore bundle` runs this module for every engine. A local Spark run whose kernels are not cached yet starts it beside
the JVM, which saves a fifth of that first run.

python -m dcore_spark.backends.spark.precompile [sweep] [bipartite] [vertex] [block]
"""

import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL

import numpy as np

from dcore_spark.backends.spark.engines.programs import SKYLINE
from dcore_spark.common.arrow.buffers import from_numpy
from dcore_spark.common.options import RunOptions
from dcore_spark.graph.edge_batches import Cleaner
from dcore_spark.graph.id_parsing import IdParsing
from dcore_spark.graph.run_sweep import sweep_tiny_graph
from dcore_spark.kernels.block import converge
from dcore_spark.kernels.block.layout import build_layout
from dcore_spark.kernels.block.placement import Placement, Ranking
from dcore_spark.kernels.block.routing import split_vertices
from dcore_spark.kernels.block.superstep import Block, BlockState
from dcore_spark.kernels.jit import has_cached_kernels
from dcore_spark.kernels.staircases import axes, boxes, corners
from dcore_spark.kernels.sweep import merging
from dcore_spark.kernels.vertex import tally
from dcore_spark.read.rows import Rows

_SRC, _DST = np.array([0, 1], np.int64), np.array([1, 0], np.int64)


def start_precompiling(options: RunOptions) -> None:
    """Start a process for the engine that this run most likely takes. Compiling here would hold the GIL."""
    engine = "sweep" if options.algo in ("auto", "sweep") and options.mode != "block" else options.mode
    if options.algo == "peel" or is_compiled(engine):
        return
    with suppress(OSError):  # The run then compiles the kernels when it needs them.
        # Python imports from its working folder first, so that must be this package's and not the user's.
        process = subprocess.Popen(
            [sys.executable, "-m", __name__, engine],
            cwd=Path(__file__).parents[3],
            stdin=DEVNULL,
            stdout=DEVNULL,
            stderr=DEVNULL,
            start_new_session=True,
        )
        threading.Thread(target=process.wait, daemon=True).start()


def is_compiled(engine: str) -> bool:
    return has_cached_kernels({"sweep": merging, "vertex": tally, "block": converge}[engine])


def precompile(engine: str) -> None:
    cleaner = Cleaner(undirected=False, keep_loops=False, id_parsing=IdParsing.INTEGERS)
    cleaner(Rows(from_numpy(_SRC), from_numpy(_DST)))
    if engine in ("sweep", "bipartite"):
        sweep_tiny_graph(bipartite=engine == "bipartite")
    elif engine == "vertex":
        _run_vertex_kernels()
    else:
        _run_block_kernels()


def _run_vertex_kernels() -> None:
    degrees = np.ones(2, np.int32)
    pairs = corners(boxes(degrees, degrees))
    outgoing = tally.build_messages(pairs, pairs, np.full(2, SKYLINE[0].rule.notifies))
    tally.update(pairs, outgoing.to_ins, outgoing.to_outs, SKYLINE[0].rule)


def _run_block_kernels() -> None:
    placement, rule = Placement(2, ranking=Ranking(_SRC, np.array([0, 0.5]), 1)), SKYLINE[0].rule
    split_vertices(_SRC, placement.block_of(_SRC), placement.blocks)
    layouts = [build_layout(block, placement, [(_SRC, _DST, _SRC[:0])])[0] for block in (0, 1)]
    first, second = (Block.of(block, None, layouts[block], BlockState.before_any_phase(1), rule) for block in (0, 1))
    _, outcome = (block.open_phase(lambda ins, outs, _: axes(ins, outs), rule, 1) for block in (first, second))
    first.continue_phase(np.frombuffer(outcome.batches.content.tobytes(), np.uint8), rule, 2)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        precompile(name)
