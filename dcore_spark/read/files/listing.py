"""List the data files under one path or several, leaving out hidden files and those of uncommitted writes."""

import re
from itertools import takewhile
from typing import NamedTuple

from dcore_spark.common.formatting import format_count
from dcore_spark.common.system.locations import FileEntry, Location
from dcore_spark.errors import InputError, first_cause
from dcore_spark.read.columns.header_words import split_words
from dcore_spark.read.files.partitions import Partitions, find_partitions
from dcore_spark.read.files.table_roots import table_around, table_format_of

_TRANSACTION = re.compile(r"-tid-(\d+)-")
_MAY_NAME_VERTICES = re.compile(r"node|vert|\.v", re.IGNORECASE)


class Listing(NamedTuple):
    name: str  # the path as it was given, or a short name for several
    matches: list[FileEntry]  # the files and folders that the path or glob matches
    files: list[FileEntry]  # the data files among and under those, without the empty ones
    warnings: list[str]
    names_in_one_folder: dict[str, str] | None = None  # of several paths, each file's relative name by its URI

    def partitions(self) -> Partitions:
        return find_partitions(self.relative_names(), self.name)

    def relative_names(self) -> list[str]:
        """Return each file's path below the folder that was matched, or its own name if it was matched itself."""
        uris = [file.location.uri for file in self.files]
        if self.names_in_one_folder is not None:
            return [self.names_in_one_folder[uri] for uri in uris]
        folders = [match.location.uri.removesuffix("/") + "/" for match in self.matches if match.is_folder]
        return [
            next((uri.removeprefix(folder) for folder in folders if uri.startswith(folder)), uri.rpartition("/")[2])
            for uri in uris
        ]

    def table_format(self) -> str | None:
        """Return "delta", "hudi" or "iceberg" if the input is the root of one such table."""
        first, *others = self.matches
        return table_format_of(first.location) if first.is_folder and not others else None


def list_files(name: str, *locations: Location) -> Listing:
    """Several paths are listed as if they were the contents of one folder."""
    try:
        found = [(location, location.glob()) for location in locations]
        matches = list({match.location.uri: match for _, matches in found for match in matches}.values())
        # A shell's * also gives names such as _SUCCESS.
        hidden = [match for match in matches if match.location.is_hidden] if locations[1:] else []
        matches = [match for match in matches if match not in hidden]
        broken = [link for location in locations for link in location.broken_links()]
        by_match = [(match.location, _files_in(match, broken)) for match in matches]
        files = list({file.location.uri: file for _, inner in by_match for file in inner}.values())
        is_one_named_file = len(locations) == 1 and files == matches and all(f.location is locations[0] for f in files)
        committed = files if is_one_named_file else _drop_uncommitted(files)
    except Exception as error:
        raise InputError(f"Cannot list {name}: {first_cause(error)}. Check the path and your access to it.") from error
    if broken:
        raise InputError(
            f"{broken[0]} is a link to something that does not exist, so its rows would be missing. "
            "Restore its target, or remove the link."
        )
    if missing := [location for location, matches in found if not matches]:
        raise InputError(
            f"There is no file or folder {missing[0]}. Check the path; a catalog table is written table:NAME."
        )
    if not committed:
        hint = "Its only write was never committed." if files else "Names that start with _ or . are passed over."
        raise InputError(f"{name if locations[1:] else locations[0]} holds no data files. {hint}")
    warnings = []
    if passed_over := sorted({file.location.name for file in files} - {file.location.name for file in committed}):
        warnings.append(
            f"Passed over {format_count(len(files) - len(committed), 'file')} in {name} that Databricks did not "
            f"commit, or has replaced, such as {passed_over[0]}."
        )
    if with_content := [match.location for match in hidden if match.size or match.is_folder]:
        warnings.append(
            f"Passed over {format_count(len(with_content), 'path')}, such as {with_content[0]}, since a name that "
            "starts with _ or a dot marks no data. Rename any that holds data."
        )
    names = _names_in_one_folder(by_match) if locations[1:] else None
    return Listing(name, matches, [file for file in committed if file.size], warnings, names)


def _names_in_one_folder(by_match: list[tuple[Location, list[FileEntry]]]) -> dict[str, str]:
    """Name each file as if the matches lay side by side, but under any partition folders in which they differ."""
    above = [match.uri.split("/")[:-1] for match, _ in by_match]
    shared = len(list(takewhile(lambda folders: len(set(folders)) == 1, zip(*above, strict=False))))
    names: dict[str, str] = {}
    for (match, files), folders in zip(by_match, above, strict=True):
        start = "/".join([*(folder for folder in folders[shared:] if "=" in folder), match.name])
        names |= {file.location.uri: start + file.location.uri.removeprefix(match.uri) for file in files}
    return names


def _files_in(entry: FileEntry, broken_links: list[Location]) -> list[FileEntry]:
    """Return the files at or under the entry, and add the broken links among them to the list."""
    if not entry.is_folder:
        return [entry]
    broken_links += entry.location.broken_links()
    children = (child for child in entry.location.entries() if not child.location.is_hidden)
    return [file for child in children for file in _files_in(child, broken_links)]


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
    if not _MAY_NAME_VERTICES.search(path):  # Splitting into words is slow, for thousands of files.
        return False
    words = " ".join(word for part in path.split("/") if "=" not in part for word in split_words(part))
    # Names such as "1000 nodes" and "node 7" do not count.
    vertex_word = re.search(r"(?<!\d )\b(nodes|vertices|nodelist|(node|vertex)(?! \d))\b", words)
    return bool(vertex_word or re.search(r"\.v(\.\w+)?$", path)) and not re.search(
        r"\b(edges?|arcs|links|relationships)\b", words
    )


def refuse_files_of_a_table(listing: Listing, format: str, *, are_edges: bool) -> None:
    """Refuse files that lie in a Delta, Hudi or Iceberg table. The options in the advice apply only to edges."""
    if not (table := table_around(listing.files)):
        return
    advice = f"Give only the table's root, {table.folder}"
    if are_edges:
        where = " ".join(f'--where "{condition}"' for condition in table.conditions_for(listing.files))
        advice += f", with {where or '--where for a part of it'}. To read the files as they are, pass --format {format}"
    raise InputError(f"{listing.name} has files of {table}, which may hold rows that it has removed. {advice}.")


def refuse_vertices_among_edges(listing: Listing) -> None:
    relative = listing.relative_names()
    vertices = [name for name in relative if is_named_as_vertex_list(name)]
    if vertices and len(vertices) < len(relative):
        edges = next(name for name in relative if not is_named_as_vertex_list(name))
        raise InputError(
            f"{listing.name} mixes nodes, as in {vertices[0]}, with edges, as in {edges}. "
            "Give only the edges as --input, and the nodes as --vertices."
        )
