"""What each command does. Results go to standard output."""

import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dcore_spark import questions
from dcore_spark.backend import Answer, Backend
from dcore_spark.choice import Choice, is_submitted, needs_of
from dcore_spark.cli import comparing
from dcore_spark.cli.flags import Flags
from dcore_spark.decomposed import Decomposed
from dcore_spark.decomposition import Decomposition
from dcore_spark.errors import InputError
from dcore_spark.example import example_edges
from dcore_spark.given import Input, table_named
from dcore_spark.options import flag
from dcore_spark.phrases import cell_text, id_text, pairs_text, summary_text
from dcore_spark.query.vertices import anchored_from, pairs_in, records_in
from dcore_spark.store.results import Output, require_usable, whole_or_absent
from dcore_spark.store.series_marker import is_series
from dcore_spark.stored_series import Series
from dcore_spark.system.scratch import STANDARD_INPUT, Pipe, Scratch, is_pipe

log = logging.getLogger(__name__)


def execute(flags: Flags) -> None:
    if flags.backend == "local" and is_submitted():
        raise InputError("spark-submit always runs on Spark. For --backend local, run `dcore` in its place.")
    quiet = not os.environ.get("DCORE_DEBUG")
    choice = Choice(flags.backend, master=flags.master, settings=flags.spark, quiet=quiet, for_one_command=True)
    with Scratch() as cleanup:
        cleanup.callback(choice.stop_own_session)
        if flags.input is not None and flags.input == flags.vertices == STANDARD_INPUT:
            raise InputError("Only one of --input and --vertices can be standard input. Give the other as a file.")

        def readable(path: str | None) -> Any:
            return Pipe(path, cleanup) if path and is_pipe(path) else path

        given = Input(
            readable(flags.input),
            readable(flags.vertices),
            flags.reading,
            flags.slicing.column if flags.slicing else None,
        )
        commands = {"decompose": _decompose, "series": comparing.series, "diff": comparing.diff, "report": _report}
        commands.get(flags.command, _ask)(flags, choice, given)


def _ask(flags: Flags, choice: Choice, given: Input) -> None:
    needs = needs_of(given, None, flags.result, flags.output if flags.command in _STORING else None)
    result = choice.run(lambda backend: Decomposed.open(backend, flags.result), needs)
    if flags.command in _STORING:
        _store_or_print(questions.Asker(result, choice), flags, _STORING[flags.command](flags, given))
    else:
        _PRINTING[flags.command](Decomposition._of(result, choice, given=given), flags)


def _decompose(flags: Flags, choice: Choice, given: Input) -> None:
    def run(backend: Backend) -> Decomposed:
        from dcore_spark import pipeline  # imports Numba, which can wait until a JVM is starting

        return pipeline.run(backend, given, flags.run, output)

    if flags.input is None:
        for name in ("output", "vertices"):
            if getattr(flags, name) is not None:
                raise InputError(f"{flag(name)} needs --input: the graph to decompose.")
        log.info("No --input was given, so this runs the bundled example: the paper's graph of 8 vertices.")
        given = Input(example_edges(), None, flags.reading)
    output = None if flags.output is None else Output(flags.output, flags.overwrite)
    needs = needs_of(given, flags.run, flags.output)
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


def _core(flags: Flags, given: Input) -> questions.Question[Answer]:
    if flags.input is None:
        return questions.core(*flags.core())
    subgraph = questions.subgraph(*flags.core(), given, None)
    if flags.output is not None:
        return subgraph

    def checked_vertices(result: Decomposed) -> Answer:
        subgraph(result)
        log.info("These are the core's vertices. With --output, its edges are stored.")
        return questions.core(*flags.core())(result)

    return checked_vertices


def _community(flags: Flags, given: Input) -> questions.Question[Answer]:
    return questions.community(flags.vertex, *flags.core(), given, None)


def _store_or_print(asker: questions.Asker, flags: Flags, question: questions.Question[Answer]) -> None:
    def print_ids(result: Decomposed) -> None:
        for batch in question(result).batches():
            sys.stdout.write("".join(f"{id_text(vertex)}\n" for vertex in batch["id"].to_pylist()))

    def store(result: Decomposed) -> None:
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


def _report(flags: Flags, choice: Choice, given: Input) -> None:
    def opened(backend: Backend) -> Decomposition | Series:
        if table_named(flags.result) is None and is_series(backend.locate(flags.result)):
            return Series._at(backend, flags.result, choice)
        return Decomposition._of(Decomposed.open(backend, flags.result), choice)

    result = choice.run(opened, needs_of(None, None, flags.result))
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
