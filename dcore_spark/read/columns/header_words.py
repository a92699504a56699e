"""What a column's name says about it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

# Each word for a source, with the words for its target. Of two pairs with bare names, the earlier wins.
_ROLES = {
    "src": ("dst", "dest", "tgt", "target", "trg", "destination"),
    "source": ("target", "destination", "dest", "dst", "sink"),
    "from": ("to",),
    "origin": ("destination", "dest"),
    "orig": ("dest",),
    "sender": ("receiver", "recipient", "beneficiary"),
    "follower": ("followee", "followed"),
    "citing": ("cited",),
    "caller": ("callee",),
    "payer": ("payee", "beneficiary"),
    "subject": ("object",),
    "departure": ("arrival", "return"),
    "pickup": ("dropoff",),
    "debit": ("credit",),
    "start": ("end", "stop"),
}
_TARGET_WORDS = {word for words in _ROLES.values() for word in words}
_ID_WORDS = {"id", "ids", "number", "node", "vertex", "nodeid", "vertexid"}
_VERTEX_WORDS = set(
    "ip addr address host account acct wallet user name email station airport page url domain paper article gene "  # noqa: SIM905
    "protein interactor participant person subreddit".split()
)
_NUMBERINGS = (("1", "2"), ("a", "b"))
_MEASURE_WORDS = set(
    "time timestamp ts date datetime day month year hour at epoch duration weight score rating count amount value "  # noqa: SIM905
    "price cost balance distance length size bytes lat lon lng latitude longitude x y port type kind label relation "
    "relationship interaction predicate sign".split()
)
_ROW_NAME = re.compile(r"(unnamed ?0|index|level 0|row( ?(no|number|names?|id))?|no|edge( ?id)?|index level 0)?")
_VERTEX_NAMES = ("id", "vertex", "node", "vid", "name", "nodes", "vertices")
# Names that are run together, such as "srcip" and "fromnodeid".
_RUN_TOGETHER = re.compile(
    rf"({'|'.join(sorted({*_ROLES, *_TARGET_WORDS}, key=len)[::-1])})((?:node|vertex)?id|node|ip)"
)


class NamedPair(NamedTuple):
    src: int
    dst: int
    stem: tuple[str, ...]  # the words that both share, such as "station"
    says_id: bool
    sure: bool
    """False for names that other pairs of columns have too: `start` and `end`, or `x1` and `x2`."""
    role: str  # the source's word

    @property
    def names_vertices(self) -> bool:
        return self.says_id or (self.stem[-1] in _VERTEX_WORDS if self.stem else self.sure)

    @property
    def may_be_measures(self) -> bool:
        """Such as the two dates of a period."""
        return self.role in ("from", "departure", "pickup", "debit") and not self.stem and not self.says_id


def words_of(name: str) -> list[str]:
    bare = re.sub(r"^.*(?=:(start|end)_id)|\(.*\)$|:\w+$(?<!_id)", "", name, flags=re.IGNORECASE)  # Neo4j's marks
    words = [word.lower() for word in re.findall(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_a-zA-Z]+", bare)]
    return [part for word in words for part in _taken_apart(word)]


def _taken_apart(word: str) -> Sequence[str]:
    found = _RUN_TOGETHER.fullmatch(word)
    return found.groups() if found else [word]


def named_pairs(names: Sequence[str]) -> list[NamedPair]:
    """Columns whose names differ only as a source's and a target's do, the likeliest first."""
    words = [words_of(name) for name in names]
    by_role: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for column, mine in enumerate(words):
        for at, word in enumerate(mine):
            stem = tuple(other for other in mine[:at] + mine[at + 1 :] if other not in _ID_WORDS)
            by_role.setdefault((word, stem), []).append(column)

    def best(columns: list[int]) -> int:
        """Of `source` and `source_id`, the ids are in the second."""
        return max(columns, key=lambda column: _says_id(words[column]))

    pairs = []
    roles = [(source, target) for source, targets in _ROLES.items() for target in targets]
    for source, target in (*roles, *_NUMBERINGS):
        for (word, stem), columns in by_role.items():
            if word != source or (target, stem) not in by_role or (stem and stem[-1] in _MEASURE_WORDS):
                continue
            src, dst = best(columns), best(by_role[target, stem])
            says_id = _says_id(words[src])
            if (source, target) not in _NUMBERINGS:
                pairs.append(NamedPair(src, dst, stem, says_id, source != "start" or says_id or bool(stem), source))
            elif ("3" if source == "1" else "c", stem) not in by_role and len(words[src]) > 1:
                pairs.append(NamedPair(src, dst, stem, says_id, not stem, source))
    return sorted(pairs, key=lambda pair: (":start_id" not in names[pair.src].lower(), not pair.sure, bool(pair.stem)))


def role_of(name: str, *, bare: bool = False) -> int | None:
    """0 for a source's name, and 1 for a target's. `bare` asks for no other word than "id"."""
    words = [word for word in words_of(name) if word not in _ID_WORDS]
    is_vague = len(words) != 1 or words[0] in ("start", "end", "stop", "subject", "object", "return", "debit", "credit")
    if (bare and is_vague) or names_a_measure(name):
        return None
    roles = {int(word in _TARGET_WORDS) for word in words if word in _ROLES or word in _TARGET_WORDS}
    return roles.pop() ^ (words[-1] == "by") if len(roles) == 1 else None  # `cited_by` is who cites


def names_a_measure(name: str) -> bool:
    words = words_of(name)
    return bool(words) and words[-1] in _MEASURE_WORDS - {"x", "y"}


def names_the_row(name: str) -> bool:
    return bool(_ROW_NAME.fullmatch(" ".join(words_of(name))))


def vertex_column(names: Sequence[str]) -> int | None:
    """The ids of a vertex list."""
    neo4j = [i for i, name in enumerate(names) if re.fullmatch(r".*:ID(\(.*\))?|~id", name, re.IGNORECASE)]
    plain = [re.sub(r"(?<=...)(node|vertex)?(ids?)?$", "", "".join(words_of(name)), count=1) for name in names]
    return next(iter(neo4j + [plain.index(name) for name in _VERTEX_NAMES if name in plain]), None)


def _says_id(words: list[str]) -> bool:
    return any(word in _ID_WORDS - {"node", "vertex"} for word in words)
