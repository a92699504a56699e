"""Choose among the pairs of columns that are named like ends. Their values can still cast doubt on the choice."""

from dcore_spark.read.columns.header_words import NamedPair
from dcore_spark.read.columns.value_profiles import FEW_VALUES, ColumnPair, ColumnProfile, EndsGuess, likeliest_ends

_DISAGREE = "their names and their values disagree"


def guess_by_names(
    named_pairs: list[NamedPair], profiles: list[ColumnProfile], pairs: list[ColumnPair]
) -> EndsGuess | None:
    """Return the guess that the names support, or None to leave the choice to the values."""
    sampled = {named: ColumnPair(profiles[named.src], profiles[named.dst]) for named in named_pairs}
    unnamed = [
        pair
        for pair in pairs
        if pair.shared_ids > 1 and pair.loop_fraction < 0.5 and not pair.has_measure and not pair.has_row_number
        if not any({*pair.positions} == {named.src, named.dst} for named in named_pairs)
    ]
    plausible = [named for named in named_pairs if _is_plausible(named, sampled[named])]
    if not plausible:
        if (certain := next((named for named in named_pairs if named.is_certain), None)) is None:
            return None
        others = [pair for pair in unnamed if pair.is_disjoint_from(sampled[certain])]
        return EndsGuess(likeliest_ends(others), _DISAGREE) if others else EndsGuess((certain.src, certain.dst))

    # `src_ip` names a vertex, while `src_packets` beside it only describes one.
    rivals = [named for named in plausible if named.names_vertices] or plausible
    if any(sampled[named].shared_ids for named in rivals):
        rivals = [named for named in rivals if sampled[named].shared_ids or sampled[named].distinct_ids > FEW_VALUES]
    rivals = [named for named in rivals if sampled[named].distinct_ids > 2] or rivals  # Two flags are no ends.
    best = max(
        rivals,
        key=lambda named: (
            named.is_certain,
            not named.stem,
            named.says_id,
            sampled[named].is_text,
            sampled[named].distinct_ids,
        ),
    )
    ends = best.src, best.dst
    if any(named != best and not _describes(named, best) for named in rivals):
        return EndsGuess(ends, "several pairs are named like ends")
    if better := [
        pair
        for pair in unnamed
        if pair.is_disjoint_from(sampled[best]) and _looks_more_like_ends(pair, best, sampled[best])
    ]:
        return EndsGuess(likeliest_ends(better), _DISAGREE, by_names=ends)
    is_vague = best.may_be_measures or not (best.is_certain or best.names_vertices)
    if (
        is_vague
        and not sampled[best].is_text
        and (also := sampled[best].rivals_among(pairs, only_earlier=best.role != "start"))
    ):
        return EndsGuess(likeliest_ends(also) or also[0].positions, "two pairs could", by_names=ends)
    return EndsGuess(ends)


def find_better_end(guess: EndsGuess, profiles: list[ColumnProfile], candidates: list[ColumnProfile]) -> EndsGuess:
    """Add a doubt if another column suits one end better than the column that is named like it."""
    if guess.doubt or guess.ends is None:
        return guess
    src, dst = (profiles[end] for end in guess.ends)
    if not (src.values and dst.values):
        return guess
    named = ColumnPair(src, dst)
    others = [one for one in candidates if one not in (src, dst) and not (one.is_measure or one.is_row_number)]
    better = [ColumnPair(other, dst) for other in others if _suits_better(other, src, named)]
    better += [ColumnPair(src, other) for other in others if _suits_better(other, dst, named)]
    if not better:
        return guess
    return EndsGuess(max(better, key=lambda pair: pair.strength).positions, _DISAGREE, by_names=guess.ends)


def _suits_better(other: ColumnProfile, end: ColumnProfile, named: ColumnPair) -> bool:
    """Return whether `other` looks more like an end than `end`, one of the `named` pair, does."""
    rival = ColumnPair(other, named.second if end is named.first else named.first)
    # A column after `origin,dest`, such as `via`, only adds to them.
    is_a_detail = named.first.position + 1 == named.second.position < other.position
    if is_a_detail or len(other.distinct) <= len(end.distinct) or rival.loop_fraction >= 0.5:
        return False
    if named.shared_ids and (named.is_text or len(end.distinct) > FEW_VALUES or rival.overlap < 2 * named.overlap):
        return False
    if rival.shared_ids > 1 and (rival.is_text or (rival.look_alike and not end.integers)):
        return True
    # Without shared text there is only the layout: a column of few values, which does not stand where that end would.
    is_out_of_place = named.second.position < named.first.position and other.position < end.position
    return is_out_of_place and len(end.distinct) <= FEW_VALUES and 2 * len(end.distinct) < len(other.distinct)


def _is_plausible(named: NamedPair, pair: ColumnPair) -> bool:
    """Return whether the values of two columns that are named like ends could be ids."""
    if not pair.first.values or not pair.second.values:
        return False
    if pair.has_measure:
        return named.says_id
    return named.is_certain or bool(pair.shared_ids) or (pair.is_text and pair.look_alike)


def _describes(other: NamedPair, best: NamedPair) -> bool:
    """Return whether `other` only describes the vertices of `best`.

    For example, `station_name` describes `station_id`, and `source_host` describes `source`.
    """
    if not best.stem:
        return bool(other.stem) and best.is_certain
    return best.says_id and not other.says_id and other.stem[: len(best.stem)] == best.stem


def _looks_more_like_ends(unnamed: ColumnPair, named: NamedPair, pair: ColumnPair) -> bool:
    """Return whether `unnamed` looks more like the ends than `pair` does, although only `pair` is named so."""
    if not named.names_vertices or named.may_be_measures:
        if unnamed.is_text:
            return unnamed.shared_ids >= pair.shared_ids or (not pair.is_text and unnamed.shared_ids > FEW_VALUES)
        return not named.may_be_measures and unnamed.shared_ids > pair.shared_ids and unnamed.overlap > pair.overlap / 2
    return not pair.shared_ids and (unnamed.is_text or not pair.is_text)
