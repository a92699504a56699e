"""Tell a text's encoding, and turn it into UTF-8."""

import codecs

from dcore_spark.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def encoding_of(content: bytes, chosen: str | None) -> str:
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    if marked or chosen:
        name = codecs.lookup(marked or str(chosen)).name
        return "utf-8" if name == "utf-8-sig" else name
    even, odd = content[:1024:2].count(0), content[1:1024:2].count(0)
    if max(even, odd) > max(len(content[:1024]) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def is_wide(encoding: str) -> bool:
    """Whether a line break is more than its ASCII byte, so that Spark cannot split the file into lines."""
    return "\n".encode(encoding) != b"\n"


def as_utf8(content: bytes, encoding: str, name: str, *, is_whole: bool = True) -> bytes:
    """UTF-8 is passed on unchecked: only bytes in ids matter, and those are checked later."""
    if encoding == "utf-8":
        return content.removeprefix(codecs.BOM_UTF8)
    try:
        return codecs.getincrementaldecoder(encoding)().decode(content, is_whole).removeprefix("\ufeff").encode()
    except UnicodeError as error:
        raise undecodable(name, encoding, error) from None


def undecodable(name: str, encoding: str, error: UnicodeError) -> InputError:
    found = (
        f"it has the bytes {error.object[error.start : error.end]!r}"
        if isinstance(error, UnicodeDecodeError)
        else error
    )
    return InputError(f"{name} is not valid {encoding}: {found}. Name its encoding with --encoding.")


def other_encoding(name: str) -> InputError:
    return InputError(f"{name} has another encoding than the files before it. Save them alike.")


def not_utf8(name: str, shown_id: str) -> InputError:
    return InputError(
        f"{name} is not UTF-8: it has the id {shown_id}. Code pages cannot be told apart, so name "
        "it with --encoding (cp1252 for Western Windows, mac_roman, shift_jis ...)."
    )
