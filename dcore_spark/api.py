"""The two ways to a `Decomposition`."""

import os
from typing import Any

from pyspark.sql import SparkSession

from dcore_spark import pipeline
from dcore_spark.decomposition import Decomposition
from dcore_spark.options import RunOptions, read_options
from dcore_spark.progress import shown
from dcore_spark.read.inputs import Input, session_of
from dcore_spark.runtime.files import locate
from dcore_spark.runtime.local_files import PathLike
from dcore_spark.runtime.session import active_or_new
from dcore_spark.store.results import read_result


def decompose(
    edges: Any,
    *,
    vertices: Any = None,
    algo: str = RunOptions.algo,
    mode: str = RunOptions.mode,
    partitioner: str | None = None,
    blocks: int | None = None,
    self_loops: str = RunOptions.self_loops,
    anchored: bool = False,
    checkpoint_dir: PathLike | None = None,
    checkpoint_every: int = RunOptions.checkpoint_every,
    resume: bool = False,
    python_memory: str | None = None,
    progress: bool = True,
    spark: SparkSession | None = None,
    **reading: Any,
) -> Decomposition:
    """Compute every D-core of a directed graph, as each vertex's skyline of (k,l) pairs.

    >>> edges = spark.createDataFrame([(1, 2), (2, 1), (3, 1)], "src long, dst long")
    >>> decompose(edges, progress=False).skyline(3)
    [(0, 1)]

    Args:
        edges: a Spark or pandas DataFrame, an Arrow table, a GraphFrame, a networkx graph, a path, or "table:NAME".
        vertices: further vertices, which may have no edges: a frame, a table or a path.
        algo: "auto", "sweep", "ac", "sc" or "peel". All give the same result.
        mode: "vertex" or "block", for "ac" and "sc".
        partitioner: for block mode: "seg" (the default), "hash", "fennel" or "metis".
        blocks: for block mode; by default as few as fit the executors.
        self_loops: "drop", or "keep" to count a loop as one in- and one out-neighbour.
        anchored: add the `anchored` column.
        checkpoint_dir: a folder that all executors share.
        checkpoint_every: the supersteps between checkpoints.
        resume: go on from the last checkpoint in `checkpoint_dir`.
        python_memory: what a Python task may take, such as "8g", in place of the planner's own finding.
        progress: show progress on standard error. Without it, progress goes to the `dcore_spark` logger.
        spark: the session; by default that of `edges`, the active one, or a new local one.
        **reading: `src`, `dst`, `format`, `undirected`, `skip_bad_rows` and the others in docs/formats.md.

    Raises:
        InputError: the input or an option is wrong.
        DCoreError: the work cannot be done here, as when a jar is missing.
    """
    options = RunOptions(
        algo=algo,
        mode=mode,
        partitioner=partitioner,
        blocks=blocks,
        self_loops=self_loops,
        anchored=anchored,
        checkpoint_dir=_text(checkpoint_dir),
        checkpoint_every=checkpoint_every,
        resume=resume,
        python_memory=python_memory,
    )
    given = Input(edges, vertices, read_options(reading))
    with shown(progress):
        return pipeline.run(spark or session_of(edges) or active_or_new(), given, options)


def load(spark: SparkSession, path: PathLike, *, checkpoint_dir: PathLike | None = None) -> Decomposition:
    """Open a stored result. Only a Connect server that cannot hold frames needs `checkpoint_dir`, for edge queries."""
    coreness, summary = read_result(spark, locate(spark, path))
    return Decomposition(coreness, summary, stored_at=os.fspath(path), scratch=_text(checkpoint_dir))


def _text(path: PathLike | None) -> str | None:
    return None if path is None else os.fspath(path)
