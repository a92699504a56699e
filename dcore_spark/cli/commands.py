"""What each command does. Results go to standard output."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from dcore_spark import pipeline
from dcore_spark.api import load
from dcore_spark.cli.bundle import build_bundle
from dcore_spark.decomposition import Decomposition
from dcore_spark.errors import InputError
from dcore_spark.example import example_edges
from dcore_spark.options import ReadOptions, RunOptions, flag, names_of
from dcore_spark.query.vertices import anchored_from
from dcore_spark.read.inputs import Input
from dcore_spark.runtime import session
from dcore_spark.runtime.files import locate, require_shared
from dcore_spark.wording import id_text, pairs_text

log = logging.getLogger(__name__)
Flags = dict[str, Any]


def execute(flags: Flags) -> None:
    if flags["command"] == "bundle":
        build_bundle(Path(flags["output"]), flags["source"], flags.get("spark_version"), flags["extras"])
    elif flags["command"] == "decompose":
        _decompose(flags)
    else:
        ReadOptions(**_among(flags, ReadOptions))
        with _session(flags) as spark:
            _QUERIES[flags["command"]](load(spark, flags["result"]), flags)


@contextmanager
def _session(flags: Flags) -> Iterator[SparkSession]:
    if active := SparkSession.getActiveSession():  # a platform's own, which must go on running
        yield active
        return
    spark = session.start(flags.get("master"), flags.get("spark"), quiet=not os.environ.get("DCORE_DEBUG"))
    try:
        yield spark
    finally:
        spark.stop()


def _among(flags: Flags, options: type[ReadOptions] | type[RunOptions]) -> Flags:
    return {name: flags[name] for name in names_of(options) if name in flags}


def _decompose(flags: Flags) -> None:
    options, reading = RunOptions(**_among(flags, RunOptions)), ReadOptions(**_among(flags, ReadOptions))
    edges = flags.get("input")
    if edges is None:
        if "output" in flags or "vertices" in flags:
            raise InputError(
                f"{flag('output' if 'output' in flags else 'vertices')} needs --input: the graph to decompose."
            )
        log.info("No --input was given, so this runs the bundled example: the paper's graph of 8 vertices.")
        edges = example_edges()
    with _session(flags) as spark:
        given = Input(edges, flags.get("vertices"), reading)
        result = pipeline.run(spark, given, options, flags.get("output"), flags.get("overwrite", False))
        print(result)
        if "output" in flags:
            print(f"{'Stored in':<17}{flags['output']}")
        elif "input" in flags:
            log.info("Nothing was stored. Pass --output DIR to keep the result.")
        else:
            print("\nid\tskyline")
            for row in result.coreness.orderBy("id").collect():
                print(row.id, pairs_text(row.skyline), sep="\t")


def _core(result: Decomposition, flags: Flags) -> None:
    def answer() -> DataFrame:
        if "input" in flags:
            edges = result.subgraph(flags["k"], flags["l"], flags["input"], **_among(flags, ReadOptions))
            if "output" in flags:
                return edges
            log.info("These are the core's vertices. With --output, its edges are stored.")
        return result.core(flags["k"], flags["l"])

    _store_or_print(result, flags, answer)


def _community(result: Decomposition, flags: Flags) -> None:
    reading = _among(flags, ReadOptions)
    _store_or_print(
        result, flags, lambda: result.community(flags["vertex"], flags["k"], flags["l"], flags["input"], **reading)
    )


def _store_or_print(result: Decomposition, flags: Flags, answer: Callable[[], DataFrame]) -> None:
    if "output" not in flags:
        for row in answer().toLocalIterator():
            print(id_text(row.id))
        return
    spark = result.coreness.sparkSession
    target = locate(spark, flags["output"])
    existing = target.entry()
    if (existing and (not existing.is_folder or target.entries())) or locate(spark, flags["result"]).holds(target):
        raise InputError(f"{target} exists, or lies in the result. Choose a new output folder.")
    require_shared(spark, target, "output")
    answer().write.mode("append").parquet(target.uri)
    log.info("Stored in %s", target)


def _vertex(result: Decomposition, flags: Flags) -> None:
    skyline = result.skyline(flags["vertex"])
    print(f"skyline\t{pairs_text(skyline)}\nanchored\t{pairs_text(anchored_from(skyline))}")


def _matrix(result: Decomposition, flags: Flags) -> None:
    print("k\tl\tvertices")
    if flags.get("frontier"):
        for core in result.frontier():
            print(*core, sep="\t")
        return
    for k, sizes in enumerate(result.matrix()):
        print("".join(f"{k}\t{l}\t{size}\n" for l, size in enumerate(sizes.tolist()) if size), end="")


def _top(result: Decomposition, flags: Flags) -> None:
    print("id\tk_max\tl_max\tr_max\tskyline")
    for row in result.top(flags["by"], flags["count"]).collect():
        print(id_text(row.id), row.k_max, row.l_max, row.r_max, pairs_text(row.skyline), sep="\t")


def _report(result: Decomposition, flags: Flags) -> None:
    _require_outside_result(flags)
    result.report(flags["output"], overwrite=flags.get("overwrite", False))
    log.info("Wrote %s", flags["output"])


def _export(result: Decomposition, flags: Flags) -> None:
    _require_outside_result(flags)
    result.to_csv(flags["output"], target=flags["target"], overwrite=flags.get("overwrite", False))
    log.info("Wrote %s", flags["output"])


def _require_outside_result(flags: Flags) -> None:
    if Path(flags["output"]).resolve().is_relative_to(Path(flags["result"]).resolve()):
        raise InputError(
            f"{flags['output']} lies in the result, which Parquet readers could then not open. Put it elsewhere."
        )


_QUERIES: dict[str, Callable[[Decomposition, Flags], None]] = {
    "core": _core,
    "community": _community,
    "vertex": _vertex,
    "matrix": _matrix,
    "top": _top,
    "report": _report,
    "export": _export,
}
