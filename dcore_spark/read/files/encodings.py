"""Detect a text's encoding, and convert the text to UTF-8."""

import codecs

import pyarrow as pa

from dcore_spark.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def encoding_of(content: bytes, chosen: str | None) -> str:
    """Return the encoding that a byte-order mark gives, or else `chosen`, or else a guess from the zero bytes."""
    marked = next((encoding for mark, encoding in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if marked or chosen:
        name = codecs.lookup(marked or str(chosen)).name
        return "utf-8" if name == "utf-8-sig" else name
    even, odd = content[:1024:2].count(0), content[1:1024:2].count(0)
    if max(even, odd) > max(len(content[:1024]) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def is_wide(encoding: str) -> bool:
    """Return whether a line break is more than its one ASCII byte, as in UTF-16. Spark cannot split such lines."""
    return "\n".encode(encoding) != b"\n"


def as_utf8(content: bytes, encoding: str, name: str, *, is_whole: bool = True) -> bytes:
    """Convert to UTF-8. UTF-8 itself is not validated, since only the bytes of ids matter and are checked later."""
    if encoding == "utf-8":
        return content.removeprefix(codecs.BOM_UTF8)
    try:
        return codecs.getincrementaldecoder(encoding)().decode(content, is_whole).removeprefix("\ufeff").encode()
    except UnicodeError as error:
        raise undecodable_error(name, encoding, error) from None


def undecodable_error(name: str, encoding: str, error: UnicodeError) -> InputError:
    cause = (
        f"it has the bytes {error.object[error.start : error.end]!r}"
        if isinstance(error, UnicodeDecodeError)
        else error
    )
    return InputError(f"{name} is not valid {encoding}: {cause}. Name its encoding with --encoding.")


def mixed_encodings_error(name: str) -> InputError:
    return InputError(f"{name} has another encoding than the files before it. Save them alike.")


def require_utf8(columns: list[pa.Array], name: str, what: str = "value") -> None:
    for column in columns:
        try:
            column.validate(full=True)
        except pa.ArrowInvalid:
            raw = column.view(pa.large_binary()).to_pylist()
            example = next(value for value in raw if value and value.decode(errors="ignore").encode() != value)
            raise not_utf8_error(name, repr(example.decode(errors="backslashreplace")[:120]), what) from None


def not_utf8_error(name: str, quoted: str, what: str = "id") -> InputError:
    return InputError(
        f"{name} is not UTF-8: it has the {what} {quoted}. Code pages cannot be told apart, so name "
        "it with --encoding (cp1252 for Western Windows, mac_roman, shift_jis ...)."
    )
