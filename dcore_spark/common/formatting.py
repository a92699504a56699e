"""Counts, ids and summaries as text, for the terminal, the notebook and the report."""

from collections.abc import Iterable
from decimal import Decimal

from dcore_spark.common.byte_sizes import format_size
from dcore_spark.common.sides import Sides
from dcore_spark.common.summary import FrontierEntry, InputCounts, Partition, SeriesSummary, SideCounts, Summary

_CORES_LISTED = 6
SLICE_COLUMNS = ("slice", "vertices", "edges", "k_max", "l_max", "skyline_pairs")


def algorithm_title(algo: str, mode: str | None) -> str:
    return {"sweep": "the sweep", "peel": "peeling"}.get(algo) or f"{algo.upper()}-{str(mode)[0].upper()}"


def format_count(count: int, singular: str, plural: str | None = None) -> str:
    """Return a count with its noun, such as "1 edge" or "1,000 edges"."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def id_text(vertex: object) -> str:
    if isinstance(vertex, Decimal):
        return f"{vertex:f}"
    return vertex.hex() if isinstance(vertex, bytes | bytearray) else str(vertex)


def cell_text(text: str) -> str:
    """Escape tabs and line breaks, so that the text is one cell of a tab-separated row."""
    return text.replace("\t", "\\t").replace("\n", "\\n").replace("\r", "\\r")


def pairs_text(pairs: Iterable[Iterable[int]]) -> str:
    return " ".join(f"({k},{l})" for k, l in pairs)


def side_counts_text(counts: SideCounts, sides: Sides) -> str:
    """Return the size of each side, such as "671 users and 3,496 movies"."""
    return " and ".join(map(format_count, (counts["sources"], counts["targets"]), sides.nouns(), sides.plurals()))


def summary_rows(summary: Summary) -> list[tuple[str, str]]:
    """Return the summary as (label, text) rows."""
    steps, sides = summary["supersteps"], Sides.of(summary)
    rows = [
        (
            "Graph",
            f"{format_count(summary['vertices'], 'vertex', 'vertices')}, {format_count(summary['edges'], 'edge')}",
        ),
        *([("Sides", f"{side_counts_text(summary, sides)}: in the (k,l)-core, {sides.meaning()}")] if sides else []),
        ("Input", _input_text(summary["input"])),
        ("Deepest", f"k_max = {summary['k_max']}, l_max = {summary['l_max']}"),
        ("Innermost cores", innermost_text(summary["frontier"])),
    ]
    if partition := summary.get("partition"):
        rows.append(("Blocks", _partition_text(partition, summary["edges"], sum(step["bytes"] for step in steps))))
    run = [algorithm_title(summary["algo"], summary["mode"])]
    if steps:
        run += [format_count(len(steps), "superstep"), format_count(sum(step["messages"] for step in steps), "message")]
    rows.append(("Run", ", ".join([*run, f"{summary['seconds']:.1f} s"])))
    return rows + [("Warning", warning) for warning in summary.get("warnings", ())]


def summary_text(summary: Summary) -> str:
    return "\n".join(f"{label:<17}{text}" for label, text in summary_rows(summary))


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
    rows = [("Slices", slicing), ("Input", format_count(summary["rows"], "row") + skipped)]
    return rows + [("Warning", warning) for warning in summary["warnings"]]


def slice_rows(summary: SeriesSummary) -> list[tuple[str, int, int, int, int, int]]:
    """Return the values of `SLICE_COLUMNS` for each slice."""
    return [
        (
            record["label"],
            record["vertices"],
            record["edges"],
            record["k_max"],
            record["l_max"],
            record["skyline_pairs"],
        )
        for record in summary["slices"]
    ]


def series_text(summary: SeriesSummary) -> str:
    return "\n".join("\t".join(cell_text(str(cell)) for cell in row) for row in [SLICE_COLUMNS, *slice_rows(summary)])


def _input_text(counts: InputCounts) -> str:
    notes = [
        format_count(counts["rows"], "row"),
        f"{format_count(counts['repeated_edges'], 'repeated edge')} dropped",
        f"{format_count(counts['self_loops'], 'self-loop')} {'kept' if counts['self_loops_kept'] else 'dropped'}",
    ]
    if counts["bad_rows"]:
        notes.append(f"{format_count(counts['bad_rows'], 'bad row')} skipped")
    if counts["undirected_rows"]:
        notes.append(f"{format_count(counts['undirected_rows'], 'undirected row')} counted both ways")
    return ", ".join(notes)


def innermost_text(frontier: list[FrontierEntry]) -> str:
    """List the innermost cores with their sizes. The middle of a long list is left out."""
    texts = [f"({core['k']},{core['l']}): {format_count(core['vertices'], 'vertex', 'vertices')}" for core in frontier]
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
