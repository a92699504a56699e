"""What a sample of a column's values says about it, and about two columns as an edge's ends."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from dcore_spark.read.columns.numerals import STRAY_WORDS, whole_number

Values = Sequence[str | None]

FEW_VALUES = 12  # as of a rating or a category
_INTEGER = re.compile(r"-?\d{1,40}", re.ASCII)
_FRACTION = re.compile(r"[-+]?\d*[.,]\d+([eE][-+]?\d+)?|[-+]?\d+[eE]-\d+", re.ASCII)
_TIME = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?([T ].*)?|\d\d?[-/.]\d\d?[-/.](\d\d){1,2}( .*)?|\d\d?:\d\d(:[\d.]+)?")
_UNIX_TIMES = [(300_000_000 * unit, 2_200_000_000 * unit) for unit in (1, 10**3, 10**6, 10**9)]  # 1979 to 2039


class Profile:
    def __init__(self, position: int, values: Values) -> None:
        self.position = position
        self.by_row = [_as_id(value) for value in values]
        self.values = [value for value in self.by_row if value is not None]
        self.distinct = set(self.values)

    @cached_property
    def integers(self) -> list[int]:
        """The values, if nearly all are integers."""
        numbers = [int(value) for value in self.values if _INTEGER.fullmatch(value)]
        return numbers if len(numbers) >= 0.9 * len(self.values) else []

    @cached_property
    def is_measure(self) -> bool:
        """Times or fractions. Ids seldom look so."""
        if self.integers:
            return any(low <= min(self.integers) and max(self.integers) <= high for low, high in _UNIX_TIMES)
        fractions = sum(bool(_FRACTION.fullmatch(value)) for value in self.values)
        others = sum(bool(_INTEGER.fullmatch(value) if fractions else _TIME.fullmatch(value)) for value in self.values)
        return fractions + others >= 0.9 * len(self.values) > 0

    @cached_property
    def counts_rows(self) -> bool:
        """It rises in every row, as row numbers do, also after some rows were dropped."""
        numbers = self.integers
        rising = len(numbers) > 2 and all(a < b for a, b in pairwise(numbers))
        return rising and numbers[-1] - numbers[0] < 20 * len(numbers)

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.values)

    @property
    def is_grouped(self) -> bool:
        """Equal values stand together, as in a list that is sorted by this column."""
        runs = sum(1 for _ in groupby(self.values))
        return runs <= min(1.2 * len(self.distinct), len(self.values) / 3)

    @cached_property
    def form(self) -> tuple[str, int]:
        """The usual kinds of characters, and the usual length."""
        kinds = "".join(sorted({re.sub(r"[^\W\d]", "a", re.sub(r"\d", "0", one)) for one in "".join(self.values[:50])}))
        return "0" if self.integers else kinds, sorted(map(len, self.values))[len(self.values) // 2]


def _as_id(value: str | None) -> str | None:
    if not value or value.lower() in STRAY_WORDS:
        return None
    number = None if value.isdigit() else whole_number(value)
    return value if number is None else str(number)


@dataclass(frozen=True)
class Link:
    """Two columns, as the ends of edges."""

    first: Profile
    second: Profile

    @property
    def positions(self) -> tuple[int, int]:
        return self.first.position, self.second.position

    @cached_property
    def shared(self) -> int:
        return len(self.first.distinct & self.second.distinct)

    @property
    def ids(self) -> int:
        return len(self.first.distinct) + len(self.second.distinct) - self.shared

    @property
    def overlap(self) -> float:
        return self.shared / self.ids

    @property
    def strength(self) -> float:
        """High where many ids are shared, and few are not."""
        return self.shared * self.overlap * (1 - self.loops)

    @cached_property
    def loops(self) -> float:
        """The share of rows with the same value twice. A column and its copy are no graph."""
        equal = sum(a == b and a is not None for a, b in zip(self.first.by_row, self.second.by_row, strict=True))
        return equal / len(self.first.by_row)

    @property
    def is_text(self) -> bool:
        """Such values are no counts or scores, which overlap by chance."""
        return not self.first.integers and not self.second.integers

    @property
    def look_alike(self) -> bool:
        (kinds, length), (other_kinds, other_length) = self.first.form, self.second.form
        return kinds == other_kinds and abs(length - other_length) <= max(1, length / 3)

    @property
    def counts_rows(self) -> bool:
        return self.first.counts_rows or self.second.counts_rows

    @property
    def has_measure(self) -> bool:
        return self.first.is_measure or self.second.is_measure

    def is_apart_from(self, other: "Link") -> bool:
        return not {*self.positions} & {*other.positions}


class Verdict(NamedTuple):
    ends: tuple[int, int] | None  # the likeliest
    doubt: str | None = None
    either_way: bool = False  # nothing says which of the two is the source


def likeliest_of(links: list[Link]) -> tuple[int, int] | None:
    """Of about equally strong ones, the first whose columns stand side by side, or else the first."""
    most = max((link.strength for link in links), default=0)
    strong = [link.positions for link in links if link.strength >= 0.8 * most > 0]
    rivals = [ends for ends in strong if {*ends} & {*strong[0]}]
    return min(rivals, key=lambda ends: ends[1] - ends[0] > 1, default=None)
