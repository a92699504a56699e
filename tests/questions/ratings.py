"""A small bipartite graph with ids on both sides, and its answers by brute force."""

import random

import pyarrow as pa

from dcore_spark import decompose
from tests import oracle


def random_ratings(seed, count=40):
    pick = random.Random(seed).randint
    return sorted({(min(pick(1, 12), pick(1, 12)), min(pick(1, 14), pick(1, 14))) for _ in range(count)})


# Users 20 and 21 and movies 30 and 31 are one component. User 30 and movie 20 are another, which shares ids with it.
RATINGS = [*random_ratings(1), (20, 30), (20, 31), (21, 30), (21, 31), (30, 20)]
LATER_RATINGS = [*random_ratings(1)[5:], *random_ratings(2, 12), (20, 30), (31, 30)]
CORES, SKYLINES = oracle.bipartite_cores(RATINGS), oracle.bipartite_skylines(RATINGS)
K_MAX, L_MAX = (max(core[axis] for core in CORES) for axis in (0, 1))


def ratings_table(edges):
    return pa.table({"userId": [user for user, _ in edges], "movieId": [movie for _, movie in edges]})


def decomposed(edges=RATINGS, **options):
    return decompose(ratings_table(edges), bipartite=True, progress=False, **({"backend": "local"} | options))


def monthly_table():
    return pa.concat_tables(
        ratings_table(edges).append_column("month", pa.array([month] * len(edges)))
        for month, edges in (("2020-01-05", RATINGS), ("2020-03-05", LATER_RATINGS))
    )


def members(k, l, side=None, cores=CORES):
    return sorted(vertex for vertex in cores.get((max(k, 1), max(l, 1)), ()) if side in (None, vertex[0]))


def sizes(k, l):
    return tuple(len(members(k, l, side)) for side in (None, "source", "target"))


def edges_in(vertices):
    return [(user, movie) for user, movie in sorted(RATINGS) if {("source", user), ("target", movie)} <= set(vertices)]


def community(vertex, k, l):
    arcs = [(("source", user), ("target", movie)) for user, movie in edges_in(members(k, l))]
    return sorted(oracle.community(arcs, vertex, 0, 0))


def changes(k=None, l=None):
    """The side, id and change of each vertex that changed from RATINGS to LATER_RATINGS."""
    later = oracle.bipartite_cores(LATER_RATINGS)
    if k is not None:
        old, new = set(members(k, l)), set(members(k, l, cores=later))
        return sorted((*vertex, "left" if vertex in old else "entered") for vertex in old ^ new)
    found = []
    for vertex in sorted(CORES[0, 0] | later[0, 0]):
        old, new = ({core for core, inside in cores.items() if vertex in inside} for cores in (CORES, later))
        kinds = {"new": not old, "gone": not new, "rose": old < new, "fell": old > new, "shifted": old != new}
        found += [(*vertex, kind) for kind, applies in kinds.items() if applies][:1]
    return found


def rows(table, *columns):
    return list(zip(*(table[name].to_pylist() for name in columns or table.column_names), strict=True))
