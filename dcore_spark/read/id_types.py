"""Ids keep their type. Inside, they travel as longs or as strings, by casts that lose nothing."""

from pyspark.sql import Column
from pyspark.sql import functions as F
from pyspark.sql import types as T

from dcore_spark.errors import InputError

_DIGITS = {T.ByteType(): 3, T.ShortType(): 5, T.IntegerType(): 10, T.LongType(): 19}
_AS_STRINGS = (T.StringType, T.DecimalType, T.DateType, T.BinaryType)


def is_integer(id_type: T.DataType) -> bool:
    return isinstance(id_type, T.IntegralType)


def common_type(first: T.DataType, second: T.DataType, what: str) -> T.DataType:
    """The type that holds both exactly."""
    # A column of nothing but nulls has no type; its rows are reported as bad.
    types = [one for one in (first, second) if not isinstance(one, T.NullType)] or [T.LongType()]
    for one in types:
        if not is_integer(one) and not isinstance(one, _AS_STRINGS):
            raise InputError(
                f"{what} hold {one.simpleString()} values, which cannot serve as exact ids. Cast them to long or "
                "string. (In pandas, one missing value turns a column of integers into floats.)"
            )
    if all(isinstance(one, T.StringType) for one in types):
        return T.StringType()  # without a collation, under which two ids could merge
    if types[0] == types[-1]:
        return types[0]
    if all(map(is_integer, types)):
        return max(types, key=lambda one: _DIGITS[one])  # type: ignore[index]
    if all(is_integer(one) or (isinstance(one, T.DecimalType) and one.scale == 0) for one in types):
        return T.DecimalType(max(one.precision if isinstance(one, T.DecimalType) else _DIGITS[one] for one in types), 0)  # type: ignore[index]
    raise InputError(
        f"{what} hold {first.simpleString()} and {second.simpleString()} ids, which cannot be matched exactly. "
        "Cast them to one type."
    )


def carried(ids: Column, id_type: T.DataType) -> Column:
    typed = ids.cast(id_type)
    return (
        F.hex(typed) if isinstance(id_type, T.BinaryType) else typed.cast("long" if is_integer(id_type) else "string")
    )


def restored(ids: Column, id_type: T.DataType) -> Column:
    return F.unhex(ids) if isinstance(id_type, T.BinaryType) else ids.cast(id_type)
