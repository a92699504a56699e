"""Answers straight from the definitions, by brute force. Shares no code with the package."""

from itertools import count


def simple(edges, keep_loops=False):
    return {(src, dst) for src, dst in edges if keep_loops or src != dst}


def vertices_of(edges):
    return {end for edge in edges for end in edge}


def core(edges, k, l, vertices=(), keep_loops=False):
    members, arcs = vertices_of(edges) | set(vertices), simple(edges, keep_loops)
    while True:
        ins, outs = dict.fromkeys(members, 0), dict.fromkeys(members, 0)
        for src, dst in arcs:
            if src in members and dst in members:
                outs[src] += 1
                ins[dst] += 1
        staying = {v for v in members if ins[v] >= k and outs[v] >= l}
        if staying == members:
            return members
        members = staying


def cores(edges, vertices=(), keep_loops=False):
    """Every non-empty core, by (k, l)."""
    found = {}
    for k in count():
        for l in count():
            if not (members := core(edges, k, l, vertices, keep_loops)):
                break
            found[k, l] = members
        if l == 0:
            return found


def undominated(pairs):
    return sorted(p for p in pairs if not any(q != p and q[0] >= p[0] and q[1] >= p[1] for q in pairs))


def skylines(edges, vertices=(), keep_loops=False):
    every = cores(edges, vertices, keep_loops)
    return {v: undominated([pair for pair, members in every.items() if v in members]) for v in every.get((0, 0), ())}


def anchored(edges, vertex):
    inside = [pair for pair, members in cores(edges).items() if vertex in members]
    return [(k, max(l for other, l in inside if other == k)) for k in sorted({k for k, _ in inside})]


def community(edges, vertex, k, l):
    members = core(edges, k, l)
    reached = {vertex} & members
    while more := {end for edge in edges if set(edge) <= members and reached & set(edge) for end in edge} - reached:
        reached |= more
    return reached
