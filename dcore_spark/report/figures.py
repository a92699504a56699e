"""Matplotlib figures. They are made without pyplot, so they need no display and touch no global state."""

import io
import re
from functools import cache
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.common.sides import Sides
from dcore_spark.common.summary import SliceRecord, SuperstepRecord
from dcore_spark.graph.core_sizes import Core

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, RED = "#2b6cb0", "#d9730d", "#2f855a", "#d62728"
_MAX_CELLS_WITH_TEXT, _MAX_MARKED_CORES, _MAX_NAMED_PHASES, _MAX_BARS = 12, 40, 4, 120
_MAX_LABELS, _MAX_CELLS_ACROSS = 16, 80
_NOT_IN_THE_FONT = re.compile(r"[^ -~\xa0-\u024f\u0370-\u04ff]")
_NOT_IN_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def new_figure(width: float, height: float) -> "Figure":
    figure: Figure = _figure_class()(figsize=(width, height), layout="constrained")
    return figure


def drawable(name: str, unfit: re.Pattern[str] = _NOT_IN_THE_FONT) -> str:
    """Prepare a name for Matplotlib, which takes `$` for mathematics and hides a label that starts with `_`."""
    return unfit.sub("?", name).replace("$", r"\$").lstrip("_")


@cache
def _figure_class() -> Any:
    from matplotlib.figure import Figure  # It is slow to import, and most runs draw nothing.

    class NotebookFigure(Figure):
        """A figure that a notebook shows as a picture, even if pyplot has not set the notebook up for that."""

        def _repr_png_(self) -> bytes:
            picture = io.BytesIO()
            self.savefig(picture, format="png")
            return picture.getvalue()

    return NotebookFigure


