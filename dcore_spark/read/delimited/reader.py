"""Delimited text: inspect a sample, and hand the bulk to the back end."""

from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.delimited.decoder import DelimitedDecoder
from dcore_spark.read.delimited.delimiter import cells_of
from dcore_spark.read.delimited.dialect import sniff
from dcore_spark.read.delimited.look_alikes import refuse_a_line_of_counts
from dcore_spark.read.files.encodings import encoding_of
from dcore_spark.read.files.head import SAMPLE_LINES, first_lines, later_lines, read_head
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.files.text_decoder import AmendedDecoder, TextDecoder
from dcore_spark.read.source import Source, TextScan


def read_text(listing: Listing, options: ReadOptions, request: ColumnRequest, known_ids: frozenset[str]) -> Source:
    name, files = listing.name, listing.files
    for file in files:
        head, where = read_head(file), str(file.location)
        encoding = encoding_of(head.content, options.encoding)
        sample = first_lines(head, encoding, options, where)
        is_whole = head.is_whole and len(sample) < SAMPLE_LINES
        end_in_folders, extra_in_folders, in_files = None, None, request
        if "=" in where:
            from dcore_spark.read.delimited.folder_columns import folder_columns, folder_end

            extra_in_folders = folder_columns(listing, request)
            if extra_in_folders:
                others = [extra for extra in request.extra if extra.name not in extra_in_folders.keys]
                in_files = ColumnRequest(options, vertices=False, extra=others)
            elif end_in_folders := folder_end(listing, sample, options, request):
                in_files = end_in_folders.other_end
        later = [] if is_whole else later_lines(head, encoding, options, where)
        is_all = is_whole and not files[1:]
        if dialect := sniff(sample, options, in_files, where, known_ids=known_ids, is_whole=is_all, later=later):
            break
        if not is_whole:
            raise InputError(f"{where} has no table in its first {len(sample):,} lines. Remove what stands above it.")
    else:
        return Source(name, "text with no rows", [], None)

    how = f"{encoding.upper()} text, {dialect.describe()}"
    decoder: TextDecoder = DelimitedDecoder(options, encoding, dialect, in_files, where, len(files) > 1)
    if end_in_folders:
        how, decoder = f"{how}, {end_in_folders.describe()}", AmendedDecoder.around(decoder, end_in_folders.added_to)
    if extra_in_folders:
        decoder = AmendedDecoder.around(decoder, extra_in_folders.added_to)
    description = f"{len(files)} files of {how}" if len(files) > 1 else how
    source = Source(name, description, [TextScan(files, decoder)], None, dialect.undirected, has_extra_columns=True)
    source.sample_ids = dialect.sample_ids
    guessed_start = request.header is None and options.skip_lines is None and not dialect.start.header
    if len(files) == 1 and guessed_start and not request.vertices:
        lines, syntax = sample[dialect.start.first_row :], dialect.syntax
        source.check = lambda totals: refuse_a_line_of_counts((cells_of(one, syntax) for one in lines), totals, where)
    return source
