"""What queries accept."""

from numbers import Integral

from dcore_spark.errors import InputError

RANKINGS = ("k_max", "l_max", "r_max", "cores")
CSV_TARGETS = ("spreadsheet", "gephi")


def require_count(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise InputError(f"{name} is {value!r}. Give a whole number, 0 or more.")
    return int(value)


def measures_for(by: str) -> list[str]:
    """The measure to rank by, and then those that break its ties."""
    if by not in RANKINGS:
        raise InputError(f"Cannot rank by {by!r}. Choose from {', '.join(RANKINGS)}.")
    return list(dict.fromkeys([by, "r_max", "k_max", "l_max"]))
