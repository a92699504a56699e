"""The HTML report of a series."""

from collections.abc import Iterable, Iterator
from html import escape
from typing import Any, NamedTuple

from dcore_spark.common.formatting import format_count, id_text, innermost_text, series_rows, slice_table
from dcore_spark.common.sides import Sides
from dcore_spark.common.summary import FrontierEntry, SeriesSummary
from dcore_spark.read.vertex_names import VertexNames
from dcore_spark.report import figures, markup

_MAX_LISTED, _MAX_LISTED_IN_ALL = 200, 100_000
_MAX_OPEN_AT_FIRST = 24
_SideAndId = tuple[str | None, Any]


class InnermostCores(NamedTuple):
    """The innermost cores of one slice, and their vertices."""

    frontier: list[FrontierEntry]
    members: list[_SideAndId]  # the deepest first


def series_page(summary: SeriesSummary, centres: Iterable[InnermostCores], names: VertexNames | None) -> str:
    limit = min(_MAX_LISTED, _MAX_LISTED_IN_ALL // (2 * len(summary["slices"])))
    sides, (header, counts) = Sides.of(summary), slice_table(summary)
    rows = [(label, *(f"{number:,}" for number in numbers)) for label, *numbers in counts]
    sections = [
        markup.facts_table(series_rows(summary)),
        "<h2>Size and depth</h2>",
        markup.vector_image(
            figures.series_figure(summary["slices"], sides), "Vertices, edges, k_max and l_max of each slice"
        ),
        f'<div class="scroll">{markup.table(header, rows)}</div>',
        "<h2>Who entered and left the innermost cores</h2>",
        "<p>A slice's innermost cores are those that no other of its cores dominates. A vertex enters when it is in "
        "one of them, and was in none of those of the slice before. A slice with no core beyond (0,0) has none. "
        f"Each list shows up to {limit} vertices, the deepest first.</p>",
        *_membership_changes(summary, centres, names, limit),
    ]
    return markup.document("D-cores of a series", summary, sections)


def _membership_changes(
    summary: SeriesSummary, centres: Iterable[InnermostCores], names: VertexNames | None, limit: int
) -> Iterator[str]:
    """Yield a section for each slice, with the vertices that entered and left its innermost cores."""
    before: list[_SideAndId] = []
    sides = Sides.of(summary)
    open_attribute = " open" if len(summary["slices"]) <= _MAX_OPEN_AT_FIRST else ""
    for record, centre in zip(summary["slices"], centres, strict=True):
        previous, current = set(before), set(centre.members)
        entered, left = [v for v in centre.members if v not in previous], [v for v in before if v not in current]
        counts = f"{format_count(len(current), 'member')}: {len(entered):,} entered, {len(left):,} left"
        lists = "".join(
            f'<dt>{title}</dt><dd class="{title.lower()}">{_vertex_list(vertices, sides, names, limit)}</dd>'
            for title, vertices in (("Entered", entered), ("Left", left))
            if vertices
        )
        yield (
            f"<details{open_attribute}><summary><b>{escape(record['label'])}</b> {counts}</summary>"
            f"<dl><dt>Cores</dt><dd>{escape(innermost_text(centre.frontier, sides))}</dd>{lists}</dl></details>"
        )
        before = centre.members


def _vertex_list(vertices: list[_SideAndId], sides: Sides | None, names: VertexNames | None, limit: int) -> str:
    its_sides, ids = zip(*vertices[:limit], strict=True)
    nouns = [f"{sides.noun_of(side)} " if sides and side else "" for side in its_sides]
    shown = zip(nouns, map(id_text, ids), names.of(ids, its_sides) if names else [""] * len(ids), strict=True)
    texts = (f"{noun}{vertex} {name}" if name else noun + vertex for noun, vertex, name in shown)
    more = f" and {len(vertices) - limit:,} more" if len(vertices) > limit else ""
    return " ".join(f'<span class="vertex">{escape(text)}</span>' for text in texts) + more
