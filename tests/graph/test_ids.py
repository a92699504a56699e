"""Stray words, rewritten integers and ids that look alike; and warnings about the graph that was read."""

import json

import pandas as pd
import pytest

from dcore_spark import InputError, decompose, load
from tests.read.reading import LOCAL, read, write


@pytest.mark.parametrize("word", ["NA", "NaN", "\\N", "NULL", "-", "None", "#N/A"])
def test_a_stray_word_among_integers_is_a_missing_end(tmp_path, word):
    file = write(tmp_path, {"e": f"src,dst\n1,2\n2,{word}\n2,1\n"})
    with pytest.raises(InputError, match=r"1 bad row.*stands for a missing end"):
        read(LOCAL, file)
    assert read(LOCAL, file, skip_bad_rows=True) == ([(1, 2), (2, 1)], set())
    assert read(LOCAL, file, literal_ids=True)[0] == sorted([("1", "2"), ("2", word), ("2", "1")])


@pytest.mark.parametrize("vertex", ["001", "5329.03", "1" * 20])
def test_a_stray_word_among_numbers_that_stay_text_is_a_missing_end(tmp_path, vertex):
    file = write(tmp_path, {"e": f"src,dst\n{vertex},7\n7,NA\n"})
    assert read(LOCAL, file, skip_bad_rows=True) == ([(vertex, "7")], set())


def test_a_stray_word_among_words_is_an_id_even_in_another_file(backend, tmp_path):
    write(tmp_path, {"1.csv": "src,dst\n1,NA\n", "2.csv": "src,dst\nEU,1\n"})
    assert read(backend, tmp_path)[0] == [("1", "NA"), ("EU", "1")]


@pytest.mark.parametrize(
    ("written", "number"), [("102.0", 102), ("1e+05", 10**5), ("-3.00", -3), ("1.020000e+02", 102)]
)
def test_an_exactly_rewritten_integer_is_that_integer(tmp_path, written, number):
    file = write(tmp_path, {"e": f"src,dst\n{number},7\n7,{written}\n"})
    assert read(LOCAL, file)[0] == sorted([(number, 7), (7, number)])
    assert ("7", written) in read(LOCAL, file, literal_ids=True)[0]


@pytest.mark.parametrize("written", ["1.23457E+11", "9007199254740993.0"])
def test_an_integer_that_may_have_been_rounded_is_refused(tmp_path, written):
    with pytest.raises(InputError, match="has rounded"):
        read(LOCAL, write(tmp_path, {"e": f"src,dst\n1,7\n7,{written}\n"}))


@pytest.mark.parametrize(("vertex", "warns"), [("1,004", True), ("007", False)])
def test_other_spellings_stay_text(tmp_path, vertex, warns):
    result = decompose(write(tmp_path, {"e": f"src\tdst\n1\t{vertex}\n{vertex}\t1\n"}), backend="local")
    assert result.skyline(vertex) == [(1, 1)]
    assert any("has rewritten" in warning for warning in result.summary["warnings"]) == warns


def test_an_empty_id_in_json_is_a_missing_end(tmp_path):
    file = write(tmp_path, {"e.jsonl": '{"src": "a", "dst": "b"}\n{"src": "b", "dst": ""}\n'})
    with pytest.raises(InputError, match=r"1 bad row.*an end is missing"):
        read(LOCAL, file)


def test_similar_ids_are_kept_apart_with_a_warning(backend_name):
    ids = ["Ann", "ann", "zo\u00eb", "zoe\u0308", "bo", "bo ", "cy"]
    result = decompose(pd.DataFrame({"src": ids, "dst": ids[1:] + ids[:1]}), backend=backend_name)
    assert result.summary["vertices"] == 7
    (warning,) = result.summary["warnings"]
    assert warning.startswith("6 ids differ from another only in letter case")
    assert "'Ann' and 'ann'" in warning


def test_ends_that_never_meet_are_warned_of_in_the_summary(backend_name, tmp_path, caplog):
    decompose([(1, 3), (2, 3)], backend=backend_name, progress=False).save(str(tmp_path / "cores"))
    (warning,) = json.loads((tmp_path / "cores/_dcore.json").read_text())["warnings"]
    assert warning.startswith("No id is both a source and a target")
    assert warning in caplog.text


def test_a_stored_warning_is_in_the_report(tmp_path):
    decompose([(1, 3), (2, 3)], backend="local").save(str(tmp_path / "cores"))
    load(str(tmp_path / "cores"), backend="local").report(str(tmp_path / "r.html"))
    assert "No id is both a source and a target" in (tmp_path / "r.html").read_text()


def test_ends_that_meet_once_in_many_rows_are_not_warned_of(backend_name):
    edges = pd.DataFrame({"src": range(100_000), "dst": [*range(100_000, 199_999), 50_001]})
    assert decompose(edges, backend=backend_name).summary["warnings"] == []


@pytest.mark.parametrize(("edges", "cause"), [([], "no row was read"), ([(1, 1)], "every row is a self-loop")])
def test_a_graph_with_no_edges_is_warned_of(edges, cause):
    (warning,) = decompose(edges, backend="local").summary["warnings"]
    assert warning.startswith(f"The graph has no edges: {cause}.")
