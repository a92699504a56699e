"""Find the column of ids and the column of names in a table of names."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dcore_spark.common.formatting import format_count
from dcore_spark.common.sides import Sides
from dcore_spark.errors import InputError
from dcore_spark.read.columns.header_words import is_row_number_name, split_words, vertex_column
from dcore_spark.read.columns.request import ColumnRef, columns_named, is_position
from dcore_spark.read.graph_formats.parsed_graph import NAME_KEYS
from dcore_spark.read.name_row_numbers import are_row_numbers

_COLUMNS_SHOWN, _CHARACTERS_SHOWN = 12, 40


@dataclass
class NameColumnFinder:
    """Finds the columns that the caller left out. In a bipartite graph, one that is named like a side has the ids."""

    sides: Sides | None = None
    id_column: ColumnRef = None
    name_column: ColumnRef = None
    sides_named: set[str] = field(default_factory=set)
    """The sides that the columns of ids so far were named after."""

    @property
    def specified(self) -> list[str | int]:
        return [column for column in (self.id_column, self.name_column) if column is not None]

    def in_first_row(self, cells: Sequence[str], where: str) -> tuple[tuple[int, int], bool]:
        """Return the positions of the ids and the names in a text file, and whether its first row is a header."""
        if not self.specified:
            # A first line such as `7,Name` holds a number, so it is not a header.
            if len(cells) == 2 and (any(map(str.isdigit, cells)) or not any(map(self._may_head_ids, cells))):
                return (0, 1), False
            return self.in_header(cells, where), True
        ids, names = self.in_header(cells, where)
        is_found_by_name = not all(map(is_position, self.specified)) or (len(self.specified) == 1 and len(cells) > 2)
        has_titles = self._may_head_ids(cells[ids]) or (cells[names].lower() in NAME_KEYS and not cells[ids].isdigit())
        return (ids, names), is_found_by_name or has_titles

    def in_header(self, header: Sequence[str], where: str) -> tuple[int, int]:
        """Return the positions of the ids and the names."""
        ids = _position_of("--id-column", self.id_column, header, where)
        names = _position_of("--name-column", self.name_column, header, where)
        if ids is None:
            ids = self._guess_ids(header, names)
        if ids is not None and names is None:
            names = _guess_names(header, ids)
        if ids is None or names is None:
            raise InputError(
                f"It is not clear which columns of {where} hold the ids and the names. {_describe(header)}. Give "
                "--id-column and --name-column (id_column= and name_column= in Python), each a name or a position "
                "from 1. The columns must start on the first line, with no title above them."
            )
        if ids == names:
            raise InputError(f"--id-column and --name-column both mean column {ids + 1} of {where}. Name two columns.")
        if side := self._side_of(header[ids]):
            self.sides_named.add(side)
        return ids, names

    def refuse_row_numbers(
        self, header: Sequence[str], columns: tuple[int, int], rows: Sequence[tuple[str, str]], where: str
    ) -> None:
        """Refuse to guess that a table's row numbers are its ids or its names. `rows` has those two columns."""
        for at, (what, given) in enumerate((("id", self.id_column), ("name", self.name_column))):
            if given is None and are_row_numbers(header[columns[at]], [row[at] for row in rows]):
                raise InputError(
                    f"Column {columns[at] + 1} of {where} looks like the row numbers that R and pandas write. If they "
                    f"are the {what}s, give --{what}-column {columns[at] + 1} ({what}_column= in Python). If not, "
                    "write the table again, with a column of ids and a column of names."
                )

    def _guess_ids(self, header: Sequence[str], names: int | None) -> int | None:
        if names is not None and len(header) == 2:
            return 1 - names
        header = ["" if column == names else cell for column, cell in enumerate(header)]
        plain = vertex_column(header)
        has_plain_id = plain is not None and header[plain].lower() not in NAME_KEYS
        of_a_side = [column for column, cell in enumerate(header) if self._side_of(cell)]
        # In `id,movie` and in `movieId,movie`, the column `movie` holds the names.
        of_a_side = [column for column in of_a_side if _ends_in_id(header[column])] or (
            [] if has_plain_id else of_a_side
        )
        if of_a_side:
            return of_a_side[0] if len(of_a_side) == 1 else None
        if len(header) == 2:
            return _ids_among_two(header)
        # A column `name` holds the ids only beside another one of names, as in `name,label,size`.
        if plain is not None and (has_plain_id or (names is None and _guess_names(header, plain) is not None)):
            return plain
        leading = _leading_id_column(header)
        return plain if leading is None else leading

    def _side_of(self, cell: str) -> str | None:
        return self.sides.called(cell) if self.sides and cell else None

    def _may_head_ids(self, cell: str) -> bool:
        return vertex_column([cell]) is not None or _ends_in_id(cell) or self._side_of(cell) is not None


def _ids_among_two(header: Sequence[str]) -> int:
    lower = [cell.lower() for cell in header]
    names = [lower.index(key) for key in NAME_KEYS if key in lower]
    if len(names) == 1 or (lower[0].endswith("name") and not lower[1].endswith("name")):
        return 1 - (names or [0])[0]
    return vertex_column(header) or 0


def _leading_id_column(header: Sequence[str]) -> int | None:
    """Find a column such as `movieId`. One that follows other data, as in `code,title,studioId`, is a foreign key."""
    data = [column for column, cell in enumerate(header) if not (cell.lower() in NAME_KEYS or is_row_number_name(cell))]
    if not data or not _ends_in_id(header[first := data[0]]):
        return None
    # In `userId,movieId,title`, either could be the one that is named.
    return None if any(map(_ends_in_id, header[first + 1 : first + 2])) else first


def _guess_names(header: Sequence[str], ids: int) -> int | None:
    """Find `name`, `label` or `title`, or else such a column as `movie_title` beside `movie_id`."""
    others = [column for column in range(len(header)) if column != ids]
    stem = split_words(header[ids])[:-1] if _ends_in_id(header[ids]) else split_words(header[ids])
    plain = [column for key in NAME_KEYS for column in others if header[column].lower() == key]
    with_stem = [column for key in NAME_KEYS for column in others if split_words(header[column]) == [*stem, key]]
    return next(iter(others if len(others) == 1 else plain + with_stem), None)


def _position_of(flag: str, column: ColumnRef, header: Sequence[str], where: str) -> int | None:
    if column is None:
        return None
    if is_position(column):
        found = [int(column) - 1] if 1 <= int(column) <= len(header) else []
    else:
        found = columns_named(str(column), header)
    if len(found) != 1:
        raise InputError(
            f"{flag} is {column!r}, but {where} has {'several such columns' if found else 'no such column'}. "
            f"{_describe(header)}. Give a name from its header, or a position from 1."
        )
    return found[0]


def _describe(header: Sequence[str]) -> str:
    shown = (f"{number} {cell[:_CHARACTERS_SHOWN]!r}" for number, cell in enumerate(header[:_COLUMNS_SHOWN], 1))
    more = ", and more" if len(header) > _COLUMNS_SHOWN else ""
    return f"It starts with {format_count(len(header), 'column')}: {', '.join(shown)}{more}"


def _ends_in_id(cell: str) -> bool:
    return split_words(cell)[-1:] == ["id"]
