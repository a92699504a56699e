"""Read the vertices' names from a file: a table of ids and names, or the labels in GraphML, GML or GEXF."""

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.parquet as pq

from dcore_spark.common.formatting import id_text
from dcore_spark.common.options import ReadOptions
from dcore_spark.common.sides import Sides
from dcore_spark.common.system.atomic_files import PathLike
from dcore_spark.common.system.locations import ArrowLocation, FileEntry, is_remote, path_text, without_file_scheme
from dcore_spark.errors import InputError, first_cause
from dcore_spark.read.columns.header_words import split_words, vertex_column
from dcore_spark.read.files.listing import list_files
from dcore_spark.read.files.streams import utf8_chunks
from dcore_spark.read.format_detection import archive_kind, detect_format
from dcore_spark.read.graph_formats.documents import parse_document
from dcore_spark.read.graph_formats.parsed_graph import NAME_KEYS
from dcore_spark.read.graph_formats.registry import GRAPH_FORMATS

_CHARACTERS_SAMPLED = 1 << 14
_FORMATS_WITH_LABELS = ("graphml", "gexf", "gml")
_FIRST_FIELD_AND_DELIMITER = re.compile(r'\s*(?:"(?:[^"]|"")*"|[^,;|\s]*) *([,;|]?)')


@dataclass
class _ColumnFinder:
    """Finds the ids and the names in a header. In a bipartite graph, a column that is named like a side has the ids."""

    sides: Sides | None
    sides_named: set[str] = field(default_factory=set)

    def names_a_side(self, cell: str) -> bool:
        return self.sides is not None and self.sides.called(cell) is not None

    def find(self, header: Sequence[str], where: str) -> tuple[int, int]:
        """Return the positions of the id column and the name column."""
        named = [column for column, cell in enumerate(header) if self.names_a_side(cell)]
        id_column = vertex_column(header)
        has_plain_id = id_column is not None and header[id_column].lower() not in NAME_KEYS
        # In `id,movie` and in `movieId,movie`, the column `movie` holds the names.
        named = [column for column in named if _ends_in_id(header[column])] or ([] if has_plain_id else named)
        if self.sides is None or not named:
            return _find_columns(header, where)
        self.sides_named.update(str(self.sides.called(header[column])) for column in named)
        others = [column for column in range(len(header)) if column != named[0]]
        titled = [column for key in NAME_KEYS for column in others if header[column].lower() == key]
        if len(named) > 1 or not (titled or len(others) == 1):
            raise _unclear_columns(where)
        return named[0], (titled or others)[0]


def read_names(path: PathLike) -> dict[str, str]:
    """Return each vertex's name, keyed by its id as text."""
    return read_names_and_side(path, None)[0]


def read_names_and_side(path: PathLike, sides: Sides | None) -> tuple[dict[str, str], str | None]:
    """Also return the side that the column of ids is named after, if it is."""
    where, finder = os.fspath(path), _ColumnFinder(sides)
    if is_remote(where):
        raise InputError(f"{where} is not a local file. Copy the names to one.")
    names: dict[str, str] = {}
    for file in list_files(where, ArrowLocation.local(without_file_scheme(path_text(path)))).files:
        for vertex, name in _read_ids_and_names(file, finder):
            if len(finder.sides_named) > 1:
                raise InputError(f"{where} has files for both sides. Give them as --source-names and --target-names.")
            if name and names.setdefault(vertex, name) != name:
                raise InputError(f"{where} names the id {vertex!r} both {names[vertex]!r} and {name!r}. Keep one.")
    if not names:
        raise InputError(f"{where} holds no names. Give a table of ids and names, or a graph file with labels.")
    return names, next(iter(finder.sides_named), None)


def _read_ids_and_names(file: FileEntry, finder: _ColumnFinder) -> Iterable[tuple[str, str]]:
    format = archive_kind(file) or detect_format(file)
    if format in _FORMATS_WITH_LABELS:
        return parse_document(file, GRAPH_FORMATS[format], ReadOptions()).labels.items()
    if format == "parquet":
        return _read_parquet(file, finder)
    if format != "text" and not (format in GRAPH_FORMATS and GRAPH_FORMATS[format].may_be_a_table):
        raise InputError(
            f"Cannot read names from {file.location}, as {format}. Give CSV, Parquet, GraphML, GML or GEXF."
        )
    return _read_delimited(file, finder)


