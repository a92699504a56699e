"""Each row in the table of graph formats is complete, and costs nothing until its format is used."""

import subprocess
import sys

import pytest

from dcore_spark.read.graph_formats.registry import GRAPH_FORMATS


@pytest.mark.parametrize("name", GRAPH_FORMATS)
def test_each_row_names_a_reader(name):
    assert callable(GRAPH_FORMATS[name].load_reader())


def test_only_the_formats_that_detection_needs_are_imported():
    code = "import sys, dcore_spark.read.inputs; print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    readers = {f"dcore_spark.read.graph_formats.{format.reader.partition('.')[0]}" for format in GRAPH_FORMATS.values()}
    assert {name.rpartition(".")[2] for name in readers & set(imported)} == {"arrow_notation", "metis", "sif"}
