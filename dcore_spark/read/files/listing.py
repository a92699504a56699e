"""List the data files under a path, leaving out hidden files and those of uncommitted writes."""

import re
from typing import NamedTuple

from dcore_spark.common.formatting import format_count
from dcore_spark.common.system.locations import FileEntry, Location
from dcore_spark.errors import InputError, first_cause
from dcore_spark.read.columns.header_words import split_words
from dcore_spark.read.files.partitions import Partitions, find_partitions

_TABLE_LOGS = {"_delta_log": "delta", ".hoodie": "hudi"}
_TRANSACTION = re.compile(r"-tid-(\d+)-")


class Listing(NamedTuple):
    name: str  # the path as it was given
    matches: list[FileEntry]  # the files and folders that the path or glob matches
    files: list[FileEntry]  # the data files among and under those, without the empty ones
    warnings: list[str]

    def partitions(self) -> Partitions:
        return find_partitions(self.relative_names(), self.name)

    def relative_names(self) -> list[str]:
        """Return each file's path below the folder that was matched, or its own name if it was matched itself."""
        folders = [match.location.uri.removesuffix("/") + "/" for match in self.matches if match.is_folder]
        uris = [file.location.uri for file in self.files]
        return [
            next((uri.removeprefix(folder) for folder in folders if uri.startswith(folder)), uri.rpartition("/")[2])
            for uri in uris
        ]

    def table_format(self) -> str | None:
        """Return "delta", "hudi" or "iceberg" if a folder holds such a table.

        Such a folder still has the files of rows that were deleted, so it must not be read as plain Parquet.
        """
        for match in self.matches:
            names = {entry.location.name for entry in match.location.entries()} if match.is_folder else set()
            for log, format in {**_TABLE_LOGS, "metadata": "iceberg" if "data" in names else ""}.items():
                if log in names and format:
                    return format
        return None


def list_files(name: str, location: Location) -> Listing:
    try:
        matches = location.glob()
        files = [file for match in matches for file in _files_in(match)]
        committed = (
            _drop_uncommitted(files) if (matches and matches[0].location is not location) or files != matches else files
        )
    except Exception as error:
        raise InputError(f"Cannot list {name}: {first_cause(error)}. Check the path and your access to it.") from error
    if not matches:
        raise InputError(
            f"There is no file or folder {location}. Check the path; a catalog table is written table:NAME."
        )
    if not committed:
        hint = "Its only write was never committed." if files else "Names that start with _ or . are passed over."
        raise InputError(f"{location} holds no data files. {hint}")
    warnings = []
    if passed_over := sorted({file.location.name for file in files} - {file.location.name for file in committed}):
        warnings.append(
            f"Passed over {format_count(len(files) - len(committed), 'file')} in {name} that Databricks did not "
            f"commit, or has replaced, such as {passed_over[0]}."
        )
    return Listing(name, matches, [file for file in committed if file.size], warnings)


def _files_in(entry: FileEntry) -> list[FileEntry]:
    if not entry.is_folder:
        return [entry]
    return [file for child in entry.location.entries() if not child.location.is_hidden for file in _files_in(child)]


def _drop_uncommitted(files: list[FileEntry]) -> list[FileEntry]:
    """Return the files without those that Databricks never committed, or has replaced.

    It marks a write with _started_N, and lists the write's files in _committed_N once it has succeeded.
    """
    folders = {
        file.location.parent.uri: file.location.parent for file in files if _TRANSACTION.search(file.location.name)
    }
    stale: set[str] = set()
    for folder in folders.values():
        names = [entry.location.name for entry in folder.entries()]
        commits = {
            name.rpartition("_")[2]: (folder / name).read_json() for name in names if name.startswith("_committed_")
        }
        manifests = {number: commit for number, commit in commits.items() if isinstance(commit, dict)}
        removed = {name for commit in manifests.values() for name in commit.get("removed", ())}
        for name in names:
            if not (match := _TRANSACTION.search(name)):
                continue
            number = match[1]
            added = (
                name in manifests[number].get("added", ()) if number in manifests else f"_started_{number}" not in names
            )
            if name in removed or not added:
                stale.add((folder / name).uri)
    return [file for file in files if file.location.uri not in stale]


def is_named_as_vertex_list(path: str) -> bool:
    """Return whether a file's path, below the input, names it as a vertex list."""
    words = " ".join(word for part in path.split("/") if "=" not in part for word in split_words(part))
    # Names such as "1000 nodes" and "node 7" do not count.
    vertex_word = re.search(r"(?<!\d )\b(nodes|vertices|nodelist|(node|vertex)(?! \d))\b", words)
    return bool(vertex_word or re.search(r"\.v(\.\w+)?$", path)) and not re.search(
        r"\b(edges?|arcs|links|relationships)\b", words
    )


def refuse_vertices_among_edges(listing: Listing) -> None:
    relative = listing.relative_names()
    vertices = [name for name in relative if is_named_as_vertex_list(name)]
    if vertices and len(vertices) < len(relative):
        edges = next(name for name in relative if not is_named_as_vertex_list(name))
        raise InputError(
            f"{listing.name} mixes nodes, as in {vertices[0]}, with edges, as in {edges}. "
            "Give only the edges as --input, and the nodes as --vertices."
        )
