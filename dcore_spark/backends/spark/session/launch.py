"""Start this process's own JVM on another thread, so that the caller can work while it starts."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from typing import IO, Any

_GREETINGS = (b"WARNING: Using incubator modules", b"Setting default log level", b"To adjust logging level")


def launch_jvm(settings: dict[str, str], meanwhile: Callable[[], None], *, quiet: bool) -> None:
    """With `quiet`, the lines that every start prints are left out. All others still reach standard error."""
    from pyspark import SparkConf, SparkContext
    from pyspark.java_gateway import launch_gateway

    conf = SparkConf(loadDefaults=False).setAll(list(settings.items()))
    gateway: Future[Any] = Future()
    read_end, write_end = _pipe() if quiet else (None, None)

    def launch() -> None:
        try:
            gateway.set_result(launch_gateway(conf, {"stderr": write_end}))
        except Exception as error:
            gateway.set_exception(error)
        finally:
            if write_end:
                write_end.close()

    threading.Thread(target=launch, daemon=True).start()
    relay = threading.Thread(target=_relay, args=[read_end or []], daemon=True)
    relay.start()
    meanwhile()
    if gateway.exception():
        relay.join(2)  # The JVM's own error should be printed before ours.
    SparkContext._ensure_initialized(gateway=gateway.result())


def _pipe() -> tuple[IO[bytes], IO[bytes]]:
    reading, writing = os.pipe()
    return open(reading, "rb"), open(writing, "wb")


def _relay(lines: Iterable[bytes]) -> None:
    for line in lines:
        if not line.startswith(_GREETINGS):
            with suppress(OSError):
                os.write(2, line)
