"""Public graphs and files, against skylines that were found independently."""

import json

import pytest

from dcore_spark.cli.main import main
from tests.graphs import assert_as_expected

BLOCK = "--algo {} --mode block"


def check(shared, folder, case, flags, monkeypatch):
    details = json.loads((shared / "cases.json").read_text())[case]
    monkeypatch.chdir(shared)
    assert main(["--input", details["input"], *details["flags"], "--output", str(folder), *flags.split()]) == 0
    assert_as_expected(shared, case, folder)
    summary = json.loads((folder / "_dcore.json").read_text())
    counts = ("vertices", "edges", "k_max", "l_max")
    assert [summary[name] for name in counts] == [details[name] for name in counts], case
    return summary


def test_every_case_with_the_default_plan(shared, backend_flags, tmp_path, monkeypatch):
    cases = json.loads((shared / "cases.json").read_text())
    assert {check(shared, tmp_path / case, case, " ".join(backend_flags), monkeypatch)["algo"] for case in cases} == {
        "sweep"
    }


def test_cnr_2000_in_8_blocks_takes_few_supersteps(shared, spark, tmp_path, monkeypatch):
    assert len(check(shared, tmp_path, "cnr-2000", BLOCK.format("sc") + " --blocks 8", monkeypatch)["supersteps"]) <= 60


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "flags"),
    [
        *((case, f"--algo {algo}") for case in ("paper-figure2", "wiki-Vote", "slashdot") for algo in ("ac", "sc")),
        *((case, BLOCK.format(algo)) for case in ("slashdot", "cnr-2000") for algo in ("ac", "sc")),
        *(
            ("wiki-Vote", f"{BLOCK.format(algo)} --partitioner {partitioner}")
            for algo in ("ac", "sc")
            for partitioner in ("hash", "seg", "degree", "fennel", "metis")
        ),
        ("paper-figure2", "--algo peel"),
    ],
)
def test_superstep_engines(shared, spark, tmp_path, monkeypatch, case, flags):
    assert check(shared, tmp_path, case, flags, monkeypatch)["algo"] == flags.split()[1]
