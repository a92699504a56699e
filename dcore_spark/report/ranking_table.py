"""Ranked rows as an HTML table."""

from collections.abc import Sequence

import pyarrow as pa

from dcore_spark.common.arrow.pairs import Pairs, records_in
from dcore_spark.common.formatting import id_text, pairs_text
from dcore_spark.report import markup

_PAIRS_SHOWN = 4


def ranking_table(rows: pa.Table, titles: Sequence[str] | None = None) -> str:
    """The columns keep their own names, unless `titles` has others."""
    cells = (
        list((row | {"id": id_text(row["id"]), "skyline": _short_skyline_text(row["skyline"])}).values())
        for row in records_in(rows)
    )
    return markup.table(titles or rows.column_names, cells)


def _short_skyline_text(skyline: Pairs) -> str:
    if len(skyline) <= _PAIRS_SHOWN:
        return pairs_text(skyline)
    return f"{pairs_text(skyline[:1])} ... {pairs_text(skyline[-1:])}, {len(skyline)} pairs"