def matrix_figure(sizes: Array, frontier: list[Core]) -> "Figure":
    """Draw a heat map of the size of every (k,l)-core, with the frontier outlined."""
    from matplotlib.colors import LogNorm

    figure = new_figure(7.5, 6)
    axes = figure.subplots()
    axes.set(title="Vertices in each (k,l)-core", xlabel="k: in-neighbours", ylabel="l: out-neighbours")
    _use_integer_ticks(axes.xaxis, axes.yaxis)
    if not sizes.size:
        axes.text(0.5, 0.5, "The graph has no vertices", ha="center", transform=axes.transAxes)
        return figure
    smallest = min(core.vertices for core in frontier)
    largest = max(sizes[0, 0], 2 * smallest)
    norm = LogNorm(smallest, largest)
    cells = np.ma.masked_equal(sizes.T.astype(np.float32), 0)
    image = axes.imshow(cells, origin="lower", aspect="auto", interpolation="nearest", norm=norm, cmap="viridis")
    use_plain_log_ticks(figure.colorbar(image, label="vertices").ax.yaxis, largest / smallest)

    k, l = (np.array([core[i] for core in frontier]) for i in (0, 1))
    outline = (np.concatenate([[-1], k, k[-1:]]) + 0.5, np.concatenate([l[:1], l, [-1]]) + 0.5)
    axes.plot(*outline, drawstyle="steps-pre", color=RED, linewidth=1.8, label="frontier")
    if max(sizes.shape) <= _MAX_CELLS_WITH_TEXT:
        for cell_k, cell_l in np.argwhere(sizes):
            size = sizes[cell_k, cell_l]
            axes.text(
                cell_k, cell_l, f"{size:,}", ha="center", va="center", size=8, color="k" if norm(size) > 0.6 else "w"
            )
    elif len(frontier) <= _MAX_MARKED_CORES:
        axes.plot(k, l, "o", color=RED, markeredgecolor="w", markersize=6, label="innermost cores")
    axes.set(xlim=(-0.5, 1.03 * len(sizes) - 0.5), ylim=(-0.5, 1.03 * sizes.shape[1] - 0.5))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def distributions_figure(sizes: Array) -> "Figure":
    """Draw histograms of the vertices' k_max, l_max and r_max, from the matrix of core sizes."""
    figure = new_figure(10, 3.2)
    cumulative = (sizes[:, :1].ravel(), sizes[:1].ravel(), sizes.diagonal())
    titles = ("k_max: authority", "l_max: hub", "r_max: largest (r,r)-core")
    panels = figure.subplots(1, 3, sharey=True)
    for axes, totals, title, colour in zip(panels, cumulative, titles, (BLUE, ORANGE, GREEN), strict=True):
        counts = np.trim_zeros(totals - np.append(totals[1:], 0), "b") if len(totals) else totals
        # Bars thinner than a pixel would vanish, so neighbouring values share one.
        width = max(1, -(-max(sizes.shape) // _MAX_BARS))
        starts = np.arange(0, len(counts), width)
        if len(counts):
            axes.bar(starts - 0.5, np.add.reduceat(counts, starts), width, align="edge", color=colour)
        axes.set(xlabel=title, yscale="log", ylim=(0.7, 2 * sizes.max(initial=1)))
        _use_integer_ticks(axes.xaxis)
    panels[0].set_ylabel("vertices" if width == 1 else f"vertices in each {width} values")
    use_plain_log_ticks(panels[0].yaxis, sizes.max(initial=1))
    return figure


def leaning_figure(k_max: Array, l_max: Array, vertices: Array) -> "Figure":
    """Draw a heat map of how many vertices have each k_max and l_max, with the diagonal that parts the two roles."""
    from matplotlib.colors import LogNorm

    # A lone vertex must stay visible on a long axis, so neighbouring values share a cell.
    width, height = (int(values.max()) // _MAX_CELLS_ACROSS + 1 for values in (k_max, l_max))
    cells = np.zeros((l_max.max() // height + 1, k_max.max() // width + 1), np.int64)
    np.add.at(cells, (l_max // height, k_max // width), vertices)
    right, top, largest = cells.shape[1] * width - 0.5, cells.shape[0] * height - 0.5, max(int(cells.max()), 2)

    figure = new_figure(10, 5.6)
    axes = figure.subplots()
    image = axes.imshow(
        np.ma.masked_equal(cells, 0),
        origin="lower",
        extent=(-0.5, right, -0.5, top),
        aspect="auto",
        interpolation="nearest",
        norm=LogNorm(1, largest),
        cmap="viridis",
    )
    label = "vertices" if width == height == 1 else f"vertices in each {width} by {height} values"
    use_plain_log_ticks(figure.colorbar(image, label=label).ax.yaxis, largest)
    axes.axline((0, 0), slope=1, color=RED, linewidth=1.4, label="k_max = l_max: hubs lie above, and authorities below")
    axes.set(xlabel="k_max: authority", ylabel="l_max: hub", xlim=(-0.5, 1.02 * right), ylim=(-0.5, 1.02 * top))
    _use_integer_ticks(axes.xaxis, axes.yaxis)
    figure.legend(loc="outside lower center", frameon=False)
    return figure


def convergence_figure(supersteps: list[SuperstepRecord], vertices: int) -> "Figure":
    """Plot, for each superstep, how many vertices changed and how many have their final value."""
    figure = new_figure(10, 3.4)
    active, settled = figure.subplots(1, 2)
    numbers = np.arange(1, len(supersteps) + 1)
    marker = "." if len(supersteps) <= _MAX_BARS else ""
    active.plot(numbers, [step["active"] for step in supersteps], marker=marker, color=BLUE)
    active.set_yscale("symlog", linthresh=1, linscale=0.4)
    active.set(ylabel="vertices that changed", ylim=(0, 3 * max(1, *(step["active"] for step in supersteps))))
    active.yaxis.set_major_formatter("{x:,.0f}")
    settled.plot(numbers, [100 * step["settled"] / vertices for step in supersteps], marker=marker, color=GREEN)
    settled.set(ylabel="% of vertices at their final value", ylim=(0, 103))
    phases = [(name, len(list(steps))) for name, steps in groupby(step["phase"] for step in supersteps)]
    for axes in (active, settled):
        axes.set_xlabel("superstep")
        _use_integer_ticks(axes.xaxis)
        start = 0.5
        for name, length in phases if len(phases) <= _MAX_NAMED_PHASES else []:
            axes.axvline(start, color="0.8", linewidth=0.8, zorder=0)
            axes.text(start + length / 2, 1.02, name, ha="center", size=9, transform=axes.get_xaxis_transform())
            start += length
    return figure


def series_figure(slices: list[SliceRecord], sides: Sides | None) -> "Figure":
    """Plot the size and the depth of each slice. Its text may be in any script, so save it as SVG."""
    figure = new_figure(10, 5.2)
    size, depth = figure.subplots(2, 1, sharex=True)
    marker = "o" if len(slices) <= _MAX_MARKED_CORES else ""
    size.plot([record["edges"] for record in slices], marker=marker, color="0.35", label="edges")
    if sides:
        sources, targets = (drawable(plural, _NOT_IN_XML) for plural in sides.plurals())
        size.plot([record["sources"] for record in slices], marker=marker, color=GREEN, label=sources)
        size.plot([record["targets"] for record in slices], marker=marker, color=RED, linestyle="--", label=targets)
    else:
        size.plot([record["vertices"] for record in slices], marker=marker, color=GREEN, label="vertices")
    depth.plot([record["k_max"] for record in slices], marker=marker, color=BLUE, label="k_max")
    depth.plot([record["l_max"] for record in slices], marker=marker, color=ORANGE, linestyle="--", label="l_max")
    size.yaxis.set_major_formatter("{x:,.0f}")
    for axes, title in ((size, "size"), (depth, "depth")):
        axes.set(ylabel=title, ylim=(0, max(axes.get_ylim()[1], 1)))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        _use_integer_ticks(axes.yaxis)
    ticks = range(0, len(slices), -(-len(slices) // _MAX_LABELS))
    labels = [_NOT_IN_XML.sub(" ", slices[tick]["label"][:20]) for tick in ticks]
    depth.set_xticks(ticks, labels, rotation=30, rotation_mode="anchor", ha="right", parse_math=False)
    return figure


def _use_integer_ticks(*axes: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    for axis in axes:
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def use_plain_log_ticks(axis: Any, span: float) -> None:
    """Label a log axis with plain numbers. `span` is the ratio of its largest value to its smallest."""
    from matplotlib.ticker import LogLocator, NullFormatter

    axis.set_major_locator(LogLocator(subs=(1,) if span > 1000 else (1, 2, 5)))
    axis.set_major_formatter(lambda value, _: f"{value:,.0f}" if value >= 1 else "")
    axis.set_minor_formatter(NullFormatter())
