"""`filter` on Spark. Only counts come to the driver, and the core's ids if they are few enough to broadcast."""

import logging
from collections.abc import Callable
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import LongType, StringType, StructField, StructType

from dcore_spark.backends.base import Backend, KeptRows, LazyTable, RowFilter
from dcore_spark.backends.spark.filtering import row_output
from dcore_spark.backends.spark.filtering.one_task import find_core_in_one_task
from dcore_spark.backends.spark.filtering.packed_arcs import pack_arcs
from dcore_spark.backends.spark.filtering.rounds import Rounds
from dcore_spark.backends.spark.frames.arrow_tasks import map_large_rows, map_partitions
from dcore_spark.backends.spark.frames.sql_columns import decode_key
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.column_types import for_spark_exactly, spark_schema
from dcore_spark.backends.spark.io.input_tables import SparkInputTable, number_columns
from dcore_spark.backends.spark.io.packed_graph import scan_and_pack
from dcore_spark.backends.spark.io.scans import frame_scan
from dcore_spark.backends.spark.session import settings
from dcore_spark.backends.spark.table import SparkTable
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import for_spark
from dcore_spark.common.byte_sizes import MIB
from dcore_spark.common.filter_options import FilterOptions
from dcore_spark.common.sides import SIDES
from dcore_spark.filtering.arc_graph import PeelRule
from dcore_spark.filtering.arcs import with_engine_ids
from dcore_spark.filtering.outcome import Outcome
from dcore_spark.graph.clean import CleanGraph, ScanResult
from dcore_spark.graph.edge_batches import Cleaner
from dcore_spark.graph.id_parsing import IdParsing
from dcore_spark.plan.estimates import GraphSize, filter_memory
from dcore_spark.plan.resources import Resources, WorkerMachine
from dcore_spark.read.source import RecordScan, Source, TableScan
from dcore_spark.store.output_folder import Output

log = logging.getLogger(__name__)

ARCS_THAT_ALWAYS_FIT = 50_000  # They take less than the batches with which any task reads them.
_MOST_BROADCAST_BYTES, _BYTES_PER_BROADCAST_ID = 64 * MIB, 32


