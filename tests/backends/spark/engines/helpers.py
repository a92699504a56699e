"""Ways to watch an engine's run, and to disturb it."""

from dcore_spark.backends.spark.engines.block.engine import BlockEngine
from dcore_spark.backends.spark.engines.peel import PeelEngine
from dcore_spark.backends.spark.engines.vertex.engine import VertexEngine


class Crash(Exception):
    pass


def before_each_step(monkeypatch, action):
    """Call `action(number, state)` before each superstep of every engine."""
    for engine in (VertexEngine, BlockEngine, PeelEngine):

        def step(self, setup, state, number, real=engine.step):
            action(number, state)
            return real(self, setup, state, number)

        monkeypatch.setattr(engine, "step", step)


def materialized_frames(spark):
    """Return the ids of the RDDs that Spark keeps on its executors."""
    return set(spark.sparkContext._jsc.getPersistentRDDs().keys())


def superstep_counts(result):
    return [(step["phase"], step["active"], step["messages"]) for step in result.summary["supersteps"]]
