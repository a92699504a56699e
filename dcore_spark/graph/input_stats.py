"""What the one pass over the input finds out."""

import json
from dataclasses import asdict, dataclass, fields
from operator import itemgetter
from typing import Any

from dcore_spark.read.rows import Fault

# How two values merge, where not by their sum. Of two faults in one file, the earlier wins.
_MERGES: dict[str, Any] = {
    "lowest_id": min,
    "highest_id": max,
    "long_number_digits": max,
    "ends_meet": any,
    **dict.fromkeys(("text_id", "word", "rewritten", "rounded"), itemgetter(0)),
    "fault": lambda faults: min(faults, key=lambda fault: (not fault.loses_edges, fault.file)),
}


@dataclass
class InputStats:
    rows: int = 0  # edge rows that were read
    bad_rows: int = 0
    self_loops: int = 0
    two_way_rows: int = 0
    comments: int = 0
    marked_rows: int = 0
    arcs: int = 0  # directed edges in the pieces, with repeats
    ids: int = 0  # with repeats
    integer_ids: int = 0
    id_bytes: int = 0
    checksum: int = 0
    lowest_id: int | None = None
    highest_id: int | None = None
    text_id: str | None = None  # an id from text that makes all ids strings
    word: str | None = None  # an id that is no number in any spelling, and no stray word
    rewritten: str | None = None  # an id such as 102.0 that was read as an integer
    rounded: str | None = None  # one such as 1.2E+11, whose digits are lost
    stray_ids: int = 0  # such as NA, in batches that hold no word
    ends_meet: bool = False  # some id was seen as a source and as a target; a few rows of each batch are compared
    long_number_digits: int = 0  # of the longest JSON integer that outgrows 64 bits
    fault: Fault | None = None

    def __add__(self, other: "InputStats") -> "InputStats":
        merged = InputStats()
        for name in (field.name for field in fields(self)):
            if values := [value for value in (getattr(self, name), getattr(other, name)) if value is not None]:
                setattr(merged, name, _MERGES.get(name, sum)(values))
        return merged

    @property
    def mixes_id_types(self) -> bool:
        return 0 < self.integer_ids < self.ids

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "InputStats":
        values = json.loads(text)
        return cls(**{**values, "fault": values["fault"] and Fault(*values["fault"])})
