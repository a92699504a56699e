"""One figure for each of the paper's experiments."""

from typing import TYPE_CHECKING, Any

from dcore_spark.bench.runner import DID_NOT_FINISH, Record
from dcore_spark.report.figures import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_VARIED = {"algorithms": "algorithm", "workers": "workers", "samples": "percent", "partitioners": "partitioner"}


def plot(experiment: str, graph: str, records: list[Record]) -> "Figure":
    figure = new_figure(9, 3.8)
    unfinished = sorted({_name(record) for record in records if record["status"] == DID_NOT_FINISH})
    title = f"{experiment}: {graph}"
    figure.suptitle(f"{title}\n{DID_NOT_FINISH}: {', '.join(unfinished)}" if unfinished else title)
    finished = [record for record in records if record["status"] != DID_NOT_FINISH]
    if experiment in _VARIED:
        for axes, measure in zip(figure.subplots(1, 2), ("seconds", "messages"), strict=True):
            _costs(axes, finished, _VARIED[experiment], measure)
    else:
        (_iterations if experiment == "iterations" else _convergence)(figure.subplots(), finished)
    return figure


def _name(record: Record) -> str:
    return " by ".join(record[key] for key in ("algorithm", "partitioner") if key in record)


def _costs(axes: Any, records: list[Record], varied: str, measure: str) -> None:
    axes.set(xlabel=varied, ylabel=measure)
    if varied == "algorithm":
        axes.bar_label(
            axes.bar([record[varied] for record in records], [record[measure] for record in records]), fmt="{:,.0f}"
        )
        return
    for algorithm in dict.fromkeys(record["algorithm"] for record in records):
        points = [(record[varied], record[measure]) for record in records if record["algorithm"] == algorithm]
        axes.plot(*zip(*points, strict=True), "o" if varied == "partitioner" else "o-", label=algorithm)
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    if varied != "partitioner":
        axes.set_xticks(sorted({record[varied] for record in records}))
    _legend(axes)


def _iterations(axes: Any, records: list[Record]) -> None:
    axes.set_xlabel("supersteps")
    for record in records:
        done = 0
        for phase, count in record["supersteps"].items():
            bar = axes.barh(record["algorithm"], count, left=done, color="#9ecae1", edgecolor="w")
            axes.bar_label(bar, [f"{phase}\n{count}"], label_type="center", size=8)
            done += count


def _convergence(axes: Any, records: list[Record]) -> None:
    axes.set(xlabel="superstep", ylabel="share of vertices at their final value")
    for record in records:
        axes.plot(range(1, len(record["settled"]) + 1), record["settled"], label=record["algorithm"])
    _legend(axes)


def _legend(axes: Any) -> None:
    if axes.lines:
        axes.legend()
