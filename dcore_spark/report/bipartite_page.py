"""The HTML report of a bipartite result: which thresholds leave how much of each side."""

from html import escape
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.formatting import format_count
from dcore_spark.common.sides import SIDES, SOURCE, TARGET, Sides
from dcore_spark.common.summary import Summary
from dcore_spark.graph.core_sizes import CoreSizes
from dcore_spark.report import bipartite_figures, markup, page
from dcore_spark.report.bipartite_data import explorer_data, rows_that_fit, shares_of
from dcore_spark.report.ranking_table import ranking_table
from dcore_spark.report.round_numbers import usual_thresholds

DEGREES = {SOURCE: "l_max", TARGET: "k_max"}
"""The measure that equals a vertex's degree, since it and its neighbours are a core by themselves."""

_MOST_THRESHOLDS_CROSSED = 8


class SideListing(NamedTuple):
    """Ranked rows of one side, perhaps with a column `name`."""

    deepest: pa.Table  # those that the page may list, by r_max
    busiest: pa.Table  # a few, by degree


def vertices_to_hold(summary: Summary) -> list[int]:
    return shares_of(page.MAX_VERTICES_IN_PAGE, [summary["sources"], summary["targets"]])


def report_page(summary: Summary, sides: Sides, sizes: CoreSizes, listings: list[SideListing]) -> str:
    sections, script = [page.summary_table(summary)], ""
    if summary["edges"]:
        script = markup.asset("explorer_parts.js") + markup.asset("bipartite_explorer.js")
        sections += [
            "<h2>What each threshold leaves</h2>",
            *_thresholds_section(sides, sizes),
            "<h2>Every core</h2>",
            *_cores_section(sides, sizes, rows_that_fit([listing.deepest for listing in listings])),
            "<h2>The top of each side</h2>",
            "<p><i>r_max</i> is the largest r for which the (r,r)-core holds a vertex. Ties go to the vertex that is "
            "in more cores.</p>",
            *(_rankings(side, sides, sizes, listing) for side, listing in zip(SIDES, listings, strict=True)),
        ]
    else:
        sections.append("<p>The graph has no edges.</p>")
    sections += page.convergence_section(summary)
    return markup.document("D-cores of a bipartite graph", summary, sections, script)


def _thresholds_section(sides: Sides, sizes: CoreSizes) -> list[str]:
    deepest = int(np.minimum(sizes.k, sizes.l).max())
    equal = sorted({*usual_thresholds(deepest), deepest})
    ks, ls = (usual_thresholds(int(values.max()))[:_MOST_THRESHOLDS_CROSSED] for values in (sizes.k, sizes.l))

    def cells(ks: list[int], ls: list[int]) -> list[list[list[str]]]:
        """Return, for each side and then each k and l, the side's size with its share."""
        return [
            [[_with_share(size, own.vertices) for size in row] for row in own.grid(np.array(ks), np.array(ls)).tolist()]
            for own in map(sizes.of_side, SIDES)
        ]

    sources, targets = cells(equal, equal)
    rows = [(f"{r:,}", sources[at][at], targets[at][at]) for at, r in enumerate(equal)]
    parts = [
        f"<p>With one threshold for both sides, the deepest core is the ({deepest},{deepest})-core.</p>",
        f'<div class="sizes" id="equal-thresholds">{markup.table(["k = l", *sides.plurals()], rows)}</div>',
    ]
    k_title, l_title = map(escape, bipartite_figures.axis_titles(sides))
    for side, plural, grid in zip(SIDES, sides.plurals(), cells(ks, ls), strict=True):
        crossed = markup.table(
            ["", *(f"l = {l}" for l in ls)], ([f"k = {k}", *row] for k, row in zip(ks, grid, strict=True))
        )
        parts += [
            f"<h3>The {escape(plural)} that remain</h3>",
            f'<p class="hint">Down, {k_title}. Across, {l_title}.</p>',
            f'<div class="sizes crossed" id="{side}-thresholds">{crossed}</div>',
        ]
    figure = bipartite_figures.distributions_figure(sizes, sides)
    return [*parts, "<h3>As the thresholds rise</h3>", markup.image(figure, "The size of each side as k and l rise")]


def _with_share(count: int, total: int) -> str:
    """A share is rounded to neither 0 nor 100 %, which would say that none is left or none is lost."""
    if count in (0, total):
        return f"{count:,}\n(100%)" if count else "0"
    share = count / total
    return f"{count:,}\n({'<0.1%' if share < 0.001 else '>99.9%' if share > 0.999 else f'{share:.1%}'})"


def _cores_section(sides: Sides, sizes: CoreSizes, held: list[pa.Table]) -> list[str]:
    totals = [sizes.of_side(side).vertices for side in SIDES]
    coverage = " and ".join(map(_coverage_text, map(len, held), totals, sides.nouns(), sides.plurals()))
    innermost = sizes.bipartite_frontier()
    rows = [(core.k, core.l, f"{core.sources:,}", f"{core.targets:,}") for core in innermost]
    static_image = markup.image(bipartite_figures.matrix_figure(sizes, sides), "Heat maps of the size of each side")
    return [
        f"<p>This page lists {escape(coverage)}. Sizes always count all.</p>",
        markup.asset("bipartite_explorer.html"),
        f"<noscript>{static_image}</noscript>",
        f"<details><summary>The frontier: {format_count(len(innermost), 'innermost core')}</summary>"
        f"{markup.table(['k', 'l', *sides.plurals()], rows)}</details>",
        markup.data_block("data", explorer_data(sides, sizes, held)),
    ]


def _coverage_text(held: int, total: int, noun: str, plural: str) -> str:
    if held < total:
        return f"the {held:,} deepest of the {total:,} {plural}"
    return f"the one {noun}" if total == 1 else f"all {total:,} {plural}"


def _rankings(side: str, sides: Sides, sizes: CoreSizes, listing: SideListing) -> str:
    own = SIDES.index(side)
    noun, plural, others = sides.nouns()[own], sides.plurals()[own], sides.plurals()[1 - own]

    def table(rows: pa.Table) -> str:
        name = ["name"] if "name" in rows.column_names else []
        shown = rows[: page.VERTICES_RANKED].select(["id", *name, "r_max", DEGREES[side], "skyline"])
        return ranking_table(shown, [noun, *name, "r_max", others, "skyline"])

    best = listing.deepest["r_max"][0].as_py()
    tied = format_count(int(sizes.of_side(side).grid(np.array([best]), np.array([best]))[0, 0]), noun, plural)
    return (
        f'<div class="ranking"><h3>The deepest {escape(plural)}</h3>'
        f"<p>The highest r_max is {best:,}, for {escape(tied)}.</p>{table(listing.deepest)}"
        f"<h3>The {escape(plural)} with the most {escape(others)}</h3>{table(listing.busiest)}</div>"
    )
