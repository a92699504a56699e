"""Which columns hold the ids: as the caller says, as the evidence says, or else a question."""

import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from functools import cache

from dcore_spark.common.formatting import counted
from dcore_spark.common.options import ExtraColumn, ReadOptions, flag
from dcore_spark.errors import InputError
from dcore_spark.read.columns.ends import Sample, find_ends
from dcore_spark.read.columns.header_words import named_pairs, names_the_row, vertex_column
from dcore_spark.read.columns.value_profiles import Link, Profile, Verdict

Column = str | int | None
_COLUMNS_SHOWN, _VALUES_SHOWN = 20, 3


class ColumnRequest:
    """The columns to read: an edge list's two ends and any extra columns, or a vertex list's one id column."""

    def __init__(self, options: ReadOptions, *, vertices: bool, extra: Sequence[ExtraColumn] = ()) -> None:
        self.vertices, self.extra = vertices, tuple(extra)
        self.given: tuple[Column, ...] = (options.vertex_id,) if vertices else (options.src, options.dst)
        self.flags = "--vertex-id" if vertices else "--src and --dst"
        self.header = options.vertices_header if vertices else options.header
        self.header_flags = ("--vertices-header", "--no-vertices-header") if vertices else ("--header", "--no-header")

    @property
    def explicit(self) -> bool:
        return None not in self.given

    @property
    def names(self) -> list[str]:
        return [column for column in self.given if isinstance(column, str) and not _is_position(column)]

    def is_header(self, cells: Sequence[str]) -> bool:
        if self.names:
            return all(columns_named(name, cells) for name in self.names)
        if self.vertices:
            return vertex_column(cells) is not None
        return any(pair.sure or (len(cells) == 2 and not pair.stem) for pair in named_pairs(cells))

    def extra_named_in(self, cells: Sequence[str]) -> list[ExtraColumn]:
        """Return the extra columns whose names are among these cells."""
        return [one for one in self.extra if not _is_position(one.column) and columns_named(str(one.column), cells)]

    def extra_positions(
        self, names: Sequence[str] | None, width: int, where: str, ends: tuple[int, ...]
    ) -> dict[str, int]:
        """Return the position of each extra column, by its name."""
        positions = {one.name: _position(one.column, names, width, where) for one in self.extra}
        for name, position in positions.items():
            if position in ends:
                raise InputError(
                    f"{flag(name)} names column {position + 1} of {where}, which holds an end of the edges. "
                    "Name a third column."
                )
        return positions

    def positions(
        self,
        names: Sequence[str] | None,
        width: int,
        where: str,
        sample: Sample,
        *,
        ordered: int | None = None,
        ask: bool = True,
    ) -> tuple[int, ...]:
        """`ordered` is as for `find_ends`. Without `ask`, a doubt gives the likeliest columns."""
        given = [None if column is None else _position(column, names, width, where) for column in self.given]
        if width < len(given):
            raise InputError(f"{where} has {counted(width, 'column')}, and an edge list needs two: src and dst.")
        sample = cache(sample)
        if self.vertices:
            return (self._vertex_column(names, where, ordered, ask) if given[0] is None else given[0],)
        src, dst = given
        if src is None or dst is None:
            verdict = self._guess(names, width, sample, ordered)
            if given != [None, None]:
                verdict = _beside_one_given(given, verdict, sample)
            if verdict.doubt and ask:
                raise _question(verdict, names, sample, where)
            src, dst = verdict.ends or (0, 1)
            if names and ask:
                _refuse_clashing_names(names, (src, dst), where)
        if src == dst:
            raise InputError(f"Both ends would come from column {src + 1} of {where}. Give both --src and --dst.")
        return src, dst

    def _guess(self, names: Sequence[str] | None, width: int, sample: Sample, ordered: int | None) -> Verdict:
        """Guess the ends among the columns that are not extra ones."""
        extra: set[int] = set()
        with suppress(InputError):  # an unknown column is refused once the header is known
            extra = set(self.extra_positions(names, width, "", ()).values())
        extra -= {end for pair in named_pairs(names or ()) if pair.sure and not pair.stem for end in pair[:2]}
        if not extra or width - len(extra) < 2:
            return find_ends(names, width, sample, ordered=ordered)
        others = [position for position in range(width) if position not in extra]
        verdict = find_ends(
            names and [name for position, name in enumerate(names) if position not in extra],
            len(others),
            lambda: [sample()[position] for position in others],
            ordered=ordered and ordered - sum(position < ordered for position in extra),
        )
        return verdict._replace(ends=verdict.ends and (others[verdict.ends[0]], others[verdict.ends[1]]))

    def _vertex_column(self, names: Sequence[str] | None, where: str, ordered: int | None, ask: bool) -> int:
        found = vertex_column(names or ())
        if found is None and ask and names and len(names) > 1 and (names_the_row(names[0]) or ordered == 0):
            raise InputError(
                f"{_has_columns(where, names)}, and it is not clear which holds the ids. Give --vertex-id."
            )
        return found or 0


