"""What the one pass over the input finds out."""

import json
from dataclasses import asdict, dataclass, fields

from dcore_spark.read.source import Fault

_SMALLEST = ("lowest_id", "free_memory", "free_address_space", "cores")


@dataclass
class Survey:
    rows: int = 0  # edge rows that were read
    bad_rows: int = 0
    self_loops: int = 0
    two_way_rows: int = 0
    comments: int = 0
    marked_rows: int = 0
    arcs: int = 0  # directed edges that were packed, with repeats
    ids: int = 0  # with repeats
    integer_ids: int = 0
    id_bytes: int = 0
    checksum: int = 0
    lowest_id: int | None = None
    highest_id: int | None = None
    text_id: str | None = None  # an id from text that is no canonical integer
    fault: Fault | None = None
    # What the Python workers have.
    free_memory: int | None = None
    free_address_space: int | None = None
    cores: int | None = None

    def __add__(self, other: "Survey") -> "Survey":
        merged = {}
        for name in (field.name for field in fields(self)):
            values = [value for value in (getattr(self, name), getattr(other, name)) if value is not None]
            if not values or name in ("text_id", "fault"):
                merged[name] = values[0] if values else None
            else:
                merged[name] = (
                    min(values) if name in _SMALLEST else max(values) if name == "highest_id" else sum(values)
                )
        return Survey(**merged)  # type: ignore[arg-type]

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Survey":
        values = json.loads(text)
        return cls(**{**values, "fault": values["fault"] and Fault(*values["fault"])})
