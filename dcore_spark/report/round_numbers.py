"""Thresholds with few significant digits. They grow sparser as they rise, as a log axis needs."""

import numpy as np

from dcore_spark.common.array_type import Array

_POWERS_OF_TEN = 10 ** np.arange(11, dtype=np.int64)


def rounded_down(values: Array, digits: int) -> Array:
    """Keep only so many significant digits of each value."""
    steps = _POWERS_OF_TEN[np.maximum(np.searchsorted(_POWERS_OF_TEN, values, "right") - digits, 0)]
    rounded: Array = values // steps * steps
    return rounded


def round_numbers(largest: int) -> Array:
    """Return 1, 2, ... 99, 100, 110, ... 990, 1000, 1100 ..., up to `largest`, and then `largest` itself."""
    every = np.outer(_POWERS_OF_TEN, np.arange(1, 100)).ravel()
    return np.unique(np.append(every[every <= largest], max(largest, 1)))


def usual_thresholds(largest: int) -> list[int]:
    """Return 1, 2, 3, 5, 10, 20, 50, 100, 200 ..., up to `largest`."""
    every = sorted({3, *np.outer(_POWERS_OF_TEN, (1, 2, 5)).ravel().tolist()})
    return [value for value in every if value <= largest]