def _beside_one_given(given: list[int | None], verdict: Verdict, sample: Sample) -> Verdict:
    """The other end is where it would have been, unless the values speak against that."""
    role = 0 if given[0] is not None else 1
    known = given[role] or 0
    usual = (verdict.ends if verdict.ends and not verdict.doubt else (0, 1))[1 - role]

    def with_other(other: int, doubt: str | None = None) -> Verdict:
        return Verdict((known, other) if role == 0 else (other, known), doubt)

    if usual == known or (verdict.ends and verdict.ends[role] == known and not verdict.doubt):
        return with_other(usual)
    profiles = [Profile(position, values) for position, values in enumerate(sample())]
    links = {one.position: Link(profiles[known], one) for one in profiles if one.position != known and one.values}
    best = max(links, key=lambda position: links[position].strength, default=usual)
    if best == usual or not links[best].shared or (usual in links and 2 * links[usual].strength > links[best].strength):
        return with_other(usual)
    return with_other(best, "only one end was named")


def _question(verdict: Verdict, names: Sequence[str] | None, sample: Sample, where: str) -> InputError:
    lines = [f"It is not clear which columns of {where} hold the edges' ends, as {verdict.doubt}. They start:"]
    columns = sample()
    for position, values in enumerate(columns):
        if position < _COLUMNS_SHOWN or position in (verdict.ends or ()):
            name = f" {names[position]!r}" if names and position < len(names) else ""
            examples = [repr(value[:40]) for value in dict.fromkeys(values) if value][:_VALUES_SHOWN]
            lines.append(f"  {position + 1}{name}: {', '.join(examples) or 'no ids'}")
    if len(columns) > _COLUMNS_SHOWN:
        lines.append(f"  ... of {len(columns):,} columns")
    if verdict.ends is None:
        return InputError("\n".join([*lines, "If it is an edge list, name the ends with --src and --dst."]))
    src, dst = (_as_flag_value(position, names) for position in verdict.ends)
    likeliest = f"If the edges go from {src} to {dst}, that is" if verdict.either_way else "The likeliest is"
    return InputError("\n".join([*lines, f"Name them with --src and --dst. {likeliest}: --src {src} --dst {dst}"]))


def _as_flag_value(position: int, names: Sequence[str] | None) -> str:
    name = names[position] if names and position < len(names) else ""
    usable = name.isprintable() and name[:1].isalpha() and len(columns_named(name, names or ())) == 1
    return shlex.quote(name) if usable else str(position + 1)


def _refuse_clashing_names(names: Sequence[str], ends: tuple[int, int], where: str) -> None:
    if not any({pair.src, pair.dst} == set(ends) for pair in named_pairs(names)):
        return
    lower = [name.lower() for name in names]
    if any(lower.count(lower[end]) > 1 for end in ends):
        raise InputError(
            f"{_has_columns(where, names)}, and two have the same name. Give --src and --dst as positions."
        )
    if len({re.sub(r"^[^(]*", "", names[end]) for end in ends if ":" in names[end]}) > 1:
        raise InputError(
            f"{_has_columns(where, names)}, and the ends lie in different id spaces, whose equal ids would merge. "
            "Give each side's ids a prefix of its own, and drop the id spaces from the header."
        )


def _has_columns(where: str, names: Sequence[str]) -> str:
    return f"{where} has the columns {', '.join(map(repr, names))}"


def direction_column(names: Sequence[str] | None, ids: tuple[int, ...]) -> int | None:
    """Gephi's Type column, which says Directed or Undirected on each row."""
    types = [i for i, name in enumerate(names or ()) if name.lower() == "type" and i not in ids]
    return types[0] if types and len(ids) == 2 else None


def _is_position(column: str | int) -> bool:
    return isinstance(column, int) or (column.isascii() and column.isdigit())


def columns_named(name: str, names: Sequence[str]) -> list[int]:
    exact = [i for i, other in enumerate(names) if other == name]
    return exact or [i for i, other in enumerate(names) if other.lower() == name.lower()]


def _position(column: str | int, names: Sequence[str] | None, width: int, where: str) -> int:
    if _is_position(column):
        if not 1 <= int(column) <= width:
            raise InputError(f"{where} has no column {column}. Its {width} columns count from 1.")
        return int(column) - 1
    found = columns_named(str(column), names or ())
    if len(found) != 1:
        known = f"Its columns are {', '.join(map(repr, names))}" if names else "It has no header"
        amount = "several columns" if found else "no column"
        raise InputError(f"{where} has {amount} named {column!r}. {known}; a position, counted from 1, works too.")
    return found[0]
