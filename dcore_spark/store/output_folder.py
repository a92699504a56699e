"""Check and write output folders. An earlier result is touched only once the one that replaces it is complete."""

import errno
import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from typing import NamedTuple, Protocol

from dcore_spark.common.graph_input import table_named
from dcore_spark.common.summary import Summary
from dcore_spark.common.system import interrupts
from dcore_spark.common.system.atomic_files import PathLike
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import DCoreError, InputError, first_cause
from dcore_spark.store.marker import MARKER, SERIES_MARKER, not_shared_error, parts_in, write_marker
from dcore_spark.store.series_layout import is_slice_folder

# Marks a folder as ours while it is written, so that --overwrite can clear away what a killed run left.
_UNFINISHED = "_dcore.unfinished"
_OUR_MARKERS = re.compile(rf"{re.escape(MARKER)}|{re.escape(SERIES_MARKER)}|{re.escape(_UNFINISHED)}(-\w+)?")
_WRITTEN_BY_SPARK = re.compile(
    r"part-.*\.parquet|\..*\.crc|_SUCCESS|_temporary|_(started|committed)_.*|\.spark-staging.*"
    r"|__magic.*|\.emrfs_staging.*|(part-|task_).*\.pending(set)?|.*_\$folder\$"  # left on S3
)
PartWriter = Callable[[Location], None]


class Output(NamedTuple):
    """Where to store a result: a folder, or a catalog table as `table:NAME`."""

    path: PathLike
    overwrite: bool = False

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
    probe = folder / f"_dcore-probe-{uuid.uuid4().hex[:8]}"
    new_folders = list(takewhile(lambda ancestor: ancestor.entry() is None, _upwards_from(folder)))
    try:
        try:
            (probe / "_driver.json").write_json({})
        except Exception as error:
            _raise_if_disk_is_full(error, folder)
            raise InputError(
                f"Cannot write the {purpose} in {folder}: {first_cause(error)}. Choose another folder."
            ) from error
        storage.require_shared(folder, probe, purpose)
    finally:
        with suppress(Exception):  # A failure to clean up must not hide the first error.
            probe.delete()
            for new_folder in new_folders:
                if not new_folder.entries():
                    new_folder.delete()


def _upwards_from(folder: Location) -> Iterator[Location]:
    """Yield the folder and its ancestors, without the root."""
    while folder.name:
        yield folder
        folder = folder.parent.bare


def _check_target(storage: Storage, output: Output, inputs: list[str]) -> Location:
    """Return the output's location if it is new, empty, or an earlier result that may be overwritten."""
    target = storage.locate(output.path)
    for path in filter(lambda path: table_named(path) is None, inputs):
        source = storage.locate(path)
        if target.contains(source) or source.contains(target):
            raise InputError(f"The output {target} overlaps the input {source}. Choose another output folder.")
    existing = target.entry()
    names = {entry.location.name for entry in target.entries()}
    if existing is None or (existing.is_folder and not names):
        return target
    if not any(map(_OUR_MARKERS.fullmatch, names)):
        raise InputError(
            f"{target} exists and is not a dcore result, so it is never replaced. Choose another output folder."
        )
    if not output.overwrite:
        raise InputError(
            f"{target} holds an earlier result. Pass --overwrite to replace it, or choose another output folder."
        )
    if foreign := next(_foreign_names(target), None):
        raise InputError(
            f"{target} also holds {foreign}, which --overwrite would delete. Move it, or choose another folder."
        )
    return target


def _foreign_names(folder: Location) -> Iterator[str]:
    """Yield the names in a result or a series that neither this package nor Spark wrote."""
    for entry in folder.entries():
        name = entry.location.name
        if entry.is_folder and is_slice_folder(name):
            yield from (f"{name}/{inner}" for inner in _foreign_names(entry.location))
        elif name != ".DS_Store" and not _OUR_MARKERS.fullmatch(name) and not _WRITTEN_BY_SPARK.fullmatch(name):
            yield name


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
    tag = uuid.uuid4().hex[:8]
    replaces = output.overwrite and bool(target.entries())
    folder = target.parent / f"{target.name}.new-{tag}" if replaces else target
    with claim_folder(folder, target):
        yield folder
    if replaces:
        swap_folders(folder, target, target.parent / f"{target.name}.old-{tag}")


@contextmanager
def claim_folder(folder: Location, shown_as: Location) -> Iterator[None]:
    """Claim a new or empty folder for the `with` block, and remove what was written if the block fails."""
    existed = folder.entry() is not None
    claim = folder / f"{_UNFINISHED}-{uuid.uuid4().hex[:8]}"
    has_claimed = False
    try:
        # Each run writes its claim before it lists the folder, so of two runs at least one sees the other's.
        claim.write_json({})
        if len(folder.entries()) > 1:
            raise InputError(f"Another run is writing to {shown_as}. Give each run an output folder of its own.")
        has_claimed = True
        yield
        claim.delete()
    except BaseException as error:
        with suppress(Exception):  # A failure to clean up must not hide the first error.
            for written in [entry.location for entry in folder.entries()] if has_claimed else [claim]:
                written.delete()
            if has_claimed and not existed:
                folder.delete()
        _raise_if_disk_is_full(error, shown_as)
        raise


def _raise_if_disk_is_full(error: BaseException, target: Location) -> None:
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT) or "No space left on device" in str(error):
        raise DCoreError(
            f"The disk is full, so {target} was not written. Free some space, or choose another folder."
        ) from error


def swap_folders(new: Location, target: Location, old: Location) -> None:
    """Put `new` in the place of `target`, which waits at `old` meanwhile and is put back after a failure."""
    try:
        target.rename(old)
        new.rename(target)
    except BaseException as error:
        swapped = new.entry() is None
        if not swapped and old.entry() is not None and (target / MARKER).entry() is None:
            target.delete()
            old.rename(target)
        if isinstance(error, OSError):
            raise DCoreError(f"Could not replace {target} ({error}). The new result is at {new}.") from error
        if not isinstance(error, Exception):  # Ctrl-C
            (old if swapped else new).delete()
        raise
    old.delete()
