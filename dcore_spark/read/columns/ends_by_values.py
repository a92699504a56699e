"""Guess the ends where the names do not help, by finding two columns that draw on the same ids.

The ends usually come first, so the first two columns are accepted unless a rival pair is clearly better. Any other pair
is accepted only if no rival comes near; otherwise the user is asked. The margins allow for chance in a sample.
"""

from collections.abc import Sequence

from dcore_spark.read.columns.header_words import is_row_number_name, split_words
from dcore_spark.read.columns.value_profiles import FEW_VALUES, ColumnPair, ColumnProfile, EndsGuess, likeliest_ends

MAX_COLUMNS_COMPARED = 60


def guess_by_values(
    candidates: list[ColumnProfile], pairs: list[ColumnPair], profiles: list[ColumnProfile], names: Sequence[str] | None
) -> EndsGuess:
    """Guess the ends. `candidates` are those of `profiles` that could hold ids, and `pairs` are all their pairs."""
    if not pairs:
        return EndsGuess(None, "no two look like ids")
    without_measures = [pair for pair in pairs if not pair.has_measure]
    first = pairs[0]
    # As a rule the ends come first, after any row names.
    comes_first = first.positions == ((1, 2) if names and is_row_number_name(names[0]) else (0, 1))
    is_row_id = names is not None and split_words(names[first.first.position]) in (["id"], ["key"])
    if (
        comes_first
        and not is_row_id
        and _first_pair_holds(first, [pair for pair in without_measures if _could_replace(pair, first)])
    ):
        return EndsGuess(first.positions)
    overlapping = [pair for pair in without_measures if pair.shared_ids and not pair.has_row_number]
    best = max(overlapping, key=lambda pair: pair.strength, default=None)
    if best and any(_could_pass_for(other, best) for other in overlapping):
        return EndsGuess(None, "several columns hold the same few numbers")
    if best and _is_beyond_doubt(best, pairs, candidates) and len(profiles) <= MAX_COLUMNS_COMPARED:
        return EndsGuess(best.positions)
    likeliest = likeliest_ends(overlapping or [pair for pair in pairs if pair.shared_ids])
    return EndsGuess(likeliest, "several pairs could" if likeliest else "no two draw on the same ids")


def _could_pass_for(other: ColumnPair, best: ColumnPair) -> bool:
    """Return whether `best` shares so few small numbers that a rating or a count could overlap an end by chance."""
    return (
        other != best
        and bool(best.first.integers)
        and best.shared_ids < FEW_VALUES
        and 2 * other.shared_ids >= best.shared_ids
    )


def _could_replace(rival: ColumnPair, first: ColumnPair) -> bool:
    """Return whether `rival` could be the ends in place of the first two columns.

    It cannot if it pairs one of them with a column of far smaller numbers, such as a weight.
    """
    if rival.is_disjoint_from(first) or not (rival.first.integers and rival.second.integers):
        return rival != first
    return rival != first and max(rival.first.integers) <= 2 * max(rival.second.integers)


def _first_pair_holds(first: ColumnPair, rivals: list[ColumnPair]) -> bool:
    """Return whether nothing speaks against the first two columns."""
    if first.first.integers and first.second.integers and not rivals:  # Large ids may look like Unix times.
        return True
    if first.has_measure:
        are_both_measures = first.first.is_measure and first.second.is_measure
        return (
            are_both_measures and first.look_alike and not any(rival.shared_ids or rival.look_alike for rival in rivals)
        )
    if not first.shared_ids:
        return not any(rival.shared_ids > 2 or rival.look_alike for rival in rivals)
    return not any(_is_clearly_better(rival, first) for rival in rivals)


def _is_clearly_better(rival: ColumnPair, first: ColumnPair) -> bool:
    """Return whether `rival` shares so many more ids than the first two columns that it puts them in doubt."""
    if rival.has_row_number:
        return rival.overlap > 2 * first.overlap and rival.shared_ids > 2 * first.shared_ids and rival.overlap > 0.5
    if first.has_row_number:
        return 2 * rival.overlap >= first.overlap
    if rival.is_disjoint_from(first):
        is_rating = (
            bool(rival.first.integers) and rival.distinct_ids <= FEW_VALUES and 3 * rival.shared_ids <= first.shared_ids
        )
        return rival.shared_ids > 1 and not is_rating
    if rival.shared_ids >= 2 * first.shared_ids and rival.overlap >= first.overlap:
        return True
    # The head of a sorted list shows few of one end's ids, so a weight may overlap them more than the other end does.
    if (first.first.is_grouped or first.second.is_grouped) and first.overlap < 0.3:
        return rival.overlap > 1.1 * first.overlap and rival.shared_ids > 1.2 * first.shared_ids
    return rival.overlap > 1.1 * first.overlap and rival.shared_ids >= 0.8 * first.shared_ids


def _is_beyond_doubt(best: ColumnPair, pairs: list[ColumnPair], candidates: list[ColumnProfile]) -> bool:
    """Return whether two columns that do not come first are the ends beyond doubt."""
    has_integers = bool(best.first.integers)
    if best.loop_fraction > 0.25 or (has_integers and (best.shared_ids < 5 or best.overlap < 0.4)):
        return False
    if has_integers and best.rivals_among(pairs, only_earlier=True):
        return False
    for other in pairs:
        if other == best or (other.has_measure and not other.shared_ids):
            continue
        if other.is_disjoint_from(best):
            if other.shared_ids or (has_integers and other.look_alike):
                return False
        elif 4 * other.strength > best.strength or (other.has_row_number and other.shared_ids):
            return False
    # Each column before them needs another explanation, such as a row's own id, a time, a weight or a relation.
    passed_over = [
        column for column in candidates if column.position < best.second.position and column is not best.first
    ]
    return all(
        column.is_unique or column.is_measure or len(column.distinct) < best.distinct_ids for column in passed_over
    )
