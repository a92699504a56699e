"""The order of a series' values, and their labels in its report."""

import base64
import re
from xml.etree import ElementTree

import pytest

from dcore_spark import InputError, load, series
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
