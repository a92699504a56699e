"""The report of a series."""

from collections.abc import Iterable, Iterator
from html import escape
from typing import Any, NamedTuple

from dcore_spark.common.formatting import SLICE_COLUMNS, counted, id_text, innermost_text, series_rows, slice_rows
from dcore_spark.common.summary import CoreSize, SeriesSummary
from dcore_spark.read.vertex_names import VertexNames
from dcore_spark.report import figures, markup

_MOST_LISTED, _MOST_LISTED_IN_ALL = 200, 100_000
_MOST_OPEN_AT_FIRST = 24


class Centre(NamedTuple):
    """Of one slice."""

    frontier: list[CoreSize]
    members: list[Any]  # of the frontier's cores, deepest first


def series_page(summary: SeriesSummary, centres: Iterable[Centre], names: VertexNames | None) -> str:
    listed = min(_MOST_LISTED, _MOST_LISTED_IN_ALL // (2 * len(summary["slices"])))
    rows = [(label, *(f"{number:,}" for number in numbers)) for label, *numbers in slice_rows(summary)]
    sections = [
        markup.facts_table(series_rows(summary)),
        "<h2>Size and depth</h2>",
        markup.image(figures.series_figure(summary["slices"]), "Vertices, edges, k_max and l_max of each slice"),
        f'<div class="scroll">{markup.table(SLICE_COLUMNS, rows)}</div>',
        "<h2>Who entered and left the innermost cores</h2>",
        "<p>A slice's innermost cores are those that no other of its cores dominates. A vertex enters when it is in "
        "one of them, and was in none of those of the slice before. A slice with no core beyond (0,0) has none. "
        f"Each list shows up to {listed} vertices, the deepest first.</p>",
        *_moves(summary, centres, names, listed),
    ]
    return markup.document("D-cores of a series", sections)


def _moves(summary: SeriesSummary, centres: Iterable[Centre], names: VertexNames | None, listed: int) -> Iterator[str]:
    before: list[Any] = []
    opened = " open" if len(summary["slices"]) <= _MOST_OPEN_AT_FIRST else ""
    for record, centre in zip(summary["slices"], centres, strict=True):
        were, are = set(before), set(centre.members)
        entered, left = [v for v in centre.members if v not in were], [v for v in before if v not in are]
        counts = f"{counted(len(are), 'member')}: {len(entered):,} entered, {len(left):,} left"
        lists = "".join(
            f'<dt>{title}</dt><dd class="{title.lower()}">{_listing(vertices, names, listed)}</dd>'
            for title, vertices in (("Entered", entered), ("Left", left))
            if vertices
        )
        yield (
            f"<details{opened}><summary><b>{escape(record['label'])}</b> {counts}</summary>"
            f"<dl><dt>Cores</dt><dd>{innermost_text(centre.frontier)}</dd>{lists}</dl></details>"
        )
        before = centre.members


def _listing(vertices: list[Any], names: VertexNames | None, listed: int) -> str:
    shown = vertices[:listed]
    pairs = zip(shown, names.of(shown) if names else [""] * len(shown), strict=True)
    texts = (f"{id_text(vertex)} {name}" if name else id_text(vertex) for vertex, name in pairs)
    more = f" and {len(vertices) - listed:,} more" if len(vertices) > listed else ""
    return " ".join(f'<span class="vertex">{escape(text)}</span>' for text in texts) + more
