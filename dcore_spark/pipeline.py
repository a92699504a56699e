"""A run from end to end, on either back end: read, clean, plan, compute, and perhaps store."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from dcore_spark.backend import Backend, CoreEdges, Job
from dcore_spark.columnar.id_types import STRING
from dcore_spark.decomposed import Decomposed
from dcore_spark.errors import InputError
from dcore_spark.given import Input
from dcore_spark.graph.clean import CleanGraph, Scanner, clean
from dcore_spark.graph.doubts import warnings_on_edges, warnings_on_ids
from dcore_spark.graph.spelling import Spelling
from dcore_spark.options import By, RunOptions
from dcore_spark.plan.estimates import Size
from dcore_spark.plan.planner import is_swept_at_once, make_plan
from dcore_spark.read.inputs import open_sources
from dcore_spark.store.results import Output, require_writable
from dcore_spark.store.summing_up import Run, summary_of
from dcore_spark.summary import SliceWindow

log = logging.getLogger(__name__)

T = TypeVar("T")


def run(backend: Backend, given: Input, options: RunOptions, output: Output | None = None) -> Decomposed:
    """With `output`, any checkpoints stay until the result is stored."""
    started = time.perf_counter()
    if output is not None:
        require_room_for(backend, output, given, options)

    def attempt(job: Job) -> Decomposed:
        with open_sources(given, backend) as sources:
            graph = clean(sources, given.options, job.scan, keep_loops=options.self_loops == "keep")
        size, resources = Size.of(graph.survey, graph.about_vertices), job.resources()
        plan = make_plan(options, size, resources)
        warnings = _logged([*graph.warnings, *warnings_on_edges(graph.survey, lambda: job.ends_meet(graph))])
        log.info("Running %s", plan.reason)
        if plan.algo != "sweep" and is_swept_at_once(size, resources):
            log.info("The sweep, which runs without --algo and --mode, gives the same result in seconds.")
        computed = job.compute(graph, plan)
        if graph.id_type == STRING:
            warnings += _logged(warnings_on_ids(computed.coreness.similar_ids()))
        corners = computed.coreness.corners()
        how = Run(backend.name, plan.algo, plan.mode, given.options.undirected, options.self_loops == "keep")
        summary = summary_of(how, graph.survey, computed.edge_set, corners, warnings, time.perf_counter() - started)
        summary.update(computed.details)  # type: ignore[typeddict-item]
        result = Decomposed(computed.coreness, summary, given.paths, corners)
        if output is not None:
            result.save(output)
        return result

    return backend.run(options, attempt)


def require_room_for(backend: Backend, output: Output, given: Input, options: RunOptions) -> None:
    if output.table is None and options.checkpoint_dir:
        target = backend.locate(output.path)
        if target.holds(backend.locate(options.checkpoint_dir)):
            raise InputError(f"The checkpoint folder lies in the output, {target}. Put it elsewhere.")
    require_writable(backend, output, given.paths)


def _logged(warnings: list[str]) -> list[str]:
    for warning in warnings:
        log.warning("%s", warning)
    return warnings


def ask_edges(result: Decomposed, given: Input, scratch: str | None, question: Callable[[CoreEdges], T]) -> T:
    """Read the edges again, and check that they are the graph that was decomposed."""
    if (window := result.summary.get("slice")) is None:
        return _ask_edges(result, given, scratch, question, None)
    try:
        return _ask_edges(result, given, scratch, question, window)
    except InputError as about_the_whole_input:
        with suppress(InputError):  # the caller may have cut the slice's rows out
            return _ask_edges(result, given, scratch, question, None)
        raise about_the_whole_input


def _within(window: SliceWindow, scan: Scanner) -> Scanner:
    from dcore_spark.slices.windows import WindowCleaner  # imports pyarrow.compute

    return lambda sources: scan(
        [(source, WindowCleaner(**vars(cleaner), window=window)) for source, cleaner in sources]
    )


def _ask_edges(
    result: Decomposed,
    given: Input,
    scratch: str | None,
    question: Callable[[CoreEdges], T],
    window: SliceWindow | None,
) -> T:
    coreness, summary = result.coreness, result.summary
    by = None if window is None else By(window["by"], is_time=window["every"] is not None)
    options = given.options
    if options.undirected is None:
        options = replace(options, undirected=summary["input"]["undirected"])
    keep_loops = summary["input"]["self_loops_kept"]
    spelling = None if coreness.id_type.is_integer else Spelling.TEXT
    with open_sources(Input(given.edges, None, options, by), coreness.backend) as sources:
        while True:
            with coreness.backend.job(RunOptions(checkpoint_dir=scratch)) as job:
                scan = job.scan if window is None else _within(window, job.scan)
                graph = clean(sources[:1], options, scan, keep_loops=keep_loops, spelling=spelling)
                edges = job.core_edges(graph, coreness)
                if edges.edge_set == (summary["edges"], summary["edge_digest"]):
                    return question(edges)
            if spelling is not Spelling.TEXT or (spelling := _other_spelling(graph)) is None:
                break
    difference = f"{edges.edge_set.edges:,} distinct edges, not {summary['edges']:,}"
    if edges.edge_set.edges == summary["edges"]:
        difference = "as many edges, but other ones or other id types"
    raise InputError(
        f"{sources[0].name} is not the graph that was decomposed: it has {difference}. "
        "Give the same input, with the same reading options."
    )


def _other_spelling(graph: CleanGraph) -> Spelling | None:
    """Another way in which the ids may have been written when the digest was made."""
    if graph.id_type.decimal:
        return Spelling.DECIMALS_WITH_EXPONENTS
    return Spelling.TEXT_WITHOUT_STRAYS if graph.survey.stray_ids and graph.survey.word is None else None
