"""One CSV file, a row a vertex, for a spreadsheet or for Gephi's node table."""

import csv
import re

from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.pairs import pairs_in
from dcore_spark.common.formatting import id_text, pairs_text
from dcore_spark.common.question_options import CSV_TARGETS
from dcore_spark.common.system.atomic_files import PathLike, atomic_write
from dcore_spark.errors import InputError
from dcore_spark.read.vertex_names import VertexNames

# A spreadsheet would run these as formulas, or turn them into numbers, dates or truth values.
_CHANGED_BY_SPREADSHEETS = re.compile(
    r"[=+\-@'#$(.\s\d]|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ .]?\d", re.IGNORECASE
)
_SAFE_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")


def write_csv(rows: Batches, path: PathLike, target: str, overwrite: bool, names: VertexNames | None) -> None:
    if target not in CSV_TARGETS:
        raise InputError(f"Cannot export for {target!r}. Choose from {', '.join(CSV_TARGETS)}.")
    # Excel needs the byte-order mark to see UTF-8. Gephi needs ids that equal those of its edge table.
    with atomic_write(path, overwrite, "utf-8" if target == "gephi" else "utf-8-sig") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        id_column, name_column, cell = ("Id", "Label", str) if target == "gephi" else ("id", "name", as_cell)
        writer.writerow([id_column, *([name_column] if names else []), "k_max", "l_max", "r_max", "skyline"])
        for batch in rows:
            ids = list(map(id_text, batch["id"].to_pylist()))
            texts = zip(ids, names.of(ids), strict=True) if names else zip(ids)
            for its_texts, pairs in zip(texts, pairs_in(batch["skyline"]), strict=True):
                measures = pairs[-1][0], pairs[0][1], max(map(min, pairs))
                writer.writerow([*map(cell, its_texts), *measures, pairs_text(pairs)])
    if names:
        names.warn_if_none_matched()


def as_cell(text: str) -> str:
    return f"'{text}" if _CHANGED_BY_SPREADSHEETS.match(text) and not _SAFE_INTEGER.fullmatch(text) else text
