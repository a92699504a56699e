"""An adjacency matrix as text: each cell that is not 0 is an edge from its row to its column."""

from functools import partial

from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.read.delimited.delimiter import is_number
from dcore_spark.read.files.encodings import encoding_of
from dcore_spark.read.files.head import read_head
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.graph_formats.adjacency_lines import AdjacencyLine, InOrderDecoder, InOrderReader
from dcore_spark.read.graph_formats.incidence_matrix import CellSplitter, MatrixOutline, read_incidence_matrix
from dcore_spark.read.side_evidence import overruled_error
from dcore_spark.read.source import Source, TextScan


class _MatrixReader(InOrderReader):
    """Reads one row a line. The vertices are the labels above the columns, or else 0 to n - 1."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._labels: list[str] = []
        self._split = CellSplitter(options)
        self._rows_read, self._has_labels = 0, False

    def __call__(self, line: str) -> AdjacencyLine | None:
        if (cells := self._split(line)) is None:
            return None
        if not cells:
            raise ValueError("it cannot be split into cells")
        if not self._labels:
            self._has_labels = not all(map(is_number, cells)) if self._options.header is None else self._options.header
            self._labels = cells if self._has_labels else list(map(str, range(len(cells))))
            if self._has_labels:
                return None
        if (
            not self._rows_read
            and self._has_labels
            and self._labels[1:2] == cells[:1]
            and len(cells) == len(self._labels)
        ):
            self._labels = self._labels[1:]  # The first cell stands above the rows' own labels.
        size, self._rows_read = len(self._labels), self._rows_read + 1
        vertex = cells.pop(0) if len(cells) == size + 1 else self._labels[(self._rows_read - 1) % size]
        if len(cells) != size or not all(map(is_number, cells)):
            raise ValueError(f"it is not a row of {size:,} numbers")
        return AdjacencyLine(vertex, [label for label, cell in zip(self._labels, cells, strict=True) if float(cell)])

    def missing(self) -> str | None:
        return (
            None
            if self._rows_read == len(self._labels)
            else f"has {self._rows_read:,} rows and {len(self._labels):,} columns"
        )


def read_matrix(listing: Listing, title: str, options: ReadOptions) -> Source:
    [file] = listing.files
    encoding = encoding_of(read_head(file).content, options.encoding)
    outline = MatrixOutline.of(file, options)
    if outline.evidence.holds(options):
        return read_incidence_matrix(file, outline, encoding, options)
    if len(outline.rows) != len(outline.columns) and outline.rows:
        shape = f"{file.location} has {len(outline.rows):,} rows and {len(outline.columns):,} columns"
        if outline.evidence.reason:
            raise overruled_error(shape, options)
        raise InputError(
            f"{shape}, with much the same labels. It may be cut off: copy it again. If the rows and the columns are "
            "two kinds of thing, pass --bipartite."
        )
    decoder = InOrderDecoder(options, encoding, partial(_MatrixReader, options))
    return Source(str(file.location), title, [TextScan([file], decoder)], None).with_sides(outline.evidence, options)
