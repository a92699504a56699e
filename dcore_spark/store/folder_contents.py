"""Tell what a run wrote into a folder from what anyone else put there."""

import re
from collections.abc import Iterator

from dcore_spark.common.system.locations import FileEntry, Location
from dcore_spark.store.marker import MARKER, PART_NAME, SERIES_MARKER
from dcore_spark.store.series_layout import is_slice_folder

# These mark a folder as ours before it is whole, so that --overwrite can clear away what a killed run left.
UNFINISHED, PROBE = "_dcore.unfinished", "_dcore-probe"
OUR_MARKERS = re.compile(rf"{re.escape(MARKER)}|{re.escape(SERIES_MARKER)}|({re.escape(UNFINISHED)}|{PROBE})(-\w+)?")
_WRITTEN_BY_SPARK = re.compile(
    rf"{PART_NAME.pattern}|\..*\.crc|_SUCCESS|_temporary|_(started|committed)_.*|\.spark-staging.*"
    r"|__magic.*|\.emrfs_staging.*|(part-|task_).*\.pending(set)?|.*_\$folder\$"  # left on S3
)
Contents = frozenset[tuple[str, int]]
"""The name and the size of everything in a place. No two runs give their part files the same names."""


def contents_of(place: Location) -> Contents:
    """List a folder, with its slices. A file is listed as itself, with an empty name."""
    if (entry := place.entry()) and not entry.is_folder:
        return frozenset([("", entry.size)])
    return frozenset((name, entry.size) for name, entry in _walk(place))


def _walk(folder: Location) -> Iterator[tuple[str, FileEntry]]:
    for entry in folder.entries():
        if _is_slice(entry):
            yield from ((f"{entry.location.name}/{name}", inner) for name, inner in _walk(entry.location))
        elif entry.location.name != ".DS_Store":
            yield entry.location.name, entry


def _is_slice(entry: FileEntry) -> bool:
    return entry.is_folder and is_slice_folder(entry.location.name)


def is_ours(path: str) -> bool:
    """Return whether this package or Spark would write such a file into a result or a series."""
    name = path.rpartition("/")[2]
    return bool(OUR_MARKERS.fullmatch(name) or _WRITTEN_BY_SPARK.fullmatch(name))


def delete_our_files(folder: Location) -> None:
    for entry in folder.entries():
        if _is_slice(entry):
            delete_our_files(entry.location)
            delete_if_empty(entry.location)
        elif is_ours(entry.location.name):
            entry.location.delete()


def delete_if_empty(folder: Location) -> None:
    if not folder.entries():
        folder.delete()
