"""The command line. Flags that are not given are absent, so that the config file can fill them."""

import argparse
from typing import Any, NoReturn

from dcore_spark import __version__
from dcore_spark.common.options import (
    ALGORITHMS,
    BACKENDS,
    MODES,
    PARTITIONERS,
    PERIODS,
    SELF_LOOPS,
    TIME_FORMATS,
    RunOptions,
)
from dcore_spark.common.question_options import CSV_TARGETS, DEFAULT_MATRIX_BOUND, RANKINGS
from dcore_spark.errors import InputError

COMMAND_HELP = {
    "decompose": "compute every D-core of a graph (the default command)",
    "series": "one decomposition for each value of a column, or each period of a time column",
    "filter": "the input's own rows, with all their columns, that lie in one (k,l)-core",
    "diff": "what changed between two results",
    "core": "the vertices, or the edges, of one (k,l)-core",
    "community": "the weakly connected component of a vertex in a (k,l)-core",
    "vertex": "a vertex's skyline and anchored corenesses",
    "matrix": "the size of every non-empty core",
    "top": "the vertices that lie deepest",
    "report": "one self-contained HTML page, of a result or a series",
    "export": "one CSV file for a spreadsheet or Gephi, or a core as GraphML",
    "bundle": "the wheel, packed environment and jars that a cluster needs",
}
_K = "in-neighbours; in a bipartite graph, the sources of each target"
_L = "out-neighbours; in a bipartite graph, the targets of each source"
_SIDES = "source, target, or its column's name"
_SIDE_OF_A_VERTEX = f"the side of --vertex, if its id is on both: {_SIDES}"
_PYTHON_MEMORY = "what Python may take, such as 8g; default: found out"
_SWITCH: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
_PATHS: dict[str, Any] = {"action": "extend", "nargs": "+"}
_SCRATCH = "for a Connect server that cannot keep frames on its executors"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # No abbreviations: a new flag would change what one means.
        super().__init__(argument_default=argparse.SUPPRESS, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def parse(words: list[str]) -> dict[str, Any]:
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words = ["decompose", *words]
    return vars(_parser().parse_args(_with_paths_gathered(words)))


def _with_paths_gathered(words: list[str]) -> list[str]:
    """Turn `--input a --input b` into `--input a b`. argparse takes time in the square of the number of flags."""
    gathered: list[str] = []
    last_flag = None
    for before, word, after in zip(["-", *words], words, [*words[1:], "-"], strict=False):
        is_repeated = word == last_flag and word in ("--input", "--vertices")
        if not is_repeated or before.startswith("-") or after.startswith("-"):
            gathered.append(word)
        if word.startswith("-"):
            last_flag = word
    return gathered


def _parser() -> _Parser:
    parser = _Parser(prog="dcore", description="Exact D-core decomposition of directed graphs, here or on Spark.")
    parser.add_argument("--version", action="version", version=f"dcore-spark {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands = {name: subparsers.add_parser(name, help=text, description=text) for name, text in COMMAND_HELP.items()}
    _add_decompose(commands.pop("decompose"))
    _add_series(commands.pop("series"))
    _add_filter(commands.pop("filter"))
    _add_diff(commands.pop("diff"))
    _add_bundle(commands.pop("bundle"))
    for name, command in commands.items():
        add = command.add_argument
        add("--result", required=True, metavar="DIR|table:NAME", help="a stored result")
        if name in ("community", "vertex"):
            add("--vertex", required=True, metavar="ID")
            add("--side", help=_SIDE_OF_A_VERTEX)
        if name in ("core", "top"):
            add("--side", help=f"list only this side of a bipartite graph: {_SIDES}")
        if name in ("core", "community"):
            add("--k", required=True, type=int, help=_K)
            add("--l", required=True, type=int, help=_L)
            add(
                "--input", **_PATHS, required=name == "community", metavar="PATH", help="the edges that were decomposed"
            )
            what = "the ids or, with --input, the edges" if name == "core" else "the ids"
            add("--output", metavar="DIR", help=f"store {what} as Parquet; without it, print a line for each")
            add("--checkpoint-dir", metavar="DIR", help=_SCRATCH)
            _add_reading(command)
        if name in ("report", "export"):
            add("--output", required=True, metavar="FILE", help="a local file")
            add("--overwrite", action="store_true", help="replace the file")
        if name in ("core", "community", "top", "report", "export"):
            add("--names", metavar="FILE", help="a table of ids and names, or a GraphML, GML or GEXF file with labels")
            add("--source-names", metavar="FILE", help="the same, for only the sources of a bipartite graph")
            add("--target-names", metavar="FILE", help="the same, for only its targets")
            add("--id-column", metavar="COL", help="the column of ids in a table of names; default: found out")
            add("--name-column", metavar="COL", help="its column of names; default: found out")
        _add_backend(command)
    _add_matrix(commands["matrix"])
    commands["top"].add_argument(
        "--by",
        choices=RANKINGS,
        default="r_max",
        help="default: r_max, the largest (r,r)-core; cores counts the cores that hold a vertex",
    )
    commands["top"].add_argument("--count", type=int, default=10, metavar="N", help="default: 10")
    _add_export(commands["export"])
    return parser


def _add_matrix(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--frontier", action="store_true", help="only the cores that no other dominates")
    default = f"default: all, but {DEFAULT_MATRIX_BOUND} for a bipartite graph"
    add("--max-k", type=int, metavar="K", help=f"the last k to print; {default}")
    add("--max-l", type=int, metavar="L", help=f"the last l to print; {default}")


def _add_export(command: argparse.ArgumentParser) -> None:
    command.add_argument("--for", dest="target", choices=(*CSV_TARGETS, "graphml"), default=CSV_TARGETS[0])
    add = command.add_argument_group("for graphml").add_argument
    add("--input", **_PATHS, metavar="PATH", help="the edges that were decomposed")
    add("--k", type=int, help=_K)
    add("--l", type=int, help=_L)
    add("--vertex", metavar="ID", help="only this vertex's community in the core")
    add("--side", help=_SIDE_OF_A_VERTEX)
    add("--checkpoint-dir", metavar="DIR", help=_SCRATCH)
    _add_reading(command)


def _add_series(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--input", **_PATHS, required=True, metavar="PATH|table:NAME", help="a table of edges, as for decompose")
    add("--by", required=True, metavar="COL", help="the column that slices the edges")
    add("--every", choices=PERIODS, help="take that column for times")
    add("--span", metavar="N|all", help="a slice holds its last N periods or values, or all up to its own; default: 1")
    add("--zone", metavar="NAME", help="of the periods, such as Europe/Berlin; default: UTC")
    formats = ", ".join(TIME_FORMATS)
    add("--time-format", metavar="F", help=f"{formats}, or a pattern such as %%Y%%m%%d; default: found out")
    add("--output", required=True, metavar="DIR", help="gets a result for each slice, as DIR/slice=LABEL")
    add("--overwrite", **_SWITCH, help="replace an earlier series")
    _add_graph_options(command)
    add("--checkpoint-dir", metavar="DIR", help="for a slice that is too large for one task")
    _add_reading(command)
    _add_backend(command)


def _add_filter(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--input", **_PATHS, required=True, metavar="PATH|table:NAME", help="a table of edges, as for decompose")
    add("--k", required=True, help=_K)
    add("--l", required=True, help=_L)
    add("--weight", metavar="COL", help="k and l bound the sums of this column, and may be fractions")
    add("--count-rows", action="store_true", help="count each repeated row; by default a neighbour counts once")
    places = "a .csv, .tsv or .parquet file, or - for standard output; on Spark a folder or a table"
    add("--output", required=True, metavar="PATH|table:NAME", help=places)
    add("--overwrite", **_SWITCH, help="replace the output")
    add("--self-loops", choices=SELF_LOOPS, help="whether they count; default: drop. Their rows stay with their vertex")
    add("--python-memory", metavar="SIZE", help=_PYTHON_MEMORY)
    add("--checkpoint-dir", metavar="DIR", help=_SCRATCH)
    _add_reading(command)
    _add_backend(command)


def _add_diff(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--before", required=True, metavar="DIR|table:NAME", help="a stored result")
    add("--after", required=True, metavar="DIR|table:NAME", help="another")
    add("--k", type=int, help="with --l: who entered and left this core; without them, whose skyline changed")
    add("--l", type=int)
    _add_backend(command)


def _add_graph_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--self-loops", choices=SELF_LOOPS, help="default: drop")
    add("--anchored", **_SWITCH, help="also store each vertex's anchored corenesses")
    add("--python-memory", metavar="SIZE", help=_PYTHON_MEMORY)
    add(
        "--executor-wait",
        type=int,
        metavar="SECONDS",
        help="how long YARN or Kubernetes may take to start an executor that fits the sweep; 0 asks for none; "
        f"default: {RunOptions.executor_wait}",
    )


def _add_decompose(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--input",
        **_PATHS,
        metavar="PATH|table:NAME",
        help="files, folders or globs; a table; or - for a pipe; default: an example",
    )
    add("--output", metavar="DIR|table:NAME", help="store the result here")
    add("--overwrite", **_SWITCH, help="replace an earlier result")
    add("--vertices", **_PATHS, metavar="PATH", help="further vertices, which may have no edges")
    _add_graph_options(command)
    add = command.add_argument_group("algorithm").add_argument
    add("--algo", choices=ALGORITHMS, help="default: auto, the sweep if it fits and SC in blocks if not")
    add("--mode", choices=MODES, help="for ac and sc; default: vertex")
    add("--partitioner", choices=PARTITIONERS, help="for block mode; default: seg or degree, as suits the graph")
    add("--blocks", type=int, metavar="N", help="for block mode; default: as few as fit")
    add = command.add_argument_group("failure").add_argument
    add("--checkpoint-dir", metavar="DIR", help="a folder that all executors share")
    add("--checkpoint-every", type=int, metavar="N", help=f"supersteps; default: {RunOptions.checkpoint_every}")
    add("--resume", **_SWITCH, help="go on from the last complete checkpoint")
    add = _add_reading(command).add_argument
    add("--vertex-id", metavar="COL", help="the id column of --vertices")
    add("--vertices-header", **_SWITCH, help="whether --vertices has a header")
    _add_backend(command)


def _add_reading(command: argparse.ArgumentParser) -> Any:
    group = command.add_argument_group("reading", "Each overrides a guess. COL is a name, or a position from 1.")
    add = group.add_argument
    add("--src", metavar="COL")
    add("--dst", metavar="COL")
    add(
        "--format",
        metavar="F",
        help="text, adjlist, matrix, json, parquet, another of docs/formats.md, or a Spark source",
    )
    add(
        "--where",
        action="append",
        metavar="CONDITION",
        help='only the rows that pass, as in "rating >= 4"; give it again for each further condition',
    )
    add("--split", metavar="TEXT", help="make an edge for each id in a cell, with this between them, such as ';'")
    add("--member", metavar="NAME", help="the file of an archive, sheet of a workbook, or network of a Pajek project")
    add("--literal-ids", **_SWITCH, help="take ids as written: NA is a vertex, and 1.0 is not 1")
    add("--undirected", **_SWITCH, help="count every edge in both directions")
    add("--bipartite", **_SWITCH, help="sources and targets are two kinds of vertex, such as users and items")
    add("--skip-bad-rows", **_SWITCH, help="go on without bad rows, and count them")
    add("--delimiter", metavar="C", help="a character, or tab, space, comma, semicolon, pipe or ::")
    add("--header", **_SWITCH, help="whether the table's first row names its columns")
    add("--skip-lines", type=int, metavar="N", help="lines above the table, in each file")
    add("--comment", metavar="C", help="one or two characters that start a comment line, or none")
    add("--quote", metavar="C", help='a character, or none; default: "')
    add("--escape", metavar="C", help="the character that escapes a quote, if quotes are not doubled")
    add("--multiline", **_SWITCH, help="quoted fields, or JSON values, span lines")
    add("--encoding", metavar="NAME", help="a code page, such as cp1252")
    return group


def _add_backend(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("where it runs").add_argument
    add("--backend", choices=BACKENDS, help="default: auto, which is local unless something needs or asks for Spark")
    add("--master", metavar="URL", help="a Spark master, or sc://HOST for Spark Connect")
    add("--config", metavar="FILE", help="a TOML file of flags and Spark settings")


def _add_bundle(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--output", required=True, metavar="DIR")
    add("--source", default=".", metavar="PATH", help="a checkout or a wheel of dcore-spark; default: this folder")
    add("--spark-version", metavar="X.Y", help="the cluster's Spark; default: the one installed here")
    add("--extras", default="", metavar="NAMES", help="such as metis")
