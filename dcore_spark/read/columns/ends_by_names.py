"""Choose among the pairs of columns that are named like ends. The values can raise a doubt."""

from dcore_spark.read.columns.header_words import NamedPair
from dcore_spark.read.columns.value_profiles import FEW_VALUES, Link, Profile, Verdict, likeliest_of


def by_names(pairs: list[NamedPair], profiles: list[Profile], links: list[Link]) -> Verdict | None:
    """None leaves it to the values."""
    named = {pair: Link(profiles[pair.src], profiles[pair.dst]) for pair in pairs}
    unnamed = [
        link
        for link in links
        if link.shared > 1 and link.loops < 0.5 and not link.has_measure and not link.counts_rows
        if not any({*link.positions} == {pair.src, pair.dst} for pair in pairs)
    ]
    plausible = [pair for pair in pairs if _is_plausible(pair, named[pair])]
    if not plausible:
        if (sure := next((pair for pair in pairs if pair.sure), None)) is None:
            return None
        others = [link for link in unnamed if link.is_apart_from(named[sure])]
        doubt = "their names and their values disagree"
        return Verdict(likeliest_of(others), doubt) if others else Verdict((sure.src, sure.dst))

    # `src_ip` names a vertex, while `src_packets` beside it tells something about one.
    rivals = [pair for pair in plausible if pair.names_vertices] or plausible
    if any(named[pair].shared for pair in rivals):
        rivals = [pair for pair in rivals if named[pair].shared or named[pair].ids > FEW_VALUES]
    best = max(rivals, key=lambda pair: (pair.sure, not pair.stem, pair.says_id, named[pair].is_text, named[pair].ids))
    ends = best.src, best.dst
    if any(pair != best and not _describes(pair, best) for pair in rivals):
        return Verdict(ends, "several pairs are named like ends")
    if better := [link for link in unnamed if link.is_apart_from(named[best]) and _belies(link, best, named[best])]:
        return Verdict(likeliest_of(better), "their names and their values disagree")
    return Verdict(ends)


def _is_plausible(pair: NamedPair, link: Link) -> bool:
    if not link.first.values or not link.second.values:
        return False
    if link.has_measure:
        return pair.says_id
    return pair.sure or bool(link.shared) or (link.is_text and link.look_alike)


def _describes(other: NamedPair, best: NamedPair) -> bool:
    """As `station_name` does what `station_id` identifies, and `source_host` what `source` does."""
    if not best.stem:
        return bool(other.stem) and best.sure
    return best.says_id and not other.says_id and other.stem[: len(best.stem)] == best.stem


def _belies(other: Link, pair: NamedPair, link: Link) -> bool:
    """Whether two columns with no such names look more like ends."""
    if not pair.names_vertices or pair.may_be_measures:
        if other.is_text:
            return other.shared >= link.shared or (not link.is_text and other.shared > FEW_VALUES)
        return not pair.may_be_measures and other.shared > link.shared and other.overlap > link.overlap / 2
    return not link.shared and (other.is_text or not link.is_text)
