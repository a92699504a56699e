"""Compare `core_rows` with the loops that people write by hand, and a job with `--where` with one without.

The graph is `ratings:ROWS:USERS:ITEMS`: distinct pairs in random order, with a long tail on both sides.
"""

import re
import shutil
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from dcore_spark.api.core_rows import core_rows
from dcore_spark.bench.comparisons import ratio, write_text
from dcore_spark.bench.runner import DCORE, BenchmarkRunner, Record
from dcore_spark.errors import DCoreError, InputError

CORE = 10
_TAIL = 3  # A rank is a uniform number to this power, so that the first 10 % have nearly half of the rows.


def generate_ratings(graph: str) -> pa.Table:
    if not (match := re.fullmatch(r"ratings:(\d+):(\d+):(\d+)", graph)):
        raise InputError(f"This experiment takes the graph ratings:ROWS:USERS:ITEMS, and not {graph}.")
    rows, users, items = map(int, match.groups())
    random = np.random.default_rng(1)
    user, item = (
        random.permutation(count)[(count * random.random(rows + rows // 4) ** _TAIL).astype(np.int64)]
        for count in (users, items)
    )
    pairs = np.sort(user * items + item)
    user, item = np.divmod(random.permutation(pairs[np.diff(pairs, prepend=-1) > 0])[:rows], items)
    stars, seconds = random.integers(1, 11, len(user)) / 2, random.integers(10**9, 17 * 10**8, len(user))
    return pa.table({"user": user, "item": item, "rating": stars, "time": seconds})


def loops(runner: BenchmarkRunner, graph: str) -> Iterator[Record]:
    """The loops count rows, which is cheaper than distinct neighbours, and the same here."""
    import polars as pl

    def pandas_loop(frame: Any) -> Any:
        while True:
            users, items = (frame.groupby(end, sort=False)[end].transform("size") for end in ("user", "item"))
            if (is_kept := (users >= CORE) & (items >= CORE)).all():
                return frame
            frame = frame[is_kept]

    def polars_loop(frame: Any) -> Any:
        while True:
            kept = frame.filter((pl.len().over("user") >= CORE) & (pl.len().over("item") >= CORE))
            if len(kept) == len(frame):
                return kept
            frame = kept

    table = generate_ratings(graph)
    for name, frame, loop in (
        ("pandas", table.to_pandas(), pandas_loop),
        ("Polars", pl.from_arrow(table), polars_loop),
    ):
        core_rows(frame[:1000], 1, 1, progress=False)  # This loads the kernels.
        yield _race(
            runner, f"core_rows / a loop in {name}", frame, _ours, loop, lambda rows: (len(rows), rows["time"].sum())
        )


def windows(runner: BenchmarkRunner, graph: str) -> Iterator[Record]:
    """Both sides start from Parquet in one session, and end with a sum over the kept rows."""
    from pyspark.sql import Window
    from pyspark.sql import functions as F

    from dcore_spark.backends.spark.session import jvm, startup

    def window_loop(frame: Any) -> Any:
        users, items = (F.count("*").over(Window.partitionBy(end)) for end in ("user", "item"))
        count, held = frame.count(), None
        while True:
            frame = frame.withColumn("kept", (users >= CORE) & (items >= CORE)).where("kept").drop("kept")
            frame = frame.localCheckpoint()
            if held is not None:
                jvm.drop_local_checkpoint(held)
            held, before, count = frame, count, frame.count()
            if count == before:
                return frame

    pq.write_table(generate_ratings(graph), file := runner.scratch / "ratings.parquet")
    spark = startup.start(None, {}, quiet=True)
    try:
        frame = spark.read.parquet(str(file))
        core_rows(frame.limit(1000), 1, 1, progress=False)  # This starts the workers.
        yield _race(
            runner,
            "core_rows / a loop of window counts",
            frame,
            _ours,
            window_loop,
            lambda rows: tuple(rows.selectExpr("count(*)", "sum(time)").first()),
        )
    finally:
        spark.stop()


def where(runner: BenchmarkRunner, graph: str) -> Iterator[Record]:
    """Every row passes, so both jobs decompose the same graph. It is read as directed, which is the shorter job."""
    table = generate_ratings(graph)
    pq.write_table(table, runner.scratch / "ratings.parquet")
    write_text(table, runner.scratch / "ratings.csv", ",", ",".join(table.column_names) + "\n")

    def seconds(name: str, *flags: str) -> float:
        shutil.rmtree(runner.result, ignore_errors=True)
        job = ("--input", runner.scratch / name, "--src", "user", "--dst", "item", "--no-bipartite")
        return runner.time_command(*DCORE, *job, "--output", runner.result, *flags).seconds

    for name in ("ratings.csv", "ratings.parquet"):
        rounds = [(seconds(name, "--where", "rating >= 0.5"), seconds(name)) for _ in range(runner.repeats)]
        yield ratio(f"with --where / without, on {name}", *map(list, zip(*rounds, strict=True)))


def _ours(frame: Any) -> Any:
    return core_rows(frame, CORE, CORE, progress=False)


def _race(
    runner: BenchmarkRunner,
    what: str,
    frame: Any,
    ours: Callable[[Any], Any],
    theirs: Callable[[Any], Any],
    totals: Callable[[Any], tuple[int, int]],
) -> Record:
    times: list[list[float]] = [[], []]
    answers = set()
    for _ in range(runner.repeats):
        for side, cut in enumerate((ours, theirs)):
            started = time.perf_counter()
            answers.add(totals(cut(frame)))
            times[side].append(time.perf_counter() - started)
    if len(answers) > 1:
        raise DCoreError(f"The two sides of {what} keep different rows. This is a fault in dcore-spark.")
    return ratio(what, *times) | {"kept_rows": int(answers.pop()[0])}


FILTERS = {"loops": loops, "windows": windows, "where": where}
