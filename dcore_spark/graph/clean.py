"""Read the sources once into a clean graph, and refuse bad input before any engine starts."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql.types import DataType, LongType, StringType

from dcore_spark.errors import InputError
from dcore_spark.graph import chunks
from dcore_spark.graph.survey import Survey
from dcore_spark.kernels import hashing
from dcore_spark.options import ReadOptions
from dcore_spark.read.id_types import common_type, is_integer
from dcore_spark.read.lines import FILE_PLACEHOLDER
from dcore_spark.read.sample import damaged
from dcore_spark.read.source import ROWS_PER_BATCH, Scan, Source, Totals
from dcore_spark.runtime import settings
from dcore_spark.runtime.failures import explained, first_cause
from dcore_spark.runtime.tasks import ddl, map_batches
from dcore_spark.runtime.workspace import Workspace

log = logging.getLogger(__name__)

_DAMAGED = re.compile(
    r"EOFException|Unexpected end of|ZipException|CRC|crc error|incorrect (data|header|length) check|not a gzip file"
    r"|invalid (distance|block|code|stored|literal|bit)|stream corrupted|block overrun|bad block header"
    r"|is not a Parquet file|CANNOT_READ_FILE_FOOTER|Malformed ORC|ChecksumException"
)
_REWRITTEN_NUMBER = re.compile(r"-?(\d+\.0+|\d(\.\d+)?[eE]\+\d+|\d{1,3}([,. \xa0]\d{3})+)")
_MIXED_SCHEMAS = re.compile(r"PARQUET_COLUMN_DATA_TYPE_MISMATCH|SchemaColumnConvertNotSupported")


@dataclass(frozen=True)
class CleanGraph:
    """Loops and directions are settled. Repeated edges remain: each engine drops them as it groups neighbours."""

    chunks: DataFrame
    survey: Survey
    id_type: DataType
    about_vertices: int

    @property
    def has_text_ids(self) -> bool:
        return not is_integer(self.id_type)

    @property
    def id_ddl(self) -> str:
        """The type in which ids travel."""
        return "string" if self.has_text_ids else "long"

    @property
    def fingerprint(self) -> str:
        """The same for the same rows, in any order and any partitions."""
        return f"{self.id_type.simpleString()}:{self.survey.arcs}:{self.survey.checksum % 2**64:016x}"


def clean(
    sources: list[Source], options: ReadOptions, workspace: Workspace, *, keep_loops: bool, as_text: bool = False
) -> CleanGraph:
    """`as_text` keeps ids from text as strings, even if all are integers."""
    typed = [source.id_type for source in sources if source.id_type is not None]
    id_type = reduce(lambda a, b: common_type(a, b, "The edges and the vertices"), typed) if typed else None
    has_text = any(source.id_type is None for source in sources)
    if id_type and has_text and id_type != StringType() and not is_integer(id_type):
        common_type(id_type, StringType(), "The edges and the vertices")
    as_text = as_text or id_type == StringType()

    held, surveys, about_vertices = _scan(sources, options, workspace, keep_loops, as_text)
    total = sum(surveys, Survey())
    for source, survey in zip(sources, surveys, strict=True):
        _refuse_faults(source, survey, options)
    if total.text_id is not None and id_type:
        raise InputError(
            f"The id {total.text_id!r} is text, and the other input holds {id_type.simpleString()} ids. "
            "Mend that id, or cast both to string."
        )
    if total.text_id is not None and total.integer_ids:
        workspace.release(held)
        text_id = total.text_id
        held, surveys, about_vertices = _scan(sources, options, workspace, keep_loops, as_text=True)
        total = sum(surveys, Survey(text_id=text_id))
    if has_text:
        id_type = StringType() if as_text or total.text_id is not None else LongType()
    assert id_type is not None
    for source, survey in zip(sources, surveys, strict=True):
        log.info("Read %s: %s", source.name, _how_read(source, survey, id_type, total.text_id))
    if _REWRITTEN_NUMBER.fullmatch(total.text_id or ""):
        log.warning(
            "The id %r looks like an integer that pandas or a spreadsheet has rewritten. Ids are compared as text, "
            "so 1 and 1.0 are two vertices. If that is wrong, save the ids as plain integers.",
            total.text_id,
        )
    return CleanGraph(held, total, id_type, about_vertices)


def _scan(
    sources: list[Source], options: ReadOptions, workspace: Workspace, keep_loops: bool, as_text: bool
) -> tuple[DataFrame, list[Survey], int]:
    spark = workspace.spark
    frames = []
    for number, source in enumerate(sources):
        undirected = source.undirected if options.undirected is None else options.undirected
        packer = chunks.Packer(number, undirected, keep_loops, try_integers=source.id_type is None and not as_text)
        frames += [_packed(scan, packer) for scan in source.scans]
    large_rows = any(scan.large_rows for source in sources for scan in source.scans)
    batching = settings.ROW_BY_ROW if large_rows else settings.batches_of(spark, ROWS_PER_BATCH // 2)
    with settings.overridden(spark, batching), _blaming(sources):
        everything = (
            reduce(lambda a, b: a.union(b), frames) if frames else spark.createDataFrame([], ddl(chunks.SCHEMA))
        )
        held, rows = workspace.hold_and_collect(everything, lambda frame: frame.drop("piece"))
    surveys, sketch = [Survey() for _ in sources], hashing.empty_sketch()
    for row in rows:
        surveys[row.source] += Survey.from_json(row.survey)
        np.maximum(sketch, np.frombuffer(row.sketch, np.uint8), out=sketch)
    return held, surveys, hashing.distinct_in_sketch(sketch)


def _packed(scan: Scan, packer: chunks.Packer) -> DataFrame:
    decode = scan.decode
    return map_batches(scan.frame, lambda batches: packer(decode(batches)), ddl(chunks.SCHEMA))


@contextmanager
def _blaming(sources: list[Source]) -> Iterator[None]:
    """Turn failures of the scan that the files caused into input errors."""
    try:
        with explained():
            yield
    except InputError as error:

        def name_of(match: re.Match[str]) -> str:
            names = (source.file_named(int(match[1])) for source in sources if source.file_named and not source.id_type)
            return next(filter(None, names), sources[0].name)

        raise InputError(re.sub(FILE_PLACEHOLDER.format(r"(-?\d+)"), name_of, str(error))) from error
    except Exception as error:
        text = str(error)
        file = re.search(r"(?:reading file|footer for file:?|in file) (\S+?)\.?(?:\s|$)", text)
        name = re.sub(r"^file:/*", "/", file[1]) if file else " or ".join(source.name for source in sources)
        if _MIXED_SCHEMAS.search(text):
            raise InputError(
                f"{name} has other id types than the files beside it. Rewrite them with one schema."
            ) from error
        if _DAMAGED.search(text) and "Python worker exited" not in text:
            raise damaged(name, first_cause(error)) from error
        raise


def _refuse_faults(source: Source, survey: Survey, options: ReadOptions) -> None:
    if fault := survey.fault:
        file = (source.file_named(fault.file) if source.file_named and fault.file is not None else None) or source.name
        found = (
            f"{source.name} has {survey.bad_rows:,} bad row{'s' * (survey.bad_rows != 1)}, such as {fault.example}"
            f"{'' if file.endswith(source.name) else ' in ' + file}: {fault.problem}."
        )
        if not options.skip_bad_rows:
            raise InputError(f"{found} Mend the input, or pass --skip-bad-rows to go on without them.")
        log.warning("%s Skipped.", found)
    all_integers = survey.lowest_id is not None and survey.highest_id is not None and survey.text_id is None
    id_range = (survey.lowest_id or 0, survey.highest_id or 0) if all_integers else None
    source.check(Totals(survey.rows + survey.bad_rows, id_range))


def _how_read(source: Source, survey: Survey, id_type: DataType, text_id: str | None) -> str:
    notes = [source.description, f"{id_type.simpleString()} ids" + (f" such as {text_id!r}" if text_id else "")]
    if survey.two_way_rows:
        amount = "every row" if survey.two_way_rows == survey.rows else f"{survey.two_way_rows:,} rows"
        notes.append(f"undirected: {amount} counted in both directions")
    if survey.comments:
        notes.append(f"{survey.comments:,} comments among the rows")
    if survey.marked_rows:
        notes.append(f"{survey.marked_rows:,} rows that start with # or % kept as edges")
    return "; ".join(notes)
