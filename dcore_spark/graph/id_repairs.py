"""Repair the numbers on one side of a bipartite graph whose ids are text because of the other side.

Among a side's numbers, NA is still a missing id and 12.0 is still 12. Only the whole input shows what a side holds, so
the first scan takes notes, and a second one repairs. `id_parsing` explains the kinds of id.
"""

from typing import NamedTuple

import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import from_numpy, is_text
from dcore_spark.graph.id_parsing import drop_strays, parse_numbers, strays_among_numerals
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.read.rows import Rows

_FLAG_OF_COLUMN = {"src": 1, "vertices": 1, "dst": 2, "target_vertices": 2}


class IdRepairs(NamedTuple):
    """Each field has bit 0 set if it applies to the sources, and bit 1 if to the targets."""

    drops_strays: int = 0
    restores_integers: int = 0

    @classmethod
    def needed(cls, stats: InputStats) -> "IdRepairs":
        return cls(stats.sides_with_strays & ~stats.sides_with_words, stats.sides_rewritten & ~stats.sides_with_text)

    def apply(self, rows: Rows, stats: InputStats) -> Rows:
        """Make these repairs, and note in `stats` what each side holds."""
        strays: dict[str, Array] = {}
        repaired = rows
        for name, ids in rows.id_columns().items() if is_text(rows.src) else ():
            flag, parsed = _FLAG_OF_COLUMN[name], parse_numbers(ids, lenient=True)
            if isinstance(parsed, str) or parsed.rounded:
                stats.sides_with_text |= flag
            elif parsed.rewritten:
                stats.sides_rewritten |= flag
                if self.restores_integers & flag:
                    repaired = repaired._replace(**{name: from_numpy(parsed.values).cast(pa.large_string())})
            found = strays_among_numerals({name: ids}, parsed) if isinstance(parsed, str) else {name: parsed.strays}
            if found is None:
                stats.sides_with_words |= flag
            elif (mask := found[name]) is not None and mask.any():
                stats.sides_with_strays |= flag
                strays |= {name: mask} if self.drops_strays & flag else {}
        return drop_strays(repaired, strays, rows) if strays else repaired
