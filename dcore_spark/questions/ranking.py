"""The measures by which vertices rank."""

import numpy as np
import pyarrow as pa

from dcore_spark.common.arrow.buffers import from_numpy
from dcore_spark.common.arrow.id_types import IdType
from dcore_spark.common.arrow.pairs import PAIRS, flat_pairs


def ranked_schema(id_type: IdType) -> pa.Schema:
    numbers = dict.fromkeys(("k_max", "l_max", "r_max"), pa.int32())
    return pa.schema({"id": id_type.arrow, **numbers, "cores": pa.int64(), "skyline": PAIRS})


def ranked(batch: pa.RecordBatch, id_type: IdType) -> pa.RecordBatch:
    """A result's rows with r_max, and `cores`: the area under the staircase."""
    offsets, k, l = flat_pairs(batch["skyline"])
    firsts = offsets[:-1]
    widths = np.diff(k, prepend=0).astype(np.int64)
    widths[firsts] = k[firsts] + 1
    r_max, cores = np.maximum.reduceat(np.minimum(k, l), firsts), np.add.reduceat(widths * (l + 1), firsts)
    columns = [batch["id"], batch["k_max"], batch["l_max"], from_numpy(r_max), from_numpy(cores), batch["skyline"]]
    return pa.RecordBatch.from_arrays(columns, schema=ranked_schema(id_type))
