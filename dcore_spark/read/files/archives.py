"""Choose the one graph file in a zip or tar archive, and unpack it to a temporary file.

A member's own name is never used as a path, so an archive cannot write anywhere else.
"""

import re
import tarfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO, cast

from dcore_spark.common.system.locations import FileEntry
from dcore_spark.common.system.temporary_files import TemporaryFile, TemporaryFiles
from dcore_spark.errors import InputError
from dcore_spark.read.files.listing import is_named_as_vertex_list
from dcore_spark.read.files.members import choose_member
from dcore_spark.read.files.streams import (
    UNPACKING_ERRORS,
    damaged_file_error,
    open_decompressed,
    require_plausible_size,
)

_MAX_MEMBERS = 100_000
# This matches the members that hold no data, such as read-me files, pictures and scripts.
_NOT_DATA = re.compile(
    r"(^|/)((readme|license|licence|copying|changelog|info\.|meta\.|ent\.|rel\.)[^/]*|citation(\.cff)?)$"
    r"|(^|/)(__MACOSX/|[._][^/.])|\.(html?|md|rst|pdf|docx?|png|jpe?g|svg|bib|properties|py|r|m|sh)$",
    re.IGNORECASE,
)


@contextmanager
def open_zip(file: FileEntry) -> Iterator[zipfile.ZipFile]:
    name = str(file.location)
    try:
        with file.open() as stream, zipfile.ZipFile(stream) as archive:
            require_plausible_size(sum(member.file_size for member in archive.infolist()), file.size, name)
            yield archive
    except (NotImplementedError, RuntimeError) as error:
        raise InputError(
            f"{name} is encrypted, or packed by an unusual method. Unpack it, and give the file."
        ) from error
    except (zipfile.BadZipFile, UnicodeError, *UNPACKING_ERRORS) as error:
        raise damaged_file_error(name) from error


def unpack_zip(file: FileEntry, member: str | None, temporary_files: TemporaryFiles) -> TemporaryFile:
    with open_zip(file) as archive:
        chosen = _choose_graph_file(
            [name for name in archive.namelist() if not name.endswith("/")], member, str(file.location)
        )
        with archive.open(chosen) as content:
            return temporary_files.copy(cast(BinaryIO, content), f"{chosen} in {file.location}", chosen)


def unpack_tar(file: FileEntry, member: str | None, temporary_files: TemporaryFiles) -> TemporaryFile:
    """Unpack the chosen member. A tar file has no index, so it is read twice."""
    name = str(file.location)
    chosen = _choose_graph_file([entry.name for entry, _ in _tar_members(file)], member, name)
    for entry, archive in _tar_members(file):
        if entry.name == chosen:
            return temporary_files.copy(cast(BinaryIO, archive.extractfile(entry)), f"{chosen} in {name}", chosen)
    raise damaged_file_error(name)


def _tar_members(file: FileEntry) -> Iterator[tuple[tarfile.TarInfo, tarfile.TarFile]]:
    name = str(file.location)
    try:
        with file.open() as stream:
            content = _CountingReader(open_decompressed(stream), file)
            with tarfile.open(fileobj=cast(BinaryIO, content), mode="r|") as archive:
                for count, entry in enumerate(archive):
                    require_plausible_size(content.size + entry.size, file.size, name)
                    if count > _MAX_MEMBERS:
                        raise InputError(f"{name} has over {_MAX_MEMBERS:,} members. Unpack it, and give the edges.")
                    if entry.isfile():
                        yield entry, archive
            # Read to the end, where the compressed stream has its checksum and a whole archive has blocks of zeros.
            while content.read(1 << 20):
                pass
            if content.size < archive.offset + 512:
                raise damaged_file_error(name)
    except (tarfile.TarError, *UNPACKING_ERRORS) as error:
        raise damaged_file_error(name) from error


class _CountingReader:
    """Counts the bytes that are read from a stream, and raises once they pass the limit for unpacking."""

    def __init__(self, content: BinaryIO, file: FileEntry) -> None:
        self._content, self._file, self.size = content, file, 0

    def read(self, size: int) -> bytes:
        chunk = self._content.read(size)
        self.size += len(chunk)
        require_plausible_size(self.size, self._file.size, str(self._file.location))
        return chunk


def _choose_graph_file(names: Sequence[str], member: str | None, archive: str) -> str:
    """Return the member that was asked for or, failing that, the only one that could hold the edges."""
    data = [name for name in names if not _NOT_DATA.search(name)]
    if len(set(data)) < len(data):
        raise InputError(f"{archive} holds two files of one name. Unpack it, and give the right one.")
    edges = [name for name in data if not is_named_as_vertex_list(name)]
    return choose_member(names, data if len(data) == 1 else edges if len(edges) == 1 else data, member, archive, "file")
