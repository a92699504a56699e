"""Recognise integers that a tool has rewritten as floats, and the words that tools write for a missing value."""

import re
from decimal import Decimal

# Tools write these words, in any letter case, where a value is missing.
MISSING_VALUE_WORDS = frozenset(("na", "n/a", "#n/a", "<na>", "nan", "\\n", "null", "none", "nil", "-", "?", "."))
_REWRITTEN = re.compile(r"-?(?:0|[1-9]\d{0,30})(?:\.0+|(?:\.\d{1,30})?[eE]\+\d{1,2})", re.ASCII)
_EXACT_FLOAT_LIMIT = 2**53


def is_rewritten(text: str) -> bool:
    """Return whether the text is a whole number written as a float, such as 102.0 or 1e+05."""
    return bool(_REWRITTEN.fullmatch(text)) and Decimal(text) == Decimal(text).to_integral_value()


def parse_rewritten_integer(text: str) -> int | None:
    """Return the integer that a text such as 102.0 stands for, or None if there is none or it may be rounded."""
    if not is_rewritten(text):
        return None
    number = Decimal(text)
    _, digits, exponent = number.as_tuple()
    # R writes 1e+05 only where that is exact and shorter. Spreadsheets and printf round to six digits or fewer.
    is_written_by_r = "e" in text and len(digits) <= 3 and len(text) < len(str(int(number)))
    return int(number) if abs(number) < _EXACT_FLOAT_LIMIT and (int(exponent) <= 0 or is_written_by_r) else None
