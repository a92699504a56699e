"""Check and write output folders. An earlier result is touched only once the one that replaces it is complete."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Protocol

from dcore_spark.common.graph_input import table_named
from dcore_spark.common.summary import Summary
from dcore_spark.common.system import interrupts
from dcore_spark.common.system.local_paths import PathLike, asking_the_disk_once
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import DCoreError, InputError, first_cause
from dcore_spark.store.claims import FolderTaken, claim_folder, explaining_a_full_disk, require_unclaimed
from dcore_spark.store.folder_contents import OUR_MARKERS, PROBE, Contents, contents_of, delete_if_empty, is_ours
from dcore_spark.store.marker import MARKER, SERIES_MARKER, not_shared_error, parts_in, write_marker
from dcore_spark.store.placement import require_outside_results
from dcore_spark.store.series_layout import folders_as_found
from dcore_spark.store.staging import staged_beside

PartWriter = Callable[[Location], None]


@dataclass
class Output:
    """Where one run stores its result: a folder, or a catalog table as `table:NAME`."""

    path: PathLike
    overwrite: bool = False
    replaceable: Contents | None = field(default=None, init=False)
    """What the folder held when the run first checked it. The run never deletes anything else."""

    @property
    def table(self) -> str | None:
        return table_named(self.path)


class Storage(Protocol):
    """The part of `backends.base.Backend` that storing uses."""

    def locate(self, path: PathLike) -> Location: ...

    def require_shared(self, folder: Location, probe: Location, purpose: str) -> None: ...

    def sees_all_rows(self, folder: Location, rows: int) -> bool: ...


def require_writable(storage: Storage, output: Output, inputs: list[str]) -> None:
    """Refuse an output that may not be replaced or cannot be written."""
    target = _check_target(storage, output, inputs)
    require_usable(storage, target.parent if target.entries() else target, "output")


def require_usable(storage: Storage, folder: Location, purpose: str) -> None:
    """Refuse a folder that the driver or the executors cannot write to. The test leaves nothing behind."""
    probe = folder / f"{PROBE}-{uuid.uuid4().hex[:8]}"
    new_folders = list(takewhile(lambda ancestor: ancestor.entry() is None, _upwards_from(folder)))
    try:
        try:
            with explaining_a_full_disk(folder):
                (probe / "_driver.json").write_json({})
        except DCoreError:
            raise
        except Exception as error:
            raise InputError(
                f"Cannot write the {purpose} in {folder}: {first_cause(error)}. Choose another folder."
            ) from error
        storage.require_shared(folder, probe, purpose)
    finally:
        with suppress(Exception):  # A failure to clean up must not hide the first error.
            probe.delete()
            for new_folder in new_folders:
                delete_if_empty(new_folder)


def _upwards_from(folder: Location) -> Iterator[Location]:
    """Yield the folder and its ancestors, without the root."""
    while folder.name:
        yield folder
        folder = folder.parent.bare


def _check_target(storage: Storage, output: Output, inputs: list[str]) -> Location:
    """Return the output's location if it is new, empty, or an earlier result that may be overwritten.

    Only a run's first check can refuse. Whatever appears later is found at the swap, which keeps the finished work.
    """
    target = storage.locate(output.path)
    if output.replaceable is not None:
        return target
    contents = contents_of(target)
    with asking_the_disk_once():
        for source in (storage.locate(path) for path in inputs if table_named(path) is None):
            matches = [match.location for match in source.glob() if match.location is not source] if contents else []
            if any(target.contains(place) or place.contains(target) for place in (source, *matches)):
                raise InputError(f"The output {target} overlaps the input {source}. Choose another output folder.")
    require_outside_results(target)
    if contents:
        _require_replaceable(target, contents, overwrite=output.overwrite)
    output.replaceable = contents
    return target


def _require_replaceable(target: Location, contents: Contents, *, overwrite: bool) -> None:
    names = sorted(name for name, _ in contents)
    if not any(map(OUR_MARKERS.fullmatch, names)):
        raise InputError(
            f"{target} exists and is not a dcore result, so it is never replaced. Choose another output folder."
        )
    if not overwrite:
        raise InputError(
            f"{target} holds an earlier result. Pass --overwrite to replace it, or choose another output folder."
        )
    if foreign := [name for name in names if not is_ours(name)] or _unlisted_in(target):
        raise InputError(
            f"{target} also holds {foreign[0]}, which --overwrite would delete. Move it, or choose another folder."
        )
    require_unclaimed(target, contents)


def _unlisted_in(folder: Location) -> list[str]:
    """Return the files and folders that are named like parts or slices, but that the folder's marker does not list."""
    with suppress(LookupError, TypeError):  # A killed run leaves no marker, or half of one.
        result, series = ((folder / name).read_json() for name in (MARKER, SERIES_MARKER))
        found = parts_in(folder).keys()
        listed = result["parts"] if result else folders_as_found(series["slices"], found)
        return sorted(name for name in found - set(listed) if not name.endswith("_$folder$"))
    return []


def write_result(
    storage: Storage, write_parts: PartWriter, summary: Summary, output: Output, inputs: list[str]
) -> None:
    with staged_output(storage, output, inputs) as folder:
        write_parts(folder)
        require_all_rows(storage, folder, summary["vertices"])
        interrupts.raise_if_interrupted()
        write_marker(folder, summary)


def require_all_rows(storage: Storage, folder: Location, rows: int) -> None:
    """Refuse a folder in which the driver does not find all the rows that were written."""
    if not parts_in(folder) or not storage.sees_all_rows(folder, rows):
        raise not_shared_error(folder)


@contextmanager
def staged_output(storage: Storage, output: Output, inputs: list[str]) -> Iterator[Location]:
    """Yield an empty folder, which becomes the output if the `with` block succeeds, and is removed if it fails."""
    target = _check_target(storage, output, inputs)
    with explaining_a_full_disk(target), ExitStack() as stack:
        folder = None
        if not contents_of(target):  # A free place is written directly, since renaming is slow on an object store.
            with suppress(FolderTaken):
                stack.enter_context(claim_folder(target))
                folder = target
        yield folder or stack.enter_context(staged_beside(target, output.replaceable or frozenset()))
