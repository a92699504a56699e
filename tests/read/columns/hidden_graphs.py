"""Generate random graphs whose two ends are hidden among the other columns that real exports have."""

import csv
import datetime
import io
import random
from itertools import accumulate
from typing import NamedTuple

TELLING_NAMES = [
    ("from_address", "to_address"),
    ("senderAccount", "receiverAccount"),
    ("start_station_id", "end_station_id"),
    ("citing_paper_id", "cited_paper_id"),
    ("id_from", "id_to"),
    ("Source IP", "Destination IP"),
    ("src", "dst"),
    ("FromUserID", "ToUserID"),
    ("airport.origin", "airport.dest"),
    ("follower", "followee"),
]
PLAIN_NAMES = [("who", "whom"), ("user", "friend"), ("V1", "V2"), ("page", "link")]


class Hidden(NamedTuple):
    edges: list
    names: list | None
    rows: list
    telling: bool

    def as_text(self, delimiter):
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows([self.names, *self.rows] if self.names else self.rows)
        return text.getvalue()


def hidden_graph(seed):
    rng = random.Random(seed)
    edges = _edges(rng)
    others = [(name, make(rng, len(edges))) for name, make in rng.sample(list(_OTHERS.items()), rng.randint(1, 5))]
    naming = rng.choice(["telling", "plain", "none"])
    ends = list(
        zip(rng.choice(TELLING_NAMES if naming == "telling" else PLAIN_NAMES), zip(*edges, strict=True), strict=True)
    )
    places = rng.sample(range(len(others) + 2), 2)
    # Only a name can say that the target stands first.
    for place, end in sorted(zip(places if naming == "telling" else sorted(places), ends, strict=True)):
        others.insert(place, end)
    names, columns = zip(*others, strict=True)
    return Hidden(
        edges, None if naming == "none" else list(names), list(zip(*columns, strict=True)), naming == "telling"
    )


def _edges(rng):
    count, first = rng.choice([8, 30, 200, 1000]), rng.choice([0, 1, 100])
    spell = rng.choice(
        [
            lambda v: str(first + v),
            lambda v: str(first + v),
            lambda v: str(rng.randrange(10**7)),
            lambda v: f"0x{rng.getrandbits(64):016x}",
            lambda v: f"user{v}",
            lambda v: f"10.0.{v // 256}.{v % 256}",
        ]
    )
    ids = list(dict.fromkeys(map(spell, range(count))))
    weights = [1 / (rank + 1) for rank in rng.sample(range(len(ids)), len(ids))] if rng.random() < 0.5 else None
    cumulative, rows = weights and list(accumulate(weights)), min(count * rng.choice([2, 4, 10]), 2500)
    pairs = (rng.choices(range(len(ids)), cum_weights=cumulative, k=2) for _ in range(rows))
    edges = [(src, dst) for src, dst in pairs if src != dst]
    return [(ids[src], ids[dst]) for src, dst in (sorted(edges) if rng.random() < 0.4 else edges)]


def _rising(rng, rows, start, most_step):
    return [start := start + rng.randint(0, most_step) for _ in range(rows)]


def _drawn(rng, rows, values):
    return rng.choices(list(values), k=rows)


_OTHERS = {
    "n": lambda rng, rows: list(range(first := rng.randint(0, 1), first + rows)),
    "when": lambda rng, rows: _rising(rng, rows, 1_600_000_000, 1000),
    "created": lambda rng, rows: [
        datetime.datetime(2020, 1, 1) + datetime.timedelta(seconds=second) for second in _rising(rng, rows, 0, 9999)
    ],
    "block_number": lambda rng, rows: _rising(rng, rows, 17_000_000, 2),
    "tx_hash": lambda rng, rows: [f"0x{rng.getrandbits(128):032x}" for _ in range(rows)],
    "token_address": lambda rng, rows: _drawn(rng, rows, (f"0x{rng.getrandbits(64):016x}" for _ in range(4))),
    "w": lambda rng, rows: [round(rng.random() * 100, 3) for _ in range(rows)],
    "stars": lambda rng, rows: _drawn(rng, rows, range(1, 6)),
    "cents": lambda rng, rows: _drawn(rng, rows, range(1, 100_000)),
    "times": lambda rng, rows: [int(rng.paretovariate(1.2)) for _ in range(rows)],
    "how": lambda rng, rows: _drawn(rng, rows, ["knows", "likes", "pays"]),
    "flag": lambda rng, rows: _drawn(rng, rows, [0, 1]),
    "note": lambda rng, rows: _drawn(rng, rows, ["", "", "late", "see above"]),
}
