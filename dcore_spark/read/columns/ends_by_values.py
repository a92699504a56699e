"""Find the ends where no names tell: two columns that draw on the same ids.

The first two columns have custom on their side, so a rival must clearly outshine them even to raise a question. Any
other two are taken without a question only where no rival comes near. The margins allow for chance in a sample.
"""

from collections.abc import Sequence

from dcore_spark.read.columns.header_words import names_the_row, words_of
from dcore_spark.read.columns.value_profiles import FEW_VALUES, Link, Profile, Verdict, likeliest_of

MOST_COLUMNS_COMPARED = 60


def by_values(
    usable: list[Profile], links: list[Link], profiles: list[Profile], names: Sequence[str] | None
) -> Verdict:
    if not links:
        return Verdict(None, "no two look like ids")
    plain = [link for link in links if not link.has_measure]
    first = links[0]
    # As a rule the ends come first, after any row names.
    leads = first.positions == ((1, 2) if names and names_the_row(names[0]) else (0, 1))
    is_own_id = names is not None and words_of(names[first.first.position]) in (["id"], ["key"])
    if leads and not is_own_id and _stands(first, [link for link in plain if _could_replace(link, first)]):
        return Verdict(first.positions)
    sharing = [link for link in plain if link.shared and not link.counts_rows]
    best = max(sharing, key=lambda link: link.strength, default=None)
    if best and any(_could_pass_for(other, best) for other in sharing):
        return Verdict(None, "several columns hold the same few numbers")
    if best and _is_clear(best, links, usable) and len(profiles) <= MOST_COLUMNS_COMPARED:
        return Verdict(best.positions)
    likeliest = likeliest_of(sharing or [link for link in links if link.shared])
    return Verdict(likeliest, "several pairs could" if likeliest else "no two draw on the same ids")


def _could_pass_for(other: Link, best: Link) -> bool:
    """Among a few small numbers, a rating or a count overlaps an end by chance."""
    return other != best and bool(best.first.integers) and best.shared < FEW_VALUES and 2 * other.shared >= best.shared


def _could_replace(rival: Link, first: Link) -> bool:
    """Not where one of the first two runs far beyond the rival's other column, as ids do beyond a weight."""
    if rival.is_apart_from(first) or not (rival.first.integers and rival.second.integers):
        return rival != first
    return rival != first and max(rival.first.integers) <= 2 * max(rival.second.integers)


def _stands(first: Link, rivals: list[Link]) -> bool:
    """Whether nothing speaks against the first two columns."""
    if first.first.integers and first.second.integers and not rivals:  # large ids may pass for Unix times
        return True
    if first.has_measure:
        both = first.first.is_measure and first.second.is_measure
        return both and first.look_alike and not any(rival.shared or rival.look_alike for rival in rivals)
    if not first.shared:
        return not any(rival.shared > 2 or rival.look_alike for rival in rivals)
    return not any(_outshines(rival, first) for rival in rivals)


def _outshines(rival: Link, first: Link) -> bool:
    if rival.counts_rows:
        return rival.overlap > 2 * first.overlap and rival.shared > 2 * first.shared and rival.overlap > 0.5
    if first.counts_rows:
        return 2 * rival.overlap >= first.overlap
    if rival.is_apart_from(first):
        is_rating = bool(rival.first.integers) and rival.ids <= FEW_VALUES and 3 * rival.shared <= first.shared
        return rival.shared > 1 and not is_rating
    if rival.shared >= 2 * first.shared and rival.overlap >= first.overlap:
        return True
    # The head of a sorted list shows few of one end's ids, so a weight may overlap them more than the other end does.
    if (first.first.is_grouped or first.second.is_grouped) and first.overlap < 0.3:
        return rival.overlap > 1.1 * first.overlap and rival.shared > 1.2 * first.shared
    return rival.overlap > 1.1 * first.overlap and rival.shared >= 0.8 * first.shared


def _is_clear(best: Link, links: list[Link], usable: list[Profile]) -> bool:
    """Whether two columns that do not come first are the ends beyond doubt."""
    of_integers = bool(best.first.integers)
    if best.loops > 0.25 or (of_integers and (best.shared < 5 or best.overlap < 0.4)):
        return False
    for other in links:
        if other == best or (other.has_measure and not other.shared):
            continue
        if other.is_apart_from(best):
            if other.shared or (of_integers and other.look_alike):
                return False
        elif 4 * other.strength > best.strength or (other.counts_rows and other.shared):
            return False
    # What stands before them must be explained: as a row's own id, a time, a weight or a relation.
    passed_over = [one for one in usable if one.position < best.second.position and one is not best.first]
    return all(one.is_unique or one.is_measure or len(one.distinct) < best.ids for one in passed_over)
