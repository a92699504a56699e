"""Decode the lines of delimited text into `Rows`, once its dialect is known."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import binary_scalar, bytes_of, empty_as_null, from_numpy, texts_from, to_numpy
from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.kernels.parse import fields
from dcore_spark.kernels.parse.integer_rows import parse_integer_rows
from dcore_spark.read.columns.kinds import kind_of
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.delimited.delimiter import split_cells
from dcore_spark.read.delimited.dialect import Dialect, sniff
from dcore_spark.read.delimited.plain_files import lines_above_plain_rows
from dcore_spark.read.files.encodings import encoding_of, is_wide, mixed_encodings_error, require_utf8
from dcore_spark.read.files.head import SAMPLE_LINES, line_too_long_error, quote_line, split_lines
from dcore_spark.read.files.text_decoder import LineParser, TextDecoder
from dcore_spark.read.records import numbered_batch
from dcore_spark.read.rows import RowFault, Rows

_TOP_LINES = 100
_TWO_FIELDS = re.compile(rb"\w[ \t,;|]+\w")
_PROBLEMS = {
    fields.MISSING_END: "an end is missing",
    fields.BAD_QUOTE: (
        "its quotes do not pair up (pass --multiline if fields hold line breaks, --escape '\\' if a backslash "
        "escapes quotes, or --quote none if quotes are part of the ids)"
    ),
    fields.WRONG_WIDTH: "it has another number of fields than the table",
    fields.MAYBE_COMMENT: (
        "it could be a comment or a row (pass --comment '#%' if such lines are comments, or --comment none if rows)"
    ),
    fields.CONTROL_BYTE: "it holds a control character, as binary data or another encoding would",
    fields.TOO_LONG: "it is longer than 1 MiB",
}


@dataclass(frozen=True)
class DelimitedDecoder(TextDecoder):
    dialect: Dialect  # the dialect of the first file
    request: ColumnRequest
    first_file: str
    several_files: bool
    keeps_records: bool = False
    plain_dialects: dict[int, Dialect] = field(default_factory=dict, compare=False)
    """The dialect that all plain files share, by their number of lines above the rows."""

    @property
    def joins_small_files(self) -> bool:
        return self.several_files and self.splittable and not self.keeps_records

    def start(self, file: str, first_lines: pa.Array | None) -> tuple[int, LineParser]:
        if first_lines is None:
            return 0, _DelimitedParser(self, self.dialect, file)
        dialect = self._dialect_of(file, first_lines) if self.several_files else self.dialect
        lines_above = dialect.start.first_row if dialect else self.options.skip_lines or 0
        return lines_above, _DelimitedParser(self, dialect or self.dialect, file)

    def _dialect_of(self, file: str, first_lines: pa.Array) -> Dialect | None:
        """Return the dialect of one of several files."""
        if self.splittable and is_wide(encoding_of(b"\n".join(first_lines[:20].to_pylist()), None)):
            raise mixed_encodings_error(file)
        lines_above = lines_above_plain_rows(first_lines, self.dialect, self.options, self.request)
        if lines_above is not None and lines_above not in self.plain_dialects:
            # The top of a plain file is plain too, and so has the same dialect.
            dialect = self._sniff(file, first_lines[:_TOP_LINES].to_pylist())
            if dialect and lines_above == dialect.start.first_row:
                self.plain_dialects.setdefault(lines_above, dialect)
        if lines_above in self.plain_dialects:
            return self.plain_dialects[lines_above]
        return self._sniff(file, first_lines[:SAMPLE_LINES].to_pylist())

    def _sniff(self, file: str, sample: list[bytes]) -> Dialect | None:
        """A later file may have its own comments and header, but needs the first's columns."""
        dialect = sniff(sample, self.options, self.request, file, sibling=self.dialect)
        if dialect and not dialect.reads_like(self.dialect):
            mine, theirs = (
                f"{one.describe()}, at {' and '.join(str(end + 1) for end in one.start.columns)}"
                for one in (dialect, self.dialect)
            )
            raise InputError(
                f"{file} is laid out differently ({mine}) from {self.first_file} "
                f"({theirs}). Files that are read together need the same direction, and the same columns in the "
                "same order."
            )
        if dialect and self.request.needs_records and dialect.names not in (None, self.dialect.names):
            raise InputError(
                f"{file} has other columns than {self.first_file}, so their rows cannot be written as one table. "
                "Give all files the same header."
            )
        if dialect and _has_other_sides(dialect, self.dialect, self.options):
            raise InputError(
                f"{file} is bipartite, as {dialect.evidence.reason}, and {self.first_file} does not have the same two "
                "sides. Give only files of one graph."
            )
        if dialect and self.dialect.start.numeric_ids and dialect.has_a_column_of_words:
            raise InputError(
                f"{file} has words where {self.first_file} has numbers as ids. If it lists the nodes, give only the "
                "edges as --input."
            )
        return dialect


def _has_other_sides(later: Dialect, first: Dialect, options: ReadOptions) -> bool:
    if not later.evidence.reason or not later.evidence.holds(options):
        return False
    mine, theirs = ([kind_of(side) or side for side in dialect.evidence.sides] for dialect in (later, first))
    return not first.evidence.holds(options) or (first.evidence.reason is not None and mine != theirs)


