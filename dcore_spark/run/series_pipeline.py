"""A series from end to end, on either back end: read once, then decompose and store each slice."""

import logging
import os
import time
from functools import partial

import pyarrow as pa

from dcore_spark.backends.base import Backend, Job
from dcore_spark.common.formatting import format_count
from dcore_spark.common.graph_input import GraphInput
from dcore_spark.common.options import RunOptions, SeriesOptions
from dcore_spark.common.summary import SeriesSummary, SliceRecord
from dcore_spark.common.system import interrupts
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import InputError
from dcore_spark.graph.clean import CleanGraph, clean, cleaner_for
from dcore_spark.graph.id_parsing import IdParsing
from dcore_spark.read.inputs import open_sources
from dcore_spark.run import pipeline
from dcore_spark.slices.schedule import Slice, make_schedule
from dcore_spark.slices.slice_sweep import SliceSweeper, SweptSlice
from dcore_spark.store.marker import SERIES_MARKER, parts_in, write_marker
from dcore_spark.store.output_folder import Output, require_all_rows, staged_output
from dcore_spark.store.series_layout import BIPARTITE_SERIES_FORMAT_VERSION, SERIES_FORMAT_VERSION, is_slice_folder
from dcore_spark.store.summary_builder import RunInfo, reading_of
from dcore_spark.version import __version__

log = logging.getLogger(__name__)

_NO_CORES = (
    "No slice has a cycle, so every core but (0,0) is empty. The slices may be too small, or the ends were taken from "
    "the wrong columns. If they are two kinds of thing, such as users and items, pass --bipartite."
)


def folder_for(output: Output) -> str:
    if output.table is not None:
        raise InputError("A series is stored as a folder, not a table. Give a path as --output.")
    return os.fspath(output.path)


def run(
    backend: Backend, graph_input: GraphInput, slicing: SeriesOptions, options: RunOptions, output: Output
) -> SeriesSummary:
    started, keep_loops = time.perf_counter(), options.self_loops == "keep"
    pipeline.require_usable_output(backend, output, graph_input, options)

    def attempt(job: Job) -> SeriesSummary:
        slicer = job.slicer(slicing)
        with open_sources(graph_input, backend) as sources:
            pipeline.require_options_that_suit(sources[0], options)
            graph = clean(sources[:1], graph_input.options, slicer.scan, keep_loops=keep_loops)
        schedule = make_schedule(slicer.rows_by_key, slicing)
        cleaner = cleaner_for(sources[0], graph_input.options, keep_loops, IdParsing.LITERAL_TEXT)
        reading = reading_of(sources[0], graph_input.options, None)
        how = RunInfo(backend.name, "sweep", None, graph_input.options.undirected, keep_loops, graph.sides, reading)
        sweeper = SliceSweeper(cleaner, graph.id_type, graph.has_text_ids, options.anchored, how)
        log.info("Decomposing %s", format_count(len(schedule.slices), "slice"))
        with staged_output(backend, output, graph_input.paths) as folder:
            by_label = slicer.store(
                graph, schedule, sweeper, folder, partial(_run_alone, backend, options, how, folder)
            )
            swept = [by_label[slice.label] for slice in schedule.slices]
            if sum(map(is_slice_folder, parts_in(folder))) != len(schedule.slices):
                raise InputError(
                    f"The file system of {output.path} takes two of the labels for one name. Write the series "
                    "elsewhere, or make the labels differ in more than case, accents' encoding or a final dot."
                )
            require_all_rows(backend, folder, sum(one.summary["vertices"] for one in swept))
            summary = SeriesSummary(
                format_version=SERIES_FORMAT_VERSION,
                dcore_spark_version=__version__,
                backend=backend.name,
                by=slicing.by,
                every=slicing.every,
                span=slicing.span,
                zone=slicing.zone,
                rows=graph.stats.rows,
                bad_rows=graph.stats.bad_rows,
                reading=reading_of(sources[0], graph_input.options, graph.stats.left_out),
                warnings=[*schedule.warnings, *_warnings(graph, schedule.slices, swept)],
                seconds=round(time.perf_counter() - started, 3),
                slices=list(map(_record, schedule.slices, swept)),
            )
            if graph.sides is not None:
                summary["format_version"], summary["sides"] = BIPARTITE_SERIES_FORMAT_VERSION, graph.sides._asdict()
            interrupts.raise_if_interrupted()
            (folder / SERIES_MARKER).write_json(summary)
        return summary

    summary = backend.run(options, attempt)
    for warning in summary["warnings"]:
        log.warning("%s", warning)
    return summary


def _run_alone(
    backend: Backend, options: RunOptions, how: RunInfo, folder: Location, slice: Slice, edges: GraphInput
) -> SweptSlice:
    log.info("The slice %r may be too large for a task, and gets a run of its own.", slice.label)
    result = pipeline.run(backend, edges, options, Output((folder / slice.folder).uri))
    pair_counts = result.table.select("skyline").map_batches(_count_pairs, pa.schema({"pairs": pa.int64()})).to_arrow()
    result.release()
    result.summary["reading"] = how.reading  # The run saw only a frame of our own making.
    if how.sides is not None:
        result.summary["sides"] = how.sides._asdict()
    write_marker(folder / slice.folder, slice.marker(result.summary))
    return SweptSlice(result.summary, sum(pair_counts["pairs"].to_pylist()))


def _count_pairs(batch: pa.RecordBatch) -> pa.RecordBatch:
    return pa.record_batch({"pairs": [len(batch["skyline"].flatten())]})


def _record(slice: Slice, swept: SweptSlice) -> SliceRecord:
    summary = swept.summary
    record = SliceRecord(
        label=slice.label,
        folder=slice.folder,
        vertices=summary["vertices"],
        edges=summary["edges"],
        k_max=summary["k_max"],
        l_max=summary["l_max"],
        skyline_pairs=swept.skyline_pairs,
        edge_digest=summary["edge_digest"],
    )
    if "sides" in summary:
        record["sources"], record["targets"] = summary["sources"], summary["targets"]
    return record


def _warnings(graph: CleanGraph, slices: list[Slice], swept: list[SweptSlice]) -> list[str]:
    warned = [(slice.label, one.summary["warnings"]) for slice, one in zip(slices, swept, strict=True)]
    warned = [(label, warnings) for label, warnings in warned if warnings]
    # A small slice may well have no id at both ends, so only all of them together tell.
    if not any(one.summary["k_max"] or one.summary["l_max"] for one in swept):
        return [*graph.warnings, _NO_CORES]
    if not warned:
        return list(graph.warnings)
    label, warnings = warned[0]
    return [
        *graph.warnings,
        f"There are warnings for {format_count(len(warned), 'slice')}, such as {label!r}: {warnings[0]}",
    ]
