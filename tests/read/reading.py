"""Read an input as a run would, and return what was read."""

import pyarrow as pa

from dcore_spark.graph.chunks import pieces_in
from dcore_spark.graph.clean import clean
from dcore_spark.options import ReadOptions
from dcore_spark.read.columns import Wanted
from dcore_spark.read.dialect import sniff
from dcore_spark.read.inputs import Input
from dcore_spark.read.lines import LineDecoder
from dcore_spark.read.sample import Head, encoding_of, first_lines
from dcore_spark.runtime.workspace import Workspace


def read(spark, data, vertices=None, **options):
    """The sorted edges, loops and repeats included, and the vertices that no edge has."""
    given = Input(data, vertices, ReadOptions(**options))
    with Workspace(spark, None) as workspace:
        graph = clean(given.open(spark), given.options, workspace, keep_loops=True)
        blobs = [bytes(row.piece) for row in graph.chunks.collect()]
    pieces = list(pieces_in([pa.record_batch([pa.array(blobs, pa.binary())], ["piece"])]))
    edges = sorted(edge for piece in pieces for edge in zip(piece.src.to_pylist(), piece.dst.to_pylist(), strict=True))
    listed = {vertex for piece in pieces for vertex in piece.vertices.to_pylist()}
    return edges, listed - {end for edge in edges for end in edge}


class BadRow(Exception):
    pass


def parse(content, vertices=False, **options):
    """The rows of one text file, in order, through the same sniffer and decoder but with no Spark."""
    content, options = content.encode() if isinstance(content, str) else content, ReadOptions(**options)
    wanted, encoding = Wanted(options, vertices=vertices), encoding_of(content, options.encoding)
    dialect = sniff(first_lines(Head(content, True), encoding, options, "file"), options, wanted, "file")
    if dialect is None:
        return []
    decoder = LineDecoder(dialect, options, wanted, encoding, "file", False)
    lines = [content] if decoder.whole_files else content.splitlines()
    found = []
    for rows in decoder(pa.record_batch([[line], [0], [True]], ["content", "file", "at_start"]) for line in lines):
        if rows.fault:
            raise BadRow(f"{rows.fault.rows}: {rows.fault.example}: {rows.fault.problem}")
        found += rows.src.to_pylist() if vertices else zip(rows.src.to_pylist(), rows.dst.to_pylist(), strict=True)
    return found
