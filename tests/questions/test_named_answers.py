"""Names on a core, its edges and a community."""

import pyarrow.parquet as pq
import pytest

from dcore_spark import InputError, decompose
from dcore_spark.cli.main import main
from tests import oracle
from tests.graphs import PAPER, table, write_edges
from tests.questions import ratings
from tests.questions.ratings import RATINGS, rows

MOVIES = 'movieId,title,genres\n1,"Alien, 3",Horror|Sci-Fi\n4,"tab\there",Drama\n30,Cube,Horror\n'
TITLES = {1: "Alien, 3", 4: "tab\there", 30: "Cube"}
CORE = oracle.core(PAPER, 2, 2)
NAMED_CORE = [(vertex, TITLES.get(vertex, "")) for vertex in sorted(CORE)]
NAMED_EDGES = [(*edge, *(TITLES.get(end, "") for end in edge)) for edge in sorted(PAPER) if set(edge) <= CORE]


@pytest.fixture
def printed(backend_flags, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "movies.csv").write_text(MOVIES)

    def run(line):
        capsys.readouterr()
        words = [str(tmp_path / word[2:]) if word.startswith("./") else word for word in line.split()]
        assert main([*words, "--result", str(tmp_path / "cores"), "--names", "movies.csv", *backend_flags]) == 0
        return sorted(capsys.readouterr().out.splitlines())

    return run


def test_the_commands_on_a_directed_result(printed, tmp_path):
    decompose(write_edges(tmp_path / "edges.txt", PAPER), output=tmp_path / "cores", backend="local")
    lines = ["1\tAlien, 3", "4\ttab\\there", "5\t", "6\t"]
    assert printed("core --k 2 --l 2") == printed("community --k 2 --l 2 --vertex 5 --input ./edges.txt") == lines
    assert printed("core --k 2 --l 2 --id-column 1 --name-column genres")[:2] == ["1\tHorror|Sci-Fi", "4\tDrama"]
    assert printed("core --k 9 --l 9") == printed("core --k 2 --l 2 --output ./ids") == []
    assert sorted(rows(pq.read_table(tmp_path / "ids"), "id", "name")) == NAMED_CORE
    printed("core --k 2 --l 2 --input ./edges.txt --output ./core")
    assert sorted(rows(pq.read_table(tmp_path / "core"), "src", "dst", "src_name", "dst_name")) == NAMED_EDGES
    assert decompose(tmp_path / "core", backend="local").skyline(1) == [(2, 2)]


def test_the_commands_on_a_bipartite_result(printed, tmp_path):
    ratings.ratings_table(RATINGS).to_pandas().to_csv(tmp_path / "ratings.csv", index=False)
    decompose(tmp_path / "ratings.csv", output=tmp_path / "cores", backend="local")
    # The user 30 must not get the name of the movie 30.
    community = "community --k 1 --l 1 --input ./ratings.csv --side user --vertex"
    assert printed(f"{community} 20") == ["source\t20\t", "source\t21\t", "target\t30\tCube", "target\t31\t"]
    assert printed(f"{community} 30") == ["source\t30\t", "target\t20\t"]
    movies = [(movie, TITLES.get(movie, "").replace("\t", "\\t")) for _, movie in ratings.members(2, 2, "target")]
    assert printed("core --k 2 --l 2 --side movie") == sorted(f"{movie}\t{title}" for movie, title in movies)
    printed("core --k 1 --l 1 --input ./ratings.csv --output ./core")
    assert sorted(rows(pq.read_table(tmp_path / "core"))) == [
        (user, movie, "", TITLES.get(movie, "")) for user, movie in sorted(RATINGS)
    ]


def test_tables_and_data_frames(spark):
    result = decompose(table(PAPER), backend="local")
    for name, arguments, expected in (
        ("core", (2, 2), NAMED_CORE),
        ("community", (5, 2, 2), NAMED_CORE),
        ("subgraph", (2, 2), NAMED_EDGES),
    ):
        assert sorted(rows(getattr(result, f"{name}_table")(*arguments, names=TITLES))) == expected
        assert sorted(map(tuple, getattr(result, name)(*arguments, names=TITLES).collect())) == expected
    assert result.community_table(7, 2, 2, names=TITLES).to_pydict() == {"id": [], "name": []}


def test_a_side_whose_names_match_no_id_is_warned_of(backend_name, caplog):
    result = ratings.decomposed(backend=backend_name)
    result.core_table(1, 1, source_names={1: "Ann"}, target_names={1: "Alien"})
    assert "has a name" not in caplog.text
    result.core_table(1, 1, source_names={1: "Ann"}, target_names={77: "Cube"})
    assert caplog.text.count("has a name") == caplog.text.count("None of these targets has a name") == 1


def test_the_side_of_a_communitys_vertex_is_not_that_of_the_names():
    with pytest.raises(InputError, match="It is not clear whether"):
        ratings.decomposed().community_table(20, 1, 1, side="user", names=TITLES)
