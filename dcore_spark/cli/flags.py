"""The command line and the config file as one checked record."""

from dataclasses import dataclass, field
from typing import Any

from dcore_spark.common.filter_options import FilterOptions
from dcore_spark.common.options import ReadOptions, RunOptions, SeriesOptions, flag, names_of
from dcore_spark.common.question_options import require_count
from dcore_spark.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Flags:
    """A field that the command does not have keeps its default."""

    command: str
    run: RunOptions
    reading: ReadOptions
    slicing: SeriesOptions | None = None
    filtering: FilterOptions | None = None
    input: list[str] | None = None
    vertices: list[str] | None = None
    output: str | None = None
    overwrite: bool = False
    backend: str = "auto"
    master: str | None = None
    spark: dict[str, str] = field(default_factory=dict)
    # Questions.
    result: str = ""
    before: str = ""
    after: str = ""
    names: str | None = None
    source_names: str | None = None
    target_names: str | None = None
    id_column: str | None = None
    name_column: str | None = None
    vertex: str | None = None
    side: str | None = None
    k: int | None = None
    l: int | None = None
    max_k: int | None = None
    max_l: int | None = None
    frontier: bool = False
    by: str = ""
    count: int = 0
    target: str = ""
    # The bundle.
    source: str = "."
    spark_version: str | None = None
    extras: str = ""

    def __post_init__(self) -> None:
        for name in ("k", "l", "max_k", "max_l", "count"):
            require_count(flag(name), getattr(self, name) or 0)

    def core(self) -> tuple[int, int]:
        if self.k is None or self.l is None:
            raise InputError("A core needs both --k and --l.")
        return self.k, self.l

    def all_names(self) -> dict[str, Any]:
        """Return the files of names, as keyword arguments."""
        return {"names": self.names, "source_names": self.source_names, "target_names": self.target_names}

    @classmethod
    def of(cls, values: dict[str, Any]) -> "Flags":
        rest = {name: value for name, value in values.items() if name != "config"}
        run = RunOptions(**{name: rest.pop(name) for name in names_of(RunOptions) if name in rest})
        reading = ReadOptions(**{name: rest.pop(name) for name in names_of(ReadOptions) if name in rest})
        if rest["command"] == "series":
            rest["slicing"] = SeriesOptions(
                **{name: rest.pop(name) for name in names_of(SeriesOptions) if name in rest}
            )
        if rest["command"] == "filter":
            rest["filtering"] = FilterOptions.of(
                rest.pop("k"), rest.pop("l"), rest.pop("weight", None), rest.pop("count_rows", False)
            )
        return cls(run=run, reading=reading, **rest)
