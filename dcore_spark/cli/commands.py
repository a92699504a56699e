"""What each command does. Results go to standard output."""

import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dcore_spark.api.decomposition import Decomposition
from dcore_spark.api.series_of_results import Series
from dcore_spark.backends.base import Answer, Backend
from dcore_spark.backends.choice import BackendChoice, is_submitted, reasons_for_spark
from dcore_spark.cli import series_commands
from dcore_spark.cli.example import example_edges
from dcore_spark.cli.flags import Flags
from dcore_spark.common.arrow.pairs import anchored_from, pairs_in, records_in
from dcore_spark.common.formatting import cell_text, id_text, pairs_text, summary_text
from dcore_spark.common.graph_input import GraphInput, table_named
from dcore_spark.common.options import flag
from dcore_spark.common.system.temporary_files import STANDARD_INPUT, Pipe, TemporaryFiles, is_pipe
from dcore_spark.errors import InputError
from dcore_spark.questions import runner
from dcore_spark.run.result import BackendResult
from dcore_spark.store.output_folder import Output, require_usable, whole_or_absent
from dcore_spark.store.series_layout import is_series

log = logging.getLogger(__name__)


def execute(flags: Flags) -> None:
    if flags.backend == "local" and is_submitted():
        raise InputError("spark-submit always runs on Spark. For --backend local, run `dcore` in its place.")
    quiet = not os.environ.get("DCORE_DEBUG")
    choice = BackendChoice(flags.backend, master=flags.master, settings=flags.spark, quiet=quiet, for_one_command=True)
    with TemporaryFiles() as cleanup:
        cleanup.callback(choice.stop_own_session)
        if flags.input is not None and flags.input == flags.vertices == STANDARD_INPUT:
            raise InputError("Only one of --input and --vertices can be standard input. Give the other as a file.")

        def readable(path: str | None) -> Any:
            return Pipe(path, cleanup) if path and is_pipe(path) else path

        graph_input = GraphInput(
            readable(flags.input),
            readable(flags.vertices),
            flags.reading,
            flags.slicing.column if flags.slicing else None,
        )
        commands = {
            "decompose": _decompose,
            "series": series_commands.series,
            "diff": series_commands.diff,
            "report": _report,
        }
        commands.get(flags.command, _ask)(flags, choice, graph_input)


