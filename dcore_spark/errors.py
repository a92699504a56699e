"""The package's errors. Their messages are meant for a person, and name the cause and the fix."""

import re


class DCoreError(Exception):
    """The work could not be done, as when Java or a jar is missing. The command exits 1."""


class InputError(DCoreError, ValueError):
    """The input or the options are wrong. The command exits 2."""


class NeedsSpark(Exception):
    """The local back end cannot do this. The message is a clause that can follow "since"."""


def first_cause(error: BaseException) -> str:
    """Return the deepest cause that a Java or Python trace names, as one line."""
    text = str(error)
    causes = re.findall(r"^(?:Caused by)?: (.+)$", text, re.MULTILINE) or re.findall(
        r"^\w+Error: .+$", text, re.MULTILINE
    )
    line = causes[-1] if causes else (text.strip() or type(error).__name__).splitlines()[0]
    return str(line[:400].strip().rstrip("."))
