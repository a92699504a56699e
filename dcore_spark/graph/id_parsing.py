"""Decide whether the ids of one batch are integers or text, and deal with the odd values among integers.

A *stray word*, such as NA or null, stands for a missing id. A *rewritten* id is an integer that a tool wrote as a
float, such as 102.0. A *rounded* id is a rewritten one that may have lost digits, such as 1.2E+11.
"""

import re
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import binary_scalar, bytes_of, filter_by_mask, from_numpy, is_text, to_numpy
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.kernels.parse.fields import canonical_integers
from dcore_spark.read.columns.numerals import MISSING_VALUE_WORDS, is_rewritten, parse_rewritten_integer
from dcore_spark.read.rows import Rows

_MAX_EXAMPLE_LENGTH = 80
_NUMERAL = r"-?[0-9]+(\.[0-9]+)?"


class IdParsing(Enum):
    """How to treat the ids that a decoder gives."""

    INTEGERS = auto()
    """Make integers if the batch has only integers, rewritten ids and stray words. A row with a stray word is bad."""
    CANONICAL_INTEGERS = auto()
    """Make integers only if every id would print back exactly as it is written."""
    TEXT = auto()
    """Keep text, and count in the stats any stray words among numbers."""
    TEXT_WITHOUT_STRAYS = auto()
    """Keep text, and treat a row with a stray word among numbers as bad."""
    LITERAL_TEXT = auto()
    """Keep text without looking at it."""
    INTEGERS_AS_TEXT = auto()
    """Parse integers and write them as text again, for a bipartite graph whose integers are too large to tag."""
    DECIMALS_WITH_EXPONENTS = auto()
    """Write decimals as Spark does without ANSI mode, such as 0E-18 for zero. A stored digest may be of such texts."""


class _Numbers(NamedTuple):
    values: Array
    strays: Array | None = None  # a mask of the stray words
    rewritten: str | None = None  # one example
    rounded: str | None = None  # one example


def parse_ids(rows: Rows, id_parsing: IdParsing, stats: InputStats) -> Rows:
    """Return the rows with their ids parsed, and note in `stats` what kinds of id they have."""
    if id_parsing is IdParsing.INTEGERS_AS_TEXT:
        return parse_ids(parse_ids(rows, IdParsing.INTEGERS, stats), IdParsing.LITERAL_TEXT, stats)
    columns = rows.id_columns()
    to_integers = id_parsing in (IdParsing.INTEGERS, IdParsing.CANONICAL_INTEGERS)
    if not is_text(rows.src):
        return rows if to_integers else rows._replace(**{k: ids.cast(pa.large_string()) for k, ids in columns.items()})
    if id_parsing is IdParsing.DECIMALS_WITH_EXPONENTS:
        respelled = {name: [str(Decimal(text)) for text in ids.to_pylist()] for name, ids in columns.items()}
        return rows._replace(**{name: pa.array(texts, pa.large_string()) for name, texts in respelled.items()})
    if id_parsing is IdParsing.LITERAL_TEXT:
        return rows
    if to_integers and rows.long_number_digits:
        stats.long_number_digits = rows.long_number_digits
        return rows
    if to_integers and np.any(rows.has_typed_strings) and len(rows.src):
        stats.text_id, to_integers = rows.src[0].as_py()[:_MAX_EXAMPLE_LENGTH], False

    numbers = {}
    for name, ids in columns.items():
        parsed = parse_numbers(ids, lenient=id_parsing is not IdParsing.CANONICAL_INTEGERS)
        if isinstance(parsed, str):
            stats.text_id = parsed[:_MAX_EXAMPLE_LENGTH] if to_integers else stats.text_id
            if id_parsing is not IdParsing.CANONICAL_INTEGERS and (strays := strays_among_numerals(columns, parsed)):
                stats.stray_ids = sum(int(mask.sum()) for mask in strays.values())
                return drop_strays(rows, strays, rows) if id_parsing is IdParsing.TEXT_WITHOUT_STRAYS else rows
            stats.word = parsed[:_MAX_EXAMPLE_LENGTH]
            return rows
        numbers[name] = parsed
    strays = {name: parsed.strays for name, parsed in numbers.items() if parsed.strays is not None}
    stats.stray_ids = sum(int(mask.sum()) for mask in strays.values())
    stats.rewritten_id = next((parsed.rewritten for parsed in numbers.values() if parsed.rewritten), None)
    stats.rounded_id = next((parsed.rounded for parsed in numbers.values() if parsed.rounded), None)
    result = (
        rows._replace(**{name: from_numpy(parsed.values) for name, parsed in numbers.items()}) if to_integers else rows
    )
    drops_strays = stats.stray_ids and (to_integers or id_parsing is IdParsing.TEXT_WITHOUT_STRAYS)
    return drop_strays(result, strays, rows) if drops_strays else result


