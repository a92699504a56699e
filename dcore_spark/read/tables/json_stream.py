"""Parse JSON text into records, from lines or from an array, without keeping them all in memory."""

import ast
import codecs
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from dcore_spark.common.byte_sizes import MIB, format_size
from dcore_spark.common.options import ReadOptions
from dcore_spark.common.system.locations import FileEntry
from dcore_spark.errors import InputError
from dcore_spark.read.files.head import SAMPLE_LINES, line_too_long_error, quote_line
from dcore_spark.read.files.streams import utf8_chunks

MAX_RECORD_BYTES = 64 * MIB
_SPANS_LINES = re.compile(rb"\s*(\[|\{[ \t]*[\r\n])")
_BETWEEN_RECORDS = re.compile(r"[\s,\[\]]*")


def sample_records(file: FileEntry, options: ReadOptions) -> tuple[list[Any], bool]:
    """Return the first records, and whether each has a line of its own."""
    name = str(file.location)
    with file.open() as stream:
        chunks = utf8_chunks(stream, name, options.encoding)
        text = next(chunks)
        if options.multiline or _SPANS_LINES.match(text):
            stream.seek(0)
            return list(islice(stream_records(utf8_chunks(stream, name, options.encoding), name), SAMPLE_LINES)), False
        while b"\n" not in text.lstrip() and len(text) <= MAX_RECORD_BYTES and (more := next(chunks, b"")):
            text += more
    if len(text) > MAX_RECORD_BYTES:
        raise line_too_long_error(name, MAX_RECORD_BYTES)
    return [parse_line(line) for line in text.splitlines()[:SAMPLE_LINES] if line.strip()], True


def parse_line(line: bytes) -> Any:
    """Return the line's JSON value, or the line itself if it is not JSON."""
    text = line.decode(errors="surrogateescape").removeprefix("\ufeff")
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        # Python's print writes single quotes.
        if text.lstrip().startswith("{'") and isinstance(record := ast.literal_eval(text.strip()), dict):
            return {str(key): value for key, value in record.items()}
    return line


def stream_records(chunks: Iterable[bytes], name: str) -> Iterator[Any]:
    """Yield the objects of an array, or those that follow one another, without keeping them all in memory."""
    texts = codecs.iterdecode(chunks, "utf-8", "surrogateescape")
    decode = json.JSONDecoder().raw_decode
    text, at, open_arrays = "", 0, 0
    while True:
        between = _BETWEEN_RECORDS.match(text, at)
        assert between is not None
        open_arrays += between[0].count("[") - between[0].count("]")
        at = between.end()
        try:
            record, at = decode(text, at)
        except (ValueError, RecursionError) as error:
            # The record may go on in the next chunks. Doubling keeps the retries linear.
            rest = text[at:]
            more = "".join(islice(texts, 1 + len(rest) // MIB)) if len(rest) <= MAX_RECORD_BYTES else ""
            if more:
                text, at = rest + more, 0
                continue
            if not rest and not open_arrays:
                return
            place = f"at {quote_line(rest[:200].encode(errors='replace'))}" if rest else "at its end"
            raise InputError(
                f"{name} is not valid JSON {place}, or has a record of over {format_size(MAX_RECORD_BYTES)}. "
                "If it is cut off, copy it again."
            ) from error
        yield record
