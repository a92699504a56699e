"""The Spark jobs of a block superstep, which run blocks where they are cached and rebuild those that are not."""

import json
import logging
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial, reduce

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.spark.engines.base import Setup
from dcore_spark.backends.spark.engines.block.rows import OUTPUT_SCHEMA
from dcore_spark.backends.spark.engines.block.tasks import (
    BlockReport,
    BlockTask,
    StateExport,
    SuperstepSpec,
    remove_cache,
)
from dcore_spark.backends.spark.frames.arrow_tasks import ddl, map_large_rows, map_partitions
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.session import jvm
from dcore_spark.kernels.block.supernode_block import Supernodes
from dcore_spark.plan.planner import Plan

log = logging.getLogger(__name__)

# The cache is given up once this many jobs have missed a block, and more than this share of all uses were misses.
_MIN_JOBS_WITH_MISSES, _MAX_MISS_RATE = 3, 1 / 4
_TRIES_TO_REACH_EVERY_EXECUTOR = 3
_OUTPUT_DDL = ddl(OUTPUT_SCHEMA)


class BlockJobs:
    """Submits the jobs of one run, and tracks which blocks are cached."""

    def __init__(self, setup: Setup, program: str, plan: Plan, workspace: Workspace) -> None:
        self._plan, self._workspace, self._layouts = plan, workspace, setup.frames["blocks"]
        supernodes = Supernodes(*setup.metadata["hubs"]) if "hubs" in setup.metadata else None
        self.slots = setup.metadata["slots"]
        max_degree = setup.metadata.get("max_degree", 0)
        self._make_task = partial(BlockTask, program, max_degree, np.array(self.slots, np.int64), supernodes)
        # Spark runs a task on the executor that has its first input. So joining the messages to these small rows
        # sends each block's task back to the executor that has its cache.
        self._block_stubs, rows = workspace.materialize_and_collect(
            self._layouts.select("slot", "block"), lambda frame: frame
        )
        self.blocks: list[int] = sorted(row.block for row in rows)
        """The blocks that have at least one vertex."""
        self._run_id = uuid.uuid4().hex
        self._cached_after: dict[int, int] = {}
        """For each cached block, the superstep after which it was stored."""
        self._cache_names: set[str] = set()
        self._planning_thread = ThreadPoolExecutor(1)
        self._prepared: tuple[DataFrame, DataFrame] | None = None
        """The last job's output, and the next job's input that was planned from it."""
        self._cache_uses = self._cache_misses = self._jobs_with_misses = 0

    @property
    def cache_is_unreliable(self) -> bool:
        """Whether blocks go missing too often, as on a platform that moves tasks about or lets them keep no files."""
        misses_often = self._cache_misses > _MAX_MISS_RATE * self._cache_uses
        return misses_often and self._jobs_with_misses >= _MIN_JOBS_WITH_MISSES

    def run(
        self,
        blocks: list[int],
        inputs: dict[int, DataFrame],
        to_replay: list[SuperstepSpec],
        superstep: SuperstepSpec | None,
        export: StateExport,
    ) -> tuple[DataFrame, list[BlockReport]]:
        """Run these blocks, and return the materialized rows that they write, with a report for each block.

        `inputs` has, by superstep number, the rows that blocks read in `to_replay` and in `superstep`.
        """
        run_id = None if self.cache_is_unreliable else self._run_id
        cached = {block: self._cached_after.get(block) for block in blocks if run_id and block in self._cached_after}
        frames: list[DataFrame] = []
        reports: list[BlockReport] = []
        if cached or not blocks:
            inboxes = self._stubs_with_inboxes(inputs[superstep.number] if superstep else None)
            frame, reports = self._run_job(inboxes, self._make_task(run_id, cached, to_replay[-1:], superstep, export))
            frames.append(frame)
        done = [report for report in reports if not report.is_missing]
        if to_rebuild := sorted(set(blocks) - {report.block for report in done}):
            rebuild = self._make_task(run_id, dict.fromkeys(to_rebuild), to_replay, superstep, export)
            layouts = self._layouts.select("slot", "block", "layout").where(_sql_in("block", to_rebuild, self.blocks))
            to_them = _sql_in("slot", rebuild.slots[to_rebuild].tolist(), rebuild.slots[self.blocks].tolist())
            their_inputs = {number: rows.where(to_them) for number, rows in inputs.items()}
            frame, rebuilt = self._run_job(with_inboxes(layouts, their_inputs, self._plan.partitions), rebuild)
            frames.append(frame)
            done += rebuilt
        if run_id:
            misses = sum(report.is_missing for report in reports)
            self._record_cache_use(done, misses, (superstep or to_replay[-1]).number)
        if len(frames) == 1:
            return frames[0], done
        # Another attempt at the first job's task may have found a block that the reporting attempt missed.
        # Its rows would repeat those of the rebuild, so they are dropped.
        both = frames[0].where(f"not {_sql_in('sender', to_rebuild, [])}").union(frames[1])
        output = self._workspace.materialize(both.coalesce(self._plan.partitions))
        self._workspace.release(*frames)
        return output, done

    def _run_job(self, inboxes: DataFrame, task: BlockTask) -> tuple[DataFrame, list[BlockReport]]:
        output = self._workspace.materialize_lazily(map_large_rows(inboxes, task, _OUTPUT_DDL))
        # Planning the next job's input takes an eighth of a quiet superstep, so it is done while this job runs.
        prepared = self._planning_thread.submit(self._stubs_with_inboxes, output)
        report_rows = output.where("slot is null").select("report").collect()
        self._prepared = output, prepared.result()
        return output, [BlockReport(*json.loads(row.report)) for row in report_rows]

    def _stubs_with_inboxes(self, sent: DataFrame | None) -> DataFrame:
        if self._prepared and self._prepared[0] is sent:
            return self._prepared[1]
        inputs = {} if sent is None else {0: sent.where("not is_state")}
        return with_inboxes(self._block_stubs, inputs, self._plan.partitions)

    def _record_cache_use(self, reports: list[BlockReport], misses: int, superstep_number: int) -> None:
        for report in reports:
            self._cached_after.pop(report.block, None)
            if report.cache:
                self._cached_after[report.block] = superstep_number
                self._cache_names.add(report.cache)
        misses += sum(report.cache is None for report in reports)
        self._cache_uses += len(reports)
        self._cache_misses += misses
        self._jobs_with_misses += misses > 0
        if self.cache_is_unreliable:
            log.warning(
                "Tasks do not find the blocks that earlier ones left on the executors' disks, so from now on every "
                "superstep carries them through Spark, which is slower. Look at the room in spark.local.dir, "
                "and leave spark.locality.wait at its default and spark.speculation off."
            )

    def close(self) -> None:
        self._planning_thread.shutdown()
        with suppress(Exception):  # Spark removes what is left when its executors end.
            self._remove_caches()

    def _remove_caches(self) -> None:
        """Remove the caches with enough tasks to reach every executor, since Spark cannot aim a task at one."""
        spark = self._workspace.spark
        tasks = max(self._plan.partitions, jvm.default_parallelism(spark) if jvm.is_classic(spark) else 0)
        for _ in range(_TRIES_TO_REACH_EVERY_EXECUTOR):
            removed = map_partitions(
                spark.range(0, tasks, 1, tasks), partial(remove_cache, run_id=self._run_id), "cache string"
            )
            self._cache_names -= {row.cache for row in removed.collect()}
            if not self._cache_names:
                return
            tasks *= 2
        log.warning("No task reached %s. Spark removes such a cache when its executor ends.", min(self._cache_names))


def with_inboxes(blocks: DataFrame, inputs: dict[int, DataFrame], partitions: int) -> DataFrame:
    """Add a column `inbox` with the rows of `inputs` that are addressed to each block. The blocks do not move."""
    if not inputs:
        return blocks.withColumn("inbox", F.expr("cast(null as array<int>)"))
    # An entry has its age, since with the superstep's number in the query Spark would compile it anew each time.
    entries = (
        rows.selectExpr("slot", f"struct({max(inputs) - number} age, is_state, payload) entry")
        for number, rows in inputs.items()
    )
    grouped = reduce(lambda first, second: first.union(second), entries).repartition(partitions, "slot").groupBy("slot")
    return blocks.join(grouped.agg(F.expr("collect_list(entry) inbox")).hint("shuffle_hash"), "slot", "left")


def _sql_in(column: str, values: list[int], all_values: list[int]) -> str:
    """Return an SQL condition that the column has one of the values. If that is all values, it lists none."""
    return f"{column} is not null" if values == all_values else f"{column} in ({', '.join(map(str, values))})"
