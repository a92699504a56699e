"""What the command must do alike on Linux, macOS and Windows, with paths in the system's own spelling."""

import os
import subprocess
import sys

import pytest

from dcore_spark import InputError, load
from dcore_spark.cli.main import main
from dcore_spark.common.system.locations import LocalLocation
from tests.platforms.processes import ROOT
from tests.systems import ON_WINDOWS, not_on_windows

CYCLE = "src,dst\nŁódź,東京\n東京,Łódź\n"
on_windows = pytest.mark.skipif(not ON_WINDOWS, reason="only Windows has this rule")


def dcore(*words):
    return main([*map(str, words), "--backend", "local"])


@pytest.fixture
def folder(tmp_path):
    """It holds edges/a.csv, and its result in cores."""
    folder = tmp_path / "my [data] é"
    (folder / "edges").mkdir(parents=True)
    (folder / "edges/a.csv").write_text(CYCLE, "utf-8")
    assert dcore("decompose", "--input", folder / "edges", "--output", folder / "cores") == 0
    return folder


def test_globs_and_uris_replace_a_result(folder):
    (folder / "edges/b.csv").write_text("src,dst\nx,y\n")
    for given, edges in [(folder / "e*" / "?.csv", 3), ((folder / "edges/b.csv").as_uri(), 1)]:
        assert dcore("decompose", "--input", given, "--output", (folder / "cores").as_uri(), "--overwrite") == 0
        assert load(folder / "cores", backend="local").summary["edges"] == edges
    assert dcore("export", "--result", folder / "cores", "--output", (folder / "new é.csv").as_uri()) == 0
    assert sorted(os.listdir(folder)) == ["cores", "edges", "new é.csv"]


@pytest.mark.parametrize("spell", [str, str.upper])
def test_no_output_goes_into_the_input_or_a_result(folder, spell, capsys):
    edges, cores = folder / spell("edges"), folder / spell("cores")
    if not edges.exists():
        pytest.skip("this file system tells capitals from small letters")
    before = sorted(folder.rglob("*"))
    reading, asking, core = ["--input", folder / "edges"], ["--result", folder / "cores"], ["--k", 1, "--l", 1]
    for words, cause in [
        (["decompose", *reading, "--output", edges / "out"], "overlaps the input"),
        (["filter", *reading, *core, "--output", edges / "out.csv"], "is the input, or lies in it"),
        (["filter", "--input", folder / "edges/*.csv", *core, "--output", edges / "a.csv", "--overwrite"], "the input"),
        (["core", *asking, *core, "--output", cores / "out"], "lies in the result"),
        (["decompose", *reading, "--output", cores / "a/b"], "lies in the result"),
        (["filter", *reading, *core, "--output", cores / "out.csv"], "lies in the result"),
        (["export", *asking, "--output", cores / "_dcore.json", "--overwrite"], "lies in the result"),
        (["export", *asking, "--output", cores / "out.csv"], "lies in the result"),
        (["export", "--result", (folder / "cores").as_uri(), "--output", cores / "out.csv"], "lies in the result"),
    ]:
        assert (dcore(*words), cause in capsys.readouterr().err) == (2, True), words
    with pytest.raises(InputError, match="lies in the result"):
        load(folder / "cores", backend="local").report(cores / "r.html")
    assert sorted(folder.rglob("*")) == before


@pytest.mark.usefixtures("undrawn_figures")
def test_a_hidden_name_may_go_into_a_result_which_then_still_opens_and_is_never_replaced(folder, capsys):
    cores = folder / "cores"
    before = load(cores, backend="local").to_arrow()
    load(cores, backend="local").report(cores / "_first.html")
    assert dcore("report", "--result", cores, "--output", cores / "_r.html") == 0
    assert dcore("export", "--result", cores, "--output", cores / ".exports/r.csv") == 0
    assert dcore("core", "--result", cores, "--k", 1, "--l", 1, "--output", cores / "_core") == 0
    assert {"_first.html", "_r.html", ".exports", "_core"} < set(os.listdir(cores))
    assert load(cores, backend="local").to_arrow() == before
    assert dcore("decompose", "--input", folder / "edges", "--output", cores, "--overwrite") == 2
    assert "which --overwrite would delete" in capsys.readouterr().err


@not_on_windows("Windows cuts .. out as text")
def test_the_way_up_from_a_link_starts_at_its_target(folder):
    (folder / "edges/deep").mkdir()
    (folder / "link").symlink_to(folder / "edges/deep")
    (folder / "n.csv").write_text("mine")
    assert dcore("export", "--result", folder / "cores", "--output", folder / "link/../n.csv", "--overwrite") == 0
    assert ((folder / "n.csv").read_text(), (folder / "edges/n.csv").exists()) == ("mine", True)


def test_an_earlier_result_that_cannot_be_deleted_is_no_failure(folder, monkeypatch, capsys):
    def delete(place, real=LocalLocation.delete):
        if ".old-" in place.name:
            raise PermissionError("in use")
        real(place)

    monkeypatch.setattr(LocalLocation, "delete", delete)
    assert dcore("decompose", "--input", folder / "edges", "--output", folder / "cores", "--overwrite") == 0
    assert "The earlier result is left at" in capsys.readouterr().err


def process(*words, **how):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "dcore_spark", *map(str, words), "--backend", "local"]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **how)


def test_pipes_get_utf8_whatever_the_locale(folder):
    printed, _ = process("core", "--result", folder / "cores", "--k", 1, "--l", 1).communicate()
    assert printed == "Łódź\n東京\n".encode()
    _, said = process("vertex", "--result", folder / "cores", "--vertex", "Kraków-Łęg").communicate()
    assert "Kraków-Łęg".encode() in said


def test_a_pipe_that_its_reader_has_closed_is_no_failure(folder):
    with process("core", "--result", folder / "cores", "--k", 1, "--l", 1) as running:
        running.stdout.close()
        assert (running.stderr.read(), running.wait()) == (b"Back end: local\n", 0)


@on_windows
def test_a_file_that_another_program_has_open_is_kept(folder, capsys):
    (folder / "nodes.csv").write_text("mine")
    with open(folder / "nodes.csv"):
        assert dcore("export", "--result", folder / "cores", "--output", folder / "nodes.csv", "--overwrite") == 2
    assert "Close any program that has it open" in capsys.readouterr().err
    assert (folder / "nodes.csv").read_text() == "mine"
    assert sorted(os.listdir(folder)) == ["cores", "edges", "nodes.csv"]
