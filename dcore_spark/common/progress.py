"""Show the package's log on standard error. Progress is a bar on a terminal, and plain lines elsewhere."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any, NamedTuple

SECONDS_BEFORE_A_BAR, _SECONDS_BETWEEN_BARS, _SECONDS_BETWEEN_LINES = 1.0, 0.2, 10.0


class Bar(NamedTuple):
    """Passed as `extra={"bar": ...}` with a log line that reports progress."""

    share: float
    meaning: str
    label: str = ""
    """Shown beside the bar in place of the line."""


def seconds_between_reports() -> float:
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    return _SECONDS_BETWEEN_BARS if on_terminal else _SECONDS_BETWEEN_LINES


class Counting:
    """Reports now and then how many things are done. For any number of threads."""

    def __init__(self, total: int, things: str) -> None:
        self._total, self._things, self._done = total, things, count(1)
        self._next_report = time.monotonic() + max(seconds_between_reports(), SECONDS_BEFORE_A_BAR)

    def add(self) -> None:
        done = next(self._done)
        if time.monotonic() >= self._next_report:
            self._next_report = time.monotonic() + seconds_between_reports()
            bar = Bar(done / self._total, "done")
            logging.getLogger(__name__).info(f"{done:,} of {self._total:,} {self._things}", extra={"bar": bar})


def tell(line: str) -> None:
    with suppress(BrokenPipeError):  # as with `2>&1 | head`: the work goes on, though nobody listens
        print(line, file=sys.stderr, flush=True)


class _Display(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._bar: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        bar: Bar | None = getattr(record, "bar", None)
        if bar is None or not sys.stderr.isatty():
            self._close_bar()
            tell(record.getMessage())
            return
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(total=1.0, bar_format="{desc}", leave=False, file=sys.stderr, dynamic_ncols=True)
        self._bar.bar_format = f"{{desc}} |{{bar}}| {{percentage:3.0f}}% {bar.meaning} [{{elapsed}}]"
        self._bar.n = bar.share
        self._bar.set_description_str(bar.label or record.getMessage())

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def close(self) -> None:
        self._close_bar()
        super().close()


@contextmanager
def shown(enabled: bool = True) -> Iterator[None]:
    log = logging.getLogger("dcore_spark")
    if not enabled or any(isinstance(handler, _Display) for handler in log.handlers):
        yield
        return
    display, level, propagate = _Display(), log.level, log.propagate
    log.addHandler(display)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(display)
        log.setLevel(level)
        log.propagate = propagate
        display.close()
