"""The filter by its definition: a loop to the fixed point, in exact fractions. It shares no code with the package."""

from collections import Counter
from fractions import Fraction

from hypothesis import strategies as st

WEIGHTS = ["0", "0.1", "0.2", "0.3", "0.7", "1", "1.50", "2", "1e-20", "0.99999999999999999999", "1e30"]
tables = st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6), st.sampled_from(WEIGHTS)), min_size=1, max_size=40)
shapes = st.sampled_from([{"bipartite": False}, {"undirected": True}, {"bipartite": True}, {"self_loops": "keep"}])


def kept_positions(rows, k, l, *, by="neighbours", bipartite=False, undirected=False, self_loops="drop"):
    """Return the positions of the rows (src, dst, weight) that have both ends in the core."""
    k, l = Fraction(str(k)), Fraction(str(l))
    if bipartite:
        rows = [(("source", src), ("target", dst), weight) for src, dst, weight in rows]
    arcs = [(src, dst, Fraction(weight) if by == "weight" else 1) for src, dst, weight in rows]
    arcs += [(dst, src, weight) for src, dst, weight in arcs if undirected and src != dst]
    arcs = [arc for arc in (set(arcs) if by == "neighbours" else arcs) if self_loops == "keep" or arc[0] != arc[1]]
    members = {end for row in rows for end in row[:2]}
    while True:
        ins, outs = Counter(), Counter()
        for src, dst, weight in arcs:
            if src in members and dst in members:
                outs[src] += weight
                ins[dst] += weight
        staying = {
            v
            for v in members
            if (ins[v] >= k or (bipartite and v[0] == "source")) and (outs[v] >= l or (bipartite and v[0] == "target"))
        }
        if staying == members:
            return [at for at, (src, dst, _) in enumerate(rows) if src in members and dst in members]
        members = staying


def counting(by):
    """Return the arguments of `core_rows` that count so."""
    return {"neighbours": {}, "rows": {"count_rows": True}, "weight": {"weight": "w"}}[by]
