"""Run one of this package's modules in a process that nobody waits for."""

import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL


def start_helper(module: str, *arguments: object) -> None:
    """For work that only saves time later, so a failure goes unreported."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with suppress(OSError):
        # Python imports from its working folder first: that must be this package's, not the user's.
        helper = subprocess.Popen(
            command,
            cwd=Path(__file__).parents[2],
            stdin=DEVNULL,
            stdout=DEVNULL,
            stderr=DEVNULL,
            start_new_session=True,
        )
        threading.Thread(target=helper.wait, daemon=True).start()
