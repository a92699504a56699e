"""Keep new outputs out of stored results and series, which would then no longer open."""

from contextlib import AbstractContextManager
from typing import TextIO

from dcore_spark.common.system.atomic_files import atomic_write
from dcore_spark.common.system.local_paths import PathLike, is_local
from dcore_spark.common.system.locations import LocalLocation, Location
from dcore_spark.errors import InputError
from dcore_spark.store.marker import MARKER, SERIES_MARKER


def require_outside_results(target: Location) -> None:
    """Refuse a target that would add a name to a result, or replace one of its files. Readers skip hidden names."""
    if (entry := target.entry()) and entry.is_folder:
        return
    added = target
    while added.name and added.parent.bare.name and added.parent.bare.entry() is None:
        added = added.parent.bare
    folder, markers = added.parent.bare, (MARKER, SERIES_MARKER)
    if (added.name in markers or not added.is_hidden) and any((folder / marker).entry() for marker in markers):
        raise InputError(f"{target} lies in the result {folder}, which would then no longer open. Put it elsewhere.")


def output_file(path: PathLike, overwrite: bool, encoding: str = "utf-8") -> AbstractContextManager[TextIO]:
    """Open a local file for a user's output, which appears whole or not at all."""
    if is_local(path):
        require_outside_results(LocalLocation.of(path))
    return atomic_write(path, overwrite, encoding)
