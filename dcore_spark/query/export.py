"""One CSV file, a row a vertex, for a spreadsheet or for Gephi's node table."""

import csv
import re

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.errors import InputError
from dcore_spark.query.arguments import CSV_TARGETS
from dcore_spark.query.vertices import R_MAX
from dcore_spark.runtime.local_files import PathLike, replacing
from dcore_spark.wording import id_text

# A spreadsheet would run these as formulas, or turn them into numbers, dates or truth values.
_CHANGED_BY_SPREADSHEETS = re.compile(
    r"[=+\-@'#$(.\s\d]|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ .]?\d", re.IGNORECASE
)
_SAFE_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")


def write_csv(coreness: DataFrame, path: PathLike, target: str, overwrite: bool) -> None:
    if target not in CSV_TARGETS:
        raise InputError(f"Cannot export for {target!r}. Choose from {', '.join(CSV_TARGETS)}.")
    skyline = F.expr("array_join(transform(skyline, pair -> concat('(', pair.k, ',', pair.l, ')')), ' ')")
    rows = coreness.select("id", "k_max", "l_max", F.expr(R_MAX), skyline).orderBy("id")
    # Excel needs the byte-order mark to see UTF-8. Gephi needs ids that equal those of its edge table.
    with replacing(path, overwrite, "utf-8" if target == "gephi" else "utf-8-sig") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(["Id" if target == "gephi" else "id", "k_max", "l_max", "r_max", "skyline"])
        for vertex, *values in rows.toLocalIterator():
            writer.writerow([id_text(vertex) if target == "gephi" else as_cell(id_text(vertex)), *values])


def as_cell(text: str) -> str:
    return f"'{text}" if _CHANGED_BY_SPREADSHEETS.match(text) and not _SAFE_INTEGER.fullmatch(text) else text
