"""A run from end to end, on either back end: read, clean, plan, compute, and perhaps store."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from dcore_spark.backends.base import Backend, CoreEdges, Job
from dcore_spark.common.arrow.id_types import STRING
from dcore_spark.common.graph_input import GraphInput
from dcore_spark.common.options import By, RunOptions
from dcore_spark.common.summary import SliceWindow
from dcore_spark.errors import InputError
from dcore_spark.graph.clean import CleanGraph, Scanner, clean
from dcore_spark.graph.id_parsing import IdParsing
from dcore_spark.graph.input_warnings import warnings_on_edges, warnings_on_ids
from dcore_spark.plan.estimates import GraphSize
from dcore_spark.plan.planner import is_swept_at_once, make_plan
from dcore_spark.read.inputs import open_sources
from dcore_spark.run.result import BackendResult
from dcore_spark.store.output_folder import Output, require_writable
from dcore_spark.store.summary_builder import Run, summary_of

log = logging.getLogger(__name__)

T = TypeVar("T")


def run(backend: Backend, graph_input: GraphInput, options: RunOptions, output: Output | None = None) -> BackendResult:
    """With `output`, any checkpoints stay until the result is stored."""
    started = time.perf_counter()
    if output is not None:
        require_room_for(backend, output, graph_input, options)

    def attempt(job: Job) -> BackendResult:
        with open_sources(graph_input, backend) as sources:
            graph = clean(sources, graph_input.options, job.scan, keep_loops=options.self_loops == "keep")
        size, resources = GraphSize.of(graph.stats, graph.about_vertices), job.resources()
        plan = make_plan(options, size, resources)
        warnings = _logged([*graph.warnings, *warnings_on_edges(graph.stats, lambda: job.ends_meet(graph))])
        log.info("Running %s", plan.reason)
        if plan.algo != "sweep" and is_swept_at_once(size, resources):
            log.info("The sweep, which runs without --algo and --mode, gives the same result in seconds.")
        computed = job.compute(graph, plan)
        if graph.id_type == STRING:
            warnings += _logged(warnings_on_ids(computed.coreness.similar_ids()))
        corners = computed.coreness.corners()
        how = Run(backend.name, plan.algo, plan.mode, graph_input.options.undirected, options.self_loops == "keep")
        summary = summary_of(how, graph.stats, computed.edge_digest, corners, warnings, time.perf_counter() - started)
        summary.update(computed.details)  # type: ignore[typeddict-item]
        result = BackendResult(computed.coreness, summary, graph_input.paths, corners)
        if output is not None:
            result.save(output)
        return result

    return backend.run(options, attempt)


def require_room_for(backend: Backend, output: Output, graph_input: GraphInput, options: RunOptions) -> None:
    if output.table is None and options.checkpoint_dir:
        target = backend.locate(output.path)
        if target.holds(backend.locate(options.checkpoint_dir)):
            raise InputError(f"The checkpoint folder lies in the output, {target}. Put it elsewhere.")
    require_writable(backend, output, graph_input.paths)


def _logged(warnings: list[str]) -> list[str]:
    for warning in warnings:
        log.warning("%s", warning)
    return warnings


def ask_edges(
    result: BackendResult, graph_input: GraphInput, scratch: str | None, question: Callable[[CoreEdges], T]
) -> T:
    """Read the edges again, and check that they are the graph that was decomposed."""
    if (window := result.summary.get("slice")) is None:
        return _ask_edges(result, graph_input, scratch, question, None)
    try:
        return _ask_edges(result, graph_input, scratch, question, window)
    except InputError as about_the_whole_input:
        with suppress(InputError):  # the caller may have cut the slice's rows out
            return _ask_edges(result, graph_input, scratch, question, None)
        raise about_the_whole_input


def _within(window: SliceWindow, scan: Scanner) -> Scanner:
    from dcore_spark.slices.windows import WindowCleaner  # imports pyarrow.compute

    return lambda sources: scan(
        [(source, WindowCleaner(**vars(cleaner), window=window)) for source, cleaner in sources]
    )


def _ask_edges(
    result: BackendResult,
    graph_input: GraphInput,
    scratch: str | None,
    question: Callable[[CoreEdges], T],
    window: SliceWindow | None,
) -> T:
    coreness, summary = result.coreness, result.summary
    by = None if window is None else By(window["by"], is_time=window["every"] is not None)
    options = graph_input.options
    if options.undirected is None:
        options = replace(options, undirected=summary["input"]["undirected"])
    keep_loops = summary["input"]["self_loops_kept"]
    id_parsing = None if coreness.id_type.is_integer else IdParsing.TEXT
    with open_sources(GraphInput(graph_input.edges, None, options, by), coreness.backend) as sources:
        while True:
            with coreness.backend.job(RunOptions(checkpoint_dir=scratch)) as job:
                scan = job.scan if window is None else _within(window, job.scan)
                graph = clean(sources[:1], options, scan, keep_loops=keep_loops, id_parsing=id_parsing)
                edges = job.core_edges(graph, coreness)
                if edges.edge_digest == (summary["edges"], summary["edge_digest"]):
                    return question(edges)
            if id_parsing is not IdParsing.TEXT or (id_parsing := _other_id_parsing(graph)) is None:
                break
    difference = f"{edges.edge_digest.edges:,} distinct edges, not {summary['edges']:,}"
    if edges.edge_digest.edges == summary["edges"]:
        difference = "as many edges, but other ones or other id types"
    raise InputError(
        f"{sources[0].name} is not the graph that was decomposed: it has {difference}. "
        "Give the same input, with the same reading options."
    )


def _other_id_parsing(graph: CleanGraph) -> IdParsing | None:
    """Another way in which the ids may have been written when the digest was made."""
    if graph.id_type.decimal:
        return IdParsing.DECIMALS_WITH_EXPONENTS
    return IdParsing.TEXT_WITHOUT_STRAYS if graph.stats.stray_ids and graph.stats.word is None else None
