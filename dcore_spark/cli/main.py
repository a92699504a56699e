"""Run one command, and turn its failure into a message and an exit status."""

import os
import signal
import sys
from typing import Any

from dcore_spark.cli.arguments import parse
from dcore_spark.cli.config import with_config
from dcore_spark.errors import DCoreError, InputError
from dcore_spark.query.arguments import require_count
from dcore_spark.runtime.failures import first_cause
from dcore_spark.store import local
from dcore_spark.wording import id_text

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130


def run() -> None:
    """The entry point of `dcore` and of `spark-submit jobs/dcore.py`."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    # A platform that runs the job inside its own interpreter takes any SystemExit for a failure.
    if status := main(sys.argv[1:]):
        sys.exit(status)


def main(words: list[str]) -> int:
    try:
        _dispatch(with_config(parse(words)))
        sys.stdout.flush()
    except BrokenPipeError:  # as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        print("dcore: interrupted", file=sys.stderr)
        return INTERRUPTED
    except Exception as error:
        if os.environ.get("DCORE_DEBUG"):
            raise
        message = (
            error if isinstance(error, DCoreError) else f"{first_cause(error)}. DCORE_DEBUG=1 shows the whole trace."
        )
        print(f"dcore: {message}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    return 0


def _dispatch(flags: dict[str, Any]) -> None:
    for name in {"k", "l", "count"} & flags.keys():
        require_count(f"--{name}", flags[name])
    if flags.keys() == {"command", "result", "k", "l"} and local.is_local_path(flags["result"]):
        # All parts are read before any is printed, so that a damaged one leaves no partial answer.
        for ids in list(local.core_ids(flags["result"], flags["k"], flags["l"])):
            sys.stdout.write("".join(f"{id_text(vertex)}\n" for vertex in ids.to_pylist()))
        return
    from dcore_spark.cli import commands  # imports Spark
    from dcore_spark.progress import shown

    with shown():
        commands.execute(flags)
