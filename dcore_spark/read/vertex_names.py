"""Look up the names of vertices, to show them beside their ids."""

import logging
import os
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from dcore_spark.common.formatting import id_text
from dcore_spark.errors import InputError

log = logging.getLogger(__name__)


class VertexNames:
    """The names that the caller gave. It notes whether any lookup succeeded, to warn of a mismatch."""

    def __init__(self, by_id: dict[str, str]) -> None:
        self._by_id, self._was_used, self._has_matched = by_id, False, False

    @classmethod
    def from_argument(cls, names: Any) -> "VertexNames | None":
        """Load the names from a file, or from anything with `items`, such as a dict or a pandas Series."""
        if names is None:
            return None
        if isinstance(names, str | os.PathLike):
            from dcore_spark.read.names_file import read_names  # It imports Numba, which is slow to load.

            return cls(read_names(names))
        if not hasattr(names, "items") or getattr(names, "ndim", 1) != 1:
            raise InputError(f"names is a {type(names).__name__}. Give a path, or a dict from ids to names.")
        return cls({id_text(vertex): str(name) for vertex, name in names.items() if _is_present(name)})

    def of(self, vertices: Iterable[Any]) -> list[str]:
        """Return each vertex's name, or an empty string if it has none."""
        names = [self._by_id.get(id_text(vertex), "") for vertex in vertices]
        self._was_used |= bool(names)
        self._has_matched |= any(names)
        return names

    def add_name_column(self, table: pa.Table) -> pa.Table:
        """Return the table with a `name` column after its first, `id`."""
        return table.add_column(1, "name", pa.array(self.of(table["id"].to_pylist()), pa.string()))

    def warn_if_none_matched(self) -> None:
        if self._was_used and not self._has_matched:
            example = next(iter(self._by_id), None)
            log.warning(
                "None of these vertices has a name. Check that the names' ids, such as %r, are the graph's.", example
            )


def _is_present(name: Any) -> bool:
    import pandas as pd

    return not (pd.api.types.is_scalar(name) and pd.isna(name))
