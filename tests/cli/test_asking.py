"""How answers are printed, and how a question finds the edges and its scratch folder."""

import pytest

from dcore_spark import InputError, decompose, load_series, series
from dcore_spark.backends.local.backend import LocalBackend
from dcore_spark.cli.main import main
from dcore_spark.run.result import BackendResult


def test_an_id_is_always_one_cell_of_one_line(tmp_path, capsys):
    ids, printed = ["a\tb", "c\r\nd", "e\u2028f", "g\\h"], ["a\\tb", "c\\r\\nd", "e\\u2028f", "g\\h"]
    decompose(list(zip(ids, ids[1:] + ids[:1], strict=True)), output=tmp_path / "r", backend="local")
    for line, expected in (("core --k 1 --l 1", printed), ("top", ["id", *printed])):
        assert main([*line.split(), "--result", str(tmp_path / "r"), "--backend", "local"]) == 0
        assert sorted(row.split("\t")[0] for row in capsys.readouterr().out.splitlines()) == sorted(expected)


def test_reading_options_are_laid_over_those_of_the_run(tmp_path):
    (edges := tmp_path / "e.csv").write_text("a,b,c\n0,1,2\n0,2,1\n0,3,1\n")
    result = decompose(edges, src="b", dst="c", backend="local")
    edges.write_text(edges.read_text() + "0,4\n")
    assert result.subgraph_table(1, 1, skip_bad_rows=True).sort_by("src").to_pydict() == {"src": [1, 2], "dst": [2, 1]}
    with pytest.raises(InputError, match="Unknown option 'skip'"):
        result.subgraph_table(1, 1, skip=True)


def test_the_checkpoint_folder_reaches_every_question_about_edges(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "e.csv").write_text("src,dst,day\n1,2,x\n2,1,x\n")
    (tmp_path / "c.toml").write_text('checkpoint-dir = "scratch"')
    days = series("e.csv", by="day", output="s", checkpoint_dir="scratch", backend="local")
    folders, released, job = [], [], LocalBackend.job
    monkeypatch.setattr(LocalBackend, "job", lambda *given: folders.append(given[1].checkpoint_dir) or job(*given))
    monkeypatch.setattr(BackendResult, "release", lambda result: released.append(result))
    for line in (
        "core --checkpoint-dir scratch",
        "community --vertex 1 --checkpoint-dir scratch",
        "community --vertex 1 --config c.toml",
        "export --for graphml --output g --checkpoint-dir scratch",
    ):
        assert main(f"{line} --result s/slice=x --input e.csv --k 1 --l 1 --backend local".split()) == 0
    days["x"].subgraph_table(1, 1)
    load_series("s", checkpoint_dir="scratch", backend="local")["x"].subgraph_table(1, 1, "e.csv")
    assert (folders, len(released)) == (["scratch"] * 6, 4)
