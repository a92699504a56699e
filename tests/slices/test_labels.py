"""The order of a series' values, and their labels in its report."""

import base64
import re
from xml.etree import ElementTree

import pytest

from dcore_spark import InputError, decompose, load, series
from tests.slices.test_times import at


def made(labels, folder, **options):
    return series(at(labels), by="when", output=folder / "s", backend="local", progress=False, **options)


def span_warnings(found):
    return [warning for warning in found.summary["warnings"] if "--span" in warning]


@pytest.mark.parametrize(
    "labels",
    [
        ["11/30/2020", "12/31/2020", "1/31/2021"],
        ["Jan", "February", "APR"],
        ["Wed", "Thu", "Fri"],
        ["Dec 2020", "24 Jan 2021", "Q2 2021"],
        ["wave2", "wave9", "wave10"],
    ],
)
def test_a_span_follows_the_order_of_time_also_in_later_questions(tmp_path, labels):
    found = made(labels, tmp_path, span=2)
    assert (list(found), span_warnings(found)) == (labels, [])
    for record, sources in zip(found.summary["slices"][1:], ([0, 1], [1, 2]), strict=True):
        stored = load(tmp_path / "s" / record["folder"], backend="local")
        assert sorted(stored.subgraph_table(0, 0, at(labels))["src"].to_pylist()) == sources


def test_a_span_over_words_says_which_order_it_took(tmp_path):
    (warning,) = span_warnings(made(["spring", "summer", "autumn"], tmp_path, span="all"))
    assert "in the order 'autumn', 'spring', 'summer'" in warning


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (["11/30/2020", "1/31/2021", "soon"], {}, "'soon' is no time like '11/30/2020'"),
        (["Jan", "Feb", "total"], {}, "'total' is no time like 'Jan'"),
        (["11/30/2020", "1/31/2021"], {"time_format": "day-first"}, "does not fit --time-format day-first"),
    ],
)
def test_a_span_without_an_order_is_refused(tmp_path, labels, options, message):
    with pytest.raises(InputError, match=message):
        made(labels, tmp_path, span=2, **options)


@pytest.mark.filterwarnings("error:Glyph")
def test_the_report_draws_labels_in_any_script(tmp_path):
    made(["北京", "とうきょう", "<a>$1$\x01"], tmp_path).report(tmp_path / "r.html")
    (picture,) = re.findall(r"svg\+xml;base64,([^\"]*)", (tmp_path / "r.html").read_text("utf-8"))
    texts = {text.strip() for text in ElementTree.fromstring(base64.b64decode(picture)).itertext()}
    assert {"北京", "とうきょう", "<a>$1$"} <= texts


def labels_of(tmp_path, rows, **options):
    (file := tmp_path / "e").write_text("".join(f"{n} {n + 1} {row}\n" for n, row in enumerate(rows, 1)))
    return list(series(file, src=1, dst=2, by=3, output=tmp_path / "s", overwrite=True, backend="local", **options))


def test_fractions_in_labels_keep_their_order(tmp_path):
    assert labels_of(tmp_path, ["t0.5", "t0.75", "t0.25"], span=2) == ["t0.25", "t0.5", "t0.75"]


def test_dates_that_look_like_numbers_are_asked_about(tmp_path):
    months = ["11.2020", "12.2020", "01.2021"]
    with pytest.raises(InputError, match=r"--time-format %m\.%Y"):
        labels_of(tmp_path, months, span=2)
    assert labels_of(tmp_path, months, span=2, time_format="%m.%Y") == months


@pytest.mark.parametrize("clock", ["11:30:00 p.m. -0500", "23:30:00 GMT-5", "23:30:00 UTC-05:00", "23:30:00 -05"])
def test_no_part_of_a_time_between_spaces_is_dropped(tmp_path, clock):
    assert labels_of(tmp_path, [f"2021-01-31 {clock}"] * 2, every="hour") == ["2021-02-01T04"]


def test_a_quarter_between_spaces_is_not_cut(tmp_path):
    with pytest.raises(InputError, match="'Q1 2020' is one value"):
        labels_of(tmp_path, ["Q1 2020", "Q1 2021"])


def test_a_zones_name_does_not_take_a_far_neighbours_meaning(tmp_path):
    with pytest.raises(InputError, match="PST, is unknown in Asia/Tokyo"):
        labels_of(tmp_path, ["2020-12-31 20:00 PST"] * 2, every="hour", zone="Asia/Tokyo")


def test_overwrite_spares_what_is_only_named_like_a_slice_or_a_part(tmp_path):
    labels_of(tmp_path, ["a", "b"])
    (mine := tmp_path / "s" / "slice=a" / "part-mine.parquet").write_text("mine")
    with pytest.raises(InputError, match=r"also holds part-mine\.parquet"):
        decompose([(1, 2)], output=mine.parent, overwrite=True, backend="local")
    mine.parent.rename(tmp_path / "s" / "slice=a.backup")
    with pytest.raises(InputError, match=r"also holds slice=a\.backup"):
        labels_of(tmp_path, ["a", "b"])
