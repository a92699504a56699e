"""Paths that the driver can list, read and write, on the local disk or on a remote file system."""

import io
import json
import os
import re
from abc import ABC, abstractmethod
from fnmatch import fnmatchcase
from typing import Any, BinaryIO, NamedTuple
from urllib.parse import quote

from pyarrow import fs

from dcore_spark.common.byte_sizes import MIB
from dcore_spark.common.system import local_paths

_LOCAL_DISK = fs.LocalFileSystem()
_WILDCARD = re.compile(r"[*?\[{]")


class FileEntry(NamedTuple):
    location: "Location"
    is_folder: bool
    size: int

    def open(self) -> BinaryIO:
        """Open the file as a binary stream that can seek."""
        return io.BufferedReader(_RangeReader(self), MIB // 4)


class _RangeReader(io.RawIOBase):
    """A stream that fetches each range of a file with `Location.read`."""

    def __init__(self, file: FileEntry) -> None:
        self._file, self._position = file, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._file.size}[whence]
        if position < 0:
            raise OSError("cannot seek before the start of the file")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        content = self._file.location.read(self._position, len(buffer)) if self._position < self._file.size else b""
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)


class Location(ABC):
    """A file or a folder, which need not exist. Like `pathlib.Path`, it is joined to a name with `/`."""

    def __init__(self, uri: str) -> None:
        self.uri = uri

    @abstractmethod
    def _at(self, uri: str) -> "Location":
        """Return another location on the same file system."""

    @abstractmethod
    def entry(self) -> FileEntry | None:
        """Return the kind and the size of what is here, or None if nothing is."""

    @abstractmethod
    def _entries(self) -> list[FileEntry]: ...

    @abstractmethod
    def read(self, start: int = 0, length: int = ...) -> bytes: ...

    @abstractmethod
    def write(self, content: bytes) -> None: ...

    @abstractmethod
    def delete(self) -> None:
        """Remove the file, or the folder and all in it, if it exists."""

    @abstractmethod
    def rename(self, target: "Location") -> None: ...

    def __str__(self) -> str:
        return local_paths.without_file_scheme(self.uri)

    def __truediv__(self, name: str) -> "Location":
        return self._at(f"{self.uri.removesuffix('/')}/{name}")

    @property
    def name(self) -> str:
        return self.uri.rpartition("/")[2]

    @property
    def parent(self) -> "Location":
        return self._at(self.uri.rpartition("/")[0] + "/")

    @property
    def bare(self) -> "Location":
        """This location without a final slash. The root of a file system or a bucket keeps it, and so has no name."""
        is_root = re.fullmatch(r"([^/]+:(//[^/]*)?|file:/[A-Za-z]:|(file://)?//[^/]+/[^/]+)?/", self.uri)
        return self if is_root else self._at(self.uri.removesuffix("/"))

    @property
    def is_hidden(self) -> bool:
        """Whether Spark's readers skip it. Partition folders such as `_day=1` are not hidden."""
        return self.name.startswith(".") or (self.name.startswith("_") and "=" not in self.name)

    @property
    def read_uri(self) -> str:
        """The URI with its wildcards escaped, since Spark's readers take every path as a glob."""
        return re.sub(r"([*?\[\]{}\\])", r"\\\1", self.uri)

    def contains(self, other: "Location") -> bool:
        """Return whether `other` is this location or lies inside it."""
        return f"{other}/".startswith(str(self).removesuffix("/") + "/")

    def leads_to(self, other: "Location") -> bool:
        """Return whether `other` is, or lies inside, something that exists here or matches these wildcards."""
        return any(match.location.contains(other) for match in self.glob())

    def would_match(self, other: "Location") -> bool:
        """Return whether these wildcards would lead to `other`, once it is written."""
        if not _WILDCARD.search(self.uri) or self.entry():
            return False
        while other.name and not self._matches(other):
            other = other.parent.bare
        return bool(other.name)

    def _matches(self, other: "Location") -> bool:
        if not _WILDCARD.search(self.uri):
            return self.contains(other) and other.contains(self)
        is_like = not other.is_hidden and any(map(other._has_name_like, _expand_braces(self.name)))
        return (
            bool(other.name) and (is_like or self.name == other.name) and self.parent.bare._matches(other.parent.bare)
        )

    def entries(self) -> list[FileEntry]:
        """List the folder, sorted by name. The list is empty if there is no such folder."""
        own_entry = self.entry()
        return (
            sorted(self._entries(), key=lambda entry: entry.location.name) if own_entry and own_entry.is_folder else []
        )

    def glob(self) -> list[FileEntry]:
        """Return the path itself if it exists, or else whatever matches its wildcards."""
        own_entry = self.entry()
        if own_entry or not _WILDCARD.search(self.uri):
            return [own_entry] if own_entry else []
        patterns = _expand_braces(self.name)
        folders = self.parent.bare.glob() if self.parent.entry() is None else None
        return [
            entry
            for folder in ([self.parent] if folders is None else [entry.location for entry in folders])
            for entry in folder.entries()
            if not entry.location.is_hidden and any(map(entry.location._has_name_like, patterns))
        ]

    def broken_links(self) -> list["Location"]:
        """Return the links to nothing that this folder holds or these wildcards match. A listing leaves them out."""
        return []

    def _has_name_like(self, pattern: str) -> bool:
        return fnmatchcase(self.name, pattern)

    def write_json(self, content: Any) -> None:
        self.write(json.dumps(content, indent=1).encode() + b"\n")

    def read_json(self) -> Any:
        """Return the parsed content, or None if the file is missing or was cut off."""
        try:
            return json.loads(self.read()) if self.entry() else None
        except ValueError:
            return None


