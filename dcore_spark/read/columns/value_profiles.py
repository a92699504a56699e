"""Statistics of a sample of one column's values, and of two columns as candidates for an edge's ends."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from dcore_spark.read.columns.numerals import MISSING_VALUE_WORDS, parse_rewritten_integer

ColumnValues = Sequence[str | None]

FEW_VALUES = 12  # A rating or a category has at most about this many distinct values.
_INTEGER = re.compile(r"-?\d{1,40}", re.ASCII)
_FRACTION = re.compile(r"[-+]?\d*[.,]\d+([eE][-+]?\d+)?|[-+]?\d+[eE]-\d+", re.ASCII)
_TIME = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?([T ].*)?|\d\d?[-/.]\d\d?[-/.](\d\d){1,2}( .*)?|\d\d?:\d\d(:[\d.]+)?")
_UNIX_TIMES = [(300_000_000 * unit, 2_200_000_000 * unit) for unit in (1, 10**3, 10**6, 10**9)]  # 1979 to 2039


class ColumnProfile:
    """A sample of one column. `by_row` has None where a value is missing, and `values` leaves those out."""

    def __init__(self, position: int, values: ColumnValues) -> None:
        self.position = position
        self.by_row = [_as_id(value) for value in values]
        self.values = [value for value in self.by_row if value is not None]
        self.distinct = set(self.values)

    @cached_property
    def integers(self) -> list[int]:
        """The values as integers if nearly all are integers, and otherwise an empty list."""
        numbers = [int(value) for value in self.values if _INTEGER.fullmatch(value)]
        return numbers if len(numbers) >= 0.9 * len(self.values) else []

    @cached_property
    def is_measure(self) -> bool:
        """Whether the values are times or fractions, which ids seldom are."""
        if self.integers:
            return any(low <= min(self.integers) and max(self.integers) <= high for low, high in _UNIX_TIMES)
        fractions = sum(bool(_FRACTION.fullmatch(value)) for value in self.values)
        others = sum(bool(_INTEGER.fullmatch(value) if fractions else _TIME.fullmatch(value)) for value in self.values)
        return fractions + others >= 0.9 * len(self.values) > 0

    @cached_property
    def is_row_number(self) -> bool:
        """Whether the values rise in every row, as row numbers do even after some rows were dropped."""
        numbers = self.integers
        rising = len(numbers) > 2 and all(a < b for a, b in pairwise(numbers))
        return rising and numbers[-1] - numbers[0] < 20 * len(numbers)

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.values)

    @property
    def repeats_like_ids(self) -> bool:
        """Whether it has more values than a category, yet far fewer than a hash or an amount."""
        return FEW_VALUES < len(self.distinct) < 0.7 * len(self.values)

    @property
    def is_grouped(self) -> bool:
        """Whether equal values stand together, as in a list that is sorted by this column."""
        runs = sum(1 for _ in groupby(self.values))
        return runs <= min(1.2 * len(self.distinct), len(self.values) / 3)

    @cached_property
    def form(self) -> tuple[str, int]:
        """The classes of characters that the values use, and the values' median length."""
        kinds = "".join(
            sorted({re.sub(r"[^\W\d]", "a", re.sub(r"\d", "0", char)) for char in "".join(self.values[:50])})
        )
        return "0" if self.integers else kinds, sorted(map(len, self.values))[len(self.values) // 2]


def _as_id(value: str | None) -> str | None:
    """Return the value as it would be read as an id: 102.0 becomes 102, and a missing value becomes None."""
    if not value or value.lower() in MISSING_VALUE_WORDS:
        return None
    number = None if value.isdigit() else parse_rewritten_integer(value)
    return value if number is None else str(number)


@dataclass(frozen=True)
class ColumnPair:
    """Two columns, considered as the ends of edges."""

    first: ColumnProfile
    second: ColumnProfile

    @property
    def positions(self) -> tuple[int, int]:
        return self.first.position, self.second.position

    @cached_property
    def shared_ids(self) -> int:
        """The number of distinct values that occur in both columns."""
        return len(self.first.distinct & self.second.distinct)

    @property
    def distinct_ids(self) -> int:
        """The number of distinct values that occur in either column."""
        return len(self.first.distinct) + len(self.second.distinct) - self.shared_ids

    @property
    def overlap(self) -> float:
        """The Jaccard similarity of the two columns' sets of values."""
        return self.shared_ids / self.distinct_ids

    @property
    def strength(self) -> float:
        """A score that is high where many ids are shared, and few are not."""
        return self.shared_ids * self.overlap * (1 - self.loop_fraction)

    @cached_property
    def loop_fraction(self) -> float:
        """The fraction of rows that would be self-loops. It exposes a column that is a copy of the other."""
        equal = sum(a == b and a is not None for a, b in zip(self.first.by_row, self.second.by_row, strict=True))
        return equal / len(self.first.by_row)

    @property
    def is_text(self) -> bool:
        """Whether neither column holds integers, so that they cannot be counts or scores that overlap by chance."""
        return not self.first.integers and not self.second.integers

    @property
    def look_alike(self) -> bool:
        """Whether both columns use the same classes of characters, at about the same length."""
        (kinds, length), (other_kinds, other_length) = self.first.form, self.second.form
        return kinds == other_kinds and abs(length - other_length) <= max(1, length / 3)

    @property
    def has_row_number(self) -> bool:
        return self.first.is_row_number or self.second.is_row_number

    @property
    def has_measure(self) -> bool:
        return self.first.is_measure or self.second.is_measure

    def is_disjoint_from(self, other: "ColumnPair") -> bool:
        """Return whether the two pairs have no column in common."""
        return not {*self.positions} & {*other.positions}

    def rivals_among(self, pairs: list["ColumnPair"], *, only_earlier: bool) -> list["ColumnPair"]:
        """Return the pairs of other columns that could be ends too, even if they share no id.

        They matter where this pair holds whole numbers, which overlap by chance if they are steps, ranks or counts.
        """
        return [
            pair
            for pair in pairs
            if pair.is_disjoint_from(self) and (not only_earlier or max(pair.positions) < min(self.positions))
            if not pair.has_measure and not pair.has_row_number and pair.loop_fraction < 0.5
            if (pair.shared_ids > FEW_VALUES / 2 and pair.overlap > 0.5)
            or (pair.first.repeats_like_ids and pair.second.repeats_like_ids)
        ]


class EndsGuess(NamedTuple):
    """The outcome of guessing which columns hold the ends."""

    ends: tuple[int, int] | None
    """The likeliest positions of src and dst."""
    doubt: str | None = None
    """Why the user must be asked, in words for the message."""
    either_way: bool = False
    """Whether nothing says which of the two is the source."""
    by_names: tuple[int, int] | None = None
    """The ends that the names suggest, if those are others."""


def likeliest_ends(pairs: list[ColumnPair]) -> tuple[int, int] | None:
    """Return the positions of the strongest pair.

    Among about equally strong pairs, it is the first whose columns are adjacent, or else simply the first.
    """
    max_strength = max((pair.strength for pair in pairs), default=0)
    strong = [pair.positions for pair in pairs if pair.strength >= 0.8 * max_strength > 0]
    rivals = [ends for ends in strong if {*ends} & {*strong[0]}]
    return min(rivals, key=lambda ends: ends[1] - ends[0] > 1, default=None)
