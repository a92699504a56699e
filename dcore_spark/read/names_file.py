"""Read the vertices' names from a file: a table of ids and names, or the labels in GraphML, GML or GEXF."""

import csv
import io
import logging
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

import pyarrow as pa
import pyarrow.parquet as pq

from dcore_spark.common.formatting import id_text
from dcore_spark.common.options import ReadOptions
from dcore_spark.common.sides import Sides
from dcore_spark.common.system.local_paths import PathLike, is_remote
from dcore_spark.common.system.locations import FileEntry, LocalLocation
from dcore_spark.errors import InputError, first_cause
from dcore_spark.read import name_row_numbers as row_numbers
from dcore_spark.read.columns.request import ColumnRef
from dcore_spark.read.files.listing import list_files
from dcore_spark.read.files.streams import utf8_chunks
from dcore_spark.read.files.table_roots import table_around
from dcore_spark.read.format_detection import archive_kind, detect_format
from dcore_spark.read.graph_formats.documents import parse_document
from dcore_spark.read.graph_formats.registry import GRAPH_FORMATS
from dcore_spark.read.name_columns import NameColumnFinder

log = logging.getLogger(__name__)

_CHARACTERS_SAMPLED, _ROWS_SAMPLED = 1 << 14, 200
_FORMATS_WITH_LABELS = ("graphml", "gexf", "gml")
_FIRST_FIELD_AND_DELIMITER = re.compile(r'\s*(?:"(?:[^"]|"")*"|[^,;|\s]*) *([,;|]?)')
# Western text has few accented letters in a row. Other scripts have many, and damaged UTF-8 has some of its sequences.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]")


def read_names_and_side(
    path: PathLike, sides: Sides | None, id_column: ColumnRef = None, name_column: ColumnRef = None
) -> tuple[dict[str, str], str | None]:
    """Return each vertex's name by its id as text, and the side that the column of ids is named after, if any."""
    where, finder = os.fspath(path), NameColumnFinder(sides, id_column, name_column)
    if is_remote(where):
        raise InputError(f"{where} is not a local file. Copy the names to one.")
    names: dict[str, str] = {}
    files = list_files(where, LocalLocation.of(path)).files
    if table := table_around([file for file in files if file.location.name.endswith(".parquet")]):
        raise InputError(
            f"{where} has files of {table}, which may hold rows that it has removed. Export the names to a file."
        )
    for file in files:
        for vertex, name in _read_ids_and_names(file, finder):
            if len(finder.sides_named) > 1:
                raise InputError(f"{where} has files for both sides. Give them as --source-names and --target-names.")
            if name and names.setdefault(vertex, name) != name:
                raise InputError(
                    f"{where} names the id {vertex!r} both {names[vertex]!r} and {name!r}. Keep one, or "
                    "choose another --id-column."
                )
    if not names:
        raise InputError(f"{where} holds no names. Give a table of ids and names, or a graph file with labels.")
    return names, next(iter(finder.sides_named), None)


def _read_ids_and_names(file: FileEntry, finder: NameColumnFinder) -> Iterable[tuple[str, str]]:
    format = archive_kind(file) or detect_format(file)
    if format in _FORMATS_WITH_LABELS:
        if finder.specified:
            raise InputError(
                f"{file.location} is a graph file, and has no columns. Drop --id-column and --name-column."
            )
        return parse_document(file, GRAPH_FORMATS[format], ReadOptions()).labels.items()
    if format == "parquet":
        return _read_parquet(file, finder)
    if format != "text" and not (format in GRAPH_FORMATS and GRAPH_FORMATS[format].may_be_a_table):
        raise InputError(
            f"Cannot read names from {file.location}, as {format}. Give CSV, Parquet, GraphML, GML or GEXF."
        )
    return _read_delimited(file, finder)


def _read_parquet(file: FileEntry, finder: NameColumnFinder) -> list[tuple[str, str]]:
    try:
        with file.open() as stream:
            parquet_file = pq.ParquetFile(stream, page_checksum_verification=True)
            header = parquet_file.schema_arrow.names
            columns = finder.in_header(header, str(file.location))
            table = parquet_file.read([header[column] for column in columns])
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"Cannot read {file.location} as Parquet: {first_cause(error)}. Check the file.") from error
    pairs = zip(*(column.to_pylist() for column in table.columns), strict=True)
    rows = [(id_text(vertex), str(name)) for vertex, name in pairs if vertex is not None and name is not None]
    finder.refuse_row_numbers(header, columns, rows[:_ROWS_SAMPLED], str(file.location))
    return rows


def _read_delimited(file: FileEntry, finder: NameColumnFinder) -> Iterator[tuple[str, str]]:
    where = str(file.location)
    rows = _split_rows(_read_text(file), where)
    if not (head := list(islice(rows, _ROWS_SAMPLED))):
        return
    first, *later = (cells for _, cells in head)
    width = len(first)
    if not first[0] or row_numbers.are_row_numbers(first[0], [cells[0] for cells in later]):
        columns, is_header = finder.in_header(first, where), True
    else:
        columns, is_header = finder.in_first_row(first, where)
    if is_header:
        sample = [(cells[columns[0]], cells[columns[1]]) for cells in later if len(cells) == width]
        finder.refuse_row_numbers(first, columns, sample, where)
    for line, cells in chain(head[is_header:], rows):
        if len(cells) > width or len(cells) <= columns[0]:
            raise InputError(
                f"Line {line} of {where} has {len(cells)} fields, not {width}. Put quotes around a name that holds "
                "the delimiter. If the rows start with row names, write the table without them."
            )
        yield cells[columns[0]], cells[columns[1]] if columns[1] < len(cells) else ""


