"""The local back end's entry points."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NoReturn, TypeVar

from dcore_spark.backends.base import Answer, Backend, Coreness, Job
from dcore_spark.backends.local.coreness import LocalCoreness
from dcore_spark.common.options import ReadOptions, RunOptions
from dcore_spark.common.summary import Summary
from dcore_spark.common.system.local_files import PathLike
from dcore_spark.common.system.locations import ArrowLocation, Location, is_remote, path_text, without_file_scheme
from dcore_spark.errors import NeedsSpark

T = TypeVar("T")


class LocalBackend(Backend):
    name = "local"

    def locate(self, path: PathLike) -> Location:
        text = path_text(path)
        if is_remote(text):
            raise NeedsSpark(f"{os.fspath(path)} is not a local path")
        return ArrowLocation.local(without_file_scheme(text))

    def open_catalog_table(self, name: str) -> NoReturn:
        raise NeedsSpark("the input is a catalog table")

    def open_frame(self, frame: Any, name: str) -> NoReturn:
        raise NeedsSpark("the input is a Spark DataFrame")

    def open_source(self, name: str, locations: list[Location], format: str, options: ReadOptions) -> NoReturn:
        raise NeedsSpark(f"only Spark can read {name} as {format}")

    def require_shared(self, folder: Location, probe: Location, purpose: str) -> None:
        """There is no other writer."""

    def sees_all_rows(self, folder: Location, rows: int) -> bool:
        return True

    def require_table_writable(self, name: str, *, overwrite: bool) -> NoReturn:
        raise NeedsSpark("the output is a catalog table")

    def write_result_table(self, rows: Answer, summary: Summary, name: str, *, overwrite: bool) -> NoReturn:
        self.require_table_writable(name, overwrite=overwrite)

    def open_result_table(self, name: str) -> NoReturn:
        raise NeedsSpark("the result is a catalog table")

    def job(self, options: RunOptions) -> AbstractContextManager[Job]:
        from dcore_spark.backends.local.job import local_job  # imports Numba, which most questions do without

        return local_job(self, options)

    def run(self, options: RunOptions, attempt: Callable[[Job], T]) -> T:
        with self.job(options) as job:
            return attempt(job)

    def open_result(self, folder: Location, parts: list[str]) -> Coreness:
        return LocalCoreness.stored(self, folder, parts)
