"""Guess which two columns hold an edge's ends, first by their names and then by their values."""

from collections.abc import Callable, Sequence
from itertools import combinations

from dcore_spark.read.columns.ends_by_names import find_better_end, guess_by_names
from dcore_spark.read.columns.ends_by_values import MAX_COLUMNS_COMPARED, guess_by_values
from dcore_spark.read.columns.header_words import NamedPair, is_measure_name, is_row_number_name, named_pairs, role_of
from dcore_spark.read.columns.value_profiles import ColumnPair, ColumnProfile, ColumnValues, EndsGuess

LazySample = Callable[[], list[ColumnValues]]
"""Returns the first values of each column, as text. It can be costly, so it is called only if names leave a doubt."""


def find_ends(names: Sequence[str] | None, width: int, sample: LazySample, *, ordered: int | None = None) -> EndsGuess:
    """Guess the ends among `width` columns.

    As a rule the source stands before the target. If `ordered` is given, only that many leading columns have a
    meaningful order; JSON's keys, for example, have none.
    """
    named = named_pairs(names or ())
    if named and (width == 2 or _names_leave_no_doubt(named)):
        guess = EndsGuess((named[0].src, named[0].dst))
        # `src` and `dst` mean nothing else, while a `source` may say where its row came from.
        return guess if width == 2 or named[0].role == "src" else find_better_end(guess, *_profile(names, sample))
    guess = EndsGuess((0, 1))
    if width > 2:
        profiles, candidates = _profile(names, sample)
        pairs = [ColumnPair(*two) for two in combinations(candidates, 2)]
        if guess_from_names := guess_by_names(named, profiles, pairs):
            return find_better_end(guess_from_names, profiles, candidates)
        if any(column.values for column in profiles):
            guess = guess_by_values(candidates, pairs, profiles, names)
        if names and guess.ends and not guess.doubt and _has_unmatched_named_end(guess.ends, names, profiles):
            guess = EndsGuess(None, "only one is named like an end")
    if guess.ends and ordered is not None and max(guess.ends) >= ordered:
        # The columns' order says nothing, so the alphabet suggests one, as in (u, v) and (a, b).
        src, dst = sorted(guess.ends, key=lambda end: names[end] if names else "")
        guess = EndsGuess((src, dst), guess.doubt or "nothing says which is the source", either_way=True)
    return _check_unpaired_names(guess, names) if names else guess


def _profile(names: Sequence[str] | None, sample: LazySample) -> tuple[list[ColumnProfile], list[ColumnProfile]]:
    """Return the profiles of all columns, and of those that could hold ids."""
    profiles = [ColumnProfile(position, values) for position, values in enumerate(sample())]
    compared = profiles[:MAX_COLUMNS_COMPARED]
    return profiles, [column for column in compared if column.values and not is_ruled_out_by_name(column, names)]


def _names_leave_no_doubt(named: list[NamedPair]) -> bool:
    """Return whether a plain pair such as `source`, `target` has no rivals but those like `source_name`."""
    first, *others = named
    is_plain = first.is_certain and not first.stem and not first.may_be_measures
    return is_plain and all(other.stem and other.role == first.role for other in others)


def is_ruled_out_by_name(column: ColumnProfile, names: Sequence[str] | None) -> bool:
    """Return whether the column's name says that it holds a measure or a row number, and so no ids."""
    if names is None or column.position >= len(names):
        return False
    return is_measure_name(names[column.position]) or is_row_number_name(names[column.position])


def _has_unmatched_named_end(ends: tuple[int, int], names: Sequence[str], profiles: list[ColumnProfile]) -> bool:
    """Return whether one of the two columns is named like an end, yet they have no id in common."""
    pair = ColumnPair(*(profiles[end] for end in ends))
    is_named = any(role_of(names[end]) is not None for end in ends if end < len(names))
    return is_named and bool(pair.first.values) and not pair.shared_ids


def _check_unpaired_names(guess: EndsGuess, names: Sequence[str]) -> EndsGuess:
    """Add a doubt if a name such as `target`, which has no partner, is not where the guess puts that end."""
    if guess.ends is None:
        return guess
    for position, name in enumerate(names):
        role = role_of(name, bare=position not in guess.ends)
        if role is not None and guess.ends[role] != position:
            ends = guess.ends[::-1] if position in guess.ends else guess.ends
            return EndsGuess((ends[0], ends[1]), f"{name!r} is named like a {'target' if role else 'source'}")
    return guess
