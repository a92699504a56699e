"""The types of a run's summary, which is `Decomposition.summary` and `_dcore.json`. docs/usage.md explains each key."""

from typing import TypedDict


class SideCounts(TypedDict, total=False):
    """The vertices of each side. Only a bipartite graph has these keys."""

    sources: int
    targets: int


class Reading(TypedDict):
    """What was read, and how."""

    input: str
    description: str  # the format and the columns of the ends
    where: list[str]
    split: str | None
    rows_left_out: int | None  # the rows that failed `where`; a slice has no count of its own


class _OptionalKeys(TypedDict, total=False):
    sides: dict[str, str]  # the fields of `Sides`, if the graph is bipartite
    reading: Reading  # Earlier releases did not store it.


class FrontierEntry(SideCounts):
    k: int
    l: int
    vertices: int


class InputCounts(TypedDict):
    rows: int
    bad_rows: int
    undirected_rows: int
    undirected: bool | None
    self_loops: int
    self_loops_kept: bool
    repeated_edges: int


class SuperstepRecord(TypedDict, total=False):
    phase: str
    active: int
    messages: int
    bytes: int  # only in block mode
    seconds: float
    settled: int  # filled in once the run has ended


class Partition(TypedDict):
    partitioner: str
    blocks: int
    cut_edges: int
    vertex_balance: float
    edge_balance: float


class SweepRecord(TypedDict):
    threads: int
    compute_seconds: float


class _OptionalWindowKeys(TypedDict, total=False):
    order: str  # the name of a `LabelOrder`; without it, `as_numbers` chooses between numbers and characters


class SliceWindow(_OptionalWindowKeys):
    """Which rows of a series' input a slice holds: those whose labels lie from `first` to `last`."""

    by: str | int
    every: str | None
    zone: str
    time_format: str | None
    first: str
    last: str
    as_numbers: bool


class EngineDetails(TypedDict, total=False):
    """The keys that only some summaries have: those that depend on the engine, and a slice's window."""

    supersteps: list[SuperstepRecord]
    partition: Partition
    sweep: SweepRecord
    slice: SliceWindow


class Summary(EngineDetails, _OptionalKeys, SideCounts):
    format_version: int
    dcore_spark_version: str
    backend: str
    algo: str
    mode: str | None
    vertices: int
    edges: int
    edge_digest: str
    k_max: int
    l_max: int
    frontier: list[FrontierEntry]
    input: InputCounts
    warnings: list[str]
    seconds: float


class SliceRecord(SideCounts):
    label: str
    folder: str
    vertices: int
    edges: int
    k_max: int
    l_max: int
    skyline_pairs: int
    edge_digest: str


class SeriesSummary(_OptionalKeys):
    """`Series.summary` and `_dcore_series.json`. docs/series.md explains each key."""

    format_version: int
    dcore_spark_version: str
    backend: str
    by: str | int
    every: str | None
    span: int | str
    zone: str
    rows: int
    bad_rows: int
    warnings: list[str]
    seconds: float
    slices: list[SliceRecord]
