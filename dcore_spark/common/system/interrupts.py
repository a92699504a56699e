"""Remember Ctrl-C, since Python drops a KeyboardInterrupt that is raised inside a callback, such as Numba's."""

import signal
import sys
import threading
from typing import Any, NoReturn

_interrupted = threading.Event()


def watch() -> None:
    """Install the signal handlers, from a program's main thread. SIGTERM then cleans up as Ctrl-C does."""
    signal.signal(signal.SIGTERM, _interrupt)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    report = sys.unraisablehook
    sys.unraisablehook = lambda dropped: None if dropped.exc_type is KeyboardInterrupt else report(dropped)


def happened() -> bool:
    return _interrupted.is_set()


def raise_if_interrupted() -> None:
    """Raise KeyboardInterrupt if there was an interrupt. Call this before a step that cannot be undone."""
    if happened():
        raise KeyboardInterrupt


def _interrupt(*_: Any) -> NoReturn:
    _interrupted.set()
    raise KeyboardInterrupt
