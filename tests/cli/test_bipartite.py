"""What the commands print for a bipartite result."""

import networkx
import pandas as pd
import pytest

from dcore_spark.cli.main import main
from tests import oracle
from tests.graphs import PAPER
from tests.questions import ratings
from tests.questions.ratings import CORES, K_MAX, L_MAX, LATER_RATINGS, RATINGS, members


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ratings")
    ratings.ratings_table(RATINGS).to_pandas().to_csv(folder / "ratings.csv", index=False)
    (folder / "movies.csv").write_text("movieId,title,genres\n1,Alien,Horror\n")
    (folder / "users.txt").write_text("1 Ann\n")
    star = [(0, leaf) for leaf in range(150)]
    for name, edges in (("cores", RATINGS), ("later", LATER_RATINGS), ("star", star)):
        ratings.decomposed(edges, output=folder / name)
    return folder


@pytest.fixture
def dcore(folder, capsys, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.delenv("DCORE_DEBUG", raising=False)

    def run(line, status=0):
        assert main([*line.split(), "--backend", "local"]) == status
        printed = capsys.readouterr()
        run.errors = printed.err
        return printed.out.splitlines()

    return run


def lines(rows):
    return ["\t".join(map(str, row)) for row in rows]


def test_the_summary_and_the_example(dcore):
    printed = dcore("decompose --input ratings.csv --bipartite")
    assert f"Input            {len(RATINGS)} rows, 0 repeated edges dropped" in printed
    assert f"({K_MAX},1): {ratings.sizes(K_MAX, 1)[1]} users and 1 movie" in "".join(printed)
    skylines = sorted(oracle.bipartite_skylines(PAPER).items())
    expected = [(*vertex, " ".join(f"({k},{l})" for k, l in pairs)) for vertex, pairs in skylines]
    assert dcore("--bipartite")[-len(expected) - 1 :] == lines([("side", "id", "skyline"), *expected])


def test_lists_of_vertices(dcore):
    assert sorted(dcore("core --result cores --k 2 --l 3")) == sorted(lines(members(2, 3)))
    printed = dcore("core --result cores --k 2 --l 3 --side movieId")
    assert sorted(map(int, printed)) == [vertex for _, vertex in members(2, 3, "target")]
    printed = dcore("community --result cores --input ratings.csv --k 1 --l 1 --vertex 30 --side user")
    assert printed == ["source\t30", "target\t20"]
    assert dcore("vertex --result cores --vertex 31") == ["skyline\t(2,2)", "side\ttarget"]
    printed = dcore("diff --before cores --after later --k 2 --l 2")
    assert printed == lines([("side", "id", "change"), *ratings.changes(2, 2)])
    assert "source\t30\tgone\t(1,1)\t" in dcore("diff --before cores --after later")


def test_stored_answers(dcore, tmp_path):
    dcore(f"core --result cores --k 2 --l 3 --output {tmp_path}/members")
    assert sorted(pd.read_parquet(tmp_path / "members").itertuples(index=False, name=None)) == members(2, 3)
    graphml = f"export --result cores --for graphml --input ratings.csv --k 1 --l 1 --output {tmp_path}/g.graphml"
    dcore(f"{graphml} --vertex 20 --side target --names movies.csv")
    assert list(networkx.read_graphml(tmp_path / "g.graphml").edges) == [("source:30", "target:20")]


def test_sizes(dcore):
    header, cells = (
        ("k", "l", "vertices", "sources", "targets"),
        [(k, l) for k in range(K_MAX + 1) for l in range(L_MAX + 1)],
    )
    expected = [(*core, *ratings.sizes(*core)) for core in cells if members(*core)]
    assert dcore("matrix --result cores") == lines([header, *expected])
    assert "stops" not in dcore.errors
    expected = [(*core, *ratings.sizes(*core)) for core in oracle.undominated(CORES)]
    assert dcore("matrix --result cores --frontier") == lines([header, *expected])
    assert dcore("matrix --result star")[-1] == "1\t100\t151\t1\t150"
    assert "stops at k = 1 and l = 100, but cores reach k = 1 and l = 150. --max-k and --max-l" in dcore.errors
    assert dcore("matrix --result star --max-l 1000")[-1] == "1\t150\t151\t1\t150"


def test_names(dcore):
    header, *printed = dcore("top --result cores --count 99 --source-names users.txt --names movies.csv")
    assert header == "side\tid\tname\tk_max\tl_max\tr_max\tskyline"
    named = sorted(cells[:3] for cells in (line.split("\t") for line in printed) if cells[2])
    assert named == [["source", "1", "Ann"], ["target", "1", "Alien"]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("vertex --vertex 1", "--side: source (userId) or target (movieId)"),
        ("core --k 1 --l 1 --side genre", "no side 'genre'"),
        ("core --k 1 --l 1 --side user --input ratings.csv --output edges", "Drop --side"),
        ("export --output nodes.csv --side user", "holds both sides"),
        ("export --output nodes.csv --names users.txt", "--source-names or --target-names"),
        ("export --output users.txt --overwrite --source-names users.txt", "never replaced"),
        ("matrix --frontier --max-k 3", "Drop --max-k"),
        ("matrix --max-l -1", "--max-l is -1"),
    ],
)
def test_refusals(dcore, line, message):
    assert dcore(f"{line} --result cores", status=2) == []
    assert message in dcore.errors
