"""How much memory this process can still take."""

import re
import sys
from pathlib import Path

import psutil

from dcore_spark.errors import InputError

MIB, GIB = 2**20, 2**30
_CGROUP = Path("/sys/fs/cgroup")
# For cgroups v2 and v1: the limit's file, the statistics' file, and the statistic for memory that cannot be dropped.
_CGROUP_FILES = (
    ("memory.max", "memory.stat", "anon"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
)


def parse_size(text: str, unit: int = MIB) -> int:
    """Bytes, from Spark's notation: 512m, 4g, or a bare number of `unit`."""
    size = re.fullmatch(r"(\d+(?:\.\d+)?)\s*(?:([kmgt])i?b?|(b))?", text.strip().lower())
    if not size:
        raise InputError(f"{text!r} is not a memory size. Write it like 512m or 4g.")
    return int(float(size[1]) * (1 if size[3] else 1024 ** ("kmgt".index(size[2]) + 1) if size[2] else unit))


def format_size(size: float) -> str:
    for name, unit in (("GiB", GIB), ("MiB", MIB), ("KiB", 1024)):
        if size >= unit:
            return f"{size / unit:,.1f} {name}"
    return f"{size:.0f} B"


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


def _container() -> tuple[int, int]:
    for limit_file, statistics_file, statistic in _CGROUP_FILES:
        try:
            statistics = dict(line.split() for line in (_CGROUP / statistics_file).read_text().splitlines())
            return int((_CGROUP / limit_file).read_text()), int(statistics[statistic])
        except (OSError, ValueError, KeyError):  # no such cgroup, or a limit of "max"
            continue
    return sys.maxsize, 0
