"""Each flag that a message about times suggests leads to the right slices."""

import re
import shlex
from collections import Counter
from datetime import date, datetime, timedelta, timezone
from email.utils import parsedate_to_datetime
from pathlib import Path

import pandas as pd
import pytest

from dcore_spark import InputError, series
from tests.slices.test_times import LATE, SECONDS, at, rows_by_label

FILES = Path(__file__).parents[1] / "data/for_series"
_FLAG = r"--(?:time-format|zone|every) (?:'[^']*'|[\w%/-]+(?:\.%\w)*)"


def suggestions(edges, folder, **options):
    """Return the options of each choice that the run's message offers."""
    with pytest.raises(InputError) as error:
        rows_by_label(edges, folder, **options)
    advice = re.split("(?i)pass |as with |add ", str(error.value), maxsplit=1)[1]
    choices = map(shlex.split, re.findall(rf"{_FLAG}(?: {_FLAG})?", advice))
    return [{words[i][2:].replace("-", "_"): words[i + 1] for i in range(0, len(words), 2)} for words in choices]


@pytest.mark.parametrize(
    ("time", "options", "labels"),
    [
        (44198.3751, {}, ["2021-01-02"]),
        ("44198", {}, ["2021-01-02"]),
        (SECONDS * 10**6, {}, ["2004-05-31"]),
        (str(SECONDS * 10**9), {}, ["2004-05-31"]),
        (-86_400, {}, ["1969-12-31"]),
        (2004, {}, ["2004"]),
        (200405, {"every": "month"}, ["2004-05", "2020-04"]),
        (20040517, {}, ["2004-05-17"]),
        (20040517233000, {}, ["2004-05-17"]),
        (2004053123, {}, ["2033-07-04", "2004-05-31"]),
        (2404302330, {}, ["2046-03-10", "2024-04-30"]),
        (200405312330, {}, ["1976-05-08", "2004-05-31"]),
        ("01/02/2004", {}, ["2004-02-01", "2004-01-02"]),
        ("12/31/99 11:30 PM", {}, ["1999-12-31"]),
        ("1.2.04", {}, ["2004-02-01", "2004-01-02"]),
        ("24-Jan-23", {}, ["2023-01-24"]),
        ("05/2004", {}, ["2004-05"]),
        ("2004-05", {}, ["2004-05"]),
        ("2004-W21", {"every": "month"}, ["2004-W21"]),
        ("2004-05-31", {"every": "hour"}, ["2004-05-31"]),
        (LATE.date(), {"every": "hour"}, ["2004-05-31"]),
        ("200405", {"time_format": "%Y%m"}, ["2004-05"]),
        ("2004-01-31 23:30 CST", {}, ["2004-01-31", "2004-01-31"]),
        ("Mon, 31 May 2004 23:30:00 WIB", {}, ["2004-05-31"]),
    ],
    ids=repr,
)
def test_every_choice_gives_its_slice(tmp_path, time, options, labels):
    choices = suggestions(at([time]), tmp_path, **options)
    assert [rows_by_label(at([time]), tmp_path, **options | choice) for choice in choices] == [{x: 1} for x in labels]


@pytest.mark.parametrize(
    ("labels", "orders"),
    [
        (["01/02/2020", "02/01/2020"], [["02/01/2020", "01/02/2020"], ["01/02/2020", "02/01/2020"]]),
        (["1/31/21", "11/30/20"], [["11/30/20", "1/31/21"]]),
        (["Dec-20", "Apr-21"], [["Dec-20", "Apr-21"]]),
        (["Nov", "Dec", "Jan"], [["Jan", "Nov", "Dec"]]),
        (["Sunday", "Monday"], [["Monday", "Sunday"]]),
    ],
)
def test_every_choice_gives_its_order(tmp_path, labels, orders):
    options = {"every": None, "span": "all"}
    choices = suggestions(at(labels), tmp_path, **options)
    found = [list(rows_by_label(at(labels), tmp_path, **options | choice).items()) for choice in choices]
    assert found == [[(label, count) for count, label in enumerate(order, 1)] for order in orders]


@pytest.mark.parametrize(
    ("name", "asks", "day_of"),
    [
        ("time_email_date", False, lambda text: parsedate_to_datetime(text).astimezone(timezone.utc).date()),
        ("time_excel_serial", True, lambda text: date(1899, 12, 30) + timedelta(int(float(text)))),
        ("time_zone_abbrev", True, lambda text: date.fromisoformat(text[:10])),
    ],
)
def test_files_are_read_at_once_or_by_one_message(tmp_path, name, asks, day_of):
    file = FILES / f"{name}.csv"
    (choice,) = suggestions(file, tmp_path, by="time", every="week") if asks else [{}]
    rows = pd.read_csv(file, dtype=str).query("source != target").itertuples(index=False)
    edges = {(src, dst, "{}-W{:02}".format(*day_of(time).isocalendar())) for src, dst, time in rows}
    assert rows_by_label(file, tmp_path, by="time", every="week", **choice) == Counter(week for *_, week in edges)


def test_a_span_over_a_file_of_us_dates(tmp_path):
    rows = pd.read_csv(FILES / "span_usdates.csv").query("source != target")
    found = series(FILES / "span_usdates.csv", by="date", span="all", output=tmp_path / "s", backend="local")
    assert list(found) == ["11/30/2020", "12/31/2020", "1/31/2021"]
    for label, result in found.items():
        held = rows[pd.to_datetime(rows["date"]) <= datetime.strptime(label, "%m/%d/%Y")]
        assert result.summary["edges"] == len(held.drop_duplicates(["source", "target"]))


@pytest.mark.parametrize(
    ("times", "options", "advice", "change", "labels"),
    [
        (range(SECONDS - 10_000, SECONDS + 1), {"every": None}, "add --every day", {"every": "day"}, ["2004-05-31"]),
        ([SECONDS], {"every": None, "zone": "Asia/Tokyo"}, "Add --every", {"every": "day"}, ["2004-06-01"]),
        ([44198], {"every": None, "time_format": "spreadsheet"}, "Add --every", {"every": "year"}, ["2021"]),
        (
            ["2003-01-01 0:00", "2004-05-31 0:00"],
            {"every": "hour"},
            "longer --every",
            {"every": "year"},
            ["2003", "2004"],
        ),
        ([7, 10], {}, "drop --every", {"every": None}, ["7", "10"]),
        ([True], {}, "drop --every", {"every": None}, ["true"]),
        (["31_05_2004"], {}, "a strptime pattern", {"time_format": "%d_%m_%Y"}, ["2004-05-31"]),
    ],
)
def test_advice_in_words(tmp_path, times, options, advice, change, labels):
    with pytest.raises(InputError, match=advice):
        rows_by_label(at(times), tmp_path, **options)
    assert list(rows_by_label(at(times), tmp_path, **options | change)) == labels
