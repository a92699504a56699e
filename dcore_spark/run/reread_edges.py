"""Read a result's graph again, for questions about edges. A result stores only their digest."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from dcore_spark.backends.base import GraphEdges
from dcore_spark.common.graph_input import GraphInput
from dcore_spark.common.options import SLICE_COLUMN, ExtraColumn, RunOptions
from dcore_spark.common.summary import SliceWindow
from dcore_spark.errors import InputError
from dcore_spark.graph.clean import CleanGraph, Scanner, clean
from dcore_spark.graph.id_parsing import IdParsing
from dcore_spark.read.inputs import open_sources
from dcore_spark.run.result import BackendResult

T = TypeVar("T")


def with_edges(
    result: BackendResult, graph_input: GraphInput, checkpoint_dir: str | None, use: Callable[[GraphEdges], T]
) -> T:
    """Read the edges, check that they are the graph that was decomposed, and call `use` on them."""
    window, as_decomposed = result.summary.get("slice"), graph_input
    if reading := result.summary.get("reading"):
        given = graph_input.options
        options = replace(given, where=given.where or reading["where"], split=given.split or reading["split"])
        as_decomposed = replace(graph_input, options=options)
    try:
        return _read_and_use(result, as_decomposed, checkpoint_dir, use, window)
    except InputError as about_the_whole_input:
        if window is None and as_decomposed.options == graph_input.options:
            raise
        with suppress(InputError):  # The caller may have given only the rows that count.
            return _read_and_use(result, graph_input, checkpoint_dir, use, None)
        raise about_the_whole_input


def _read_and_use(
    result: BackendResult,
    graph_input: GraphInput,
    checkpoint_dir: str | None,
    use: Callable[[GraphEdges], T],
    window: SliceWindow | None,
) -> T:
    summary, options = result.summary, graph_input.options
    extra: tuple[ExtraColumn, ...] = ()
    if window is not None:  # The digest shows whether the column is read as it was.
        extra = (ExtraColumn(SLICE_COLUMN, window["by"], is_time=window["every"] is not None, may_be_cut=True),)
    if options.undirected is None:
        options = replace(options, undirected=summary["input"]["undirected"])
    is_bipartite = result.table.is_bipartite
    if options.bipartite not in (None, is_bipartite) or (is_bipartite and options.undirected):
        given = "--undirected" if options.undirected else "--bipartite" if options.bipartite else "--no-bipartite"
        raise InputError(f"The graph was {'' if is_bipartite else 'not '}decomposed as bipartite. Drop {given}.")
    options = replace(options, bipartite=is_bipartite)
    keep_loops = summary["input"]["self_loops_kept"]
    id_parsing = first_parsing = None if result.table.id_type.is_integer else IdParsing.TEXT
    with open_sources(GraphInput(graph_input.edges, None, options, extra), result.backend) as sources:
        while True:
            with result.backend.job(RunOptions(checkpoint_dir=checkpoint_dir)) as job:
                scan = job.scan if window is None else _restrict_to(window, job.scan)
                graph = clean(sources[:1], options, scan, keep_loops=keep_loops, id_parsing=id_parsing)
                edges = job.edges(graph)
                if edges.digest == (summary["edges"], summary["edge_digest"]):
                    return use(edges)
            if id_parsing is not first_parsing or (id_parsing := _other_id_parsing(graph, first_parsing)) is None:
                break
    difference = f"{edges.digest.edges:,} distinct edges, not {summary['edges']:,}"
    if edges.digest.edges == summary["edges"]:
        difference = "as many edges, but other ones or other id types"
    raise InputError(
        f"{sources[0].name} is not the graph that was decomposed: it has {difference}. "
        "Give the same input, with the same reading options."
    )


def _restrict_to(window: SliceWindow, scan: Scanner) -> Scanner:
    from dcore_spark.slices.slice_edges import WindowCleaner  # This imports pyarrow.compute.

    return lambda sources: scan(
        [(source, WindowCleaner(**vars(cleaner), window=window)) for source, cleaner in sources]
    )


def _other_id_parsing(graph: CleanGraph, tried: IdParsing | None) -> IdParsing | None:
    """Return another way in which the ids may have been written when the digest was made."""
    if tried is None:  # Another slice, or a listed vertex, may have had an integer that is too large to tag.
        return IdParsing.INTEGERS_AS_TEXT if graph.sides and not graph.has_text_ids else None
    if graph.id_type.decimal:
        return IdParsing.DECIMALS_WITH_EXPONENTS
    return IdParsing.TEXT_WITHOUT_STRAYS if graph.stats.stray_ids and graph.stats.word is None else None
