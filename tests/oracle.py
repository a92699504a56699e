"""Answers straight from the definitions, by brute force. Shares no code with the package."""

from collections import Counter
from itertools import count


def simple(edges, keep_loops=False):
    return {(src, dst) for src, dst in edges if keep_loops or src != dst}


def vertices_of(edges):
    return {end for edge in edges for end in edge}


def peel(members, arcs, k, l):
    """Drop every vertex with too few neighbours until none is left to drop. Return the vertices and arcs that stay."""
    while True:
        ins, outs = Counter(dst for _, dst in arcs), Counter(src for src, _ in arcs)
        staying = {v for v in members if ins[v] >= k and outs[v] >= l}
        if staying == members:
            return members, arcs
        members, arcs = staying, [(src, dst) for src, dst in arcs if src in staying and dst in staying]


def core(edges, k, l, vertices=(), keep_loops=False):
    return peel(vertices_of(edges) | set(vertices), simple(edges, keep_loops), k, l)[0]


def cores(edges, vertices=(), keep_loops=False):
    """Every non-empty core, by (k, l). Each is peeled from the one with a lower l, which contains it."""
    found, whole = {}, (vertices_of(edges) | set(vertices), simple(edges, keep_loops))
    for k in count():
        members, arcs = whole
        for l in count():
            members, arcs = peel(members, arcs, k, l)
            if not members:
                break
            found[k, l] = members
        if l == 0:
            return found


def undominated(pairs):
    return sorted(p for p in pairs if not any(q != p and q[0] >= p[0] and q[1] >= p[1] for q in pairs))


def skylines(edges, vertices=(), keep_loops=False):
    every = cores(edges, vertices, keep_loops)
    found = {v: [] for v in every.get((0, 0), ())}
    for (k, l), members in every.items():
        for v in members.difference(every.get((k + 1, l), ()), every.get((k, l + 1), ())):
            found[v].append((k, l))
    return found


def anchored(edges, vertex):
    inside = [pair for pair, members in cores(edges).items() if vertex in members]
    return [(k, max(l for other, l in inside if other == k)) for k in sorted({k for k, _ in inside})]


def community(edges, vertex, k, l):
    members = core(edges, k, l)
    reached = {vertex} & members
    while more := {end for edge in edges if set(edge) <= members and reached & set(edge) for end in edge} - reached:
        reached |= more
    return reached


def peel_bipartite(edges, k, l):
    """Return the distinct edges that stay when each target needs k sources, and each source l targets."""
    edges = set(edges)
    while True:
        ins, outs = Counter(dst for _, dst in edges), Counter(src for src, _ in edges)
        staying = {(src, dst) for src, dst in edges if ins[dst] >= k and outs[src] >= l}
        if staying == edges:
            return edges
        edges = staying


def bipartite_core(edges, k, l):
    """A vertex is (side, id)."""
    return {end for edge in peel_bipartite(edges, k, l) for end in zip(("source", "target"), edge, strict=True)}


def bipartite_cores(edges, sources=(), targets=()):
    """Every non-empty core from (1,1) up, and (0,0), which also holds the vertices without an edge."""
    found = {(0, 0): bipartite_core(edges, 0, 0) | {("source", v) for v in sources} | {("target", v) for v in targets}}
    for k in count(1):
        staying = edges
        for l in count(1):
            if not (staying := peel_bipartite(staying, k, l)):
                break
            found[k, l] = bipartite_core(staying, 0, 0)
        if l == 1:
            return found


def bipartite_skylines(edges, sources=(), targets=()):
    every = bipartite_cores(edges, sources, targets)
    return {v: undominated([pair for pair, members in every.items() if v in members]) for v in every[0, 0]}