class SparkRowFilter(RowFilter):
    def __init__(
        self,
        backend: Backend,
        options: FilterOptions,
        workspace: Workspace,
        resources_with: Callable[[WorkerMachine], Resources],
    ) -> None:
        self._backend, self._options = backend, options
        self._workspace, self._resources_with = workspace, resources_with
        self._packed_arcs: DataFrame | None = None

    def scan(self, sources: list[tuple[Source, Cleaner]]) -> ScanResult:
        [(self._source, self._cleaner)] = sources
        if self._packed_arcs is not None:
            self._workspace.release(self._packed_arcs)
        pack = partial(pack_arcs, options=self._options)
        self._packed_arcs, scanned, self._machine, _ = scan_and_pack(sources, self._workspace, pack)
        return scanned

    def find_core(self, graph: CleanGraph) -> Outcome:
        assert self._packed_arcs is not None
        self._graph, size, resources = graph, GraphSize.of_graph(graph), self._resources_with(self._machine)
        rule = PeelRule(self._options, self._cleaner.bipartite, self._cleaner.keep_loops)

        def fits(arcs: int, vertices: int, *, weighted: bool = True) -> bool:
            need = filter_memory(size._replace(edges=arcs, vertices=vertices), weighted=weighted)
            return arcs <= ARCS_THAT_ALWAYS_FIT or need <= resources.memory_for_single_task

        if not size.edges:
            self._vertices = self._workspace.materialize(self._workspace.spark.createDataFrame([], "id long"))
            self._outcome = Outcome.of_no_rows()
        elif fits(size.edges, size.vertices, weighted=self._options.weight is not None):
            self._vertices, self._outcome = find_core_in_one_task(
                self._packed_arcs, rule, self._workspace, text_ids=graph.has_text_ids, threads=resources.executor_cores
            )
        else:
            log.info("The graph does not fit one task (%s), so it is peeled in rounds.", resources.setting)
            rounds = Rounds(rule, self._workspace, "string" if graph.has_text_ids else "long", fits)
            self._vertices, self._outcome = rounds.find_core(self._packed_arcs)
        self._workspace.release(self._packed_arcs)
        return self._outcome

    def kept_records(self, record_scan: RecordScan) -> LazyTable:
        scan, cleaner = record_scan.scan, self._cleaner
        leaves_ids_alone = cleaner.id_parsing is not IdParsing.TEXT_WITHOUT_STRAYS and not any(cleaner.repairs)
        if isinstance(scan, TableScan) and leaves_ids_alone and not scan.selection.keeps_incomplete_rows:
            kept = self._join_in_spark(scan)
        else:
            kept = self._join_after_decoding(record_scan)
        return SparkTable(self._backend, kept)

    def keep_core(self) -> None:
        self._workspace.hand_over(self._vertices)

    def _join_in_spark(self, scan: TableScan) -> DataFrame:
        """Without conditions the rows need no trip through Python, so Spark can optimise the whole plan."""
        assert isinstance(scan.table, SparkInputTable)
        id_type, is_bipartite = self._graph.id_type, self._cleaner.bipartite
        rows = number_columns(scan.table.frame)
        keys = self._vertices.select(*decode_key(self._vertices, "id", id_type, bipartite=is_bipartite))
        for end, side in zip(scan.selection.ends, SIDES, strict=True):
            ids = (keys.where(F.col("side") == side) if is_bipartite else keys).select("id")
            rows = rows.join(self._hinted(ids), F.col(f"c{end}").cast(id_type.name) == F.col("id"), "semi")
        return rows

    def _join_after_decoding(self, record_scan: RecordScan) -> DataFrame:
        spark, cleaner, text_ids = self._workspace.spark, self._cleaner, self._graph.has_text_ids
        frame, decode, large_rows = frame_scan(spark, record_scan.scan).then(self._source.apply_rules)
        table = record_scan.scan.table if isinstance(record_scan.scan, TableScan) else None
        are_sparks = isinstance(table, SparkInputTable)
        records = (
            number_columns(table.frame).schema
            if isinstance(table, SparkInputTable)
            else spark_schema(record_scan.records.schema)
        )
        ends = [StructField(end, StringType() if text_ids else LongType()) for end in ("src", "dst")]

        def task(batches: Batches) -> Batches:
            for rows in (with_engine_ids(rows, cleaner) for rows in decode(batches)):
                if rows.records is not None and len(rows.records):
                    columns = rows.records.columns if are_sparks else map(for_spark_exactly, rows.records.columns)
                    yield pa.record_batch(
                        [for_spark(rows.src), for_spark(rows.dst), *columns], ["src", "dst", *records.names]
                    )

        rows = (map_large_rows if large_rows else map_partitions)(frame, task, StructType([*ends, *records.fields]))
        for end in ("src", "dst"):
            rows = rows.join(self._hinted(self._vertices.select("id")), F.col(end) == F.col("id"), "semi")
        if not large_rows:
            return rows.drop("src", "dst")
        with settings.overridden(spark, settings.ROW_BY_ROW):
            return self._workspace.materialize(rows.drop("src", "dst"))

    def _hinted(self, ids: DataFrame) -> DataFrame:
        """Spark cannot estimate the core's size, and would shuffle every row to meet it."""
        size = self._outcome.after.vertices * (
            _BYTES_PER_BROADCAST_ID + GraphSize.of_graph(self._graph).bytes_per_text_id
        )
        return ids.hint("broadcast" if size <= _MOST_BROADCAST_BYTES else "merge")

    def require_writable(self, output: Output, inputs: list[str], source: Source) -> None:
        row_output.require_writable(self._backend, self._workspace.spark, output, inputs, source)

    def write(self, rows: KeptRows, output: Output) -> str:
        return row_output.write(self._backend, rows, output, self._outcome.after.rows, self._source.name)
