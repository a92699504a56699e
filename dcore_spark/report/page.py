"""The HTML report of one result."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import to_numpy
from dcore_spark.common.arrow.pairs import pairs_in
from dcore_spark.common.formatting import format_count, id_text, summary_rows
from dcore_spark.common.summary import Summary
from dcore_spark.graph.core_sizes import CoreSizes
from dcore_spark.report import figures, markup
from dcore_spark.report.leaning_section import DepthCounts, Role, leaning_section
from dcore_spark.report.ranking_table import ranking_table

MAX_VERTICES_IN_PAGE, VERTICES_RANKED = 50_000, 10


class ReportContents(NamedTuple):
    """What a report shows. The tables have ranked rows of the result, perhaps with a column `name`."""

    summary: Summary
    core_sizes: CoreSizes
    deepest: pa.Table  # the vertices that the page can list, ranked by the number of cores that they are in
    depth_counts: DepthCounts
    leaders: dict[Role, pa.Table]  # the vertices that lean most to each role


def report_page(contents: ReportContents) -> str:
    summary, sizes = contents.summary, contents.core_sizes.matrix()
    sections = [summary_table(summary), "<h2>The cores</h2>", *_cores_section(contents, sizes)]
    if sizes.size:
        sections += [*_deepest_section(contents), *leaning_section(contents.depth_counts, contents.leaders)]
    sections += [
        "<h2>Distributions</h2>",
        markup.image(figures.distributions_figure(sizes), "Vertices by k_max, l_max and r_max"),
    ]
    script = markup.asset("explorer_parts.js") + markup.asset("explorer.js") if sizes.size else ""
    return markup.document("D-core decomposition", summary, [*sections, *convergence_section(summary)], script)


def convergence_section(summary: Summary) -> list[str]:
    if not summary["supersteps"]:
        return []
    convergence = figures.convergence_figure(summary["supersteps"], summary["vertices"])
    return ["<h2>Convergence</h2>", markup.image(convergence, "Active and settled vertices by superstep")]


def summary_table(summary: Summary) -> str:
    return markup.facts_table(summary_rows(summary))


def _cores_section(contents: ReportContents, sizes: Array) -> list[str]:
    if not sizes.size:
        return ["<p>The graph has no vertices.</p>"]
    included, vertices, innermost = len(contents.deepest), contents.summary["vertices"], contents.core_sizes.frontier()
    coverage = f"This page holds all {format_count(vertices, 'vertex', 'vertices')}."
    if included < vertices:
        coverage = (
            f"This page holds the {included:,} deepest of the {vertices:,} vertices, by the number of cores that they "
            "are in. The cores' sizes count all."
        )
    static_image = markup.image(figures.matrix_figure(sizes, innermost), "Heat map of the sizes of the cores")
    frontier = markup.table(("k", "l", "vertices"), [(core.k, core.l, f"{core.vertices:,}") for core in innermost])
    return [
        f"<p>{coverage}</p>",
        markup.asset("explorer.html"),
        f"<noscript>{static_image}</noscript>",
        f"<details><summary>The frontier: {format_count(len(innermost), 'innermost core')}</summary>"
        f"{frontier}</details>",
        markup.data_block("data", _explorer_data(contents)),
    ]


def _explorer_data(contents: ReportContents) -> dict[str, Any]:
    """Return the data that explorer.js reads."""
    deepest = contents.deepest
    positions: dict[tuple[tuple[int, int], ...], int] = {}  # Few skylines are distinct, so each is stored once.
    skyline_of = [positions.setdefault(tuple(skyline), len(positions)) for skyline in pairs_in(deepest["skyline"])]
    return {
        "corners": np.stack(contents.core_sizes[:3], axis=1).tolist(),
        "ids": [id_text(vertex) for vertex in deepest["id"].to_pylist()],
        "names": deepest["name"].to_pylist() if "name" in deepest.column_names else [],
        "skylines": list(positions),
        "skylineOf": skyline_of,
    }


def _deepest_section(contents: ReportContents) -> list[str]:
    return [
        "<h2>The deepest vertices</h2>",
        '<div class="ranking" id="deepest"><p><i>cores</i> is the number of (k,l)-cores that hold a vertex, and '
        f"<i>r_max</i> the largest r for which the (r,r)-core does.</p><p>{_ties_text(contents)}</p>"
        f"{ranking_table(contents.deepest[:VERTICES_RANKED])}</div>",
    ]


def _ties_text(contents: ReportContents) -> str:
    """Say how many vertices are in the most cores."""
    cores = to_numpy(contents.deepest["cores"].combine_chunks())
    best, count = int(cores[0]), int(np.count_nonzero(cores == cores[0]))
    is_cut_off = count == len(cores) < contents.summary["vertices"]
    if count == 1 and not is_cut_off:
        return f"One vertex has the highest cores, {best:,}."
    return (
        f"{'At least ' if is_cut_off else ''}{count:,} vertices tie at the highest cores, {best:,}. "
        "Their order is that of their ids."
    )
