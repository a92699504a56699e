"""Several paths after --input and --vertices, and the checkpoint folder of questions about edges."""

import inspect

import pytest

from dcore_spark import load_series
from dcore_spark.cli.arguments import parse


@pytest.mark.parametrize(
    "command",
    [
        "decompose --vertices v w --vertices x",
        "series --by day --output o",
        "filter --k 1 --l 1 --output o",
        "core --result r --k 1 --l 1",
        "community --result r --k 1 --l 1 --vertex v",
        "export --result r --for graphml --output o",
    ],
)
def test_flags(command):
    assert parse(f"{command} --input a b --input c --checkpoint-dir d".split())["input"] == ["a", "b", "c"]


def test_keywords():
    assert inspect.signature(load_series).parameters["checkpoint_dir"].default is None
