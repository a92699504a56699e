"""Turn a column of weights into whole units, and refuse any that a peel cannot take."""

from fractions import Fraction

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.id_types import plain_values
from dcore_spark.common.conditions import condition_on
from dcore_spark.common.filter_options import WEIGHT_DIGITS, FilterOptions
from dcore_spark.errors import InputError
from dcore_spark.kernels.one_core import BASE, to_units
from dcore_spark.read.cells.numbers import holds_numbers, holds_text, read_numbers
from dcore_spark.read.rows import Rows


def weights_in_units(rows: Rows, cells: pa.Array, options: FilterOptions) -> Array:
    """Return a pair for each row, as `kernels.one_core` takes them."""
    cells = plain_values(cells)
    if not (holds_numbers(cells.type) or holds_text(cells.type)):
        raise InputError(f"--weight {options.weight!r} holds {cells.type} values. Name a column of numbers.")
    mantissas, exponents, odd, odd_cells = read_numbers(cells)
    if mantissas.min(initial=0) < 0:
        raise _refusal(rows, cells, int(np.argmax(mantissas < 0)), (Fraction(-1),), options)
    units = to_units(mantissas, exponents + options.scale, WEIGHT_DIGITS)
    odd_units = np.empty((len(odd_cells.readings), 2), np.int64)
    for code, readings in enumerate(odd_cells.readings):
        if not readings or readings[1:] or readings[0] < 0:
            raise _refusal(rows, cells, int(odd[np.argmax(odd_cells.codes == code)]), readings, options)
        odd_units[code] = divmod(options.in_units(readings[0]), BASE)
    units[odd] = odd_units[odd_cells.codes]
    return units


def _refusal(
    rows: Rows, cells: pa.Array, row: int, readings: tuple[Fraction, ...] | None, options: FilterOptions
) -> InputError:
    assert rows.dst is not None
    cell, place = repr(cells[row].as_py())[:80], f" of {rows.file}" if rows.file else ""
    start = f"The weight of {rows.src[row].as_py()} -> {rows.dst[row].as_py()}, in column {options.weight!r}{place},"
    fix = f"To leave such rows out, pass {condition_on(str(options.weight), '>= 0')}"
    if readings is None:
        return InputError(f"{start} is missing. {fix}.")
    if not readings:
        return InputError(f"{start} is {cell}, which is no number. {fix} --skip-bad-rows.")
    if readings[1:]:
        return InputError(f"{start} is {cell}, which can be read in two ways. Save the numbers as 1234 or 1.234.")
    return InputError(f"{start} is {cell}, and with negative weights there is no one largest core. {fix}.")
