"""Read an input as a run would, and return what was read.

A rule of reading lies above the back ends, so its tests use `LOCAL`. Spark runs only where it takes a path of its own:
in test_spark_scans.py, and in the tests that take the `backend` fixture.
"""

import io

import pyarrow as pa

from dcore_spark.backends.local.backend import LocalBackend
from dcore_spark.common.graph_input import GraphInput
from dcore_spark.common.options import ReadOptions, RunOptions
from dcore_spark.graph.clean import clean
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.delimited.decoder import DelimitedDecoder
from dcore_spark.read.delimited.dialect import sniff
from dcore_spark.read.files.encodings import encoding_of
from dcore_spark.read.files.head import FileHead, first_lines
from dcore_spark.read.inputs import open_sources

LOCAL = LocalBackend()


def read(backend, data, vertices=None, **options):
    """Return the sorted edges, with loops and repeats, and the set of vertices that have no edge."""
    graph_input = GraphInput.of(data, vertices, ReadOptions(**options))
    if backend.name == "spark":
        edge_batches = _scan_on_spark(backend, graph_input)
    else:
        edge_batches = [edge_batch for _, edge_batch in scan_locally(backend, graph_input)]
    edges = sorted(
        edge
        for edge_batch in edge_batches
        for edge in zip(edge_batch.src.to_pylist(), edge_batch.dst.to_pylist(), strict=True)
    )
    listed = {vertex for edge_batch in edge_batches for vertex in edge_batch.vertices.to_pylist()}
    return edges, listed - {end for edge in edges for end in edge}


def _scan_on_spark(backend, graph_input):
    from dcore_spark.backends.spark.io.packed_graph import edge_batches_in

    with backend.job(RunOptions()) as job, open_sources(graph_input, backend) as sources:
        graph = clean(sources, graph_input.options, job.scan, keep_loops=True)
        blobs = [bytes(row.edge_batch) for row in job.packed_graph(graph).packed_batches.collect()]
    return list(edge_batches_in([pa.record_batch([pa.array(blobs, pa.binary())], ["edge_batch"])]))


def scan_locally(backend, graph_input):
    """Return each batch of `Rows` that the readers gave, with the `EdgeBatch` that it was cleaned to."""
    batches = []

    def recording(cleaner):
        def clean_and_record(rows):
            measured = cleaner(rows)
            batches.append((rows, measured.edge_batch))
            return measured

        return clean_and_record

    def scan(sources):
        batches.clear()
        return job.scan([(source, recording(cleaner)) for source, cleaner in sources])

    with backend.job(RunOptions()) as job, open_sources(graph_input, backend) as sources:
        clean(sources, graph_input.options, scan, keep_loops=True)
    return batches


def write(folder, files):
    """Write the files, given as a dict from names to contents, and return the path of the first."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files))


class BadRow(Exception):
    pass


def parse(content, vertices=False, **options):
    """Return the rows of one text file, in order and as text, using only the sniffer and the decoder."""
    content, options = content.encode() if isinstance(content, str) else content, ReadOptions(**options)
    request, encoding = ColumnRequest(options, vertices=vertices), encoding_of(content, options.encoding)
    dialect = sniff(first_lines(FileHead(content, True), encoding, options, "file"), options, request, "file")
    if dialect is None:
        return []
    parsed = []
    for step in DelimitedDecoder(options, encoding, dialect, request, "file", False).parse_tasks(
        io.BytesIO(content), "file"
    ):
        rows = step()
        if rows.fault:
            raise BadRow(f"{rows.fault.rows}: {rows.fault.example}: {rows.fault.problem}")
        src, dst = (list(map(str, ids.to_pylist())) for ids in (rows.src, rows.src if vertices else rows.dst))
        parsed += src if vertices else zip(src, dst, strict=True)
    return parsed
