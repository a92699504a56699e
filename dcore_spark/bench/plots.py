"""One figure for each of the paper's experiments."""

from typing import TYPE_CHECKING, Any

from dcore_spark.bench.runner import DID_NOT_FINISH, Record
from dcore_spark.report.figures import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_X_AXES = {"algorithms": "algorithm", "workers": "workers", "samples": "percent", "partitioners": "partitioner"}


def plot(experiment: str, graph: str, records: list[Record]) -> "Figure":
    figure = new_figure(9, 3.8)
    unfinished = sorted({_run_name(record) for record in records if record["status"] == DID_NOT_FINISH})
    title = f"{experiment}: {graph}"
    figure.suptitle(f"{title}\n{DID_NOT_FINISH}: {', '.join(unfinished)}" if unfinished else title)
    finished = [record for record in records if record["status"] != DID_NOT_FINISH]
    if experiment in _X_AXES:
        for axes, measure in zip(figure.subplots(1, 2), ("seconds", "messages"), strict=True):
            _plot_costs(axes, finished, _X_AXES[experiment], measure)
    else:
        (_plot_iterations if experiment == "iterations" else _plot_convergence)(figure.subplots(), finished)
    return figure


def _run_name(record: Record) -> str:
    return " by ".join(record[key] for key in ("algorithm", "partitioner") if key in record)


def _plot_costs(axes: Any, records: list[Record], x_axis: str, measure: str) -> None:
    axes.set(xlabel=x_axis, ylabel=measure)
    if x_axis == "algorithm":
        axes.bar_label(
            axes.bar([record[x_axis] for record in records], [record[measure] for record in records]), fmt="{:,.0f}"
        )
        return
    for algorithm in dict.fromkeys(record["algorithm"] for record in records):
        points = [(record[x_axis], record[measure]) for record in records if record["algorithm"] == algorithm]
        axes.plot(*zip(*points, strict=True), "o" if x_axis == "partitioner" else "o-", label=algorithm)
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    if x_axis != "partitioner":
        axes.set_xticks(sorted({record[x_axis] for record in records}))
    _add_legend(axes)


def _plot_iterations(axes: Any, records: list[Record]) -> None:
    axes.set_xlabel("supersteps")
    for record in records:
        done = 0
        for phase, count in record["supersteps"].items():
            bar = axes.barh(record["algorithm"], count, left=done, color="#9ecae1", edgecolor="w")
            axes.bar_label(bar, [f"{phase}\n{count}"], label_type="center", size=8)
            done += count


def _plot_convergence(axes: Any, records: list[Record]) -> None:
    axes.set(xlabel="superstep", ylabel="share of vertices at their final value")
    for record in records:
        axes.plot(range(1, len(record["settled"]) + 1), record["settled"], label=record["algorithm"])
    _add_legend(axes)


def _add_legend(axes: Any) -> None:
    if axes.lines:
        axes.legend()
