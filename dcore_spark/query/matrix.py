"""The size of every core, from one aggregation over the skylines' corners."""

from typing import NamedTuple

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.kernels.jit import Array


class Core(NamedTuple):
    k: int
    l: int
    vertices: int


class Corners(NamedTuple):
    """Signed points: +1 for each skyline corner and -1 for each inner bend between two.

    Those of one vertex that dominate (k,l) sum to 1 if it is in the (k,l)-core, and to 0 if not.
    """

    k: Array
    l: Array
    weight: Array

    @property
    def vertices(self) -> int:
        return int(self.weight.sum())

    def matrix(self) -> Array:
        if not len(self.k):
            return np.zeros((0, 0), np.int64)
        sizes = np.zeros((self.k.max() + 1, self.l.max() + 1), np.int64)
        sizes[self.k, self.l] = self.weight
        flipped = sizes[::-1, ::-1]
        np.cumsum(flipped, axis=0, out=flipped)
        np.cumsum(flipped, axis=1, out=flipped)
        return sizes

    def frontier(self) -> list[Core]:
        """A point that no other dominates is no bend, so its weight is its core's size."""
        cores: list[Core] = []
        for i in np.lexsort((self.l, self.k))[::-1]:
            if not cores or self.l[i] > cores[-1].l:
                cores.append(Core(int(self.k[i]), int(self.l[i]), int(self.weight[i])))
        return cores[::-1]


def count_corners(coreness: DataFrame) -> Corners:
    steps = coreness.select("skyline", F.posexplode("skyline")).selectExpr(
        "col.k", "col.l", "get(skyline, pos + 1).l below"
    )
    points = steps.selectExpr("k", "stack(2, l, 1, below, -1) as (l, weight)").where("l is not null")
    rows = points.groupBy("k", "l").sum("weight").collect()
    return Corners(*np.array(rows, np.int64).reshape(-1, 3).T)
