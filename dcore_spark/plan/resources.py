"""The cores and the memory that a run really has."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from dcore_spark.common.byte_sizes import MIB, parse_size
from dcore_spark.common.system import memory
from dcore_spark.common.system.threads import usable_cores

IDLE_WORKER = 256 * MIB
"""A Python worker with its libraries and kernels loaded. Estimates and room both leave it out."""


class Limit(NamedTuple):
    """One bound on Python's memory."""

    alone: int
    """Bytes that a task can take when it is its executor's only one."""
    each: int
    """The same when every core runs one."""
    name: str
    remedy: Callable[[int], str | None] = lambda need: None
    """The arguments that would let a lone task take so many bytes, if any would."""


@dataclass(frozen=True)
class Resources:
    cores: int
    executor_cores: int
    heap: int
    limits: tuple[Limit, ...]
    can_split: bool = True
    """Whether there are engines for a graph that does not fit one process."""

    @property
    def room_alone(self) -> int:
        return min(limit.alone for limit in self.limits)

    @property
    def room_each(self) -> int:
        return min(limit.each for limit in self.limits)

    @property
    def setting(self) -> str:
        """What to raise for more room."""
        return min(self.limits, key=lambda limit: limit.alone).name

    def remedy(self, need: int) -> str | None:
        """The arguments that would let a lone task take so many bytes, if settings are all that is in the way."""
        remedies = [limit.remedy(need) for limit in self.limits if limit.alone < need]
        return None if None in remedies else " ".join(map(str, remedies))


class Machine(NamedTuple):
    """What a Python worker has. None is unknown, or no limit."""

    free_memory: int | None = None
    free_address_space: int | None = None
    cores: int | None = None
    jvm_resident: int | None = None  # the memory that its executor has taken so far

    @classmethod
    def here(cls) -> "Machine":
        return cls(memory.free_memory(), memory.free_address_space(), usable_cores(), memory.parent_jvm_memory())


def resources_of_this_process(python_memory: str | None) -> Resources:
    cores = usable_cores()
    rooms = {
        "the machine's free memory": memory.free_memory(),
        "the limit on this process's address space": memory.free_address_space(),
    }
    if python_memory:
        rooms = {"--python-memory": parse_size(python_memory)}
    limits = tuple(Limit(room, room, name) for name, room in rooms.items() if room is not None)
    return Resources(cores, cores, 0, limits, can_split=False)