def _read_text(file: FileEntry) -> str:
    with file.open() as stream:
        content = b"".join(utf8_chunks(stream, str(file.location), None))
    try:
        return content.decode()
    except UnicodeDecodeError as error:
        first_bad_byte = error.start
    advice = "Save the names as UTF-8, such as with `iconv -f ENCODING -t utf-8`."
    # Code pages cannot be told apart. A wrong one spoils only some letters of a name, so a warning is enough.
    with suppress(UnicodeDecodeError):
        if not _NOT_WESTERN.search(content):
            text = content.decode("cp1252")
            example = text[max(first_bad_byte - 20, 0) : first_bad_byte].rpartition("\n")[2]
            example += text[first_bad_byte : first_bad_byte + 20].splitlines()[0]
            log.warning(
                "%s is not UTF-8, so it is read as Windows-1252 (Latin-1), which gives %r. Is that wrong? %s",
                file.location,
                example,
                advice,
            )
            return text
    line = content.count(b"\n", 0, first_bad_byte) + 1
    raise InputError(f"Line {line} of {file.location} is not UTF-8. {advice}")


def _split_rows(text: str, where: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and cells. A header gets an empty cell above any row names."""
    preamble = re.match(r"((sep=.|[#%]( [^\r\n]*)?|[ \t]*)(\r\n?|\n))*", text)
    assert preamble is not None
    first_line, table = len(preamble[0].splitlines()) + 1, text[preamble.end() :]
    head = [line for line in table[:_CHARACTERS_SAMPLED].splitlines() if line.strip()] or [""]
    delimiter = _detect_delimiter(head)
    whole_lines = head[:-1] if head[1:] and len(table) > _CHARACTERS_SAMPLED else head
    if not delimiter and _has_columns_between_spaces(whole_lines, where):
        delimiter = " "
    rows = _numbered_rows(table, delimiter, first_line, where)
    sample = list(islice(rows, _ROWS_SAMPLED))
    if sample and row_numbers.has_unheaded_row_names([cells for _, cells in sample], whole_lines, delimiter):
        sample[0][1].insert(0, "")
    return chain(sample, rows)


def _has_columns_between_spaces(lines: list[str], where: str) -> bool:
    """Return whether each space outside quotes ends a field, as R and pandas write. If not, a name may hold spaces."""
    table = list(map(row_numbers.spaced_fields, lines))
    is_even = len({len(row) for row in table}) == 1
    if row_numbers.has_unheaded_row_names(table, lines, " ") or (is_even and row_numbers.are_all_quoted(lines)):
        return True
    rows = table[1:] if row_numbers.is_header_one_short(table) else table
    if rows[1:] and row_numbers.are_counted(rows) and (rows is not table or row_numbers.start_with_two_numbers(rows)):
        log.warning(
            "In %s the line %r is read as the name of the id %s. If that is only the row's number, write the table "
            "without row names, or with commas.",
            where,
            lines[-1],
            rows[-1][0],
        )
    return False


def _numbered_rows(table: str, delimiter: str, first_line: int, where: str) -> Iterator[tuple[int, list[str]]]:
    """With no delimiter, all that follows the id is its name."""
    lines = io.StringIO(table, newline="")
    rows: Iterable[list[str]]
    if delimiter == " ":
        rows = ([_unquote(cell.replace('\\"', '""')) for cell in row_numbers.spaced_fields(line)] for line in lines)
    elif delimiter in ("\t", "::", ""):  # Such files seldom escape a quote within a name.
        split = (line.split(delimiter) if delimiter else line.split(maxsplit=1) for line in lines)
        rows = ([_unquote(cell.strip()) for cell in cells] for cells in split)
    else:
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = first_line
    try:
        for number, cells in enumerate(rows, first_line):
            if any(stripped := [cell.strip() for cell in cells]):
                yield number, stripped
    except csv.Error as error:
        raise InputError(f"The quotes near line {number} of {where} do not pair up. Mend them.") from error


def _detect_delimiter(lines: list[str]) -> str:
    if first := _delimiter_in(lines[0]):
        return first
    in_all_lines = [mark for mark in ",;|" if all(mark in line for line in lines[:20])]
    if in_all_lines and not lines[0][0].isdigit():  # The first line is a header such as `Full Name,id`.
        return in_all_lines[0]
    return Counter(map(_delimiter_in, lines)).most_common(1)[0][0]


def _delimiter_in(line: str) -> str:
    """Return the delimiter after the line's first field, or an empty string if it is a space."""
    if "\t" not in line and re.match(r"\d+::.+::", line):  # MovieLens has such lines. An IPv6 address has one `::`.
        return "::"
    match = _FIRST_FIELD_AND_DELIMITER.match(line)
    return "\t" if "\t" in line else match[1] if match else ""


def _unquote(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*"', cell) else cell
