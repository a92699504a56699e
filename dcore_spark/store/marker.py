"""Read and write `_dcore.json`, the marker. It is written last, so it shows that a stored result is complete."""

import re
from typing import Any, cast

from dcore_spark.common.summary import Summary
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import InputError

FORMAT_VERSION, BIPARTITE_FORMAT_VERSION = 1, 2
"""Only a bipartite result has the later version, so that earlier releases refuse it, and still open the others."""
MARKER, SERIES_MARKER = "_dcore.json", "_dcore_series.json"
PART_NAME = re.compile(r"part-.*\.parquet")
_REQUIRED_KEYS = (
    "algo",
    "mode",
    "vertices",
    "edges",
    "edge_digest",
    "k_max",
    "l_max",
    "frontier",
    "input",
    "supersteps",
)
_SIDE_KEYS = ("sides", "sources", "targets")


def parts_in(folder: Location) -> dict[str, int]:
    """Return the size of each file that a Parquet reader would open, by its name."""
    return {entry.location.name: entry.size for entry in folder.entries() if not entry.location.is_hidden}


def write_marker(folder: Location, summary: Summary) -> None:
    # Someone may have put another file into the folder meanwhile.
    if not (parts := {name: size for name, size in parts_in(folder).items() if PART_NAME.fullmatch(name)}):
        raise not_shared_error(folder)
    (folder / MARKER).write_json({**summary, "parts": parts})


def not_shared_error(folder: Location) -> InputError:
    return InputError(
        f"The driver does not see all that the executors wrote to {folder}. Use a folder that they share."
    )


def read_marker(folder: Location) -> tuple[Summary, list[str]]:
    """Return the summary and the part files' names. Refuse a result that is incomplete or of a newer format."""
    if folder.entry() is None:
        raise InputError(f"There is no result at {folder}. Give the folder that `dcore decompose --output` wrote.")
    if not folder.entries() or (folder / MARKER).entry() is None:
        if folder.entries() and (folder / SERIES_MARKER).entry():
            example = folder / max(parts_in(folder), default="slice=...")
            raise InputError(f"{folder} is a series. Give one of its slices, such as {example}.")
        raise InputError(
            f"{folder} has no {MARKER}: it is no result, or its run did not finish. Decompose the graph again."
        )
    marker = (folder / MARKER).read_json()
    summary = parse_summary(marker, str(folder / MARKER))
    if not isinstance(marker.get("parts"), dict) or not marker["parts"]:
        raise damaged_error(str(folder / MARKER))
    present = parts_in(folder)
    for name in sorted(present.keys() | marker["parts"].keys()):
        if present.get(name) != marker["parts"].get(name):
            if name not in marker["parts"]:
                raise InputError(f"{folder} holds {name}, which is not part of the result. Move it out of the folder.")
            fault = (
                "is missing" if name not in present else f"has {present[name]:,} bytes, not {marker['parts'][name]:,}"
            )
            raise InputError(
                f"The part file {folder / name} {fault}. Copy the result again, or decompose the graph again."
            )
    return summary, sorted(marker["parts"])


def require_known_version(stored: Any, where: str, newest: int) -> None:
    version = stored.get("format_version") if isinstance(stored, dict) else None
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{where} has format version {version}, and this release reads up to {newest}. Upgrade dcore-spark."
        )
    if version not in range(1, newest + 1):
        raise damaged_error(where)


def parse_summary(stored: Any, where: str) -> Summary:
    """Return a marker's content as a summary, or refuse it. `where` names the marker in messages."""
    require_known_version(stored, where, BIPARTITE_FORMAT_VERSION)
    is_bipartite = stored["format_version"] == BIPARTITE_FORMAT_VERSION
    if any(key not in stored for key in _REQUIRED_KEYS) or any((key in stored) != is_bipartite for key in _SIDE_KEYS):
        raise damaged_error(where)
    # Format version 1 lets a marker leave out "backend" and "warnings".
    return cast(Summary, {"backend": "spark", "warnings": []} | {key: stored[key] for key in stored if key != "parts"})


def damaged_error(what: str) -> InputError:
    return InputError(f"{what} is damaged. Copy the result again, or decompose the graph again.")


def damaged_part_error(file: str) -> InputError:
    return damaged_error(f"The part file {file}")
