"""Run work on several threads. The kernels and Arrow release the GIL, so the threads use all cores."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_map(work: Callable[[Item], Result], items: Sequence[Item], threads: int | None = None) -> list[Result]:
    """Map in parallel, by default with a thread for each item.

    Ctrl-C does not wait for the threads, so the work must leave no trace outside this process.
    """
    threads = min(threads or len(items), len(items))
    if threads <= 1:
        return list(map(work, items))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def brief_thread_map(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """Map in parallel, with the calling thread as one of the workers. Ctrl-C waits, so the work must be brief."""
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
    """Work in parallel on items that are too large to keep all at once. The next is drawn when a thread is free."""
    if threads <= 1:
        for item in items:
            work(item)
        return
    deque(thread_map_in_order(work, items, threads), maxlen=0)


def thread_map_in_order(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """Map in parallel and lazily, so that only a few items and results exist at a time."""
    running: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def thread_tree(work: Callable[[Item], Iterable[Item]], roots: Iterable[Item], threads: int) -> None:
    """Work in parallel on items that each return further items. The newest go first, so that few wait in memory."""
    waiting, changed = list(roots), threading.Condition()
    busy, has_stopped = 0, False

    def take_one() -> bool:
        nonlocal busy, has_stopped
        with changed:
            changed.wait_for(lambda: waiting or not busy or has_stopped)
            if has_stopped or not waiting:
                return False
            busy += 1
            taken = [waiting.pop()]
        further = None
        try:
            further = list(work(taken.pop()))
        finally:
            with changed:
                waiting.extend(further or ())
                busy, has_stopped = busy - 1, has_stopped or further is None
                changed.notify_all()
        return True

    def take_all(_: int) -> None:
        while take_one():
            pass

    try:
        thread_map(take_all, range(threads))
    finally:
        has_stopped = True
