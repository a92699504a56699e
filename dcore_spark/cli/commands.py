"""Start each command. Those that compute are here, and those that ask a stored result in `question_commands.py`."""

import logging
import os
from collections.abc import Callable
from typing import Any

from dcore_spark.backends.base import Backend
from dcore_spark.backends.choice import BackendChoice, is_submitted, reasons_for_spark
from dcore_spark.cli import question_commands
from dcore_spark.cli.example import example_edges
from dcore_spark.cli.flags import Flags
from dcore_spark.common.arrow.pairs import records_in
from dcore_spark.common.formatting import pairs_text, rows_text, series_text, summary_text
from dcore_spark.common.graph_input import GraphInput, as_one_input
from dcore_spark.common.options import flag
from dcore_spark.common.progress import print_to_stderr
from dcore_spark.common.system.temporary_files import STANDARD_INPUT, Pipe, TemporaryFiles, is_pipe
from dcore_spark.errors import InputError
from dcore_spark.run.result import BackendResult
from dcore_spark.store.output_folder import Output

log = logging.getLogger(__name__)


def execute(flags: Flags) -> None:
    if flags.backend == "local" and is_submitted():
        raise InputError("spark-submit always runs on Spark. For --backend local, run `dcore` in its place.")
    quiet = not os.environ.get("DCORE_DEBUG")
    choice = BackendChoice(flags.backend, master=flags.master, settings=flags.spark, quiet=quiet, for_one_command=True)
    with TemporaryFiles() as cleanup:
        cleanup.callback(choice.stop_own_session)
        _COMMANDS[flags.command](flags, choice, _graph_input(flags, cleanup))


def _graph_input(flags: Flags, temporary_files: TemporaryFiles) -> GraphInput:
    if [*(flags.input or ()), *(flags.vertices or ())].count(STANDARD_INPUT) > 1:
        raise InputError("Only one of --input and --vertices can be standard input, and only once. Give files instead.")

    def readable(paths: list[str] | None) -> Any:
        return as_one_input([Pipe(path, temporary_files) if is_pipe(path) else path for path in paths or ()])

    extra_columns = (flags.slicing.column,) if flags.slicing else ()
    return GraphInput(readable(flags.input), readable(flags.vertices), flags.reading, extra_columns)


def _decompose(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    def run(backend: Backend) -> BackendResult:
        from dcore_spark.run import pipeline  # This imports LLVM, which can wait until a JVM is starting.

        return pipeline.run(backend, graph_input, flags.run, output)

    if flags.input is None:
        for name in ("output", "vertices"):
            if getattr(flags, name) is not None:
                raise InputError(f"{flag(name)} needs --input: the graph to decompose.")
        log.info("No --input was given, so this runs the bundled example: the paper's graph of 8 vertices.")
        graph_input = GraphInput(example_edges(), None, flags.reading)
    output = None if flags.output is None else Output(flags.output, flags.overwrite)
    choice.options = flags.run
    result = choice.run(run, reasons_for_spark(graph_input, flags.run, flags.output))
    print(summary_text(result.summary))
    if output:
        print(f"{'Stored in':<17}{output.path}")
    elif flags.input is not None:
        log.info("Nothing was stored. Pass --output DIR to keep the result.")
    else:
        key = result.table.key
        print("\n" + "\t".join([*key, "skyline"]))
        for row in records_in(result.table.sort(result.table.key_order).to_arrow()):
            print(*(row[name] for name in key), pairs_text(row["skyline"]), sep="\t")
    result.release()  # On some Connect servers its rows lie under --checkpoint-dir, and would outlast the command.


def _series(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    from dcore_spark.run import series_pipeline  # This imports LLVM.

    slicing, output = flags.slicing, Output(str(flags.output), flags.overwrite)
    assert slicing is not None
    choice.options = flags.run
    reasons = reasons_for_spark(graph_input, flags.run, series_pipeline.folder_for(output))
    summary = choice.run(lambda backend: series_pipeline.run(backend, graph_input, slicing, flags.run, output), reasons)
    print(series_text(summary))
    log.info("Stored in %s", flags.output)


def _filter(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    from dcore_spark.run import filter_pipeline  # This imports LLVM.

    core, output = flags.filtering, Output(str(flags.output), flags.overwrite)
    assert core is not None
    report = choice.run(
        lambda backend: filter_pipeline.write_rows(backend, graph_input, core, flags.run, output),
        reasons_for_spark(graph_input, flags.run, flags.output),
    )
    (print_to_stderr if flags.output == "-" else print)(rows_text(report))


_COMMANDS: dict[str, Callable[[Flags, BackendChoice, GraphInput], None]] = {
    "decompose": _decompose,
    "series": _series,
    "filter": _filter,
    **question_commands.COMMANDS,
}
