"""Use this machine's cores."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_map(work: Callable[[Item], Result], items: Sequence[Item], threads: int | None = None) -> list[Result]:
    """By default a thread for each item. Ctrl-C does not wait for them, so the work must leave no trace outside."""
    threads = min(threads or len(items), len(items))
    if threads <= 1:
        return list(map(work, items))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def brief_thread_map(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """Likewise for work so brief that Ctrl-C may wait. This thread takes a share, which saves some milliseconds."""
    if min(threads, len(items)) <= 1:
        return list(map(work, items))
    pool = ThreadPoolExecutor(threads - 1)
    try:
        offers = [pool.submit(work, item) for item in items[1:]]
        mine = {i: work(item) for i, item in enumerate(items) if i == 0 or offers[i - 1].cancel()}
        return [mine[i] if i in mine else offers[i - 1].result() for i in range(len(items))]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def thread_for_each(work: Callable[[Item], None], items: Iterable[Item], threads: int) -> None:
    """Likewise for items too large to hold all at once. This thread draws them, as the others finish."""
    if threads <= 1:
        for item in items:
            work(item)
        return
    running: deque[Future[None]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > threads:
                running.popleft().result()
        for one in running:
            one.result()
