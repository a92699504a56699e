"""Whether one batch's ids are integers or text, and what the words and floats among integers mean."""

import re
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import bytes_of, from_numpy, is_text, one_text, to_numpy, where
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.kernels.parse.fields import canonical_integers
from dcore_spark.read.columns.numerals import STRAY_WORDS, is_rewritten, whole_number
from dcore_spark.read.rows import Rows

_ID_SHOWN = 80
_NUMERAL = r"-?[0-9]+(\.[0-9]+)?"


class IdParsing(Enum):
    """What becomes of the ids that a decoder gives."""

    INTEGERS = auto()
    """Integers if the batch has nothing else but rewritten ones such as 102.0, and stray words, whose rows are bad."""
    CANONICAL_INTEGERS = auto()
    """Integers if every one would print back the same."""
    TEXT = auto()
    """Text, but the survey notes any stray words among numbers."""
    TEXT_WITHOUT_STRAYS = auto()
    LITERAL_TEXT = auto()
    DECIMALS_WITH_EXPONENTS = auto()
    """0E-18 for zero. Results that Spark made without ANSI mode can hold a digest of such texts."""


class _Numbers(NamedTuple):
    values: Array
    strays: Array | None = None  # which ids are stray words
    rewritten: str | None = None
    rounded: str | None = None


def parse_ids(rows: Rows, id_parsing: IdParsing, stats: InputStats) -> Rows:
    columns = {name: ids for name in ("src", "dst", "vertices") if (ids := getattr(rows, name)) is not None}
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
    if to_integers and rows.surely_text and len(rows.src):
        stats.text_id, to_integers = rows.src[0].as_py()[:_ID_SHOWN], False

    numbers = {}
    for name, ids in columns.items():
        found = _as_numbers(ids, lenient=id_parsing is not IdParsing.CANONICAL_INTEGERS)
        if isinstance(found, str):
            stats.text_id = found[:_ID_SHOWN] if to_integers else stats.text_id
            if id_parsing is not IdParsing.CANONICAL_INTEGERS and (strays := _strays_among_numerals(columns, found)):
                stats.stray_ids = sum(int(mask.sum()) for mask in strays.values())
                return _without(rows, strays, rows) if id_parsing is IdParsing.TEXT_WITHOUT_STRAYS else rows
            stats.word = found[:_ID_SHOWN]
            return rows
        numbers[name] = found
    strays = {name: found.strays for name, found in numbers.items() if found.strays is not None}
    stats.stray_ids = sum(int(mask.sum()) for mask in strays.values())
    stats.rewritten = next((found.rewritten for found in numbers.values() if found.rewritten), None)
    stats.rounded = next((found.rounded for found in numbers.values() if found.rounded), None)
    result = (
        rows._replace(**{name: from_numpy(found.values) for name, found in numbers.items()}) if to_integers else rows
    )
    drops = stats.stray_ids and (to_integers or id_parsing is IdParsing.TEXT_WITHOUT_STRAYS)
    return _without(result, strays, rows) if drops else result


def _strays_among_numerals(columns: dict[str, pa.Array], example: str) -> dict[str, Array] | None:
    """For ids such as 001 and 5329.03, which stay text. None if some id is a word."""
    if not re.fullmatch(_NUMERAL, example):
        return None
    import pyarrow.compute as pc

    strays = {}
    for name, ids in columns.items():
        odd = np.flatnonzero(~to_numpy(pc.ascii_is_decimal(ids)))
        others = ids.take(from_numpy(odd))
        are_strays = to_numpy(_are_strays(others))
        if not (are_strays | to_numpy(pc.match_substring_regex(others, f"^{_NUMERAL}$"))).all():
            return None
        strays[name] = np.zeros(len(ids), bool)
        strays[name][odd] = are_strays
    return strays


def _are_strays(ids: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    return pc.match_substring_regex(ids, f"^({'|'.join(map(re.escape, STRAY_WORDS))})$", ignore_case=True)


def _as_numbers(ids: pa.Array, *, lenient: bool) -> _Numbers | str:
    """Or the first id that is none."""
    values, other = canonical_integers(*bytes_of(ids))
    if other < 0:
        return _Numbers(values)
    odd: str = ids[other].as_py()
    if not lenient or not (odd.lower() in STRAY_WORDS or is_rewritten(odd)):
        return odd
    import pyarrow.compute as pc

    strays = _are_strays(ids)
    present = pc.if_else(strays, one_text(b"0").cast(ids.type), ids)
    # The usual form at Arrow's speed; the others one at a time.
    plain = pc.replace_substring_regex(present, r"^(-?(?:0|[1-9]\d{0,14}))\.0+$", r"\1")
    changed = np.flatnonzero(to_numpy(pc.not_equal(plain, present)))
    rewritten, rounded = ids[changed[0]].as_py() if len(changed) else None, None
    values, other = canonical_integers(*bytes_of(plain))
    if other >= 0:
        encoded = plain.dictionary_encode()
        numbers = []
        for text in encoded.dictionary.to_pylist():
            number = _canonical(text)
            if number is None and not is_rewritten(text):
                return str(text)
            if number is None:
                number = whole_number(text)
                rewritten, rounded = (rewritten, rounded or text) if number is None else (rewritten or text, rounded)
            numbers.append(number or 0)
        values = np.array(numbers, np.int64)[to_numpy(encoded.indices)]
    return _Numbers(values, to_numpy(strays), rewritten, rounded)


def _canonical(text: str) -> int | None:
    if not (text.isascii() and text.removeprefix("-").isdigit() and len(text) <= 20):
        return None
    number = int(text)
    return number if str(number) == text and -(2**63) <= number < 2**63 else None


def _without(rows: Rows, strays: dict[str, Array], as_written: Rows) -> Rows:
    bad = np.zeros(len(rows.src), bool)
    for name in strays.keys() & {"src", "dst"}:
        bad |= strays[name]
    if rows.vertices is not None and "vertices" in strays:
        rows = rows._replace(vertices=where(rows.vertices, ~strays["vertices"]))
    if not bad.any():
        return rows
    ends = [ids[int(bad.argmax())].as_py() for ids in (as_written.src, as_written.dst) if ids is not None]
    word = next(end for end in ends if end.lower() in STRAY_WORDS)
    return rows.without_bad(bad, f"among integers, {word} stands for a missing end", " -> ".join(ends), rows.file)
