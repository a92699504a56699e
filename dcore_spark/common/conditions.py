"""Parse a condition of `--where`, such as `rating >= 4`. It is never run as SQL or Python."""

import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from dcore_spark.errors import InputError

OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_OTHER_SPELLINGS = {"==": "=", "<>": "!="}
_TERM = r"""'[^']*'|"[^"]*"|`[^`]*`|[^<>=!'"`\s][^<>=]*?"""
_CONDITION = re.compile(rf"\s*({_TERM})\s*(<=|>=|!=|==|<>|<|>|=)\s*({_TERM})\s*", re.DOTALL)
_LOOKS_LIKE_A_DATE = re.compile(r"\d{4}[-/]\d\d?([-/]\d|$)|\d{1,4}[-/.]\d\d?[-/.]\d{2,4}\b", re.ASCII)


class Condition(NamedTuple):
    column: str  # a name, or a position from 1
    operator: str  # a key of `OPERATORS`
    value: str
    is_quoted: bool
    """Whether the value was in quotes. Cells of text are then compared as text, even if they look like numbers."""
    text: str  # as the user wrote it

    @classmethod
    def parse(cls, text: str) -> "Condition":
        if not (match := _CONDITION.fullmatch(text)):
            raise InputError(
                f"Cannot understand --where {text!r}. Write COLUMN OP VALUE with one of {' '.join(OPERATORS)}, as in "
                '--where "rating >= 4". Give each condition its own --where, and put quotes around a name or a value '
                "that has such a sign."
            )
        column, sign, value = match.groups()
        is_quoted = _unquoted(value) != value
        if not is_quoted and re.search(r"\s(or|\|\|?)\s", value, re.IGNORECASE):
            raise InputError(
                f"--where {text!r} seems to list several values, and a condition takes one. If it is one text, put it "
                "in quotes. To leave values out, give a --where with != for each."
            )
        return cls(_unquoted(column), _OTHER_SPELLINGS.get(sign, sign), _unquoted(value), is_quoted, text.strip())

    @property
    def is_about_time(self) -> bool:
        return bool(_LOOKS_LIKE_A_DATE.match(self.value))

    @property
    def is_about_a_short_decimal(self) -> bool:
        """Whether the value has so few digits that its nearest float compares as it does."""
        return not self.is_quoted and bool(re.fullmatch(r"-?[0-9]{1,9}(\.[0-9]{1,6})?", self.value))

    def holds(self, left: Any, right: Any) -> Any:
        """Apply the operator, to values or to arrays."""
        return OPERATORS[self.operator](left, right)


def condition_on(column: str, rest: str) -> str:
    """Write the flag for a condition, such as `--where "rating > 0"`, for a message."""
    is_plain = re.fullmatch(r"\w([\w .-]*\w)?", column)
    return f'--where "{column if is_plain else repr(column)} {rest}"'


def _unquoted(term: str) -> str:
    return term[1:-1] if term[0] in "'\"`" else term
