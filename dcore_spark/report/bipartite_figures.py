"""The figures of a bipartite graph. Its k and l reach the largest degrees, so the axes are logarithmic."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.common.sides import SIDES, Sides
from dcore_spark.graph.core_sizes import CoreSizes
from dcore_spark.report.figures import BLUE, ORANGE, RED, drawable, new_figure, use_plain_log_ticks
from dcore_spark.report.round_numbers import round_numbers

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def axis_titles(sides: Sides) -> tuple[str, str]:
    one, many = sides.nouns(), sides.plurals()
    return f"k: {many.source} for each {one.target}", f"l: {many.target} for each {one.source}"


def matrix_figure(sizes: CoreSizes, sides: Sides) -> "Figure":
    """Draw a heat map of each side's size. A cell shows the core at its lower left corner."""
    from matplotlib.colors import LogNorm

    figure, (ks, ls) = new_figure(11, 5), _thresholds(sizes)
    k_title, l_title = map(drawable, axis_titles(sides))
    corners = np.array([core[:2] for core in sizes.frontier() if core.k], np.int64).reshape(-1, 2)
    for axes, side, plural in zip(figure.subplots(1, 2), SIDES, map(drawable, sides.plurals()), strict=True):
        axes.set(title=f"{plural} in each (k,l)-core", xlabel=k_title, ylabel=l_title)
        if not len(corners):
            axes.text(0.5, 0.5, "The graph has no edges", ha="center", transform=axes.transAxes)
            continue
        counts = sizes.of_side(side).grid(ks, ls)
        largest = max(counts[0, 0], 2)
        borders = [np.append(values, values[-1] + 1) for values in (ks, ls)]
        mesh = axes.pcolormesh(*borders, np.ma.masked_equal(counts.T, 0), norm=LogNorm(1, largest), rasterized=True)
        use_plain_log_ticks(figure.colorbar(mesh, label=plural).ax.yaxis, largest)
        k, l = corners.T + 1
        axes.plot([1, *k, k[-1]], [l[0], *l, 1], drawstyle="steps-pre", color=RED, linewidth=1.2)
        _use_log_axes(axes, ks[-1] + 1, ls[-1] + 1)
    return figure


def distributions_figure(sizes: CoreSizes, sides: Sides) -> "Figure":
    """Plot how many of each side remain as k rises, as l rises, and as both do."""
    figure, (ks, ls) = new_figure(10, 3.4), _thresholds(sizes)
    rs = round_numbers(int(np.minimum(sizes.k, sizes.l).max(initial=0)))
    k_title, l_title = axis_titles(sides)
    titles = (f"{k_title}; l = 1", f"{l_title}; k = 1", "k = l")
    panels = figure.subplots(1, 3, sharey=True)
    for side, plural, colour in zip(SIDES, sides.plurals(), (BLUE, ORANGE), strict=True):
        own = sizes.of_side(side)
        curves = (own.grid(ks, ls[:1]).ravel(), own.grid(ks[:1], ls).ravel(), own.grid(rs, rs).diagonal())
        for axes, values, counts in zip(panels, (ks, ls, rs), curves, strict=True):
            axes.stairs(counts, np.append(values, values[-1] + 1), color=colour, linewidth=1.8, label=drawable(plural))
    for axes, values, title in zip(panels, (ks, ls, rs), titles, strict=True):
        axes.set(xlabel=drawable(title), ylim=(0.7, 2 * max(sizes.vertices, 1)))
        _use_log_axes(axes, values[-1] + 1, 2 * max(sizes.vertices, 1), lowest_y=0.7)
    panels[0].set_ylabel("in the (k,l)-core")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def _thresholds(sizes: CoreSizes) -> tuple[Array, Array]:
    return round_numbers(int(sizes.k.max(initial=0))), round_numbers(int(sizes.l.max(initial=0)))


def _use_log_axes(axes: Any, highest_x: float, highest_y: float, lowest_y: float = 1) -> None:
    axes.set(xlim=(1, highest_x), ylim=(lowest_y, highest_y))
    axes.set(xscale="log", yscale="log")
    # Labels side by side need more room than labels above each other.
    use_plain_log_ticks(axes.xaxis, 5 * highest_x)
    use_plain_log_ticks(axes.yaxis, highest_y)
