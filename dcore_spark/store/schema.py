"""The columns of a result, the same for every engine and back end."""

import pyarrow as pa

from dcore_spark.common.arrow.id_types import IdType
from dcore_spark.common.arrow.pairs import PAIRS


def result_schema(id_type: IdType, *, anchored: bool, bipartite: bool = False) -> pa.Schema:
    side = {"side": pa.string()} if bipartite else {}
    columns = side | {"id": id_type.arrow, "skyline": PAIRS, "k_max": pa.int32(), "l_max": pa.int32()}
    return pa.schema(columns | {"anchored": PAIRS} if anchored else columns)
