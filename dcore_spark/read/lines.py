"""Turn batches of lines into rows. Runs in Spark's tasks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dcore_spark.errors import InputError
from dcore_spark.kernels import fields
from dcore_spark.options import ReadOptions
from dcore_spark.read.columns import Wanted
from dcore_spark.read.delimiter import shown
from dcore_spark.read.dialect import Dialect, sniff
from dcore_spark.read.sample import SAMPLE_LINES, as_utf8, encoding_of, is_wide, lines_of
from dcore_spark.read.source import ROWS_PER_BATCH, Fault, Rows
from dcore_spark.runtime.arrays import bytes_of, texts_from
from dcore_spark.runtime.tasks import Batches, at_least

FILE_PLACEHOLDER = "<file {}>"
_PROBLEMS = {
    fields.MISSING_END: "an end is missing",
    fields.BAD_QUOTE: (
        "its quotes do not pair up (pass --multiline if fields hold line breaks, --escape '\\' if a backslash "
        "escapes quotes, or --quote none)"
    ),
    fields.WRONG_WIDTH: "it has another number of fields than the table (--src and --dst accept such rows)",
    fields.MAYBE_COMMENT: "it could be a comment or a row (pass --comment '#%' or --comment none)",
    fields.CONTROL_BYTE: "it holds a control character, as binary data or another encoding would",
    fields.TOO_LONG: "it is longer than 1 MiB",
}


@dataclass(frozen=True)
class LineDecoder:
    """Takes batches of (content, file, at_start): a line or whole file, its file's key, if in the first split."""

    dialect: Dialect
    options: ReadOptions
    wanted: Wanted
    encoding: str
    first_file: str
    several_files: bool

    @property
    def whole_files(self) -> bool:
        return self.options.multiline or is_wide(self.encoding)

    def __call__(self, batches: Batches) -> Iterator[Rows]:
        for (file, at_start), run in groupby(_runs(batches), lambda keyed: keyed[0]):
            name = FILE_PLACEHOLDER.format(file) if self.several_files else self.first_file
            dialect = None if at_start else self.dialect
            for lines in self._utf8_lines((batch for _, batch in run), name):
                if dialect is None:
                    dialect = self._dialect_at_start(lines, name)
                    lines = lines[dialect.start.first_row if dialect else self.options.skip_lines or 0 :]
                    dialect = dialect or self.dialect
                yield self._rows(lines, dialect, file, name)

    def _utf8_lines(self, batches: Batches, name: str) -> Iterator[pa.Array]:
        for batch in at_least(ROWS_PER_BATCH, batches):
            content = batch.column(0)
            if self.whole_files:
                text = content[0].as_py()
                lines = lines_of(as_utf8(text, encoding_of(text, self.options.encoding), name), self.options)
                yield from (lines[start : start + ROWS_PER_BATCH] for start in range(0, len(lines), ROWS_PER_BATCH))
            elif self.encoding == "utf-8":
                yield content
            else:
                yield lines_of(as_utf8(b"\n".join([*content.to_pylist(), b""]), self.encoding, name), self.options)

    def _dialect_at_start(self, lines: pa.Array, name: str) -> Dialect | None:
        """Each file may have its own comments and header, but must put the ids where the first does."""
        if not self.several_files:
            return self.dialect
        sample = lines[:SAMPLE_LINES].to_pylist()
        if not self.whole_files and is_wide(encoding_of(b"\n".join(sample[:20]), None)):
            raise InputError(f"{name} has another encoding than {self.first_file}. Save them alike.")
        dialect = sniff(sample, self.options, self.wanted, name, sibling=self.dialect)
        if dialect and not dialect.reads_like(self.dialect):
            raise InputError(
                f"{name} is laid out differently ({dialect.describe()}) from {self.first_file} "
                f"({self.dialect.describe()}). Files that are read together need the same columns and direction."
            )
        return dialect

    def _rows(self, lines: pa.Array, dialect: Dialect, file: int, name: str) -> Rows:
        offsets, text = bytes_of(lines)
        kinds, src_ends, src_text, dst_ends, dst_text, two_way = fields.read_lines(
            text, offsets, dialect.syntax, dialect.shape
        )
        counts = np.bincount(kinds, minlength=fields.TOO_LONG + 1)
        ids = [texts_from(src_ends, src_text, pa.large_string()), texts_from(dst_ends, dst_text, pa.large_string())]
        ids = ids[: len(dialect.start.columns)]
        _require_utf8(ids, name)
        fault = None
        if bad := int(counts[fields.MISSING_END :].sum()):
            first = int(np.argmax(kinds >= fields.MISSING_END))
            fault = Fault(bad, _PROBLEMS[kinds[first]], shown(lines[first].as_py()), file)

        if (repeated := self._repeated_headers(ids, dialect)) is not None:
            if not dialect.shape.numeric_ids and not self.wanted.names:
                problem = "it repeats the header (--header reads it as a row)"
                example = repr(chr(dialect.syntax.delimiter).join(dialect.start.header or ()))
                fault = (fault or Fault(0, problem, example, file))._replace(rows=bad + int(repeated.sum()))
            ids, two_way = [column.filter(~repeated) for column in ids], two_way[~repeated]
        dst = ids[1] if len(ids) > 1 else None
        return Rows(ids[0], dst, two_way, fault, int(counts[fields.COMMENT]), int(counts[fields.MARKED_ROW]))

    def _repeated_headers(self, ids: list[pa.Array], dialect: Dialect) -> np.ndarray | None:
        """Files joined with `cat` keep their headers."""
        header = dialect.start.header or self.dialect.start.header
        if (
            not header
            or max(dialect.start.columns) >= len(header)
            or (self.wanted.header and not dialect.shape.numeric_ids)
        ):
            return None
        repeated = np.ones(len(ids[0]), bool)
        for column, position in zip(ids, dialect.start.columns, strict=True):
            name = header[position].encode(errors="surrogateescape")
            repeated &= pc.equal(column.view(pa.large_binary()), name).to_numpy(zero_copy_only=False)
        # Numbers that name columns, as pandas writes them, are ids too.
        return repeated if repeated.any() and not header[dialect.start.columns[0]].isdigit() else None


def _runs(batches: Batches) -> Iterator[tuple[tuple[int, bool], pa.RecordBatch]]:
    """The batches' content, cut wherever another file or split begins."""
    for batch in batches:
        files, at_start = (batch.column(i).to_numpy(zero_copy_only=False) for i in (1, 2))
        cuts = np.flatnonzero((files[1:] != files[:-1]) | (at_start[1:] != at_start[:-1])) + 1
        for start, end in pairwise([0, *cuts.tolist(), batch.num_rows] if batch.num_rows else []):
            yield (int(files[start]), bool(at_start[start])), batch.select([0]).slice(start, end - start)


def _require_utf8(columns: list[pa.Array], name: str) -> None:
    for ids in columns:
        try:
            ids.validate(full=True)
        except pa.ArrowInvalid:
            raw = ids.view(pa.large_binary()).to_pylist()
            example = next(one for one in raw if one.decode(errors="ignore").encode() != one)
            raise InputError(
                f"{name} is not UTF-8: it has the id {shown(example)}. Code pages cannot be told apart, so name "
                "it with --encoding (cp1252 for Western Windows, mac_roman, shift_jis ...)."
            ) from None
