"""Show the package's log on standard error: supersteps as a bar on a terminal, and as plain lines elsewhere."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm


class _Display(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._bar: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        at_rest = getattr(record, "at_rest", None)
        if at_rest is None or not sys.stderr.isatty():
            tqdm.write(record.getMessage(), file=sys.stderr)
            return
        if self._bar is None:
            # Nobody knows how many supersteps remain, so the bar shows the share of vertices at rest.
            layout = "{desc} |{bar}| {percentage:3.0f}% at rest [{elapsed}]"
            self._bar = tqdm(total=1.0, bar_format=layout, leave=False, file=sys.stderr, dynamic_ncols=True)
        self._bar.n = at_rest
        self._bar.set_description_str(record.getMessage())

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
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
