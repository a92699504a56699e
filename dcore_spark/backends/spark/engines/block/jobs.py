"""Run blocks where they are cached, and rebuild those that are not."""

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
from dcore_spark.backends.spark.engines.block.rows import MAIL
from dcore_spark.backends.spark.engines.block.tasks import Export, Report, Turn, Work, remove_cache
from dcore_spark.backends.spark.frames.arrow_tasks import ddl, map_batches, map_large_rows
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.session import jvm
from dcore_spark.kernels.block.supernode_block import Supernodes
from dcore_spark.plan.planner import Plan

log = logging.getLogger(__name__)

_JOBS_WITH_MISSES_THAT_ARE_CHANCE, _MOST_MISSES = 3, 1 / 4  # the latter of all the times that a block was to work
_TRIES_TO_REACH_EVERY_EXECUTOR = 3
_MAIL_DDL = ddl(MAIL)


class BlockJobs:
    def __init__(self, setup: Setup, plan: Plan, workspace: Workspace) -> None:
        self._plan, self._workspace, self._layouts = plan, workspace, setup.frames["blocks"]
        supernodes = Supernodes(*setup.facts["hubs"]) if "hubs" in setup.facts else None
        self.slots = setup.facts["slots"]
        self._work = partial(Work, plan.algo, np.array(self.slots, np.int64), supernodes)
        # Spark sends a task to where its first input is held. So a join with these leads each back to its cache.
        self._anchors, rows = workspace.materialize_and_collect(
            self._layouts.select("slot", "block"), lambda frame: frame
        )
        self.blocks: list[int] = sorted(row.block for row in rows)
        """Those that have any vertex."""
        self._run = uuid.uuid4().hex
        self._cached_after: dict[int, int] = {}
        self._caches: set[str] = set()
        self._helper = ThreadPoolExecutor(1)
        self._prepared: tuple[DataFrame, DataFrame] | None = None
        self._uses = self._misses = self._jobs_with_misses = 0

    @property
    def caches_fail(self) -> bool:
        """As where a platform moves tasks about, or lets them keep no files."""
        return self._jobs_with_misses >= _JOBS_WITH_MISSES_THAT_ARE_CHANCE and self._misses > _MOST_MISSES * self._uses

    def run(
        self, blocks: list[int], mail: dict[int, DataFrame], past: list[Turn], turn: Turn | None, export: Export
    ) -> tuple[DataFrame, list[Report]]:
        """The held rows that these blocks write. `mail` has, by superstep, what they get in `past` and in `turn`."""
        run = None if self.caches_fail else self._run
        cached = {block: self._cached_after.get(block) for block in blocks if run and block in self._cached_after}
        frames: list[DataFrame] = []
        reports: list[Report] = []
        if cached or not blocks:
            inboxes = self._anchors_with(mail[turn.number] if turn else None)
            frame, reports = self._job(inboxes, self._work(run, cached, past[-1:], turn, export))
            frames.append(frame)
        done = [report for report in reports if not report.is_missing]
        if others := sorted(set(blocks) - {report.block for report in done}):
            rebuild = self._work(run, dict.fromkeys(others), past, turn, export)
            layouts = self._layouts.select("slot", "block", "layout").where(_among("block", others, self.blocks))
            wanted = _among("slot", rebuild.slots[others].tolist(), rebuild.slots[self.blocks].tolist())
            theirs = {number: rows.where(wanted) for number, rows in mail.items()}
            frame, rebuilt = self._job(with_inboxes(layouts, theirs, self._plan.partitions), rebuild)
            frames.append(frame)
            done += rebuilt
        if run:
            self._note(done, sum(report.is_missing for report in reports), (turn or past[-1]).number)
        if len(frames) == 1:
            return frames[0], done
        # Another attempt at the first job's task may have found a block that this one missed.
        both = frames[0].where(f"not {_among('sender', others, [])}").union(frames[1])
        held = self._workspace.materialize(both.coalesce(self._plan.partitions))
        self._workspace.release(*frames)
        return held, done

    def _job(self, inboxes: DataFrame, work: Work) -> tuple[DataFrame, list[Report]]:
        held = self._workspace.materialize_lazily(map_large_rows(inboxes, work, _MAIL_DDL))
        # Building the next superstep's frame takes an eighth of a quiet one, so that is done while this job runs.
        prepared = self._helper.submit(self._anchors_with, held)
        found = held.where("slot is null").select("report").collect()
        self._prepared = held, prepared.result()
        return held, [Report(*json.loads(row.report)) for row in found]

    def _anchors_with(self, letters: DataFrame | None) -> DataFrame:
        if self._prepared and self._prepared[0] is letters:
            return self._prepared[1]
        mail = {} if letters is None else {0: letters.where("not is_state")}
        return with_inboxes(self._anchors, mail, self._plan.partitions)

    def _note(self, reports: list[Report], misses: int, superstep: int) -> None:
        for report in reports:
            self._cached_after.pop(report.block, None)
            if report.cache:
                self._cached_after[report.block] = superstep
                self._caches.add(report.cache)
        misses += sum(report.cache is None for report in reports)
        self._uses += len(reports)
        self._misses += misses
        self._jobs_with_misses += misses > 0
        if self.caches_fail:
            log.warning(
                "Tasks do not find the blocks that earlier ones left on the executors' disks, so from now on every "
                "superstep carries them through Spark, which is slower. Look at the room in spark.local.dir, "
                "and leave spark.locality.wait at its default and spark.speculation off."
            )

    def close(self) -> None:
        self._helper.shutdown()
        with suppress(Exception):  # Spark removes what is left when its executors end
            self._remove_caches()

    def _remove_caches(self) -> None:
        """Spark cannot aim a task at an executor, so this sends enough for all of them."""
        spark = self._workspace.spark
        tasks = max(self._plan.partitions, jvm.default_parallelism(spark) if jvm.is_classic(spark) else 0)
        for _ in range(_TRIES_TO_REACH_EVERY_EXECUTOR):
            removed = map_batches(spark.range(0, tasks, 1, tasks), partial(remove_cache, run=self._run), "cache string")
            self._caches -= {row.cache for row in removed.collect()}
            if not self._caches:
                return
            tasks *= 2
        log.warning("No task reached %s. Spark removes such a cache when its executor ends.", min(self._caches))


def with_inboxes(blocks: DataFrame, mail: dict[int, DataFrame], partitions: int) -> DataFrame:
    """Each block's row, in place, with what the frames of these supersteps, less their reports, have for it."""
    if not mail:
        return blocks.withColumn("inbox", F.expr("cast(null as array<int>)"))
    # By age, since with each superstep's number in it Spark would compile the query anew.
    entries = (
        rows.selectExpr("slot", f"struct({max(mail) - number} age, is_state, payload) entry")
        for number, rows in mail.items()
    )
    grouped = reduce(lambda first, second: first.union(second), entries).repartition(partitions, "slot").groupBy("slot")
    return blocks.join(grouped.agg(F.expr("collect_list(entry) inbox")).hint("shuffle_hash"), "slot", "left")


def _among(column: str, values: list[int], everything: list[int]) -> str:
    return f"{column} is not null" if values == everything else f"{column} in ({', '.join(map(str, values))})"
