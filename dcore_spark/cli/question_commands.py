"""The commands that ask a stored result. Answers go to standard output, or to `--output`."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from dcore_spark.api.decomposition import Decomposition
from dcore_spark.api.series_of_results import Series
from dcore_spark.backends.base import Backend, LazyTable
from dcore_spark.backends.choice import BackendChoice, reasons_for_spark
from dcore_spark.cli.flags import Flags
from dcore_spark.common.arrow.pairs import anchored_from, records_in
from dcore_spark.common.formatting import cell_text, id_text, pairs_text, side_columns
from dcore_spark.common.graph_input import GraphInput, table_named
from dcore_spark.common.sides import SIDES, Sides, checked_side
from dcore_spark.common.system.local_paths import is_local
from dcore_spark.common.system.locations import LocalLocation
from dcore_spark.errors import InputError
from dcore_spark.questions.cores import core
from dcore_spark.questions.diff import diff
from dcore_spark.questions.matrix import matrices, non_empty_cores
from dcore_spark.questions.named_answers import with_names
from dcore_spark.questions.runner import QueryRunner, Question
from dcore_spark.questions.subgraphs import EdgeInput, community, subgraph
from dcore_spark.questions.vertex import find_vertex
from dcore_spark.read.vertex_names import VertexNames
from dcore_spark.run.result import BackendResult
from dcore_spark.store.claims import claim_folder, explaining_a_full_disk
from dcore_spark.store.output_folder import require_usable
from dcore_spark.store.placement import require_outside_results
from dcore_spark.store.series_layout import is_series

log = logging.getLogger(__name__)


def _core(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    if None not in (flags.side, flags.input, flags.output):
        raise InputError("With --input and --output the core's edges are stored, which have both sides. Drop --side.")
    vertices, edges = core(*flags.core(), flags.side), subgraph(*flags.core(), _edges(flags, graph_input))

    def checked_vertices(result: BackendResult) -> LazyTable:
        answer = vertices(result)
        edges(result)  # This refuses an input that is another graph.
        log.info("These are the core's vertices. With --output, its edges are stored.")
        return answer

    question = vertices if flags.input is None else checked_vertices if flags.output is None else edges
    _store_or_print(question, flags, choice, graph_input, only_side=flags.side)


def _community(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    _store_or_print(
        community(flags.vertex, flags.side, *flags.core(), _edges(flags, graph_input)), flags, choice, graph_input
    )


def _edges(flags: Flags, graph_input: GraphInput) -> EdgeInput:
    return EdgeInput(graph_input, flags.run.checkpoint_dir)


@contextmanager
def _releasing(result: Decomposition | QueryRunner) -> Iterator[None]:
    """Free the answers afterwards, since those under --checkpoint-dir would outlast the command."""
    try:
        yield
    finally:
        with suppress(Exception):  # A failure to clean up must not hide the first error.
            result.release()


def _vertex(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    side, _, skyline = _runner(flags, choice, graph_input).ask(find_vertex(flags.vertex, flags.side))
    print(f"skyline\t{pairs_text(skyline)}")
    # A bipartite graph's k reaches its largest degree, and there is an anchored pair for every k.
    print(f"side\t{side}" if side else f"anchored\t{pairs_text(anchored_from(skyline))}")


def _matrix(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    if flags.frontier and (flags.max_k, flags.max_l) != (None, None):
        raise InputError("--frontier always lists all the innermost cores. Drop --max-k and --max-l.")
    runner = _runner(flags, choice, graph_input)
    summary = runner.result.summary
    columns = ["k", "l", "vertices", *side_columns(summary)]
    rows: Iterable[Iterable[object]]
    if flags.frontier:
        rows = ([entry[name] for name in columns] for entry in map(dict, summary["frontier"]))
    else:
        sides = [None, *SIDES] if Sides.of(summary) else [None]
        rows = non_empty_cores(runner.ask(matrices(sides, flags.max_k, flags.max_l)))
    print(*columns, sep="\t")
    sys.stdout.writelines("\t".join(map(str, row)) + "\n" for row in rows)


def _top(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    result = _load(flags, choice, graph_input)
    ranking = result.top_table(flags.by, flags.count, side=flags.side, **_names_arguments(flags))
    print(*ranking.column_names, sep="\t")
    for row in records_in(ranking):
        texts = {
            "id": _id_cell(row["id"]),
            "name": cell_text(row.get("name", "")),
            "skyline": pairs_text(row["skyline"]),
        }
        print(*(texts.get(column, value) for column, value in row.items()), sep="\t")


def _diff(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    paths, question = (flags.before, flags.after), diff(flags.k, flags.l)
    results = choice.run(
        lambda backend: [BackendResult.open(backend, path) for path in paths], reasons_for_spark(None, None, *paths)
    )
    before, after = (QueryRunner(result, choice) for result in results)
    before.ask_with(after, lambda first, second: _print_changes(question(first, second)))


def _print_changes(changes: LazyTable) -> None:
    as_text: dict[str, Callable[[Any], str]] = {"id": _id_cell, "before": pairs_text, "after": pairs_text}
    header = "\t".join(changes.schema.names) + "\n"
    for batch in changes.batches():
        cells = ([as_text.get(name, str)(value) for name, value in row.items()] for row in records_in(batch))
        sys.stdout.write(header + "".join("\t".join(row) + "\n" for row in cells))
        header = ""  # The header waited for the first rows, so that a failure prints nothing.
    sys.stdout.write(header)


def _id_cell(vertex: object) -> str:
    return cell_text(id_text(vertex))


def _report(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    def open_result(backend: Backend) -> Decomposition | Series:
        if table_named(flags.result) is None and is_series(backend.locate(flags.result)):
            return Series._open(backend, flags.result, choice)
        return Decomposition._of(BackendResult.open(backend, flags.result), choice)

    result = choice.run(open_result, reasons_for_spark(None, None, flags.result))
    result.report(_checked_output_file(flags), **_names_arguments(flags), overwrite=flags.overwrite)
    log.info("Wrote %s", flags.output)


def _export(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> None:
    result = _load(flags, choice, graph_input)
    path, names, overwrite = _checked_output_file(flags), _names_arguments(flags), flags.overwrite
    if flags.target != "graphml":
        if any(value is not None for value in (flags.input, flags.k, flags.l, flags.vertex)):
            raise InputError("--input, --k, --l and --vertex choose a subgraph. Add --for graphml, or drop them.")
        if flags.side is not None:
            raise InputError("--side tells which side --vertex is on. A CSV file holds both sides, so drop it.")
        result.to_csv(path, target=flags.target, **names, overwrite=overwrite)
    elif flags.input is None:
        raise InputError("--for graphml needs --input: the edges that were decomposed.")
    else:
        with _releasing(result):
            result.to_graphml(path, *flags.core(), vertex=flags.vertex, side=flags.side, **names, overwrite=overwrite)
    log.info("Wrote %s", flags.output)


def _names_arguments(flags: Flags) -> dict[str, Any]:
    return flags.all_names() | {"id_column": flags.id_column, "name_column": flags.name_column}


def _checked_output_file(flags: Flags) -> str:
    output = str(flags.output)
    if not is_local(output):
        return output  # Writing it is refused, with the reason.
    file = LocalLocation.of(output)
    for source in filter(None, (*(flags.input or ()), *flags.all_names().values())):
        if file.entry() and is_local(source) and LocalLocation.of(source).leads_to(file):
            raise InputError(f"{output} is also read by this command, so it is never replaced. Choose another name.")
    return output


def _load(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> Decomposition:
    return Decomposition._of(_open_result(flags, choice, graph_input), choice, graph_input, flags.run.checkpoint_dir)


def _runner(flags: Flags, choice: BackendChoice, graph_input: GraphInput) -> QueryRunner:
    return QueryRunner(_open_result(flags, choice, graph_input), choice)


def _open_result(flags: Flags, choice: BackendChoice, graph_input: GraphInput, *outputs: str | None) -> BackendResult:
    reasons = reasons_for_spark(graph_input, None, flags.result, *outputs)
    return choice.run(lambda backend: BackendResult.open(backend, flags.result), reasons)


def _store_or_print(
    question: Question[LazyTable],
    flags: Flags,
    choice: BackendChoice,
    graph_input: GraphInput,
    only_side: str | None = None,
) -> None:
    result = _open_result(flags, choice, graph_input, flags.output)
    only_side = checked_side(result.summary, only_side)
    names = VertexNames.from_arguments(Sides.of(result.summary), **_names_arguments(flags), only_side=only_side)
    question = with_names(question, names, only_side)

    def print_ids(result: BackendResult) -> None:
        as_text: dict[str, Callable[[Any], str]] = {"id": _id_cell, "name": cell_text}
        for batch in question(result).batches():
            columns = {name: batch[name].to_pylist() for name in batch.schema.names}
            cells = (map(as_text.get(name, str), values) for name, values in columns.items())
            lines = map("\t".join, zip(*cells, strict=True))
            sys.stdout.write("".join(map("{}\n".format, lines)))

    def store(result: BackendResult) -> None:
        if table_named(flags.output) is not None:
            raise InputError(f"`dcore {flags.command}` writes a folder, not a table. Give a path as --output.")
        backend = result.backend
        target = backend.locate(str(flags.output))
        existing = target.entry()
        if existing and (not existing.is_folder or target.entries()):
            raise InputError(f"{target} exists. Choose a new output folder.")
        require_outside_results(target)
        require_usable(backend, target, "output")
        answer = question(result)
        with explaining_a_full_disk(target), claim_folder(target):
            answer.write(target)
        log.info("Stored in %s", target)

    with _releasing(runner := QueryRunner(result, choice)):
        runner.ask(print_ids if flags.output is None else store)


COMMANDS = {
    "core": _core,
    "community": _community,
    "vertex": _vertex,
    "matrix": _matrix,
    "top": _top,
    "diff": _diff,
    "report": _report,
    "export": _export,
}