def _ask(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    needs = reasons_for_spark(graph_input, None, flags.result, flags.output if flags.command in _STORING else None)
    result = choice.run(lambda backend: BackendResult.open(backend, flags.result), needs)
    if flags.command in _STORING:
        _store_or_print(runner.QueryRunner(result, choice), flags, _STORING[flags.command](flags, graph_input))
    else:
        _PRINTING[flags.command](Decomposition._of(result, choice, graph_input=graph_input), flags)


def _decompose(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    def run(backend: Backend) -> BackendResult:
        from dcore_spark.run import pipeline  # imports Numba, which can wait until a JVM is starting

        return pipeline.run(backend, graph_input, flags.run, output)

    if flags.input is None:
        for name in ("output", "vertices"):
            if getattr(flags, name) is not None:
                raise InputError(f"{flag(name)} needs --input: the graph to decompose.")
        log.info("No --input was given, so this runs the bundled example: the paper's graph of 8 vertices.")
        graph_input = GraphInput(example_edges(), None, flags.reading)
    output = None if flags.output is None else Output(flags.output, flags.overwrite)
    needs = reasons_for_spark(graph_input, flags.run, flags.output)
    choice.options = flags.run
    result = choice.run(run, needs)
    print(summary_text(result.summary))
    if output:
        print(f"{'Stored in':<17}{output.path}")
    elif flags.input is not None:
        log.info("Nothing was stored. Pass --output DIR to keep the result.")
    else:
        print("\nid\tskyline")
        rows = result.coreness.rows(by_id=True).to_arrow()
        for vertex, pairs in zip(rows["id"].to_pylist(), pairs_in(rows["skyline"]), strict=True):
            print(vertex, pairs_text(pairs), sep="\t")


def _core(flags: Flags, graph_input: GraphInput) -> runner.Question[Answer]:
    if flags.input is None:
        return runner.core(*flags.core())
    subgraph = runner.subgraph(*flags.core(), graph_input, None)
    if flags.output is not None:
        return subgraph

    def checked_vertices(result: BackendResult) -> Answer:
        subgraph(result)
        log.info("These are the core's vertices. With --output, its edges are stored.")
        return runner.core(*flags.core())(result)

    return checked_vertices


def _community(flags: Flags, graph_input: GraphInput) -> runner.Question[Answer]:
    return runner.community(flags.vertex, *flags.core(), graph_input, None)


def _store_or_print(asker: runner.QueryRunner, flags: Flags, question: runner.Question[Answer]) -> None:
    def print_ids(result: BackendResult) -> None:
        for batch in question(result).batches():
            sys.stdout.write("".join(f"{id_text(vertex)}\n" for vertex in batch["id"].to_pylist()))

    def store(result: BackendResult) -> None:
        if table_named(flags.output) is not None:
            raise InputError(f"`dcore {flags.command}` writes a folder, not a table. Give a path as --output.")
        backend = result.coreness.backend
        target = backend.locate(str(flags.output))
        existing = target.entry()
        in_result = table_named(flags.result) is None and backend.locate(flags.result).holds(target)
        if in_result or (existing and (not existing.is_folder or target.entries())):
            raise InputError(f"{target} exists, or lies in the result. Choose a new output folder.")
        require_usable(backend, target, "output")
        answer = question(result)
        with whole_or_absent(target, target):
            answer.write_parts(target)
        log.info("Stored in %s", target)

    asker.ask(print_ids if flags.output is None else store)


def _vertex(result: Decomposition, flags: Flags) -> None:
    skyline = result.skyline(flags.vertex)
    print(f"skyline\t{pairs_text(skyline)}\nanchored\t{pairs_text(anchored_from(skyline))}")


def _matrix(result: Decomposition, flags: Flags) -> None:
    if flags.frontier:
        cores = result.frontier()
    else:
        sizes = result.matrix()
        cores = zip(*(part.tolist() for part in (*sizes.nonzero(), sizes[sizes > 0])), strict=True)  # type: ignore[assignment]
    sys.stdout.write("k\tl\tvertices\n" + "".join(f"{k}\t{l}\t{size}\n" for k, l, size in cores))


def _top(result: Decomposition, flags: Flags) -> None:
    ranking = result.top_table(flags.by, flags.count, names=flags.names)
    print(*ranking.column_names, sep="\t")
    for row in records_in(ranking):
        texts = {
            "id": id_text(row["id"]),
            "name": cell_text(row.get("name", "")),
            "skyline": pairs_text(row["skyline"]),
        }
        print(*(texts.get(column, value) for column, value in row.items()), sep="\t")


def _report(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    def opened(backend: Backend) -> Decomposition | Series:
        if table_named(flags.result) is None and is_series(backend.locate(flags.result)):
            return Series._at(backend, flags.result, choice)
        return Decomposition._of(BackendResult.open(backend, flags.result), choice)

    result = choice.run(opened, reasons_for_spark(None, None, flags.result))
    result.report(_outside_result(flags), names=flags.names, overwrite=flags.overwrite)
    log.info("Wrote %s", flags.output)


def _export(result: Decomposition, flags: Flags) -> None:
    path, names, overwrite = _outside_result(flags), flags.names, flags.overwrite
    if flags.target != "graphml":
        if any(value is not None for value in (flags.input, flags.k, flags.l, flags.vertex)):
            raise InputError("--input, --k, --l and --vertex choose a subgraph. Add --for graphml, or drop them.")
        result.to_csv(path, target=flags.target, names=names, overwrite=overwrite)
    elif flags.input is None:
        raise InputError("--for graphml needs --input: the edges that were decomposed.")
    else:
        result.to_graphml(path, *flags.core(), vertex=flags.vertex, names=names, overwrite=overwrite)
    log.info("Wrote %s", flags.output)


def _outside_result(flags: Flags) -> str:
    output = str(flags.output)
    if Path(output).resolve().is_relative_to(Path(flags.result).resolve()):
        raise InputError(f"{output} lies in the result, which Parquet readers could then not open. Put it elsewhere.")
    for source in filter(None, (flags.input, flags.names)):
        if Path(output).expanduser().resolve() == Path(source).expanduser().resolve():
            raise InputError(f"{output} is also read by this command, so it is never replaced. Choose another name.")
    return output


_STORING = {"core": _core, "community": _community}
_PRINTING: dict[str, Callable[[Decomposition, Flags], None]] = {
    "vertex": _vertex,
    "matrix": _matrix,
    "top": _top,
    "export": _export,
}
