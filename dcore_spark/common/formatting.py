"""Counts, ids and summaries as text, for the terminal, the notebook and the report."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from dcore_spark.common.byte_sizes import format_size
from dcore_spark.common.sides import Sides
from dcore_spark.common.summary import FrontierEntry, InputCounts, Partition, SeriesSummary, SideCounts, Summary

_CORES_LISTED = 6
_TAB_OR_LINE_BREAK = re.compile(r"[\t\n\r\v\f\x1c-\x1e\x85\u2028\u2029]")  # all that `str.splitlines` breaks at


def algorithm_title(algo: str, mode: str | None) -> str:
    return {"sweep": "the sweep", "peel": "peeling"}.get(algo) or f"{algo.upper()}-{str(mode)[0].upper()}"


def format_count(count: int, singular: str, plural: str | None = None) -> str:
    """Return a count with its noun, such as "1 edge" or "1,000 edges"."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def id_text(vertex: object) -> str:
    if isinstance(vertex, Decimal):
        return f"{vertex:f}"
    return vertex.hex() if isinstance(vertex, bytes | bytearray) else str(vertex)


def node_text(side: str, vertex: object) -> str:
    """Name a vertex of a bipartite graph for a tool that has one set of ids, as "source:7"."""
    return f"{side}:{id_text(vertex)}"


def cell_text(text: str) -> str:
    """Escape tabs and line breaks, so that the text is one cell of a tab-separated row."""
    return text if text.isprintable() else _TAB_OR_LINE_BREAK.sub(lambda match: ascii(match[0])[1:-1], text)


def pairs_text(pairs: Iterable[Iterable[int]]) -> str:
    return " ".join(f"({k},{l})" for k, l in pairs)


def side_counts_text(counts: SideCounts, sides: Sides) -> str:
    """Return the size of each side, such as "671 users and 3,496 movies"."""
    return " and ".join(map(format_count, (counts["sources"], counts["targets"]), sides.nouns(), sides.plurals()))


def summary_rows(summary: Summary) -> list[tuple[str, str]]:
    """Return the summary as (label, text) rows."""
    steps, sides = summary["supersteps"], Sides.of(summary)
    rows = [
        *_read_rows(summary),
        (
            "Graph",
            f"{format_count(summary['vertices'], 'vertex', 'vertices')}, {format_count(summary['edges'], 'edge')}",
        ),
        *([("Sides", f"{side_counts_text(summary, sides)}: in the (k,l)-core, {sides.meaning()}")] if sides else []),
        ("Input", _input_text(summary["input"], may_have_loops=sides is None)),
        *_where_rows(summary),
        ("Deepest", f"k_max = {summary['k_max']}, l_max = {summary['l_max']}"),
        ("Innermost cores", innermost_text(summary["frontier"], sides)),
    ]
    if partition := summary.get("partition"):
        rows.append(("Blocks", _partition_text(partition, summary["edges"], sum(step["bytes"] for step in steps))))
    run = [algorithm_title(summary["algo"], summary["mode"])]
    if steps:
        run += [format_count(len(steps), "superstep"), format_count(sum(step["messages"] for step in steps), "message")]
    rows.append(("Run", ", ".join([*run, f"{summary['seconds']:.1f} s"])))
    return rows + [("Warning", warning) for warning in summary.get("warnings", ())]


def summary_text(summary: Summary) -> str:
    """The line on what was read is left out, since a run has just printed it."""
    return rows_text([row for row in summary_rows(summary) if row[0] != "Read"])


def rows_text(rows: list[tuple[str, str]]) -> str:
    return "\n".join(f"{label:<17}{text}" for label, text in rows)


def _read_rows(summary: Summary | SeriesSummary) -> list[tuple[str, str]]:
    if not (reading := summary.get("reading")):
        return []
    lists = f"; lists split at {reading['split']!r}" if reading["split"] else ""
    return [("Read", f"{reading['input']}: {reading['description']}{lists}")]


def _where_rows(summary: Summary | SeriesSummary) -> list[tuple[str, str]]:
    if not (reading := summary.get("reading")) or not reading["where"]:
        return []
    left_out = reading["rows_left_out"]
    count = "" if left_out is None else f" ({format_count(left_out, 'row')} left out)"
    return [("Where", " and ".join(reading["where"]) + count)]


def series_rows(summary: SeriesSummary) -> list[tuple[str, str]]:
    """Return a series' summary as (label, text) rows."""
    step = summary["every"] or "value"
    slicing = f"{len(summary['slices']):,}, one for each {step} of column {summary['by']!r}"
    if summary["every"]:
        slicing += f", in {summary['zone']}"
    if summary["span"] != 1:
        slicing += "; each holds " + (
            "all up to its own" if summary["span"] == "all" else f"its last {summary['span']} {step}s"
        )
    skipped = f", {format_count(summary['bad_rows'], 'bad row')} skipped" if summary["bad_rows"] else ""
    rows = [*_read_rows(summary), ("Slices", slicing), ("Input", format_count(summary["rows"], "row") + skipped)]
    rows += _where_rows(summary)
    return rows + [("Warning", warning) for warning in summary["warnings"]]


def slice_table(summary: SeriesSummary) -> tuple[list[str], list[list[Any]]]:
    """Return the names of the columns, and a row for each slice: its label, and then its counts."""
    counts = ["vertices", *side_columns(summary), "edges", "k_max", "l_max", "skyline_pairs"]
    records = map(dict, summary["slices"])
    return ["slice", *counts], [[record[key] for key in ("label", *counts)] for record in records]


def side_columns(summary: Summary | SeriesSummary) -> list[str]:
    """Return the counts that follow `vertices` in a table of sizes."""
    return ["sources", "targets"] if "sides" in summary else []


def series_text(summary: SeriesSummary) -> str:
    header, rows = slice_table(summary)
    return "\n".join("\t".join(cell_text(str(cell)) for cell in row) for row in [header, *rows])


def _input_text(counts: InputCounts, *, may_have_loops: bool) -> str:
    notes = [format_count(counts["rows"], "row"), f"{format_count(counts['repeated_edges'], 'repeated edge')} dropped"]
    if may_have_loops:
        fate = "kept" if counts["self_loops_kept"] else "dropped"
        notes.append(f"{format_count(counts['self_loops'], 'self-loop')} {fate}")
    if counts["bad_rows"]:
        notes.append(f"{format_count(counts['bad_rows'], 'bad row')} skipped")
    if counts["undirected_rows"]:
        notes.append(f"{format_count(counts['undirected_rows'], 'undirected row')} counted both ways")
    return ", ".join(notes)


def innermost_text(frontier: list[FrontierEntry], sides: Sides | None) -> str:
    """List the innermost cores with their sizes. The middle of a long list is left out."""

    def size_text(core: FrontierEntry) -> str:
        return side_counts_text(core, sides) if sides else format_count(core["vertices"], "vertex", "vertices")

    texts = [f"({core['k']},{core['l']}): {size_text(core)}" for core in frontier]
    if len(texts) > _CORES_LISTED + 1:
        half = _CORES_LISTED // 2
        texts[half:-half] = [f"{len(texts) - _CORES_LISTED} more"]
    return "; ".join(texts) or "none"


def _partition_text(partition: Partition, edges: int, sent: int) -> str:
    return (
        f"{partition['blocks']:,} by {partition['partitioner']}, "
        f"edge cut {partition['cut_edges'] / max(edges, 1):.1%}, "
        f"balance {partition['vertex_balance']:.2f} in vertices and {partition['edge_balance']:.2f} in edges, "
        f"{format_size(sent)} sent"
    )
