"""Guess the ends of a bipartite table. Its sides need have no id in common, so overlapping values are no evidence."""

from collections.abc import Sequence

from dcore_spark.read.columns.ends import LazySample, find_ends, is_ruled_out_by_name
from dcore_spark.read.columns.header_words import is_row_number_name, named_pairs, role_of, split_words
from dcore_spark.read.columns.kinds import PEOPLE, are_two_kinds, is_id_name, kind_of, kind_word
from dcore_spark.read.columns.value_profiles import FEW_VALUES, ColumnProfile, EndsGuess

_MOST_COLUMNS_OF_DETAILS = 8
_MATRIX = EndsGuess(None, "they look like a matrix, which needs --format matrix")


def find_ends_or_sides(
    names: Sequence[str] | None, width: int, sample: LazySample, *, ordered: int | None, bipartite: bool | None
) -> EndsGuess:
    """Guess the ends, as `find_ends` does. If `bipartite` is None, the names may show that the table has two sides."""
    usual = find_ends(names, width, sample, ordered=ordered)
    named = named_pairs(names or ())
    if usual.doubt and not named and all({*column} <= {"0", "1", "", None} for column in sample()[1:]):
        return _MATRIX
    if bipartite is False or (named and (not bipartite or named[0].is_certain or width == 2)):
        return usual
    labels = [*(names or ()), *[""] * (width - len(names or ()))]
    if not bipartite:
        is_one_kind = usual.ends and not usual.doubt and not are_two_kinds([labels[end] for end in usual.ends])
        if is_one_kind or len(set(map(kind_of, labels)) - {None}) < 2:
            return usual
    if width == 2:
        return _in_order((0, 1), labels, ordered) if are_two_kinds(labels) else usual
    profiles = [ColumnProfile(position, values) for position, values in enumerate(sample())]
    columns = [column for column in profiles if column.values and not is_ruled_out_by_name(column, names)]
    if not named and (guess := _guess_by_kinds(columns, labels, ordered)):
        return guess
    if bipartite and _look_like_cells(columns[1:]):
        return _MATRIX
    if not bipartite or named or not columns or any(role_of(label, bare=True) is not None for label in labels):
        return usual
    return _guess_by_places(columns, labels, ordered)


def _guess_by_kinds(columns: list[ColumnProfile], names: list[str], ordered: int | None) -> EndsGuess | None:
    """Return the two columns that are named after two kinds of thing, or None if there are no such two."""
    by_word: dict[str, int] = {}
    # `user_name` beside `user_id` only describes it.
    for column in sorted(columns, key=lambda column: not is_id_name(names[column.position])):
        if word := kind_word(names[column.position]):
            by_word.setdefault(word, column.position)
    named = sorted(by_word.values())
    # After two kinds, a third with few values, such as an `event` that is a click or a view, only describes the edge.
    few = {column.position for column in columns if not _may_be_a_side(column)}
    further = [position for position in named[2:] if position not in few or is_id_name(names[position])]
    named = named[:2] + further
    second = next((end for end in named[1:] if are_two_kinds((names[named[0]], names[end]))), None)
    if second is None:
        return None
    guess = _in_order((named[0], second), names, ordered)
    is_ordered = ordered is None or second < ordered
    others = [column for column in columns if not kind_word(names[column.position]) and not _is_row_id(column, names)]
    texts = {text for end in columns if end.position in named and not end.integers for text in end.distinct}

    def is_a_rival(column: ColumnProfile) -> bool:
        shares_ids, comes_earlier = len(column.distinct & texts) > 2, column.position < second or not is_ordered
        repeats_like_ids = not column.is_unique and _may_be_a_side(column)
        return is_id_name(names[column.position]) or shares_ids or (comes_earlier and repeats_like_ids)

    return guess._replace(doubt="more than two could hold ids") if further or any(map(is_a_rival, others)) else guess


def _guess_by_places(columns: list[ColumnProfile], names: list[str], ordered: int | None) -> EndsGuess:
    """Take the first two columns that could hold ids, with a doubt if they look like something else."""
    likely = [column for column in columns if not column.is_measure or is_id_name(names[column.position])]
    if len(likely) > 2 and _is_row_id(likely[0], names):
        likely = likely[1:]
    if len(likely) < 2:
        return EndsGuess(None, "no two look like ids")
    first, second, *later = likely
    guess = _in_order((first.position, second.position), names, ordered)
    if [first, second] != columns[:2] or (not any(map(is_row_number_name, names[:1])) and first.position and later):
        return guess._replace(doubt="the first columns do not look like ids")
    is_outdone = any(map(_may_be_a_side, later)) and not all(
        _may_be_a_side(end) or end.is_grouped for end in (first, second)
    )
    if is_outdone or any(is_id_name(names[column.position]) for column in later):
        return guess._replace(doubt="more than two could hold ids")
    return guess


def _look_like_cells(columns: list[ColumnProfile]) -> bool:
    """Tell whether these columns, which follow the first, could be a matrix's rather than targets and details."""
    if len(columns) < 2 or not all(column.integers or column.is_measure for column in columns):
        return False
    cells = [value for column in columns for value in column.by_row]
    is_sparse = sum(cell in ("0", None) for cell in cells) >= 0.4 * len(cells)
    is_wide = len(columns) > _MOST_COLUMNS_OF_DETAILS
    return is_wide or (not _may_be_a_side(columns[0]) and (is_sparse or len(columns) > 3))


def _may_be_a_side(column: ColumnProfile) -> bool:
    """Return whether the column has more values than a rating or a category has, and they are no measures."""
    return len(column.distinct) > FEW_VALUES and not column.is_measure


def _is_row_id(column: ColumnProfile, names: list[str]) -> bool:
    name = names[column.position]
    if split_words(name) in (["id"], ["key"]) or column.is_row_number:
        return column.is_unique
    return is_id_name(name) and column.is_unique and len(column.values) > FEW_VALUES


def _in_order(ends: tuple[int, int], names: list[str], ordered: int | None) -> EndsGuess:
    """Make the earlier column the source. Where the columns have no order, people are the sources."""
    if ordered is None or max(ends) < ordered:
        return EndsGuess(ends)
    src, dst = sorted(ends, key=lambda end: kind_of(names[end]) != PEOPLE)
    if kind_of(names[src]) == PEOPLE and are_two_kinds((names[src], names[dst])):
        return EndsGuess((src, dst))
    return EndsGuess(ends, "nothing says which is the source", either_way=True)
