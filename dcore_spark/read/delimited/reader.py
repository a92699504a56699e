"""Open delimited text: sniff its dialect from a sample, and leave the reading of all its rows to the back end."""

from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.delimited.decoder import DelimitedDecoder
from dcore_spark.read.delimited.delimiter import split_cells
from dcore_spark.read.delimited.dialect import sniff
from dcore_spark.read.delimited.non_edge_lists import refuse_a_line_of_counts
from dcore_spark.read.files.encodings import encoding_of
from dcore_spark.read.files.head import SAMPLE_LINES, first_lines, later_lines, read_head
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.files.text_decoder import AmendedDecoder, TextDecoder
from dcore_spark.read.source import Source, TextScan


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
                file_request = ColumnRequest(options, vertices=False, extra=others)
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
    decoder: TextDecoder = DelimitedDecoder(options, encoding, dialect, file_request, where, len(files) > 1)
    if end_in_folders:
        details, decoder = (
            f"{details}, {end_in_folders.describe()}",
            AmendedDecoder.wrap(decoder, end_in_folders.add_to),
        )
    if extra_in_folders:
        decoder = AmendedDecoder.wrap(decoder, extra_in_folders.add_to)
    description = f"{len(files)} files of {details}" if len(files) > 1 else details
    source = Source(name, description, [TextScan(files, decoder)], None, dialect.undirected, has_extra_columns=True)
    source.sample_ids = dialect.sample_ids
    guessed_start = request.header is None and options.skip_lines is None and not dialect.start.header
    if len(files) == 1 and guessed_start and not request.vertices:
        lines, syntax = sample[dialect.start.first_row :], dialect.syntax
        source.check = lambda totals: refuse_a_line_of_counts(
            (split_cells(line, syntax) for line in lines), totals, where
        )
    return source.with_sides(end_in_folders.evidence(dialect.start) if end_in_folders else dialect.evidence, options)
