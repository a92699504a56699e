"""Tell from column names that they hold different kinds of thing, as `userId` and `movieId` do."""

import re
from collections.abc import Sequence

from dcore_spark.common.sides import SIDES, SOURCE, TARGET, Sides
from dcore_spark.read.columns.header_words import split_words
from dcore_spark.read.side_evidence import SideEvidence, named_sides

PEOPLE = "people"
# Two words of one group may mean the same things, so only words of different groups are two kinds. A word that could
# belong to two groups is left out: a `page` or a `business` can be a user, and a `host` a person or a species.
_WORDS_OF_KIND = {
    PEOPLE: "user customer client buyer shopper member person reviewer reader viewer listener visitor student patient "
    "author actor player developer voter",
    "works": "item product sku asin isbn movie film anime book song track album video game app recipe article paper "
    "publication patent document doc post question course repo repository project",
    "baskets": "order basket cart invoice session playlist",
    "labels": "tag hashtag keyword term word genre topic category skill ingredient",
    "artists": "artist",
    "places": "venue location poi restaurant hotel",
    "gatherings": "event club committee",
    "genes": "gene protein",
    "drugs": "drug compound",
    "diseases": "disease phenotype",
    "pathways": "pathway",
    "plants": "plant",
    "pollinators": "pollinator",
}
_KIND_OF_WORD = {word: kind for kind, words in _WORDS_OF_KIND.items() for word in words.split()}
_ID_WORDS = ("id", "ids", "idx", "key", "code", "no", "number", "uuid")
_NAME = re.compile(rf"(?:id)?({'|'.join(_KIND_OF_WORD)})s?(?:{'|'.join(_ID_WORDS)}|name|title)?")
_ID_SPACE = re.compile(r".*:(?:START_|END_)?ID(?:\((.*)\))?", re.IGNORECASE)


def kind_word(name: str) -> str | None:
    """Return the word for a kind of thing that the name consists of, apart from a word such as "id"."""
    match = _NAME.fullmatch("".join(split_words(name)))
    return match[1] if match else None


def kind_of(name: str) -> str | None:
    return _KIND_OF_WORD.get(kind_word(name) or "")


def are_two_kinds(names: Sequence[str]) -> bool:
    kinds = set(map(kind_of, names))
    return len(names) == len(kinds) == 2 and None not in kinds


def is_id_name(name: str) -> bool:
    return "".join(split_words(name)[-1:]) in _ID_WORDS or bool(kind_word(name) and name.lower().endswith("id"))


def evidence_of_names(names: Sequence[str] | None, ends: Sequence[int] = (0, 1)) -> SideEvidence:
    """Return what the names of the columns at `ends` say about two sides."""
    if not names or len(ends) != 2 or max(ends) >= len(names):
        return SideEvidence()
    src, dst = (names[end] for end in ends)
    if (first := _ID_SPACE.fullmatch(src)) and (second := _ID_SPACE.fullmatch(dst)):
        reason = "its ends lie in different id spaces" if first[1] != second[1] else None
        return SideEvidence(named_sides(first[1] or SOURCE, second[1] or TARGET), reason)
    reason = f"{src!r} and {dst!r} name two kinds of thing" if are_two_kinds((src, dst)) else None
    return SideEvidence(named_sides(src, dst), reason)


def side_named(name: str, sides: Sides) -> str | None:
    """Return the side that a vertex list's column is named after, by its own name or by Neo4j's id space."""
    space = _ID_SPACE.fullmatch(name)
    own = ((space and space[1]) or name).lower()
    return next((side for side, known in zip(SIDES, sides, strict=True) if own in (side, known.lower())), None)
