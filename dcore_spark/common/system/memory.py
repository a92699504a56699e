"""How much memory this process can still take, and how it gives some back."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pyarrow as pa

_CGROUP = Path("/sys/fs/cgroup")
# For cgroups v2 and v1: the limit's file, the statistics' file, and the statistic for memory that cannot be dropped.
_CGROUP_FILES = (
    ("memory.max", "memory.stat", "anon"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
)


def machine_memory() -> int:
    return min(int(psutil.virtual_memory().total), _container()[0])


def free_memory() -> int:
    """What the machine, or the container, has left for all its processes together."""
    limit, used = _container()
    return min(int(psutil.virtual_memory().available), limit - used)


def free_address_space() -> int | None:
    """What is left under this process's own cap, which `spark.executor.pyspark.memory` sets."""
    if sys.platform != "linux":
        return None
    process = psutil.Process()
    limit = process.rlimit(psutil.RLIMIT_AS)[0]
    return None if limit == psutil.RLIM_INFINITY else max(0, int(limit - process.memory_info().vms))


def parent_jvm_memory() -> int | None:
    """What the JVM that started this worker has in memory."""
    try:
        return next((int(one.memory_info().rss) for one in psutil.Process().parents() if one.name() == "java"), None)
    except psutil.Error:
        return None


def give_back_freed_memory() -> None:
    """Arrow and glibc each keep what was freed for themselves, so one step's peak would add to the next one's."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)


def _container() -> tuple[int, int]:
    for limit_file, statistics_file, statistic in _CGROUP_FILES:
        try:
            statistics = dict(line.split() for line in (_CGROUP / statistics_file).read_text().splitlines())
            return int((_CGROUP / limit_file).read_text()), int(statistics[statistic])
        except (OSError, ValueError, KeyError):  # no such cgroup, or a limit of "max"
            continue
    return sys.maxsize, 0
