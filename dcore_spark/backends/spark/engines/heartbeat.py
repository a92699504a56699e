"""Tell a run that is still going from one that was killed, by a file that it keeps rewriting.

No clocks are compared, as the two runs may be on different machines.
"""

import threading
import time
import uuid
from contextlib import suppress

from dcore_spark.common.system.locations import Location

SECONDS_BETWEEN_BEATS, SILENT_SECONDS_OF_THE_DEAD = 3.0, 15.0
_FILE = "_alive.json"


class Heartbeat:
    def __init__(self, run: Location) -> None:
        self._file, self._stopping = run / _FILE, threading.Event()
        self._beat()
        self._thread = threading.Thread(target=self._keep_beating, daemon=True)
        self._thread.start()

    def _beat(self) -> None:
        self._file.write_json(uuid.uuid4().hex)

    def _keep_beating(self) -> None:
        while not self._stopping.wait(SECONDS_BETWEEN_BEATS):
            with suppress(Exception):  # the next checkpoint reports a store that stays away
                self._beat()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()
        with suppress(Exception):  # a file that stays only makes the next run wait
            self._file.delete()


class Listener:
    """Made before the input is read, so that the waiting costs little."""

    def __init__(self, runs: list[Location]) -> None:
        self._first_beats = {run.uri: _last_beat(run) for run in runs}
        self._started = time.monotonic()

    def is_going(self, run: Location) -> bool:
        if (run / _FILE).entry() is None:
            return False
        beat = _last_beat(run)
        # One that has beaten since the start may still have died meanwhile.
        silent_since = self._started if beat == self._first_beats.get(run.uri) else time.monotonic()
        while _last_beat(run) == beat:
            if time.monotonic() > silent_since + SILENT_SECONDS_OF_THE_DEAD:
                return False
            time.sleep(SECONDS_BETWEEN_BEATS / 10)
        return True


def _last_beat(run: Location) -> object:
    try:
        return (run / _FILE).read_json()
    except Exception:  # it is being rewritten
        return None
