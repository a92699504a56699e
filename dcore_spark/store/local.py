"""Answer `dcore core` from a local result with Arrow alone: starting Spark would take most of the time."""

import os
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from dcore_spark.errors import InputError
from dcore_spark.runtime.locations import ArrowLocation
from dcore_spark.store.marker import read_marker


def is_local_path(path: str) -> bool:
    """With a Hadoop configuration or a Connect server about, a bare path may name a place elsewhere."""
    elsewhere = any(os.environ.get(name) for name in ("HADOOP_CONF_DIR", "YARN_CONF_DIR", "SPARK_REMOTE"))
    return not elsewhere and os.path.isdir(path)


def core_ids(path: str, k: int, l: int) -> Iterator[pa.Array]:
    folder = ArrowLocation.local(path)
    for part in read_marker(folder)["parts"]:
        try:
            for batch in pq.ParquetFile(str(folder / part)).iter_batches(columns=["id", "skyline"]):
                pairs = batch["skyline"].flatten()
                inside = (pairs.field("k").to_numpy() >= k) & (pairs.field("l").to_numpy() >= l)
                yield batch["id"].take(pc.unique(pc.list_parent_indices(batch["skyline"]).filter(inside)))
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"The part file {folder / part} is damaged ({error}). Copy the result again.") from error
