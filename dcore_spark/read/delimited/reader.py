"""Open delimited text: sniff its dialect from a sample, and leave the reading of all its rows to the back end."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

from dcore_spark.common.options import DOUBLE_COLON, ReadOptions
from dcore_spark.common.system.locations import FileEntry
from dcore_spark.errors import InputError
from dcore_spark.read.cells.weight_warning import weight_warnings
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.delimited.decoder import DelimitedDecoder
from dcore_spark.read.delimited.delimiter import is_measure, split_cells
from dcore_spark.read.delimited.dialect import Dialect, sniff
from dcore_spark.read.delimited.non_edge_lists import refuse_a_line_of_counts
from dcore_spark.read.files.encodings import encoding_of
from dcore_spark.read.files.head import SAMPLE_LINES, first_lines, later_lines, read_head
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.files.text_decoder import AmendedDecoder, TextDecoder
from dcore_spark.read.records import TextRecords
from dcore_spark.read.rows import Rows
from dcore_spark.read.source import InputColumns, RecordScan, Source, TextScan

Amendments = Sequence[Callable[[Rows, str], Rows]]
_REMARK = re.compile(rb"\S\s+(\{.+\}\s*$|# )")


def read_text(listing: Listing, options: ReadOptions, request: ColumnRequest, known_ids: frozenset[str]) -> Source:
    """Open the listed files with the dialect of the first that holds a table."""
    name, files = listing.name, listing.files
    for file in files:
        head, where = read_head(file), str(file.location)
        encoding = encoding_of(head.content, options.encoding)
        sample = first_lines(head, encoding, options, where)
        is_whole = head.is_whole and len(sample) < SAMPLE_LINES
        end_in_folders, extra_in_folders, file_request = None, None, request
        if "=" in where:
            from dcore_spark.read.delimited.partition_columns import find_folder_columns, find_folder_end

            extra_in_folders = find_folder_columns(listing, request)
            if extra_in_folders:
                others = [extra for extra in request.extra if extra.name not in extra_in_folders.keys]
                file_request = ColumnRequest(options, vertices=False, extra=others, needs_records=request.needs_records)
            elif end_in_folders := find_folder_end(listing, sample, options, request):
                file_request = end_in_folders.other_end
        later = [] if is_whole else later_lines(head, encoding, options, where)
        is_whole_input = is_whole and not files[1:]
        if dialect := sniff(
            sample, options, file_request, where, known_ids=known_ids, is_whole=is_whole_input, later=later
        ):
            break
        if not is_whole:
            raise InputError(f"{where} has no table in its first {len(sample):,} lines. Remove what stands above it.")
    else:
        return Source(name, "text with no rows", [], None)

    details = f"{encoding.upper()} text, {dialect.describe()}"
    details += "" if dialect.undirected else file_request.note_on_direction(dialect.names, dialect.start.columns)
    details += f", {end_in_folders.describe()}" if end_in_folders else ""
    decoder = DelimitedDecoder(options, encoding, dialect, file_request, where, len(files) > 1)
    amendments = [folders.add_to for folders in (end_in_folders, extra_in_folders) if folders]
    description = f"{len(files)} files of {details}" if len(files) > 1 else details
    source = Source(name, description, [_scan_of(files, decoder, amendments)], None, dialect.undirected)
    source.sample_ids, source.columns = dialect.sample_ids, InputColumns(dialect.names)
    if request.needs_records:
        source.record_scan = _record_scan(listing, decoder, amendments)
        if dialect.syntax.delimiter == ord(" ") and any(map(_REMARK.search, sample[dialect.start.first_row :])):
            source.warnings.append(
                f"Rows of {name} end in {{...}} or a # remark. Those are no columns, and are left out."
            )
    source.warnings += _weight_warnings(name, sample, dialect, request)
    if (
        dialect.syntax.delimiter_text == DOUBLE_COLON
        and not dialect.names
        and options.bipartite is None
        and not request.vertices
    ):
        source.warnings.append(
            f"{name} has :: between its fields, as tables of ratings do. If its ends are two kinds of thing, such as "
            "users and items, pass --bipartite; if not, --no-bipartite."
        )
    guessed_start = request.header is None and options.skip_lines is None and not dialect.start.header
    if len(files) == 1 and guessed_start and not request.vertices:
        lines, syntax = sample[dialect.start.first_row :], dialect.syntax
        source.check = lambda totals: refuse_a_line_of_counts(
            (split_cells(line, syntax) for line in lines), totals, where
        )
    return source.with_sides(end_in_folders.evidence(dialect.start) if end_in_folders else dialect.evidence, options)


def _scan_of(files: list[FileEntry], decoder: TextDecoder, amendments: Amendments) -> TextScan:
    return TextScan(files, reduce(AmendedDecoder.wrap, amendments, decoder))


def _record_scan(listing: Listing, decoder: DelimitedDecoder, amendments: Amendments) -> RecordScan:
    from dcore_spark.read.delimited.partition_columns import find_folder_records

    dialect, keys = decoder.dialect, []
    if folders := find_folder_records(listing):
        amendments, keys = [*amendments, folders.add_to], [column.name for column in folders.partitions.columns]
    ends = dict(zip(dialect.start.columns, ("src", "dst"), strict=False)) if dialect.start.columns[1:] else {}
    names = list(dialect.names or (ends.get(at, f"column{at + 1}") for at in range(dialect.width)))
    names += [""] * (dialect.width - len(names))
    records = TextRecords(listing.name, dialect.syntax, names + keys, dialect.names is not None, len(keys))
    return RecordScan(_scan_of(listing.files, replace(decoder, keeps_records=True), amendments), records)


def _weight_warnings(name: str, sample: list[bytes], dialect: Dialect, request: ColumnRequest) -> list[str]:
    def cells_at(position: int, count: int = SAMPLE_LINES) -> list[str]:
        rows = (split_cells(line, dialect.syntax) for line in sample[dialect.start.first_row :][:count])
        return [row[position] for row in rows if position < len(row) and not row[0].startswith(("#", "%"))]

    used = {*dialect.start.columns, *(field.position for field in dialect.extra)}
    others = [at for at in range(min(dialect.width, 50)) if at not in used and any(map(is_measure, cells_at(at, 5)))]
    return weight_warnings(name, dialect.names, others, request, cells_at)
