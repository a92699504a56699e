"""The 8-vertex graph of Figure 2 in Liao et al. (PVLDB 2022), which runs when no input is given."""

import pyarrow as pa

_OUT_NEIGHBOURS = {1: (2, 4, 5), 4: (1, 2, 3, 6, 8), 5: (4, 6, 8), 6: (1, 5), 7: (1, 6), 8: (3, 7)}


def example_edges() -> pa.Table:
    return pa.Table.from_pylist([{"src": src, "dst": dst} for src, heads in _OUT_NEIGHBOURS.items() for dst in heads])
