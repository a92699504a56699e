"""The row names that R and pandas write into a table of names."""

import pandas as pd
import pytest

from dcore_spark import InputError
from dcore_spark.read.names_file import read_names_and_side

NAMES = {"7": "Ann Lee", "9": "Bo"}


@pytest.fixture
def read(tmp_path):
    def read_text(text, id_column=None, name_column=None):
        (tmp_path / "names").write_text(text)
        return read_names_and_side(tmp_path / "names", None, id_column, name_column)[0]

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        '"id" "name"\n"1" 7 "Ann Lee"\n"2" 9 "Bo"\n',
        '"name" "size" "id"\n"1" "Ann Lee" 0.5 7\n"2" "Bo" 2 9\n',
        '"id","name"\n"1",7,"Ann Lee"\n"2",9,"Bo"\n',
        '"","id","name"\n"1",7,"Ann Lee"\n"2",9,"Bo"\n',
        "id\tname\n1\t7\tAnn Lee\n2\t9\tBo\n",
        "id,name\n0,7,Ann Lee\n1,9,Bo\n",
        ' id name\n0 7 "Ann Lee"\n1 9 Bo\n',
    ],
)
def test_row_names_are_passed_over(read, text):
    assert read(text) == read(text, "id", "name") == NAMES


@pytest.mark.parametrize("header", [",name", '"","x"', ",0", "Unnamed: 0,film", "index,name", "X,name", '"name"'])
def test_row_numbers_are_the_ids_only_if_the_user_says_so(read, header):
    text = f'{header}\n"7","Ann Lee"\n"9","Bo"\n'
    with pytest.raises(InputError, match=r"row numbers .* give --id-column 1"):
        read(text)
    assert read(text, 1) == NAMES


def test_row_names_in_words_are_ids(read):
    assert read(",name\na7,Ann\nb9,Bo\n") == read('"x"\n"a7" "Ann"\n"b9" "Bo"\n') == {"a7": "Ann", "b9": "Bo"}
    assert read("X,Ann\nY,Bo\n") == {"X": "Ann", "Y": "Bo"}


def test_what_else_is_unclear(read, tmp_path, caplog):
    with pytest.raises(InputError, match="give --name-column 1"):
        read(",id\n0,7\n1,9\n")
    with pytest.raises(InputError, match="not clear which columns"):
        read('"1" 7 "Ann Lee"\n"2" 9 "Bo"\n')
    with pytest.raises(InputError, match="Put quotes around a name"):
        read("id,name\n1,Lee, Ann\n2,Chan, Bo\n")
    assert read("id name\n1 Ann Lee\n2 Bo Chan\n") == {"1": "Ann Lee", "2": "Bo Chan"}
    assert "'2 Bo Chan' is read as the name of the id 2" in caplog.text
    pd.DataFrame({"name": ["Ann", "Bo", "Cy"]}, index=[0, 5, 2]).to_parquet(tmp_path / "n.parquet")
    with pytest.raises(InputError, match="give --id-column 2"):
        read_names_and_side(tmp_path / "n.parquet", None)