def _find_columns(header: Sequence[str], where: str) -> tuple[int, int]:
    """Return the positions of the id column and the name column."""
    id_column, lower = vertex_column(header), [cell.lower() for cell in header]
    name_columns = [lower.index(key) for key in NAME_KEYS if key in lower]
    if len(header) == 2:
        if len(name_columns) == 1 or (lower[0].endswith("name") and not lower[1].endswith("name")):
            id_column = 1 - (name_columns or [0])[0]
        id_column = id_column or 0
        return id_column, 1 - id_column
    if id_column is None or not (name_columns := [column for column in name_columns if column != id_column]):
        raise _unclear_columns(where)
    return id_column, name_columns[0]


def _unclear_columns(where: str) -> InputError:
    return InputError(
        f"It is not clear which columns of {where} hold the ids and the names. Give just those two, with no "
        "title above them, or a header that calls them id and name."
    )


def _read_parquet(file: FileEntry, finder: _ColumnFinder) -> Iterator[tuple[str, str]]:
    try:
        with file.open() as stream:
            parquet_file = pq.ParquetFile(stream, page_checksum_verification=True)
            header = parquet_file.schema_arrow.names
            table = parquet_file.read([header[column] for column in finder.find(header, str(file.location))])
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"Cannot read {file.location} as Parquet: {first_cause(error)}. Check the file.") from error
    for vertex, name in zip(*(column.to_pylist() for column in table.columns), strict=True):
        if vertex is not None and name is not None:
            yield id_text(vertex), str(name)


def _read_delimited(file: FileEntry, finder: _ColumnFinder) -> Iterator[tuple[str, str]]:
    where, columns, width = str(file.location), (0, 1), None
    for line, cells in _split_rows(_read_text(file), where):
        if width is None:
            width = len(cells)
            is_header = len(cells) != 2 or vertex_column(cells) is not None or any(map(_ends_in_id, cells))
            is_header |= any(map(finder.names_a_side, cells))
            # A first line such as `7,Name` holds a number, so it is not a header.
            if is_header and not (width == 2 and any(map(str.isdigit, cells))):
                columns = finder.find(cells, where)
                continue
        if len(cells) > width or len(cells) <= columns[0]:
            raise InputError(
                f"Line {line} of {where} has {len(cells)} fields, not {width}. Put quotes around a name that holds "
                "the delimiter."
            )
        yield cells[columns[0]], cells[columns[1]] if columns[1] < len(cells) else ""


def _ends_in_id(cell: str) -> bool:
    return split_words(cell)[-1:] == ["id"]


def _read_text(file: FileEntry) -> str:
    try:
        with file.open() as stream:
            return b"".join(utf8_chunks(stream, str(file.location), None)).decode()
    except UnicodeDecodeError as error:
        raise InputError(f"{file.location} is not UTF-8 ({error.reason}). Save the names as UTF-8.") from error


def _split_rows(text: str, where: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and cells. In space-separated text, all that follows the id is its name."""
    preamble = re.match(r"((sep=.|[#%]( [^\r\n]*)?|[ \t]*)(\r\n?|\n))*", text)
    assert preamble is not None
    first_line, table = len(preamble[0].splitlines()) + 1, text[preamble.end() :]
    head = [line for line in table[:_CHARACTERS_SAMPLED].splitlines() if line.strip()] or [""]
    delimiter = _detect_delimiter(head)
    lines = io.StringIO(table, newline="")
    if delimiter in ("\t", ""):  # Such files seldom escape a quote within a name.
        split = (line.split("\t") if delimiter else line.split(maxsplit=1) for line in lines)
        rows: Iterable[list[str]] = ([_unquote(cell.strip()) for cell in cells] for cells in split)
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
    match = _FIRST_FIELD_AND_DELIMITER.match(line)
    return "\t" if "\t" in line else match[1] if match else ""


def _unquote(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*"', cell) else cell
