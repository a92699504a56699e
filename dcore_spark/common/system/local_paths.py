"""The rules for a path as the user writes it, on each operating system.

Past this module a path has only forward slashes, which Windows accepts too.
"""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from os import path as os_path  # Tests put Windows' rules here.
from typing import Any, TypeVar
from urllib.parse import unquote

from dcore_spark.errors import InputError

PathLike = str | os.PathLike[str]
TABLE_PREFIX = "table:"
T = TypeVar("T")
_FILE_SCHEME = re.compile(r"^(?i:file):(//(localhost)?(?=/))?")
_Identity = tuple[int, int]
_answers: ContextVar[dict[tuple[object, str], Any]] = ContextVar("answers")


@contextmanager
def asking_the_disk_once() -> Iterator[None]:
    """Many paths share their folders, so look each up once. The block must not create, move or delete any."""
    token = _answers.set({})
    try:
        yield
    finally:
        _answers.reset(token)


def _asked_once(ask: Callable[[str], T]) -> Callable[[str], T]:
    @wraps(ask)
    def answer(path: str) -> T:
        known: dict[tuple[object, str], T] = _answers.get({})
        if (ask, path) not in known:
            known[ask, path] = ask(path)
        return known[ask, path]

    return answer


def _on_windows() -> bool:
    return os_path.sep == "\\"


def path_text(path: PathLike) -> str:
    """Return a path as a string with `~` expanded, and refuse an empty one."""
    if not (text := os_path.expanduser(os.fspath(path))):
        raise InputError("A path is empty. Give a file or a folder.")
    return text


def is_remote(path: str) -> bool:
    """Return whether the path starts with a scheme other than `file:`. A single letter is a Windows drive."""
    return bool(re.match(r"(?!(?i:file):)[A-Za-z][\w+.-]+:/", path))


def is_local(path: PathLike) -> bool:
    """Return whether it names a place on this machine, and neither a remote one nor a catalog table."""
    text = os.fspath(path)
    return not is_remote(text) and not text.startswith(TABLE_PREFIX)


def without_file_scheme(path: str) -> str:
    if not _on_windows():
        return _FILE_SCHEME.sub("", path)
    return re.sub(r"^(?i:file):((//localhost)?/*(?=[A-Za-z]:)|//(localhost)?(?=/))?", "", path)


def absolute_path(path: PathLike) -> str:
    """Return the absolute form of a local path or a `file:` URI. Refuse one that names no ordinary place."""
    given = path_text(path)
    text = without_file_scheme(given)
    if given.lower().startswith("file://"):
        text = _unquoted(text)
    if not _on_windows():
        # `link/..` is the folder above the link's target, so it cannot be cut out as text.
        folder, up, rest = f"{text}/".rpartition("/../")
        return os_path.abspath(os_path.join(os_path.realpath(folder + up), rest.lstrip("/")) if up else text)
    if re.search(r"[^/\\.][. ]+([/\\]|$)", text):
        raise InputError(f"{given} has a name that ends in a dot or a blank, which Windows would drop. Leave it out.")
    absolute = with_forward_slashes(os_path.abspath(text))
    if absolute.startswith("//./"):
        raise InputError(f"{given} is a device on Windows, not a file. Choose another name.")
    if ":" in os_path.splitdrive(absolute)[1]:  # Windows would write a hidden stream of another file.
        raise InputError(f"{given} has a colon in a name, which Windows does not allow. Choose another name.")
    return absolute


def _unquoted(path: str) -> str:
    """Browsers and `Path.as_uri` write a space as %20, and Hadoop leaves it. So a name that exists as written stays."""
    names = path.split("/")
    for index, name in enumerate(names):
        if "%" in name and "/" not in unquote(name) and not os_path.lexists("/".join(names[: index + 1])):
            names[index] = unquote(name)
    return "/".join(names)


def with_forward_slashes(path: str) -> str:
    """Windows' prefix for long paths is dropped too, since its question mark would be taken for a wildcard."""
    if not _on_windows():
        return path
    return path.replace("\\", "/").replace("//?/UNC/", "//").removeprefix("//?/")


def resolve_folder_links(absolute: str) -> str:
    """Two names for one folder then compare equal. A file keeps its name, from which Spark infers its compression."""
    folder, name = os_path.split(absolute)
    path = os_path.join(_real_folder(folder), name)
    return with_forward_slashes(_real_folder(path) if os_path.isdir(path) else path)


@_asked_once
def _real_folder(folder: str) -> str:
    above, name = os_path.split(folder)
    # Windows has further ways to give a folder two names.
    if _on_windows() or not name or os_path.islink(folder):
        return os_path.realpath(folder)
    return os_path.join(_real_folder(above), name)


def can_exist(absolute: str) -> bool:
    """Return False for a name that Windows forbids, such as a glob. It answers a look for one with an error."""
    return not (_on_windows() and re.search(r'[*?<>|"]', absolute))


def require_usable_names(folder: str) -> None:
    """Refuse a folder in which another system has left a name that Windows cannot open."""
    for name in os.listdir(folder) if _on_windows() else ():
        if not can_exist(name) or name.endswith((".", " ")):
            raise InputError(
                f"{folder} holds {name!r}, a name that Windows cannot open. Rename it on another system. "
                "A series can be made again, in a new folder."
            )


def broken_links_in(folder: str) -> list[str]:
    """Return the names of the links whose targets do not exist. What is no folder has none."""
    if not os_path.isdir(folder):
        return []
    with os.scandir(folder) as entries:
        return sorted(entry.name for entry in entries if entry.is_symlink() and not os_path.exists(entry.path))


def as_compared_by_globs(name: str) -> str:
    return os_path.normcase(name)


def lies_in(inner: str, outer: str) -> bool:
    """Return whether `inner`, which need not exist, is `outer` or lies in it. Both are absolute.

    The disk is asked, since only it knows whether `Data` and `data` are one folder.
    """
    if (wanted := _identity(outer)) is None:
        return os_path.normcase(f"{inner}/").startswith(os_path.normcase(outer.removesuffix("/") + "/"))
    return wanted in _identities_upwards(inner)


@_asked_once
def _identities_upwards(path: str) -> tuple[_Identity | None, ...]:
    above = os_path.dirname(path)
    return _identity(path), *(() if above == path else _identities_upwards(above))


@_asked_once
def _identity(path: str) -> _Identity | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else None  # Some network drives number no file.
