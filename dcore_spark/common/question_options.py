"""The choices and checks for the arguments of questions, which the command line and `questions` share."""

from numbers import Integral

from dcore_spark.errors import InputError

RANKINGS = ("k_max", "l_max", "r_max", "cores")
CSV_TARGETS = ("spreadsheet", "gephi")
DEFAULT_MATRIX_BOUND = 100
"""A bipartite graph's k and l reach its largest degrees, so its matrix stops here unless more is asked for."""


def require_count(name: str, value: object) -> int:
    """Return `value` as an int, or refuse it unless it is a whole number, 0 or more."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise InputError(f"{name} is {value!r}. Give a whole number, 0 or more.")
    return int(value)


def measures_for(by: str) -> list[str]:
    """Return the measure to rank by, followed by those that break its ties."""
    if by not in RANKINGS:
        raise InputError(f"Cannot rank by {by!r}. Choose from {', '.join(RANKINGS)}.")
    return list(dict.fromkeys([by, "r_max", "k_max", "l_max"]))
