"""Write one local file atomically: whole or not at all."""

import errno
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from dcore_spark.common.system.local_paths import PathLike, absolute_path, is_local
from dcore_spark.errors import DCoreError, InputError


def require_replaceable(path: PathLike, overwrite: bool) -> Path:
    """Return the path of a local file that is new, or may be overwritten."""
    if not is_local(path):
        raise InputError(f"{path} is not a local file. Write to a local path, and copy the file from there.")
    target = Path(absolute_path(path))
    if target.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    if target.exists() and not overwrite:
        raise InputError(f"{path} exists. Pass --overwrite to replace it, or choose another name.")
    return target


@contextmanager
def atomic_write(path: PathLike, overwrite: bool, encoding: str = "utf-8") -> Iterator[TextIO]:
    """Yield a temporary text file, which is renamed to `path` if the `with` block succeeds."""
    target = require_replaceable(path, overwrite)
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        file = partial.open("w", encoding=encoding, errors="backslashreplace", newline="")
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}. Choose another place.") from error
    try:
        with file:
            yield file
        _replace(require_replaceable(path, overwrite), partial)  # Another run may have written it meanwhile.
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise DCoreError(
            f"The disk is full, so {target} was not written. Free some space, or write elsewhere."
        ) from error
    finally:
        partial.unlink(missing_ok=True)


def _replace(target: Path, new: Path) -> None:
    try:
        new.replace(target)
    except PermissionError as error:
        raise InputError(
            f"Cannot replace {target}: {error.strerror}. Close any program that has it open, or choose another name."
        ) from error
