"""The keywords and flags for the columns of names, and for names on a core or a community."""

import inspect

import pytest

from dcore_spark import Decomposition, Series
from dcore_spark.cli.arguments import parse

METHODS = (
    "core core_table subgraph subgraph_table community community_table top_table to_csv to_networkx to_graphml report"
)


@pytest.mark.parametrize(
    "method",
    [*(getattr(Decomposition, name) for name in METHODS.split()), Series.report],
    ids=lambda method: method.__qualname__,
)
def test_keywords(method):
    parameters = inspect.signature(method).parameters
    for keyword in ("names", "source_names", "target_names", "id_column", "name_column"):
        assert (parameters[keyword].kind, parameters[keyword].default) == (inspect.Parameter.KEYWORD_ONLY, None)


@pytest.mark.parametrize(
    "command",
    ["core --k 1 --l 1", "community --k 1 --l 1 --vertex v --input i", "top", "report --output o", "export --output o"],
)
def test_flags(command):
    flags = "--result r --names n --source-names s --target-names t --id-column 1 --name-column title"
    assert parse(f"{command} {flags}".split())["command"] == command.split()[0]
