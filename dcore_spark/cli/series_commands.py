"""The commands about more than one result: `series` and `diff`."""

import logging
import sys

from dcore_spark.backends.base import Answer
from dcore_spark.backends.choice import BackendChoice, reasons_for_spark
from dcore_spark.cli.flags import Flags
from dcore_spark.common.arrow.pairs import records_in
from dcore_spark.common.formatting import cell_text, id_text, pairs_text, series_text
from dcore_spark.common.graph_input import GraphInput
from dcore_spark.questions import runner
from dcore_spark.run.result import BackendResult
from dcore_spark.store.output_folder import Output

log = logging.getLogger(__name__)


def series(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    from dcore_spark.run import series_pipeline  # imports Numba

    slicing, output = flags.slicing, Output(str(flags.output), flags.overwrite)
    assert slicing is not None
    choice.options = flags.run
    needs = reasons_for_spark(graph_input, flags.run, series_pipeline.folder_for(output))
    summary = choice.run(lambda backend: series_pipeline.run(backend, graph_input, slicing, flags.run, output), needs)
    print(series_text(summary))
    log.info("Stored in %s", flags.output)


def diff(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    paths, question = (flags.before, flags.after), runner.diff(flags.k, flags.l)
    results = choice.run(
        lambda backend: [BackendResult.open(backend, path) for path in paths], reasons_for_spark(None, None, *paths)
    )
    before, after = (runner.QueryRunner(result, choice) for result in results)
    before.ask_with(after, lambda first, second: _print(question(first, second), with_skylines=flags.k is None))


def _print(changes: Answer, *, with_skylines: bool) -> None:
    skylines = ["before", "after"] if with_skylines else []
    header = "\t".join(["id", "change", *skylines]) + "\n"
    for batch in changes.batches():
        cells = (
            [cell_text(id_text(row["id"])), row["change"], *(pairs_text(row[side]) for side in skylines)]
            for row in records_in(batch)
        )
        sys.stdout.write(header + "".join("\t".join(row) + "\n" for row in cells))
        header = ""  # it waited for the first rows, so that a failure prints nothing
    sys.stdout.write(header)
