"""Turn the options into a plan that fits, or refuse before the work starts."""

from dataclasses import dataclass
from importlib.util import find_spec
from math import ceil

from dcore_spark.errors import DCoreError, InputError
from dcore_spark.kernels.numbering import MAX_VERTICES
from dcore_spark.options import MAX_BLOCKS, RunOptions
from dcore_spark.plan.estimates import Size, block_memory, partitioner_memory, sweep_memory
from dcore_spark.plan.resources import Resources
from dcore_spark.runtime.memory import format_size
from dcore_spark.wording import algorithm_title, counted

DEFAULT_PARTITIONER = "seg"
_MOST_ENDS = 200_000_000  # a block is one Arrow value, which holds 2 GiB
_USUAL_ENDS = 32_000_000
_FEWEST_ENDS_WORTH_A_CORE = 250_000
_HEAP_PER_END = 48  # Spark copies a block's row several times on its way to Python
_SLACK = 2  # blocks are not all the same size
_EDGES_PER_PARTITION = 2_000_000
_FEWEST_EDGES_WORTH_A_CORE = 20_000


@dataclass(frozen=True)
class Plan:
    algo: str
    mode: str | None
    reason: str
    threads: int = 1
    partitions: int = 1
    blocks: int = 0
    partitioner: str = DEFAULT_PARTITIONER
    most_ends: int = 0
    """The edge ends that one block can hold."""
    setting: str = ""


def make_plan(options: RunOptions, size: Size, resources: Resources) -> Plan:
    if options.mode == "block":
        return _block_plan(options, size, resources, "as asked")
    if options.algo not in ("auto", "sweep"):
        cores = min(resources.cores, ceil(size.edges / _FEWEST_EDGES_WORTH_A_CORE))
        partitions = max(1, cores, ceil(size.edges / _EDGES_PER_PARTITION))
        return Plan(
            options.algo, "vertex", f"{algorithm_title(options.algo, 'vertex')}, as asked", partitions=partitions
        )

    fitting = (n for n in range(resources.executor_cores, 0, -1) if sweep_memory(size, n) <= resources.room_alone)
    threads = next(fitting, 0) if size.vertices < 0.95 * MAX_VERTICES else 0
    need = _needs(sweep_memory(size, threads or 1), resources)
    if threads:
        reason = f"the sweep on {counted(threads, 'thread')}: it {need}"
        return Plan("sweep", None, reason, threads, partitions=max(1, min(resources.cores, size.vertices // 500_000)))
    if options.algo == "sweep":
        raise InputError(f"The sweep {need}. Raise {resources.setting}, or use --algo auto, which splits the graph.")
    return _block_plan(options, size, resources, f"since the sweep {need}")


def _needs(memory: int, resources: Resources) -> str:
    return f"needs about {format_size(memory)}, and a Python task has {format_size(resources.room_alone)}"


def _block_plan(options: RunOptions, size: Size, resources: Resources, why: str) -> Plan:
    algo = "ac" if options.algo == "ac" else "sc"
    partitioner = options.partitioner or DEFAULT_PARTITIONER
    if partitioner == "metis" and find_spec("pymetis") is None:
        raise DCoreError("--partitioner metis needs pymetis. Install dcore-spark's `metis` extra, or use seg.")
    if (need := partitioner_memory(partitioner, size)) > resources.room_alone:
        raise InputError(
            f"--partitioner {partitioner} loads the whole graph in one process. That {_needs(need, resources)}. "
            f"Raise {resources.setting}, or use seg or hash."
        )

    ends = 2 * size.edges + size.vertices
    most, setting = _most_ends(size, resources, every_k=algo == "ac")
    blocks = options.blocks or _default_blocks(ends, most, resources.cores)
    if ends / blocks > most:
        need = block_memory(size, ends // blocks, every_k=algo == "ac")
        raise InputError(
            f"One of {blocks:,} blocks needs about {format_size(need)} in Python, where a task has "
            f"{format_size(resources.room_each)}, and {format_size(_HEAP_PER_END * ends / blocks)} of heap. "
            f"Raise {setting}{' or --blocks' * bool(options.blocks)}."
        )
    # Small blocks share a task, since a task costs more than their work.
    partitions = min(blocks, max(resources.cores, ceil(ends / min(most, _USUAL_ENDS))))
    whole = ", which loads the whole graph in one task" * bool(partitioner_memory(partitioner, size))
    reason = f"{algorithm_title(algo, 'block')} in {counted(blocks, 'block')} by {partitioner}{whole}, {why}"
    return Plan(algo, "block", reason, 1, partitions, blocks, partitioner, most, setting)


def _most_ends(size: Size, resources: Resources, *, every_k: bool) -> tuple[int, str]:
    """The largest block that fits, and the setting that limits it."""
    by_heap = min(_MOST_ENDS, resources.heap // resources.executor_cores // _HEAP_PER_END)
    low, high = 0, by_heap
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (
            (middle, high) if block_memory(size, middle, every_k=every_k) <= resources.room_each else (low, middle - 1)
        )
    return low, resources.setting if low < by_heap else "spark.executor.memory (in local mode, spark.driver.memory)"


def _default_blocks(ends: int, most: int, cores: int) -> int:
    """As few as fit and keep the cores busy: each further block cuts more edges and costs more supersteps."""
    needed = ceil(ends / max(1, min(most // _SLACK, _USUAL_ENDS)))
    if needed > cores:
        return min(MAX_BLOCKS, ceil(needed / cores) * cores)
    return max(2, needed, min(cores, ends // _FEWEST_ENDS_WORTH_A_CORE))
