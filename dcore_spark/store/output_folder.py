"""Store results. An earlier result is touched only once its successor is complete."""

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
from dcore_spark.common.system.local_files import PathLike
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import DCoreError, InputError, first_cause
from dcore_spark.store.marker import MARKER, SERIES_MARKER, not_shared, parts_in, write_marker
from dcore_spark.store.series_layout import is_slice_folder

# Marks a folder as ours while it is written, so that --overwrite can clear away what a killed run left.
_UNFINISHED = "_dcore.unfinished"
_OURS = re.compile(rf"{re.escape(MARKER)}|{re.escape(SERIES_MARKER)}|{re.escape(_UNFINISHED)}(-\w+)?")
_WRITTEN_BY_SPARK = re.compile(
    r"part-.*\.parquet|\..*\.crc|_SUCCESS|_temporary|_(started|committed)_.*|\.spark-staging.*"
    r"|__magic.*|\.emrfs_staging.*|(part-|task_).*\.pending(set)?|.*_\$folder\$"  # left on S3
)
PartWriter = Callable[[Location], None]


class Output(NamedTuple):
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
    target = _replaceable(storage, output, inputs)
    require_usable(storage, target.parent if target.entries() else target, "output")


def require_usable(storage: Storage, folder: Location, purpose: str) -> None:
    """Try the folder out before the work starts."""
    probe = folder / f"_dcore-probe-{uuid.uuid4().hex[:8]}"
    new_folders = list(takewhile(lambda one: one.entry() is None, _upwards_from(folder)))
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
        with suppress(Exception):  # the first error says why
            probe.delete()
            for made in new_folders:
                if not made.entries():
                    made.delete()


def _upwards_from(folder: Location) -> Iterator[Location]:
    while folder.name:
        yield folder
        folder = folder.parent.bare


def _replaceable(storage: Storage, output: Output, inputs: list[str]) -> Location:
    target = storage.locate(output.path)
    for path in filter(lambda path: table_named(path) is None, inputs):
        source = storage.locate(path)
        if target.holds(source) or source.holds(target):
            raise InputError(f"The output {target} overlaps the input {source}. Choose another output folder.")
    existing = target.entry()
    names = {entry.location.name for entry in target.entries()}
    if existing is None or (existing.is_folder and not names):
        return target
    if not any(map(_OURS.fullmatch, names)):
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
    for entry in folder.entries():
        name = entry.location.name
        if entry.is_folder and is_slice_folder(name):
            yield from (f"{name}/{inner}" for inner in _foreign_names(entry.location))
        elif name != ".DS_Store" and not _OURS.fullmatch(name) and not _WRITTEN_BY_SPARK.fullmatch(name):
            yield name


def write_result(
    storage: Storage, write_parts: PartWriter, summary: Summary, output: Output, inputs: list[str]
) -> None:
    with staged(storage, output, inputs) as folder:
        write_parts(folder)
        require_all_rows(storage, folder, summary["vertices"])
        interrupts.raise_any()
        write_marker(folder, summary)


def require_all_rows(storage: Storage, folder: Location, rows: int) -> None:
    if not parts_in(folder) or not storage.sees_all_rows(folder, rows):
        raise not_shared(folder)


@contextmanager
def staged(storage: Storage, output: Output, inputs: list[str]) -> Iterator[Location]:
    """An empty folder, which is the output once the block ends well, and is gone if not."""
    target = _replaceable(storage, output, inputs)
    tag = uuid.uuid4().hex[:8]
    replaces = output.overwrite and bool(target.entries())
    folder = target.parent / f"{target.name}.new-{tag}" if replaces else target
    with whole_or_absent(folder, target):
        yield folder
    if replaces:
        _swap(folder, target, target.parent / f"{target.name}.old-{tag}")


@contextmanager
def whole_or_absent(folder: Location, shown_as: Location) -> Iterator[None]:
    """For a folder that is new or empty."""
    existed = folder.entry() is not None
    claim = folder / f"{_UNFINISHED}-{uuid.uuid4().hex[:8]}"
    is_mine = False
    try:
        # Of two runs that each leave a mark and then look, at least one sees the other's.
        claim.write_json({})
        if len(folder.entries()) > 1:
            raise InputError(f"Another run is writing to {shown_as}. Give each run an output folder of its own.")
        is_mine = True
        yield
        claim.delete()
    except BaseException as error:
        with suppress(Exception):  # the first error says why
            for written in [entry.location for entry in folder.entries()] if is_mine else [claim]:
                written.delete()
            if is_mine and not existed:
                folder.delete()
        _raise_if_disk_is_full(error, shown_as)
        raise


def _raise_if_disk_is_full(error: BaseException, target: Location) -> None:
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT) or "No space left on device" in str(error):
        raise DCoreError(
            f"The disk is full, so {target} was not written. Free some space, or choose another folder."
        ) from error


def _swap(new: Location, target: Location, old: Location) -> None:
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
