"""The data that bipartite_explorer.js reads. Skylines may have millions of pairs, so numbers are compressed."""

import base64
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.pairs import flat_pairs
from dcore_spark.common.formatting import id_text
from dcore_spark.common.sides import SIDES, Sides
from dcore_spark.graph.core_sizes import CoreSizes
from dcore_spark.report.bipartite_figures import axis_titles
from dcore_spark.report.round_numbers import round_numbers, rounded_down

MAX_POINTS_IN_PAGE, MAX_PAIRS_IN_PAGE = 300_000, 3_000_000
_ALL_DIGITS, _FEWEST_DIGITS = 10, 2


def explorer_data(sides: Sides, sizes: CoreSizes, held: list[pa.Table]) -> dict[str, Any]:
    """`held` has the ranked rows that the page lists, for each side."""
    digits, points = _points_that_fit(sizes)
    rows = pa.concat_tables(held)
    offsets, k, l = flat_pairs(rows["skyline"].combine_chunks())
    firsts = offsets[:-1]
    # Along a skyline k rises and l falls, mostly by little. Such steps compress far better than the values.
    k_steps, l_steps = np.diff(k, prepend=0), -np.diff(l, prepend=0)
    k_steps[firsts], l_steps[firsts] = k[firsts], l[firsts]
    return {
        "nouns": sides.nouns(),
        "plurals": sides.plurals(),
        "axisTitles": axis_titles(sides),
        "totals": [sizes.of_side(side).vertices for side in SIDES],
        "thresholds": [round_numbers(int(values.max())).tolist() for values in (sizes.k, sizes.l)],
        "frontier": [core[:2] for core in sizes.frontier()],
        "digits": digits,
        "points": [
            _packed(column) for column in (points.k, points.l, *(points.of_side(side).weight for side in SIDES))
        ],
        "sourcesHeld": len(held[0]),
        "ids": [id_text(vertex) for vertex in rows["id"].to_pylist()],
        "names": rows["name"].to_pylist() if "name" in rows.column_names else [],
        "skylines": [_packed(column) for column in (np.diff(offsets), k_steps, l_steps)],
    }


def shares_of(room: int, needs: Sequence[int]) -> list[int]:
    """Give each side half of the room, and what the other does not need."""
    return [max(room // 2, room - other) for other in reversed(needs)]


def rows_that_fit(tables: list[pa.Table]) -> list[pa.Table]:
    """Keep the first rows of each side, as far as their skylines fit the page."""
    offsets = [flat_pairs(rows["skyline"].combine_chunks())[0] for rows in tables]
    shares = shares_of(MAX_PAIRS_IN_PAGE, [int(own[-1]) for own in offsets])
    return [
        rows[: int(np.searchsorted(own[1:], share, "right"))]
        for rows, own, share in zip(tables, offsets, shares, strict=True)
    ]


def _points_that_fit(sizes: CoreSizes) -> tuple[int, CoreSizes]:
    """Merge points until they fit. Sizes stay exact for thresholds with the returned number of significant digits."""
    digits = _ALL_DIGITS
    while len(sizes.k) > MAX_POINTS_IN_PAGE and digits > _FEWEST_DIGITS:
        digits -= 1
        if max(sizes.k.max(), sizes.l.max()) >= 10**digits:
            sizes = CoreSizes.merge([sizes._replace(k=rounded_down(sizes.k, digits), l=rounded_down(sizes.l, digits))])
    return digits, sizes


def _packed(values: Array) -> str:
    """Compress 32-bit integers. All their first bytes come first, and so on, which makes long runs of zeros."""
    planes = values.astype("<i4").view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 5)).decode()
