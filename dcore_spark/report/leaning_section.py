"""The part of the report that tells authorities from hubs."""

from typing import NamedTuple

import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.formatting import format_count
from dcore_spark.report import figures, markup
from dcore_spark.report.ranking_table import ranking_table


class Role(NamedTuple):
    """A vertex leans to a role by as much as its measure `higher` exceeds its measure `lower`."""

    name: str
    higher: str
    lower: str


ROLES = Role("authority", "k_max", "l_max"), Role("hub", "l_max", "k_max")


class DepthCounts(NamedTuple):
    """How many vertices have each distinct pair of k_max and l_max."""

    k_max: Array
    l_max: Array
    vertices: Array

    def leans_to(self, role: Role) -> Array:
        leans: Array = getattr(self, role.higher) - getattr(self, role.lower)
        return leans


def leaning_section(counts: DepthCounts, leaders: dict[Role, pa.Table]) -> list[str]:
    """`leaders` has the ranked rows that lean most to each role, with a column `lean`."""
    parts = [
        "<h2>Authorities and hubs</h2>",
        "<p>A vertex's k_max is its depth by in-neighbours, and its l_max that by out-neighbours. It leans to "
        "<i>authority</i> if k_max is the higher, and to <i>hub</i> if l_max is. Its <i>lean</i> is their difference. "
        "Unlike a ratio, that is large only for a vertex that lies deep one way.</p>",
        f'<p id="shares">{_shares_text(counts)}</p>',
        markup.image(figures.leaning_figure(*counts), "Vertices by k_max and l_max"),
    ]
    if any(map(len, leaders.values())):
        parts += [_ranking(role, counts, rows) for role, rows in leaders.items()]
    return parts


def _shares_text(counts: DepthCounts) -> str:
    total = int(counts.vertices.sum())
    authorities, hubs = (int(counts.vertices[counts.leans_to(role) > 0].sum()) for role in ROLES)
    if not authorities and not hubs:
        return "No vertex leans either way: each has k_max = l_max, as in an undirected graph."
    return (
        f"Of {format_count(total, 'vertex', 'vertices')}, {authorities:,} lean{'s' * (authorities == 1)} to authority, "
        f"{hubs:,} to hub, and {total - authorities - hubs:,} neither way."
    )


def _ranking(role: Role, counts: DepthCounts, rows: pa.Table) -> str:
    if len(rows):
        best = rows["lean"][0].as_py()
        tied = int(counts.vertices[counts.leans_to(role) == best].sum())
        who = "One vertex has" if tied == 1 else f"{tied:,} vertices tie at"
        text = f"{who} the highest lean, {best:,}. Ties go to the vertex in more cores, and then to the lower id."
        listing = f"<p>{text}</p>{ranking_table(rows)}"
    else:
        listing = f"<p>No vertex leans to {role.name}.</p>"
    title = f"Leaning most to {role.name}, by {role.higher} &minus; {role.lower}"
    return f'<div class="ranking" id="{role.name}"><h3>{title}</h3>{listing}</div>'
