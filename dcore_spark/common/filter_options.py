"""The options of `filter`: which core it keeps, and what counts towards a vertex's degree."""

from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from numbers import Integral

from dcore_spark.common.options import ExtraColumn
from dcore_spark.errors import InputError

WEIGHT_COLUMN = "weight"
"""The name of the extra column that holds the weights."""
WEIGHT_DIGITS = 27
"""Weights are added as whole multiples of a unit, in which the larger threshold has this many digits."""


@dataclass(frozen=True, kw_only=True)
class FilterOptions:
    k: Decimal
    l: Decimal
    weight: str | int | None = None
    count_rows: bool = False

    @classmethod
    def of(cls, k: object, l: object, weight: object, count_rows: object) -> "FilterOptions":
        if not isinstance(count_rows, bool):
            raise InputError(f"--count-rows is {count_rows!r}. Give true or false.")
        if isinstance(weight, bool) or not (weight is None or isinstance(weight, str | Integral)):
            raise InputError(f"--weight is a {type(weight).__name__}. Give a column's name, or its position from 1.")
        if weight is not None and count_rows:
            raise InputError("--weight already adds up every row. Drop --count-rows.")
        first, second = (_threshold(name, value, weight is not None) for name, value in (("k", k), ("l", l)))
        column = weight if weight is None or isinstance(weight, str) else int(weight)
        options = cls(k=first, l=second, weight=column, count_rows=count_rows)
        for threshold in (first, second):
            if options.in_units(threshold) != Fraction(threshold) * Fraction(10) ** options.scale:
                raise InputError(f"Together, --k and --l span over {WEIGHT_DIGITS} digits. Round one of them.")
        return options

    @property
    def extra_columns(self) -> tuple[ExtraColumn, ...]:
        return () if self.weight is None else (ExtraColumn(WEIGHT_COLUMN, self.weight),)

    @property
    def scale(self) -> int:
        """The unit is `10 ** -scale`."""
        return 0 if self.weight is None else WEIGHT_DIGITS - 1 - (max(self.k, self.l) or Decimal(1)).adjusted()

    def in_units(self, value: Decimal | Fraction) -> int:
        """Round down to whole units. A value that no threshold exceeds is cut off at the most that the digits hold."""
        return int(min(Fraction(value) * Fraction(10) ** self.scale, 10**WEIGHT_DIGITS))


def _threshold(name: str, value: object, may_be_a_fraction: bool) -> Decimal:
    try:
        number = Decimal(str(value))  # A float counts as it prints.
    except InvalidOperation:
        number = Decimal("NaN")
    if not number.is_finite() or number < 0 or abs(number.adjusted()) > 300:
        raise InputError(f"--{name} is {value!r}. Give a number, 0 or more.")
    if not may_be_a_fraction and (number != int(number) or number >= 2**63):
        raise InputError(f"--{name} is {value}. Give a whole number of neighbours, or --weight to bound a sum.")
    return Decimal(int(number)) if number == int(number) else number
