"""Detect a file's format from its content, and then from its name."""

import re

from dcore_spark.common.system.locations import FileEntry
from dcore_spark.read.files.encodings import as_utf8, encoding_of
from dcore_spark.read.files.head import FileHead, read_head
from dcore_spark.read.files.streams import COMPRESSIONS, unsupported_format_error
from dcore_spark.read.graph_formats.registry import GRAPH_FORMATS
from dcore_spark.read.unsupported_formats import (
    UNSUPPORTED_MAGIC,
    UNSUPPORTED_SIGNATURES,
    UNSUPPORTED_SUFFIXES,
    UNSUPPORTED_XML_ROOTS,
)

# These four describe the formats of tables. The graph formats are in `graph_formats/registry.py`.
_TABLE_ALIASES = {**dict.fromkeys(("csv", "tsv", "txt"), "text"), **dict.fromkeys(("jsonl", "ndjson"), "json")}
_TABLE_ALIASES |= dict.fromkeys(("arrow", "ipc"), "feather")
_TABLE_SUFFIXES = ("parquet", "orc", "json", "jsonl", "ndjson", "avro", "feather")
_TABLE_MAGIC = {b"PAR1": "parquet", b"ORC": "orc", b"Obj\x01": "avro"}
_TABLE_MAGIC |= dict.fromkeys((b"ARROW1", b"FEA1", b"\xff\xff\xff\xff"), "feather")  # The last starts Arrow's stream.
_JSON_SIGNATURE = rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[|\s*\[\s*\]\s*$'

_ALIASES = _TABLE_ALIASES | {alias: format.name for format in GRAPH_FORMATS.values() for alias in format.aliases}
_XML_FORMATS = {format.xml_root: format.name for format in GRAPH_FORMATS.values() if format.xml_root}
_XML_PROLOG = re.compile(rb"\s*(<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(\[.*?\]\s*)?>)", re.DOTALL | re.IGNORECASE)
_GRAPH_KEY = re.compile(rb'"(nodes|links|edges|elements)"\s*:\s*[\[{]')
_XML_ROOT = re.compile(rb"\s*<(?:\w+:)?([A-Za-z]\w*)(\s+[\w:]+\s*=|\s*>)")


def canonical_format(name: str) -> str:
    """Return the format that a value of `--format` means. The class name of a Spark source keeps its case."""
    return name if "." in name else _ALIASES.get(name.lower(), name.lower())


def detect_format(file: FileEntry) -> str:
    """Return the name of a file's format, or raise if it is a known format that has no reader."""
    head, name = read_head(file), str(file.location)
    if format := _format_by_magic(head.content, name):
        return format
    text = as_utf8(head.content, encoding_of(head.content, None), name, is_whole=False)
    start, suffix = text[: 1 << 16], _suffix_of(file.location.name)
    return (
        _format_by_xml_root(start, name)
        or _format_by_signature(start, text, name)
        or _format_by_suffix(suffix, start, name)
        or _format_by_heuristic(FileHead(text, head.is_whole), suffix)
        or "text"
    )


def _format_by_magic(content: bytes, name: str) -> str | None:
    for magic, format in _TABLE_MAGIC.items():
        if content.startswith(magic) and b"\0" in content:
            return format
    for magic, kind in UNSUPPORTED_MAGIC.items():
        if content.startswith(magic) and b"\0" in content[:1024]:
            raise unsupported_format_error(name, kind)
    return None


def _format_by_xml_root(start: bytes, name: str) -> str | None:
    if not (root := _xml_root(start)):
        return None
    if root in _XML_FORMATS:
        return _XML_FORMATS[root]
    raise unsupported_format_error(name, UNSUPPORTED_XML_ROOTS.get(root, f"XML with the root <{root.decode()}>"))


def _format_by_signature(start: bytes, text: bytes, name: str) -> str | None:
    """Match the signatures against `start`. Telling the two kinds of JSON apart takes `text`, the whole head."""
    # Runs of white space are collapsed, so that no pattern backtracks for long.
    collapsed = re.sub(rb"\n\s+", b"\n", re.sub(rb"[ \t]{2,}", b" ", start.replace(b"\r", b"\n")))
    for format in GRAPH_FORMATS.values():
        if format.signature and re.match(format.signature, collapsed, re.IGNORECASE):
            return format.name
    if re.match(_JSON_SIGNATURE, collapsed):
        return "json document" if _is_json_document(text) else "json"
    for kind, signature in UNSUPPORTED_SIGNATURES.items():
        if re.match(signature, collapsed, re.IGNORECASE):
            raise unsupported_format_error(name, kind)
    return None


def _format_by_suffix(suffix: str, start: bytes, name: str) -> str | None:
    if suffix in UNSUPPORTED_SUFFIXES:
        raise unsupported_format_error(name, UNSUPPORTED_SUFFIXES[suffix])
    for format in GRAPH_FORMATS.values():
        if suffix in format.suffixes:
            is_table = format.is_table_despite_suffix and format.is_table_despite_suffix(start)
            return "text" if is_table else format.name
    return canonical_format(suffix) if suffix in _TABLE_SUFFIXES else None


def _format_by_heuristic(head: FileHead, suffix: str) -> str | None:
    for format in GRAPH_FORMATS.values():
        if format.looks_like and format.looks_like(head, suffix):
            return format.name
    return None


def archive_kind(file: FileEntry) -> str | None:
    """Return "zip" or "tar" if the file is such an archive."""
    start = read_head(file, 512).content
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    return "tar" if start[257:263] in (b"ustar\0", b"ustar ") else None


def _suffix_of(name: str) -> str:
    """Return the name's suffix in lower case, ignoring that of a compression: `csv` for `e.CSV.gz`."""
    name = name.lower()
    for compression in COMPRESSIONS:
        name = name.removesuffix(compression)
    return name.rpartition(".")[2] if "." in name else ""


def _is_json_document(text: bytes) -> bool:
    """Return whether JSON that starts with `text` is one value for the whole graph, not one record an edge."""
    if re.match(rb"\s*\[\s*\[", text):
        return True
    first_line, _, rest = text.lstrip().partition(b"\n")
    has_a_record_a_line = first_line.rstrip().endswith(b"}") and rest.lstrip().startswith(b"{")
    return first_line.startswith(b"{") and not has_a_record_a_line and bool(_GRAPH_KEY.search(text))


def _xml_root(start: bytes) -> bytes | None:
    """Return the root element in lower case, or None if the text is not XML.

    An id in angle brackets, as in RDF, looks like an element, so an unknown root counts only after an XML prolog.
    """
    at = 0
    while prolog := _XML_PROLOG.match(start, at):
        at = prolog.end()
    root = _XML_ROOT.match(start, at)
    name = root[1].lower() if root else None
    return name if at or name in (*_XML_FORMATS, *UNSUPPORTED_XML_ROOTS) else None
