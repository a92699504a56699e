"""Open a SciPy, NumPy or pandas matrix: each cell that is not 0 is an edge from its row to its column."""

from typing import Any

import numpy as np
import pyarrow as pa

from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.read.columns.header_words import named_pairs
from dcore_spark.read.columns.kinds import evidence_of_names, kind_of
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.side_evidence import (
    ROWS_AND_COLUMNS,
    SideEvidence,
    label_evidence,
    named_sides,
    overruled_error,
    require_plain_labels,
    shape_evidence,
)
from dcore_spark.read.source import Source
from dcore_spark.read.tables.in_memory import read_graph, to_id_array
from dcore_spark.read.tables.two_sides import read_two_sides

_FRAME = "the pandas DataFrame"


def read_numbered_matrix(matrix: Any, kind: str, options: ReadOptions) -> Source:
    """Open a matrix without labels. `kind` is what messages call it."""
    if len(matrix.shape) != 2:
        raise InputError(f"The {kind} has the shape {matrix.shape}. Give one with rows and columns.")
    evidence = shape_evidence(*matrix.shape)
    src, dst = (ends.astype(np.int64) for ends in matrix.nonzero())
    rows, columns = (pa.array(np.arange(size, dtype=np.int64)) for size in matrix.shape)
    if evidence.holds(options):
        return read_two_sides(f"the {kind}", kind, rows, columns, src, dst).with_sides(evidence, options)
    if evidence.reason:
        raise overruled_error(f"The {kind} has the shape {matrix.shape}, which is not square", options)
    return read_graph(f"the {kind}", kind, rows, {"src": src, "dst": dst}, options)


def read_matrix_frame(frame: Any, options: ReadOptions, request: ColumnRequest) -> Source | None:
    """Open a DataFrame of numbers with labels on both axes, or return None if it is a table of edges."""
    if frame.ndim != 2 or not len(frame.columns) or not all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return None
    if frame.index.nlevels > 1:
        return None
    if frame.columns.nlevels == 2 and frame.columns.names[1] is not None and len(frame.columns.unique(0)) == 1:
        frame = frame.droplevel(0, axis=1)  # A pivot puts the name of its values above the columns' labels.
    is_adjacency = _has_like_labels(frame)
    if not is_adjacency and options.format != "matrix" and not _is_crosstab(frame, request):
        return None
    evidence = _evidence_of_axes(frame, is_adjacency)
    if evidence.holds(options):
        require_plain_labels(_FRAME, list(frame.index), list(frame.columns), options)
        cells = np.nonzero(frame.to_numpy(float, na_value=0))
        source = read_two_sides(_FRAME, "a matrix, row -> column", list(frame.index), list(frame.columns), *cells)
        return source.with_sides(evidence, options)
    if not is_adjacency and evidence.reason:
        raise overruled_error("The pandas DataFrame is a matrix whose rows and columns have different labels", options)
    if not frame.columns.isin(frame.index).any():
        raise InputError(
            "The pandas DataFrame looks like an adjacency matrix whose labels are numbers along one side and strings "
            "along the other. Give them one type."
        )
    rows, columns = np.nonzero(frame.to_numpy(float, na_value=0))
    ids = to_id_array([*frame.index, *frame.columns], "The labels of the adjacency DataFrame")
    edges = {"src": ids.take(rows), "dst": ids.take(columns + len(frame.index))}
    source = read_graph(_FRAME, "an adjacency matrix, row -> column", ids, edges, options)
    if options.bipartite is None and len(frame.index) != len(frame.columns) and not evidence.reason:
        source.warnings.append(
            "The pandas DataFrame is not square, but its rows and columns share labels, so they are read as the same "
            "vertices. If they are two kinds of thing, pass --bipartite."
        )
    return source.with_sides(evidence, options)


def _evidence_of_axes(frame: Any, is_adjacency: bool) -> SideEvidence:
    """Judge by the axes' names, and then by their labels. A crosstab of one kind of thing need not be square."""
    axes = [str(axis.name or "") for axis in (frame.index, frame.columns)]
    sides = ROWS_AND_COLUMNS if axes == ["row_0", "col_0"] else named_sides(axes[0], axes[1], ROWS_AND_COLUMNS)
    if reason := evidence_of_names(axes).reason:
        return SideEvidence(sides, reason)
    # Words that both axes share mean the same things, while numbers may count two kinds of thing from 1.
    share_words = is_adjacency and frame.columns.inferred_type != "integer"
    if share_words or (named_pairs(axes) and frame.columns.isin(frame.index).any()):
        return SideEvidence(sides)
    return SideEvidence(sides, label_evidence(frame.index, frame.columns).reason or shape_evidence(*frame.shape).reason)


def _has_like_labels(frame: Any) -> bool:
    """Return whether both axes have much the same labels. A RangeIndex is no labels."""
    if "RangeIndex" in (type(frame.columns).__name__, type(frame.index).__name__):
        return False
    return not len(frame.columns) == 2 != len(frame.index) and not label_evidence(frame.index, frame.columns).reason


def _is_crosstab(frame: Any, request: ColumnRequest) -> bool:
    """Return whether both axes are named, as a crosstab's or a pivot's are, or words label rows of mostly zeros."""
    names = list(map(str, frame.columns))
    if request.specified != (None, None) or request.extra or frame.columns.nlevels > 1:
        return False
    if request.is_header(names) or len(set(map(kind_of, names[:3])) - {None}) > 1:
        return False
    cells = frame.iloc[:1000].to_numpy(float, na_value=0)
    if frame.index.name is not None and frame.columns.name is not None:
        # A table of edges can be pivoted too. It is narrow, and few of its ids are 0.
        are_two_kinds = evidence_of_names([str(frame.index.name), str(frame.columns.name)]).reason is not None
        return bool(are_two_kinds or len(names) > 3 or (cells[:, :2] == 0).mean() >= 0.2)
    if len(names) < 3 or frame.index.inferred_type != "string" or not frame.index.is_unique:
        return False
    return bool(np.isin(cells, (0, 1)).all() or (cells[:, :2] == 0).mean() >= 0.4)