def _expand_braces(pattern: str) -> list[str]:
    braces = re.search(r"\{([^{}]*)\}", pattern)
    if not braces:
        return [pattern]
    before, after = pattern[: braces.start()], pattern[braces.end() :]
    return [expanded for choice in braces[1].split(",") for expanded in _expand_braces(before + choice + after)]


class ArrowLocation(Location):
    """A path on a file system that Arrow can reach, as a Spark Connect client must."""

    def __init__(self, file_system: fs.FileSystem, scheme: str, path: str) -> None:
        super().__init__(scheme + path)
        self._file_system, self._scheme, self._path = file_system, scheme, path

    @classmethod
    def remote(cls, uri: str) -> "ArrowLocation":
        """Take the path as it is written, as Hadoop does. Arrow would decode %20, and refuse a blank."""
        escaped = re.sub(r"(?<=://)([^/]*)(.*)", lambda parts: parts[1] + quote(parts[2]), uri, count=1)
        file_system, path = fs.FileSystem.from_uri(re.sub(r"^s3a:", "s3:", escaped))
        return cls(file_system, uri.removesuffix("/").removesuffix(path), path)

    def _at(self, uri: str) -> "ArrowLocation":
        return ArrowLocation(self._file_system, self._scheme, uri.removeprefix(self._scheme))

    def entry(self) -> FileEntry | None:
        info = self._file_system.get_file_info(self._path)
        return None if info.type == fs.FileType.NotFound else FileEntry(self, not info.is_file, info.size or 0)

    def _entries(self) -> list[FileEntry]:
        infos = self._file_system.get_file_info(fs.FileSelector(self._path))
        return [FileEntry(self / info.base_name, not info.is_file, info.size or 0) for info in infos]

    def read(self, start: int = 0, length: int = 2**62) -> bytes:
        with self._file_system.open_input_file(self._path) as stream:
            return bytes(stream.read_at(min(length, stream.size() - start), start))

    def write(self, content: bytes) -> None:
        self._file_system.create_dir(self._path.rpartition("/")[0] or "/")
        with self._file_system.open_output_stream(self._path, compression=None) as stream:
            stream.write(content)

    def delete(self) -> None:
        if entry := self.entry():
            (self._file_system.delete_dir if entry.is_folder else self._file_system.delete_file)(self._path)

    def rename(self, target: Location) -> None:
        # An object store has no folders, so Arrow moves only files there.
        if self._file_system.type_name in ("s3", "gcs") and (own_entry := self.entry()) and own_entry.is_folder:
            for entry in self.entries():
                entry.location.rename(target / entry.location.name)
            self.delete()
        else:
            self._file_system.move(self._path, target.uri.removeprefix(self._scheme))


class LocalLocation(ArrowLocation):
    """A path on this machine."""

    def __init__(self, absolute: str, scheme: str = "file:") -> None:
        if scheme == "file:" and absolute.startswith("//"):
            scheme = "file://"  # As Hadoop writes a share of Windows.
        elif scheme == "file:" and not absolute.startswith("/"):
            scheme = "file:/"  # As it writes a drive.
        super().__init__(_LOCAL_DISK, scheme, absolute)

    @classmethod
    def of(cls, path: local_paths.PathLike, scheme: str = "file:") -> "LocalLocation":
        """Locate a path as the user gives it. Spark Connect's server may take it only without a scheme."""
        return cls(local_paths.resolve_folder_links(local_paths.absolute_path(path)), scheme)

    def _at(self, uri: str) -> "LocalLocation":
        return LocalLocation(uri.removeprefix(self._scheme), self._scheme)

    def entry(self) -> FileEntry | None:
        return super().entry() if local_paths.can_exist(self._path) else None

    def _entries(self) -> list[FileEntry]:
        local_paths.require_usable_names(self._path)
        return super()._entries()

    def broken_links(self) -> list[Location]:
        if not _WILDCARD.search(self.uri) or self.entry():
            return [link for name in local_paths.broken_links_in(self._path) if not (link := self / name).is_hidden]
        above, patterns = self.parent.bare, _expand_braces(self.name)
        links = (link for folder in above.glob() for link in folder.location.broken_links())
        matching = [link for link in links if any(map(link._has_name_like, patterns))]
        return matching + ([] if above.entry() else above.broken_links())

    def contains(self, other: Location) -> bool:
        return super().contains(other) or (
            isinstance(other, LocalLocation) and local_paths.lies_in(other._path, self._path)
        )

    def _has_name_like(self, pattern: str) -> bool:
        return fnmatchcase(*map(local_paths.as_compared_by_globs, (self.name, pattern)))
