"""Look up the names of vertices, to show them beside their ids."""

import logging
import os
from collections.abc import Sequence
from itertools import compress
from numbers import Integral
from typing import Any

import pyarrow as pa

from dcore_spark.common.formatting import id_text
from dcore_spark.common.sides import SIDES, SOURCE, TARGET, Sides
from dcore_spark.errors import InputError

log = logging.getLogger(__name__)


class VertexNames:
    """The names that the caller gave. It notes whether any lookup succeeded, to warn of a mismatch."""

    def __init__(self, by_side: dict[str | None, dict[str, str]]) -> None:
        """Each side maps ids, as text, to names. A graph that is not bipartite has the one side None."""
        self._by_side = by_side
        self._used: set[str | None] = set()
        self._matched: set[str | None] = set()

    @classmethod
    def from_arguments(
        cls,
        sides: Sides | None,
        names: Any,
        source_names: Any,
        target_names: Any,
        id_column: str | int | None,
        name_column: str | int | None,
        only_side: str | None = None,
    ) -> "VertexNames | None":
        """Load each set of names. If the answer lists only one side, `names` is for that `only_side`."""
        has_file = any(map(_is_path, (names, source_names, target_names)))
        _check_column("--id-column", id_column, has_file=has_file)
        _check_column("--name-column", name_column, has_file=has_file)
        if sides is None:
            if source_names is not None or target_names is not None:
                raise InputError("This result has no sides, since its graph is not bipartite. Use --names.")
            return None if names is None else cls({None: _load(names, None, id_column, name_column)[0]})
        by_side: dict[str | None, dict[str, str]] = {}
        for flag, given, side in (
            ("--source-names", source_names, SOURCE),
            ("--target-names", target_names, TARGET),
            ("--names", names, only_side),
        ):
            if given is not None:
                by_id, own_side = _load(given, sides, id_column, name_column)
                side = _side_for(flag, side, own_side, sides)
                if by_side.setdefault(side, by_id) is not by_id:
                    raise InputError(f"--names and --{side}-names both name the same side. Give only one of them.")
        return cls(by_side) if by_side else None

    def of(self, vertices: Sequence[Any], sides: Sequence[str | None] | None) -> list[str]:
        """Return each vertex's name, or an empty string if it has none."""
        sides = sides or [None] * len(vertices)
        names = [
            self._by_side[side].get(id_text(vertex), "") if side in self._by_side else ""
            for side, vertex in zip(sides, vertices, strict=True)
        ]
        self._used.update(sides)
        self._matched.update(compress(sides, names))
        return names

    def add_name_column(self, table: pa.Table) -> pa.Table:
        """Return the table with a `name` column after `id`."""
        sides = table["side"].to_pylist() if "side" in table.column_names else None
        names = pa.array(self.of(table["id"].to_pylist(), sides), pa.string())
        return table.add_column(table.column_names.index("id") + 1, "name", names)

    def warn_if_none_matched(self) -> None:
        for side, by_id in self._by_side.items():
            if side in self._used - self._matched:
                log.warning(
                    "None of these %s has a name. Check that the names' ids, such as %r, are the graph's; "
                    "--id-column chooses a table's column of ids.",
                    f"{side}s" if side else "vertices",
                    next(iter(by_id), None),
                )


def _is_path(names: Any) -> bool:
    return isinstance(names, str | os.PathLike)


def _check_column(flag: str, column: object, *, has_file: bool) -> None:
    if column is None:
        return
    if not has_file:
        raise InputError(
            f"{flag} chooses a column in a file of names, but none is given. Add --names FILE, or drop it."
        )
    if isinstance(column, bool) or not isinstance(column, str | Integral):
        raise InputError(f"{flag} is {column!r}. Give a column's name, or its position from 1.")


def _load(
    names: Any, sides: Sides | None, id_column: str | int | None, name_column: str | int | None
) -> tuple[dict[str, str], str | None]:
    """Read a file, or anything with `items`, such as a dict. Also return the side that its ids are named after."""
    if _is_path(names):
        from dcore_spark.read.names_file import read_names_and_side  # It imports LLVM, which is slow to load.

        return read_names_and_side(names, sides, id_column, name_column)
    if not hasattr(names, "items") or getattr(names, "ndim", 1) != 1:
        raise InputError(
            f"names is a {type(names).__name__}. Give a path, or a dict from ids to names. From a pandas table, "
            "give table.set_index(ID)[NAME]."
        )
    index_name = getattr(getattr(names, "index", None), "name", None)  # A pandas Series has one.
    side = sides.called(index_name) if sides and isinstance(index_name, str) else None
    return {id_text(vertex): str(name) for vertex, name in names.items() if _is_present(name)}, side


def _side_for(flag: str, stated: str | None, own_side: str | None, sides: Sides) -> str:
    """Return the side that some names are for. It is never guessed from the ids, which both sides may share."""
    if stated and own_side and stated != own_side:
        raise InputError(
            f"The ids of {flag} are headed as those of the {own_side}s ({sides[SIDES.index(own_side)]}), not of the "
            f"{stated}s. Give them as --{own_side}-names."
        )
    if side := stated or own_side:
        return side
    sources, targets = sides.plurals()
    raise InputError(
        f"It is not clear whether --names is for the {sources} or the {targets}. Give it as --source-names or "
        "--target-names; in Python, as source_names= or target_names=."
    )


def _is_present(name: Any) -> bool:
    import pandas as pd

    return not (pd.api.types.is_scalar(name) and pd.isna(name))
