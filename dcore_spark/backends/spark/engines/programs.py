"""The paper's two algorithms as vertex programs. The vertex and the block engine both run them.

In every phase a vertex has an upper bound as (k,l) pairs, sends it to some neighbours whenever it falls, and lowers
it to what its neighbours' bounds support (`kernels.d_index`). A phase ends when nothing falls.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.block.bands import WHOLE, Band
from dcore_spark.kernels.d_index import ALL_NEIGHBOURS, IN_NEIGHBOURS, OUT_NEIGHBOURS, Rule
from dcore_spark.kernels.staircases import Staircases, axes, boxes, columns


class Vertices(NamedTuple):
    """What the vertices know when a phase starts."""

    in_degree: Array
    out_degree: Array
    previous: Staircases
    """The values at which the previous phase ended."""
    max_degree: int = 0
    """For a bipartite graph, an upper bound on every vertex's degree."""
    band: Band = WHOLE
    """For a bipartite graph, the band that the phase works on. Block mode repeats it for each band."""


class Phase(NamedTuple):
    """One phase of a program: the vertices' start values, and the rule that lowers them."""

    name: str
    start: Callable[[Vertices], Staircases]
    rule: Rule
    only_tightens: bool = False
    """Whether the next phase is exact from any upper bound, so that this one need not run to its end."""


ANCHORED = (
    # Algorithm 2. On the pair (k, 0) the rule is the H-index of the in-neighbours, which ends at k_max.
    Phase(
        "I",
        start=lambda v: boxes(v.in_degree, np.zeros_like(v.in_degree)),
        rule=Rule(notifies=OUT_NEIGHBOURS, every_k=False, on_axes=True),
    ),
    # Algorithm 3. For each k up to k_max, the H-index of the out-neighbours in the (k,0)-core bounds l.
    Phase(
        "II",
        start=lambda v: columns(v.previous.k_max(), v.out_degree),
        rule=Rule(notifies=IN_NEIGHBOURS, every_k=True),
    ),
    # Algorithm 4. Each bound jumps to the largest l that k in- and l out-neighbours support.
    Phase(
        "III",
        start=lambda v: v.previous,
        rule=Rule(notifies=ALL_NEIGHBOURS, every_k=True),
    ),
)

SKYLINE = (
    # Optimization 3. On the pairs (0, l) and (k, 0) the rule is both H-indexes at once.
    Phase(
        "init",
        start=lambda v: axes(v.in_degree, v.out_degree),
        rule=Rule(notifies=ALL_NEIGHBOURS, every_k=False, on_axes=True),
        only_tightens=True,
    ),
    # Algorithms 5 and 6. The rule is the D-index, and the start is the tight bound (k_max, l_max).
    Phase(
        "d-index",
        start=lambda v: boxes(v.previous.k_max(), v.previous.l_max()),
        rule=Rule(notifies=ALL_NEIGHBOURS, every_k=False),
    ),
)


def _bipartite_start(v: Vertices) -> Staircases:
    """A vertex's degree bounds only one of k and l. The other is bounded by the degrees of its neighbours."""
    if v.band.first > 1:
        return v.band.cut(*v.band.bounds(v.previous))
    unknown = np.where(v.in_degree + v.out_degree, v.max_degree, 0)
    return v.band.cut(*(np.where(degree, degree, unknown) for degree in (v.in_degree, v.out_degree)))


# SC needs no init here, since the D-index of these start values already has the exact k_max and l_max.
BIPARTITE = (
    Phase("d-index", start=_bipartite_start, rule=Rule(notifies=ALL_NEIGHBOURS, every_k=False, bipartite=True)),
)

PROGRAMS = {"ac": ANCHORED, "sc": SKYLINE, "bipartite": BIPARTITE}
