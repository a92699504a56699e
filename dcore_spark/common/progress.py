"""Show the package's log on standard error. Progress is a bar on a terminal, and plain lines elsewhere."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any, NamedTuple

_SECONDS_BEFORE_A_BAR, _SECONDS_BETWEEN_BARS, _SECONDS_BETWEEN_LINES = 1.0, 0.2, 10.0


class Bar(NamedTuple):
    """The state of a progress bar. Pass it as `extra={"bar": ...}` with a log line that reports progress."""

    share: float  # from 0 to 1
    meaning: str  # the words after the percentage, such as "read"
    label: str = ""
    """If given, it is shown beside the bar in place of the log line."""


class ReportTimer:
    """Spaces out reports of progress: often for a bar, seldom for plain lines, and never for work that is brief."""

    def __init__(self) -> None:
        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._interval = _SECONDS_BETWEEN_BARS if on_terminal else _SECONDS_BETWEEN_LINES
        self._next_report = time.monotonic() + max(self._interval, _SECONDS_BEFORE_A_BAR)

    def seconds_left(self) -> float:
        return max(self._next_report - time.monotonic(), 0)

    def restart_if_due(self) -> bool:
        """Return whether a report is due, and if so start waiting for the next."""
        if self.seconds_left():
            return False
        self._next_report = time.monotonic() + self._interval
        return True


class ProgressCounter:
    """Counts finished things from any number of threads, and logs the count from time to time."""

    def __init__(self, total: int, things: str) -> None:
        self._total, self._things, self._done = total, things, count(1)
        self._timer = ReportTimer()

    def add(self) -> None:
        done = next(self._done)
        if self._timer.restart_if_due():
            bar = Bar(done / self._total, "done")
            logging.getLogger(__name__).info(f"{done:,} of {self._total:,} {self._things}", extra={"bar": bar})


def print_to_stderr(line: str) -> None:
    """Print a line on standard error."""
    with suppress(BrokenPipeError):  # The work goes on if the pipe closes, as with `2>&1 | head`.
        print(line, file=sys.stderr, flush=True)


class _ProgressHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._bar: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        bar: Bar | None = getattr(record, "bar", None)
        if bar is None or not sys.stderr.isatty():
            self._close_bar()
            print_to_stderr(record.getMessage())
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
def show_progress(enabled: bool = True) -> Iterator[None]:
    """Show the package's log and progress during the `with` block, unless an outer block already does."""
    log = logging.getLogger("dcore_spark")
    if not enabled or any(isinstance(handler, _ProgressHandler) for handler in log.handlers):
        yield
        return
    progress_handler, level, propagate = _ProgressHandler(), log.level, log.propagate
    log.addHandler(progress_handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(progress_handler)
        log.setLevel(level)
        log.propagate = propagate
        progress_handler.close()
