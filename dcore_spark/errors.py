"""Errors whose message is meant for a person: it names the cause and the fix."""


class DCoreError(Exception):
    """The work could not be done, as when Java or a jar is missing. The command exits 1."""


class InputError(DCoreError, ValueError):
    """The input or the options are wrong. The command exits 2."""
