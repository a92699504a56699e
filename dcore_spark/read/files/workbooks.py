"""Save one sheet of an Excel workbook as CSV, which is then read by the rules for text."""

import csv
import io
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from dcore_spark.common.system.locations import FileEntry
from dcore_spark.common.system.temporary_files import TemporaryFile, TemporaryFiles
from dcore_spark.errors import DCoreError, InputError, first_cause
from dcore_spark.read.files.archives import open_zip
from dcore_spark.read.files.members import choose_member
from dcore_spark.read.files.streams import unsupported_format_error

_EXACT_DIGITS = 15  # Excel keeps no more digits of a number.
_UNSUPPORTED_ZIPS = {"content.xml": "an OpenDocument file", "xl/workbook.bin": "a binary Excel workbook"}


def is_workbook(file: FileEntry) -> bool:
    with open_zip(file) as archive:
        names = archive.namelist()
    if other := next((kind for name, kind in _UNSUPPORTED_ZIPS.items() if name in names), None):
        raise unsupported_format_error(str(file.location), other)
    return "xl/workbook.xml" in names


def sheet_as_csv(file: FileEntry, member: str | None, temporary_files: TemporaryFiles) -> TemporaryFile:
    import openpyxl

    name = str(file.location)
    try:
        with file.open() as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it does not know.
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            not_empty = [title for title, sheet in sheets.items() if any(map(any, islice(_read_rows(sheet), 100)))]
            named_like_edges = [title for title in not_empty if title.lower() in ("edges", "links", "edge list")]
            chosen = choose_member(list(sheets), named_like_edges or not_empty, member, name, "sheet")
            return temporary_files.write(
                _csv_blocks(_read_rows(sheets[chosen])), f"sheet {chosen!r} of {name}", "sheet.csv"
            )
    except DCoreError:
        raise
    except Exception as error:
        raise InputError(
            f"Cannot read {name} as a workbook: {first_cause(error)}. Save it again, or as CSV."
        ) from error


def _read_rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some writers declare too few rows.
    return ([_as_text(value) for value in row] for row in sheet.iter_rows(values_only=True))


def _as_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) >= 10**_EXACT_DIGITS:
            return f"{value:.{_EXACT_DIGITS - 1}E}"  # An id in this form is later refused as rounded.
        return str(int(value)) if value == int(value) else str(value)
    return "" if value is None else str(value)


def _csv_blocks(rows: Iterator[list[str]]) -> Iterator[bytes]:
    while batch := list(islice(rows, 4096)):
        block = io.StringIO()
        csv.writer(block).writerows(batch)
        yield block.getvalue().encode()
