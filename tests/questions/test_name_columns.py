"""Which columns of a table hold the ids and the names."""

import networkx
import pandas as pd
import pytest

from dcore_spark import InputError, decompose, series
from dcore_spark.cli.main import main
from dcore_spark.read.names_file import read_names_and_side
from tests.graphs import PAPER, RESULT_V1, table
from tests.questions.ratings import decomposed, monthly_table, rows

NAMES = {"1": "Alien", "2": "Brazil"}
U_ITEM = (
    "1|Misérables, Les (1995)|01-Jan-1995||http://example.org/M/title-exact?Mis%E9rables|0|0|1\n"
    "2|unknown||||1|0|0\n"
    "4|Á köldum klaka (Cold Fever) (1994)|08-Mar-1996||http://example.org/Title?%C1|0|1|0\n"
).encode("latin-1")


def read(tmp_path, text, id_column=None, name_column=None):
    (tmp_path / "names").write_text(text)
    return read_names_and_side(tmp_path / "names", None, id_column, name_column)[0]


@pytest.mark.parametrize(
    ("text", "id_column", "name_column"),
    [
        ("movieId,title,genres\n1,Alien,Horror|Sci-Fi\n2,Brazil,Comedy\n", None, None),
        (",movie_id,name,studio_id\n0,1,Alien,7\n1,2,Brazil,7\n", None, None),
        ("title,movieId,genres\nAlien,1,a\nBrazil,2,b\n", None, None),
        ("movie_id,studio_name,movie_title\n1,a,Alien\n2,b,Brazil\n", None, None),
        ("name,label,studio_id\n1,Alien,7\n2,Brazil,7\n", None, None),
        ("id,name,code,film\n8,a,1,Alien\n9,b,2,Brazil\n", "code", "FILM"),
        ("id,name,code,film\n8,a,1,Alien\n9,b,2,Brazil\n", "3", "film"),
        ("id,name,film\n1,a,Alien\n2,b,Brazil\n", None, "film"),
        ("id,name,film\n1,a,Alien\n2,b,Brazil\n", 1, 3),
        ("code,title,year\n1,Alien,1979\n2,Brazil,1985\n", 1, None),
        ("film,code\nAlien,1\nBrazil,2\n", "code", None),
        ("Alien,1\nBrazil,2\n", 2, None),
        ("Alien,1\nBrazil,2\n", None, "1"),
        ("1979\tAlien\t1\n1985\tBrazil\t2\n", "3", "2"),
        ("1::Alien::Horror|Sci-Fi\n2::Brazil::Comedy\n", 1, 2),
    ],
)
def test_the_columns_are_found_or_given(tmp_path, text, id_column, name_column):
    assert read(tmp_path, text, id_column, name_column) == NAMES


def test_a_first_row_of_data_is_not_taken_for_a_header(tmp_path):
    assert read(tmp_path, "7,Title,x\n8,Name,y\n", 1, 2) == {"7": "Title", "8": "Name"}
    assert read(tmp_path, "2001::1 router\n") == {"2001::1": "router"}


@pytest.mark.parametrize(
    ("text", "id_column", "name_column", "message"),
    [
        ("a,b,c\n1,2,3\n", None, None, "3 columns: 1 'a', 2 'b', 3 'c'. Give --id-column and --name-column"),
        ("code,title,studioId\n1,Alien,7\n", None, None, "not clear which columns"),
        ("userId,movieId,title\n7,1,Alien\n", None, None, "not clear which columns"),
        ("1|Alien|1979\n", None, 2, "not clear which columns.* 1 '1', 2 'Alien', 3 '1979'"),
        ("id,name\n1,a\n", "code", None, "--id-column is 'code', but .* no such column.* 1 'id', 2 'name'"),
        ("id,name\n1,a\n", None, "3", "--name-column is '3', but .* no such column"),
        ("id,name\n1,a\n", 0, None, "a position from 1"),
        ("id,x,x\n1,a,b\n", None, "x", "several such columns"),
        ("id,name\n1,a\n", "name", 2, "both mean column 2"),
        ('graph [ node [ id 1 label "a" ] ]', 1, None, "has no columns. Drop --id-column"),
    ],
)
def test_unclear_or_wrong_columns_are_refused(tmp_path, text, id_column, name_column, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, id_column, name_column)


def test_the_columns_need_a_file(tmp_path, capsys):
    result = decompose(table(PAPER), backend="local")
    for arguments in ({"id_column": 1}, {"name_column": "title", "names": {1: "a"}}):
        with pytest.raises(InputError, match="chooses a column in a file of names, but none is given"):
            result.core_table(1, 1, **arguments)
    with pytest.raises(InputError, match=r"--id-column is 1\.5"):
        result.top_table(names="names.csv", id_column=1.5)
    for command in ("core --k 1 --l 1", "top", f"report --output {tmp_path}/r", f"export --output {tmp_path}/e"):
        assert main([*command.split(), "--result", str(RESULT_V1), "--name-column", "2", "--backend", "local"]) == 2
        assert "Add --names FILE" in capsys.readouterr().err


def test_the_items_of_movielens_100k(tmp_path, caplog):
    (items := tmp_path / "u.item").write_bytes(U_ITEM)
    with pytest.raises(InputError, match=r"8 columns: 1 '1', 2 'Misérables, Les \(1995\)'.*--id-column"):
        decomposed().top_table(target_names=items)
    named = decomposed().core_table(1, 1, side="movie", names=items, id_column=1, name_column=2)
    assert sorted(row for row in rows(named) if row[1]) == [
        (1, "Misérables, Les (1995)"), (2, "unknown"), (4, "Á köldum klaka (Cold Fever) (1994)")
    ]  # fmt: skip
    assert "read as Windows-1252 (Latin-1), which gives '1|Misérables, Les (1995)|" in caplog.text


def test_a_given_column_of_ids_tells_the_side(tmp_path):
    pd.DataFrame({"userId": [2], "movieId": [1], "film": ["Alien"]}).to_parquet(file := tmp_path / "names.parquet")
    for column, expected in (("movieId", ("target", 1, "Alien")), (1, ("source", 2, "Alien"))):
        named = decomposed().core_table(1, 1, names=file, id_column=column, name_column="film")
        assert [row for row in rows(named) if row[2]] == [expected]


@pytest.mark.usefixtures("undrawn_figures")
def test_every_export_takes_the_columns(tmp_path):
    (tmp_path / "names.csv").write_text("".join(f"x,film-{vertex},{vertex}\n" for vertex in range(40)))
    columns, output = {"id_column": 3, "name_column": 2, "overwrite": True}, tmp_path / "out"
    result = decompose(table(PAPER), backend="local")
    for write in (result.to_csv, result.report):
        write(output, names=tmp_path / "names.csv", **columns)
        assert "film-8" in output.read_text()
    result.to_graphml(output, 2, 2, names=tmp_path / "names.csv", **columns)
    assert dict(networkx.read_graphml(output).nodes(data="label")) == {v: f"film-{v}" for v in "1456"}
    months = series(monthly_table(), by="month", bipartite=True, output=tmp_path / "months", backend="local")
    months.report(output, target_names=tmp_path / "names.csv", **columns)
    assert "movie 1 film-1<" in output.read_text()