def strays_among_numerals(columns: dict[str, pa.Array], example: str) -> dict[str, Array] | None:
    """Return each column's mask of stray words among numerals that stay text, such as 001 and 5329.03.

    Return None if some id is any other word.
    """
    if not re.fullmatch(_NUMERAL, example):
        return None
    import pyarrow.compute as pc

    strays = {}
    for name, ids in columns.items():
        not_digits = np.flatnonzero(~to_numpy(pc.ascii_is_decimal(ids)))
        others = ids.take(from_numpy(not_digits))
        are_strays = to_numpy(_are_strays(others))
        if not (are_strays | to_numpy(pc.match_substring_regex(others, f"^{_NUMERAL}$"))).all():
            return None
        strays[name] = np.zeros(len(ids), bool)
        strays[name][not_digits] = are_strays
    return strays


def _are_strays(ids: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    return pc.match_substring_regex(ids, f"^({'|'.join(map(re.escape, MISSING_VALUE_WORDS))})$", ignore_case=True)


def parse_numbers(ids: pa.Array, *, lenient: bool) -> _Numbers | str:
    """Return the ids as numbers, or else the first id that is not a number.

    `lenient` also accepts stray words and rewritten ids.
    """
    values, first_failure = canonical_integers(*bytes_of(ids))
    if first_failure < 0:
        return _Numbers(values)
    failed_id: str = ids[first_failure].as_py()
    if not lenient or not (failed_id.lower() in MISSING_VALUE_WORDS or is_rewritten(failed_id)):
        return failed_id
    import pyarrow.compute as pc

    strays = _are_strays(ids)
    present = pc.if_else(strays, binary_scalar(b"0").cast(ids.type), ids)
    # Arrow rewrites the usual form, 102.0, in bulk. Rarer forms are parsed in Python below.
    plain = pc.replace_substring_regex(present, r"^(-?(?:0|[1-9]\d{0,14}))\.0+$", r"\1")
    changed = np.flatnonzero(to_numpy(pc.not_equal(plain, present)))
    rewritten, rounded = ids[changed[0]].as_py() if len(changed) else None, None
    values, first_failure = canonical_integers(*bytes_of(plain))
    if first_failure >= 0:
        encoded = plain.dictionary_encode()
        numbers = []
        for text in encoded.dictionary.to_pylist():
            number = _parse_canonical(text)
            if number is None and not is_rewritten(text):
                return str(text)
            if number is None:
                number = parse_rewritten_integer(text)
                rewritten, rounded = (rewritten, rounded or text) if number is None else (rewritten or text, rounded)
            numbers.append(number or 0)
        values = np.array(numbers, np.int64)[to_numpy(encoded.indices)]
    return _Numbers(values, to_numpy(strays), rewritten, rounded)


def _parse_canonical(text: str) -> int | None:
    """Return the 64-bit integer that prints exactly as `text`, or None."""
    if not (text.isascii() and text.removeprefix("-").isdigit() and len(text) <= 20):
        return None
    number = int(text)
    return number if str(number) == text and -(2**63) <= number < 2**63 else None


def drop_strays(rows: Rows, strays: dict[str, Array], as_written: Rows) -> Rows:
    """Drop the rows with a stray word, and count them as bad. The message quotes one from `as_written`."""
    bad = np.zeros(len(rows.src), bool)
    for name in strays.keys() & {"src", "dst"}:
        bad |= strays[name]
    listed = strays.keys() - {"src", "dst"}
    rows = rows._replace(**{name: filter_by_mask(getattr(rows, name), ~strays[name]) for name in listed})
    if not bad.any():
        return rows
    ends = [ids[int(bad.argmax())].as_py() for ids in (as_written.src, as_written.dst) if ids is not None]
    word = next(end for end in ends if end.lower() in MISSING_VALUE_WORDS)
    return rows.without_bad(bad, f"among integers, {word} stands for a missing end", " -> ".join(ends), rows.file)
