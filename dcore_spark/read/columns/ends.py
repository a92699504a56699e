"""Find the two columns that hold an edge's ends: by their names, and then by their values."""

from collections.abc import Callable, Sequence
from itertools import combinations

from dcore_spark.read.columns.ends_by_names import by_names
from dcore_spark.read.columns.ends_by_values import MOST_COLUMNS_COMPARED, by_values
from dcore_spark.read.columns.header_words import NamedPair, named_pairs, names_a_measure, names_the_row, role_of
from dcore_spark.read.columns.value_profiles import Link, Profile, Values, Verdict

Sample = Callable[[], list[Values]]
"""The first values of each column, as text. It is called only if the names leave a doubt, as it can be costly."""


def find_ends(names: Sequence[str] | None, width: int, sample: Sample, *, ordered: int | None = None) -> Verdict:
    """Only the first `ordered` columns stand in an order that means anything; by default, all."""
    pairs = named_pairs(names or ())
    if pairs and (width == 2 or _leave_no_doubt(pairs)):
        return Verdict((pairs[0].src, pairs[0].dst))
    verdict = Verdict((0, 1))
    if width > 2:
        profiles = [Profile(position, values) for position, values in enumerate(sample())]
        usable = [one for one in profiles[:MOST_COLUMNS_COMPARED] if one.values and not _is_named_away(one, names)]
        links = [Link(*two) for two in combinations(usable, 2)]
        if named := by_names(pairs, profiles, links):
            return named
        if any(one.values for one in profiles):
            verdict = by_values(usable, links, profiles, names)
        if names and verdict.ends and not verdict.doubt and _lacks_its_partner(verdict.ends, names, profiles):
            verdict = Verdict(None, "only one is named like an end")
    if verdict.ends and ordered is not None and max(verdict.ends) >= ordered:
        # As in (u, v) and (a, b).
        src, dst = sorted(verdict.ends, key=lambda end: names[end] if names else "")
        verdict = Verdict((src, dst), verdict.doubt or "nothing says which is the source", either_way=True)
    return _heeding_lone_roles(verdict, names) if names else verdict


def _leave_no_doubt(pairs: list[NamedPair]) -> bool:
    """Such as `source` and `target`, with no other pair but their own `source_name` and `target_name`."""
    first, *others = pairs
    is_plain = first.sure and not first.stem and not first.may_be_measures
    return is_plain and all(other.stem and other.role == first.role for other in others)


def _is_named_away(column: Profile, names: Sequence[str] | None) -> bool:
    if names is None or column.position >= len(names):
        return False
    return names_a_measure(names[column.position]) or names_the_row(names[column.position])


def _lacks_its_partner(ends: tuple[int, int], names: Sequence[str], profiles: list[Profile]) -> bool:
    link = Link(*(profiles[end] for end in ends))
    is_named = any(role_of(names[end]) is not None for end in ends if end < len(names))
    return is_named and bool(link.first.values) and not link.shared


def _heeding_lone_roles(verdict: Verdict, names: Sequence[str]) -> Verdict:
    """One name such as `target`, with no partner, must stand where the values put that end."""
    if verdict.ends is None:
        return verdict
    for position, name in enumerate(names):
        role = role_of(name, bare=position not in verdict.ends)
        if role is not None and verdict.ends[role] != position:
            ends = verdict.ends[::-1] if position in verdict.ends else verdict.ends
            return Verdict((ends[0], ends[1]), f"{name!r} is named like a {'target' if role else 'source'}")
    return verdict
