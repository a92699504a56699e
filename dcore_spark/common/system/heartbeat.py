"""A running job keeps rewriting a heartbeat file, so that another run can see whether it is alive or was killed.

No clocks are compared, as the two runs may be on different machines.
"""

import threading
import time
import uuid
from contextlib import suppress

from dcore_spark.common.system.locations import Location

SECONDS_BETWEEN_BEATS = 3.0
TIMEOUT_SECONDS = 15.0
"""A run whose file has not changed for this long counts as dead."""


class Heartbeat:
    """Rewrites the file from a background thread, until it is stopped."""

    def __init__(self, file: Location) -> None:
        self._file, self._stopping = file, threading.Event()
        self._beat()
        self._thread = threading.Thread(target=self._keep_beating, daemon=True)
        self._thread.start()

    def _beat(self) -> None:
        self._file.write_json(uuid.uuid4().hex)

    def _keep_beating(self) -> None:
        while not self._stopping.wait(SECONDS_BETWEEN_BEATS):
            with suppress(Exception):  # If the storage stays unreachable, the run's next write reports it.
                if self._file.entry() is not None:  # It is gone if another run took this one for dead.
                    self._beat()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()
        with suppress(Exception):  # A file that is left behind only makes the next run wait.
            self._file.delete()


class HeartbeatMonitor:
    """Watches other runs' files. Create it before the input is read, so that the timeout passes during the read."""

    def __init__(self, files: list[Location]) -> None:
        self._first_beats = {file.uri: _last_beat(file) for file in files}
        self._started = time.monotonic()

    def is_alive(self, file: Location) -> bool:
        """Wait until a run's file changes or the timeout passes, and return whether it changed."""
        if file.entry() is None:
            return False
        beat = _last_beat(file)
        # A run whose file has changed since the start may have died after that, so its timeout starts again.
        silent_since = self._started if beat == self._first_beats.get(file.uri) else time.monotonic()
        while _last_beat(file) == beat:
            if time.monotonic() > silent_since + TIMEOUT_SECONDS:
                return False
            time.sleep(SECONDS_BETWEEN_BEATS / 10)
        return True


def _last_beat(file: Location) -> object:
    try:
        return file.read_json()
    except Exception:  # The file is being rewritten.
        return None
