"""A file that names vertices: a table of ids and names, or the labels of a GraphML, GML or GEXF file."""

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from dcore_spark.common.formatting import id_text
from dcore_spark.common.options import ReadOptions
from dcore_spark.common.system.local_files import PathLike
from dcore_spark.common.system.locations import ArrowLocation, FileEntry, is_remote, path_text, without_file_scheme
from dcore_spark.errors import InputError, first_cause
from dcore_spark.read.columns.header_words import vertex_column, words_of
from dcore_spark.read.files.listing import list_files
from dcore_spark.read.files.streams import utf8_chunks
from dcore_spark.read.format_detection import archive_kind, detect_format
from dcore_spark.read.graph_formats.documents import document_in
from dcore_spark.read.graph_formats.parsed_graph import NAME_KEYS
from dcore_spark.read.graph_formats.registry import GRAPH_FORMATS

_CHARACTERS_SAMPLED = 1 << 14
_WITH_LABELS = ("graphml", "gexf", "gml")
_FIRST_FIELD_AND_DELIMITER = re.compile(r'\s*(?:"(?:[^"]|"")*"|[^,;|\s]*) *([,;|]?)')


def read_names(path: PathLike) -> dict[str, str]:
    """By each id as text."""
    where = os.fspath(path)
    if is_remote(where):
        raise InputError(f"{where} is not a local file. Copy the names to one.")
    names: dict[str, str] = {}
    for file in list_files(where, ArrowLocation.local(without_file_scheme(path_text(path)))).files:
        for vertex, name in _pairs_in(file):
            if name and names.setdefault(vertex, name) != name:
                raise InputError(f"{where} names the id {vertex!r} both {names[vertex]!r} and {name!r}. Keep one.")
    if not names:
        raise InputError(f"{where} holds no names. Give a table of ids and names, or a graph file with labels.")
    return names


def _pairs_in(file: FileEntry) -> Iterable[tuple[str, str]]:
    format = archive_kind(file) or detect_format(file)
    if format in _WITH_LABELS:
        return document_in(file, GRAPH_FORMATS[format], ReadOptions()).labels.items()
    if format == "parquet":
        return _in_parquet(file)
    if format != "text" and not (format in GRAPH_FORMATS and GRAPH_FORMATS[format].may_be_a_table):
        raise InputError(
            f"Cannot read names from {file.location}, as {format}. Give CSV, Parquet, GraphML, GML or GEXF."
        )
    return _in_text(file)


def _columns(header: Sequence[str], where: str) -> tuple[int, int]:
    vertex, lower = vertex_column(header), [cell.lower() for cell in header]
    named = [lower.index(key) for key in NAME_KEYS if key in lower]
    if len(header) == 2:
        if len(named) == 1 or (lower[0].endswith("name") and not lower[1].endswith("name")):
            vertex = 1 - (named or [0])[0]
        vertex = vertex or 0
        return vertex, 1 - vertex
    if vertex is None or not (named := [column for column in named if column != vertex]):
        raise InputError(
            f"It is not clear which columns of {where} hold the ids and the names. Give just those two, with no "
            "title above them, or a header that calls them id and name."
        )
    return vertex, named[0]


def _in_parquet(file: FileEntry) -> Iterator[tuple[str, str]]:
    try:
        with file.open() as stream:
            opened = pq.ParquetFile(stream, page_checksum_verification=True)
            header = opened.schema_arrow.names
            table = opened.read([header[column] for column in _columns(header, str(file.location))])
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"Cannot read {file.location} as Parquet: {first_cause(error)}. Check the file.") from error
    for vertex, name in zip(*(column.to_pylist() for column in table.columns), strict=True):
        if vertex is not None and name is not None:
            yield id_text(vertex), str(name)


def _in_text(file: FileEntry) -> Iterator[tuple[str, str]]:
    where, columns, width = str(file.location), (0, 1), None
    for line, cells in _rows(_text_of(file), where):
        if width is None:
            width = len(cells)
            is_header = len(cells) != 2 or vertex_column(cells) is not None or any(map(_ends_in_id, cells))
            # A first row such as `7,Name` is a row.
            if is_header and not (width == 2 and any(map(str.isdigit, cells))):
                columns = _columns(cells, where)
                continue
        if len(cells) > width or len(cells) <= columns[0]:
            raise InputError(
                f"Line {line} of {where} has {len(cells)} fields, not {width}. Put quotes around a name that holds "
                "the delimiter."
            )
        yield cells[columns[0]], cells[columns[1]] if columns[1] < len(cells) else ""


def _ends_in_id(cell: str) -> bool:
    return words_of(cell)[-1:] == ["id"]


def _text_of(file: FileEntry) -> str:
    try:
        with file.open() as stream:
            return b"".join(utf8_chunks(stream, str(file.location), None)).decode()
    except UnicodeDecodeError as error:
        raise InputError(f"{file.location} is not UTF-8 ({error.reason}). Save the names as UTF-8.") from error


def _rows(text: str, where: str) -> Iterator[tuple[int, list[str]]]:
    """With their line numbers. Between spaces, all that follows the id is its name."""
    above = re.match(r"((sep=.|[#%]( [^\r\n]*)?|[ \t]*)(\r\n?|\n))*", text)
    assert above is not None
    first_line, table = len(above[0].splitlines()) + 1, text[above.end() :]
    head = [line for line in table[:_CHARACTERS_SAMPLED].splitlines() if line.strip()] or [""]
    delimiter = _delimiter_of(head)
    lines = io.StringIO(table, newline="")
    if delimiter in ("\t", ""):  # here a quote within a name is seldom escaped
        split = (line.split("\t") if delimiter else line.split(maxsplit=1) for line in lines)
        rows: Iterable[list[str]] = ([_unquoted(cell.strip()) for cell in cells] for cells in split)
    else:
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = first_line
    try:
        for number, cells in enumerate(rows, first_line):
            if any(stripped := [cell.strip() for cell in cells]):
                yield number, stripped
    except csv.Error as error:
        raise InputError(f"The quotes near line {number} of {where} do not pair up. Mend them.") from error


def _delimiter_of(lines: list[str]) -> str:
    if first := _delimiter_in(lines[0]):
        return first
    in_all = [mark for mark in ",;|" if all(mark in line for line in lines[:20])]
    if in_all and not lines[0][0].isdigit():  # a header such as `Full Name,id`
        return in_all[0]
    return Counter(map(_delimiter_in, lines)).most_common(1)[0][0]


def _delimiter_in(line: str) -> str:
    """Empty for spaces."""
    found = _FIRST_FIELD_AND_DELIMITER.match(line)
    return "\t" if "\t" in line else found[1] if found else ""


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*"', cell) else cell
