"""The layout of a stored series: a folder `slice=LABEL` for each slice, and the marker `_dcore_series.json`.

The marker is written last, so it shows that the series is complete.
"""

import re
import unicodedata
from collections import Counter
from typing import cast

from dcore_spark.common.summary import SeriesSummary, SliceRecord
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import InputError
from dcore_spark.store.marker import SERIES_MARKER, damaged_error, parts_in, require_known_version

SERIES_FORMAT_VERSION, BIPARTITE_SERIES_FORMAT_VERSION = 1, 2
SLICE_FOLDER_PREFIX = "slice="
_ESCAPED_BY_HIVE = r"""[\x00-\x1f"#%'*/:=?\\\x7f{\[\]^]"""
_NULL_IN_HIVE = "__HIVE_DEFAULT_PARTITION__"
_MAX_NAME_BYTES = 255  # the limit of nearly every file system


def folder_names(labels: list[str]) -> list[str]:
    """Return each label's folder name, escaped as Hive does.

    Labels that differ only in letter case have their capitals escaped too, or macOS and Windows would merge them.
    """
    counts = Counter(map(_fold_case, labels))
    names = []
    for label in labels:
        special = _ESCAPED_BY_HIVE + ("|[A-Z]" if counts[_fold_case(label)] > 1 or label == _NULL_IN_HIVE else "")
        name = SLICE_FOLDER_PREFIX + re.sub(special, lambda match: f"%{ord(match[0]):02X}", label)
        if len(name.encode()) > _MAX_NAME_BYTES:
            raise InputError(f"The label {label[:60]!r}... is too long for a folder's name. Slice by shorter values.")
        names.append(name)
    return names


def is_slice_folder(name: str) -> bool:
    return name.startswith(SLICE_FOLDER_PREFIX) and not re.search(r"[/\\]", name)


def _fold_case(label: str) -> str:
    return unicodedata.normalize("NFD", label).casefold()


def is_series(folder: Location) -> bool:
    entry = folder.entry()
    return entry is not None and entry.is_folder and (folder / SERIES_MARKER).entry() is not None


def read_series_marker(folder: Location) -> SeriesSummary:
    """Return the series' summary. Refuse a series that is incomplete or of a newer format."""
    if not is_series(folder):
        raise InputError(
            f"There is no series at {folder}, or its run did not finish. Give the folder that `dcore series` wrote."
        )
    where, marker = str(folder / SERIES_MARKER), (folder / SERIES_MARKER).read_json()
    require_known_version(marker, where, BIPARTITE_SERIES_FORMAT_VERSION)
    slices = marker.get("slices")
    if not (
        marker.keys() >= SeriesSummary.__required_keys__
        and ("sides" in marker) == (marker["format_version"] == BIPARTITE_SERIES_FORMAT_VERSION)
        and isinstance(slices, list)
        and all(map(_is_slice_record, slices))
    ):
        raise damaged_error(where)
    listed = {record["folder"] for record in slices}
    for name in sorted(listed ^ parts_in(folder).keys()):
        if name in listed:
            raise InputError(f"The slice {folder / name} is missing. Copy the series again, or make it again.")
        raise InputError(f"{folder} holds {name}, which is not part of the series. Move it out of the folder.")
    return cast(SeriesSummary, marker)


def _is_slice_record(stored: object) -> bool:
    has_all_keys = isinstance(stored, dict) and stored.keys() >= SliceRecord.__required_keys__
    return has_all_keys and is_slice_folder(str(cast(SliceRecord, stored)["folder"]))