@dataclass(frozen=True)
class _DelimitedParser(LineParser):
    decoder: DelimitedDecoder
    dialect: Dialect
    file: str

    def can_stand_in_for(self, other: LineParser) -> bool:
        return isinstance(other, _DelimitedParser) and other.dialect is self.dialect

    def parse_block(self, block: bytes) -> Rows:
        """Try the fast path for plain integers, and fall back on the general one."""
        dialect = self.dialect
        if all(extra.fields == 1 for extra in dialect.extra):
            positions = [extra.position for extra in dialect.extra]
            loose = {extra.name for extra in self.decoder.request.extra if extra.may_be_floats}
            as_floats = {*positions} - {extra.position for extra in dialect.extra if extra.name not in loose}
            if columns := parse_integer_rows(block, dialect.syntax, dialect.layout, positions, as_floats):
                src, dst, *others = (
                    texts_from(*column, pa.large_string()) if isinstance(column, tuple) else from_numpy(column)
                    for column in columns
                )
                extra = dict(zip((extra.name for extra in dialect.extra), others, strict=True))
                records = (
                    numbered_batch([split_lines(block, self.decoder.options)]) if self.decoder.keeps_records else None
                )
                return Rows(src, dst, file=self.file, extra=extra, records=records)
        return self.parse_lines(split_lines(block, self.decoder.options))

    def parse_lines(self, lines: pa.Array) -> Rows:
        """Parse the lines by the general path, and count the comments and the bad rows among them."""
        dialect = self.dialect
        offsets, text = bytes_of(lines)
        positions = np.array([extra.position for extra in dialect.extra], np.int64)
        kinds, two_way, *id_texts, spans = fields.read_lines(text, offsets, dialect.syntax, dialect.layout, positions)
        counts = np.bincount(kinds, minlength=fields.TOO_LONG + 1)
        if counts[fields.TOO_LONG] and not self.decoder.options.skip_bad_rows:
            raise line_too_long_error(self.file)
        src, dst = (texts_from(*column, pa.large_string()) for column in id_texts)
        extra = {
            one.name: texts_from(
                *fields.copy_fields(text, spans[i, : len(src)], one.position, one.fields, dialect.syntax),
                pa.large_string(),
            )
            for i, one in enumerate(dialect.extra)
        }
        require_utf8([src, dst], self.file, "id")
        require_utf8(list(extra.values()), self.file)
        if dialect.layout.keeps_incomplete_rows:
            src, dst = map(empty_as_null, (src, dst))
        ids = [src, dst][: len(dialect.start.columns)]
        rows = Rows(src, dst, two_way) if ids[1:] else Rows(src, None)
        rows = rows._replace(file=self.file, extra=extra)
        if self.decoder.keeps_records:
            rows = rows._replace(
                records=numbered_batch([lines.filter(from_numpy(kinds <= fields.MARKED_ROW)).cast(pa.large_binary())])
            )
        fault = None
        if bad_rows := int(counts[fields.MISSING_END :].sum()):
            fault = self._fault_of(lines, kinds, bad_rows)

        if (repeated := self._repeated_headers(ids)) is not None:
            repeats = lines.take(from_numpy(np.flatnonzero(kinds <= fields.MARKED_ROW)[repeated])).to_pylist()
            if doubtful := [line for line in repeats if not self._is_surely_the_header(line)]:
                problem = "it repeats the header (if such a row is an edge, pass --header)"
                fault = fault or RowFault(0, problem, quote_line(doubtful[0]), self.file)
                fault = fault._replace(rows=bad_rows + len(doubtful))
            rows = rows.filter(~repeated)._replace(headers=len(repeats) - len(doubtful))
        if dialect.lists_targets:
            rows = rows.as_targets()
        elif self.decoder.dialect.evidence.holds(self.decoder.options):
            rows = rows.one_way(self.file)
        return rows._replace(
            fault=fault, comments=int(counts[fields.COMMENT]), marked_rows=int(counts[fields.MARKED_ROW])
        )

    def _fault_of(self, lines: pa.Array, kinds: Array, bad_rows: int) -> RowFault:
        """Show a bad row that holds an edge, if there is one, since skipping it would change the graph."""
        if len(faulty := np.flatnonzero(kinds > fields.MISSING_END)):
            return RowFault(
                bad_rows, _PROBLEMS[kinds[faulty[0]]], quote_line(lines[faulty[0]].as_py()), self.file, True
            )
        incomplete = lines.filter(from_numpy(kinds == fields.MISSING_END))[:SAMPLE_LINES].to_pylist()
        delimiter = self.dialect.syntax.delimiter_text.encode()
        for line in incomplete:
            if (
                delimiter not in line.strip()
                and _TWO_FIELDS.search(line)
                and not line.rstrip(b"\r\n").endswith(delimiter)
            ):
                return RowFault(bad_rows, "it has another separator than the table", quote_line(line), self.file, True)
        return RowFault(bad_rows, _PROBLEMS[fields.MISSING_END], quote_line(incomplete[0]), self.file)

    def _is_surely_the_header(self, line: bytes) -> bool:
        """`from,to` can be an edge between two words, but not among numbers, and `from,to,weight` cannot."""
        cells = split_cells(line, self.dialect.syntax)
        is_whole_header = cells == (self.dialect.start.header or self.decoder.dialect.start.header)
        return self.dialect.layout.numeric_ids or (is_whole_header and len(cells) > 2)

    def _repeated_headers(self, ids: list[pa.Array]) -> Array | None:
        """Return a mask of the rows that repeat the header, as in files joined with `cat`, or None for none."""
        start = self.dialect.start
        header = start.header or self.decoder.dialect.start.header
        if (
            not header
            or max(start.columns) >= len(header)
            or (self.decoder.request.header and not self.dialect.layout.numeric_ids)
            or header[start.columns[0]].isdigit()  # pandas may name columns by numbers, which are also ids.
        ):
            return None
        import pyarrow.compute as pc

        repeated = np.ones(len(ids[0]), bool)
        for column, position in zip(ids, start.columns, strict=True):
            name = binary_scalar(header[position].encode(errors="surrogateescape"))
            repeated &= to_numpy(pc.equal(column.view(pa.large_binary()), name))
        return repeated if repeated.any() else None
