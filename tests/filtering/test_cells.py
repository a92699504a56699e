"""The cells that a filter compares and writes, in the spellings of other tools."""

import pytest

from dcore_spark import InputError, core_rows, decompose
from dcore_spark.cli.main import main
from tests.read.reading import write


def kept(tmp_path, content, k=0, l=0, **options):
    return core_rows(write(tmp_path, {"e": content}), k, l, backend="local", **options).to_pydict()


def test_a_point_groups_thousands_beside_a_decimal_comma(tmp_path):
    german = "src;dst;amount\n1;2;1.500\n2;1;2.000,50\n3;1;12,5\n1;3;3.000\n"
    assert kept(tmp_path, german, where="amount >= 1000")["amount"] == ["1.500", "2.000,50", "3.000"]
    assert kept(tmp_path, german, 1500, 1500, weight="amount")["amount"] == ["1.500", "2.000,50"]
    with pytest.raises(InputError, match=r"'1\.500', which can be read in two ways"):
        kept(tmp_path, german + "4;1;0.5\n", where="amount >= 1000")


@pytest.mark.parametrize("tail", ["{'weight': 3}", "# first"])
def test_a_remark_joins_no_id(tmp_path, capsys, tail):
    assert kept(tmp_path, f"1 2 {tail}\n2 1 {tail}\n") == {"src": ["1", "2"], "dst": ["2", "1"]}
    assert "are left out" in capsys.readouterr().err


def test_a_surplus_field_joins_no_id(tmp_path):
    with pytest.raises(InputError, match="1 bad row, such as '3 1 x'"):
        kept(tmp_path, "1 2\n2 1\n2 3\n3 1 x\n1 3\n3 2\n", src=1, dst=2)


@pytest.mark.parametrize(
    ("comment", "flag"), [("% bip unweighted", "--bipartite"), ("# Undirected graph", "--undirected")]
)
def test_the_flag_for_the_output_is_named(tmp_path, capsys, comment, flag):
    file = write(tmp_path, {"e": f"{comment}\n1 2\n2 3\n"})
    assert main(f"filter --input {file} --k 1 --l 1 --output {tmp_path}/o.csv --backend local".split()) == 0
    assert f"Read it with {flag}." in capsys.readouterr().err


def test_truth_words_in_any_case_and_a_year_as_a_name(tmp_path):
    content = "src,dst,ok,2020\n1,2,True,0\n2,3,False,4\n3,1,TRUE,5\n"
    assert kept(tmp_path, content, where="ok != false")["src"] == ["1", "3"]
    assert kept(tmp_path, content, where="ok = 'True'")["src"] == ["1"]
    assert kept(tmp_path, content, where="2020 > 0")["src"] == ["2", "3"]


def test_unusual_quotes_are_rewritten(tmp_path):
    file, output = write(tmp_path, {"e": 'src,dst,note\n1,2,"a\\"b,c"\n'}), tmp_path / "o.csv"
    assert main(f"filter --input {file} --k 0 --l 0 --output {output} --escape \\ --backend local".split()) == 0
    assert output.read_text() == 'src,dst,note\n1,2,"a""b,c"\n'


def test_stray_quotes_between_tabs_get_the_right_advice(tmp_path):
    content = 'src\tdst\tnote\n1\t2\t5" disk\n2\t1\t"Hi" she said\n'
    with pytest.raises(InputError, match="--quote none"):
        kept(tmp_path, content)
    assert kept(tmp_path, content, quote="none")["note"] == ['5" disk', '"Hi" she said']


def test_only_a_condition_on_the_weight_ends_its_warning(tmp_path):
    file = write(tmp_path, {"e": "src,dst,flow\n1,2,0\n2,1,3\n"})
    assert "'flow' of" in decompose(file, where="src != 9", backend="local").summary["warnings"][0]
    assert decompose(file, where="flow >= 0", backend="local").summary["warnings"] == []
