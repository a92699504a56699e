"""Integers as tools rewrite them, and the words that tools put where one is missing."""

import re
from decimal import Decimal

# In lower case.
STRAY_WORDS = frozenset(("na", "n/a", "#n/a", "<na>", "nan", "\\n", "null", "none", "nil", "-", "?", "."))
_REWRITTEN = re.compile(r"-?(?:0|[1-9]\d{0,30})(?:\.0+|(?:\.\d{1,30})?[eE]\+\d{1,2})", re.ASCII)
_MOST_EXACT = 2**53


def is_rewritten(text: str) -> bool:
    """Whether it is a whole number written as a float: 102.0, or 1e+05."""
    return bool(_REWRITTEN.fullmatch(text)) and Decimal(text) == Decimal(text).to_integral_value()


def whole_number(text: str) -> int | None:
    """The integer behind a rewritten one, or None if it is none, or may have been rounded."""
    if not is_rewritten(text):
        return None
    number = Decimal(text)
    _, digits, exponent = number.as_tuple()
    # R writes 1e+05 only where that is exact and shorter. Spreadsheets and printf round to six digits or fewer.
    by_r = "e" in text and len(digits) <= 3 and len(text) < len(str(int(number)))
    return int(number) if abs(number) < _MOST_EXACT and (int(exponent) <= 0 or by_r) else None
