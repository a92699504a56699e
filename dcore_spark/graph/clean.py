"""Read the sources once into a clean graph, and refuse bad input before any engine starts."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from dcore_spark.columnar.id_types import LONG, MOST_DECIMAL_DIGITS, STRING, IdType, common_type
from dcore_spark.errors import InputError
from dcore_spark.graph.pieces import Cleaner
from dcore_spark.graph.spelling import Spelling
from dcore_spark.graph.survey import Survey
from dcore_spark.options import ReadOptions
from dcore_spark.phrases import counted
from dcore_spark.read.source import Source, Totals

log = logging.getLogger(__name__)

_REWRITTEN_NUMBER = re.compile(r"-?(\d+\.0+|\d(\.\d+)?[eE]\+\d+|\d{1,3}([,. \xa0]\d{3})+)")
_BOTH = "The edges and the vertices"


class Scanned(NamedTuple):
    surveys: list[Survey]  # one for each source
    about_vertices: int


Scanner = Callable[[list[tuple[Source, Cleaner]]], Scanned]
"""Reads every source and keeps the pieces, in place of any that it kept before."""


@dataclass(frozen=True)
class CleanGraph:
    """Loops and directions are settled. Repeated edges remain: each engine drops them as it groups neighbours."""

    survey: Survey
    id_type: IdType
    about_vertices: int
    warnings: tuple[str, ...]

    @property
    def has_text_ids(self) -> bool:
        return not self.id_type.is_integer

    @property
    def fingerprint(self) -> str:
        """The same for the same rows, in any order and any partitions."""
        return f"{self.id_type}:{self.survey.arcs}:{self.survey.checksum % 2**64:016x}"


def clean(
    sources: list[Source], options: ReadOptions, scan: Scanner, *, keep_loops: bool, spelling: Spelling | None = None
) -> CleanGraph:
    """`spelling` makes the ids match those of a stored result."""
    declared = _declared_type(sources)
    first = spelling or (Spelling.TEXT if declared and not declared.is_integer else Spelling.INTEGERS)

    def scanned(spelling: Spelling) -> Scanned:
        return scan([(source, cleaner_for(source, options, keep_loops, spelling)) for source in sources])

    surveys, about_vertices = scanned(first)
    found = sum(surveys, Survey())
    id_type = _id_type(sources, declared, found, first)
    # Each batch has taken its own ids for integers, or for text. Only now is it known what all are.
    if not id_type.is_integer and spelling is None:
        if found.stray_ids and found.word is None:
            surveys, about_vertices = scanned(Spelling.TEXT_WITHOUT_STRAYS)
        elif first is Spelling.INTEGERS and (found.mixes_id_types or found.stray_ids):
            surveys, about_vertices = scanned(Spelling.TEXT)
    if id_type.is_integer and found.rounded:
        raise InputError(
            f"{sources[0].name} has the id {found.rounded!r}, which looks like an integer that a tool has rounded, so "
            "that distinct ids may have merged. Export the ids again, as text or as plain integers."
        )
    warnings = [warning for source in sources for warning in source.warnings]
    for source, survey in zip(sources, surveys, strict=True):
        _refuse_faults(source, survey, options)
    for source, survey in zip(sources, surveys, strict=True):
        log.info("Read %s: %s", source.name, _how_read(source, survey, id_type, found.text_id))
    like_a_number = (
        found.text_id if _REWRITTEN_NUMBER.fullmatch(found.text_id or "") else found.rewritten or found.rounded
    )
    if like_a_number and not id_type.is_integer and not options.literal_ids:
        warnings.append(
            f"The id {like_a_number!r} looks like an integer that pandas or a spreadsheet has rewritten. These ids are "
            "compared as text, so 1 and 1.0 are two vertices. If that is wrong, save the ids as plain integers."
        )
    return CleanGraph(sum(surveys, Survey()), id_type, about_vertices, tuple(warnings))


def cleaner_for(source: Source, options: ReadOptions, keep_loops: bool, spelling: Spelling) -> Cleaner:
    if spelling is not Spelling.DECIMALS_WITH_EXPONENTS and (
        options.literal_ids or source.literal_ids or source.id_type not in (None, STRING)
    ):
        spelling = Spelling.CANONICAL_INTEGERS if spelling is Spelling.INTEGERS else Spelling.LITERAL_TEXT
    return Cleaner(source.undirected if options.undirected is None else options.undirected, keep_loops, spelling)


def _declared_type(sources: list[Source]) -> IdType | None:
    """That of the sources whose format has types."""
    typed = [source.id_type for source in sources if source.id_type is not None]
    declared = reduce(lambda first, second: common_type(first, second, _BOTH), typed) if typed else None
    if declared and len(typed) < len(sources) and not declared.is_integer:
        common_type(declared, STRING, _BOTH)
    return declared


def _id_type(sources: list[Source], declared: IdType | None, total: Survey, spelling: Spelling) -> IdType:
    if declared and total.text_id is not None:
        raise InputError(
            f"The id {total.text_id!r} is text, and the other input holds {declared} ids. "
            "Mend that id, or cast both to string."
        )
    if declared and all(source.id_type for source in sources):
        return declared
    if spelling is not Spelling.INTEGERS or total.text_id is not None or total.long_number_digits > MOST_DECIMAL_DIGITS:
        return STRING
    return IdType(f"decimal({max(total.long_number_digits, 20)},0)") if total.long_number_digits else LONG


def _refuse_faults(source: Source, survey: Survey, options: ReadOptions) -> None:
    if fault := survey.fault:
        place = f" in {fault.file}" if fault.file and not fault.file.endswith(source.name.lstrip("./~")) else ""
        found = (
            f"{source.name} has {counted(survey.bad_rows, 'bad row')}, such as {fault.example}{place}: {fault.problem}."
        )
        if not options.skip_bad_rows:
            if fault.loses_edges or survey.bad_rows > max(survey.rows, 2):
                raise InputError(f"{found} Mend the input.")
            raise InputError(f"{found} Mend the input, or pass --skip-bad-rows to go on without them.")
        log.warning("%s Skipped.", found)
    id_range = None
    if survey.lowest_id is not None and survey.highest_id is not None and survey.text_id is None:
        id_range = survey.lowest_id, survey.highest_id
    source.check(Totals(survey.rows + survey.bad_rows, id_range))


def _how_read(source: Source, survey: Survey, id_type: IdType, text_id: str | None) -> str:
    notes = [source.description, f"{id_type} ids such as {text_id!r}" if text_id else f"{id_type} ids"]
    if survey.rewritten and id_type.is_integer:
        notes.append(f"ids such as {survey.rewritten!r} read as integers")
    if survey.two_way_rows:
        amount = "every row" if survey.two_way_rows == survey.rows else f"{survey.two_way_rows:,} rows"
        notes.append(f"undirected: {amount} counted in both directions")
    if survey.comments:
        notes.append(f"{counted(survey.comments, 'comment')} among the rows")
    if survey.marked_rows:
        notes.append(f"{survey.marked_rows:,} rows that start with # or % kept as edges")
    return "; ".join(notes)
