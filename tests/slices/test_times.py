"""Which slice a row goes to, in every form of time and every kind of table."""

import json
from datetime import date, datetime, timezone
from decimal import Decimal

import networkx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dcore_spark import InputError, decompose, series
from tests.variants import variants

LATE = datetime(2004, 5, 31, 23, 30, tzinfo=timezone.utc)
SECONDS = int(LATE.timestamp())


def rows_by_label(edges, folder, **options):
    options = {"by": "when", "every": "day", "backend": "local", "progress": False} | options
    found = series(edges, output=folder / "series", overwrite=True, **options)
    return {record["label"]: record["edges"] for record in found.summary["slices"] if record["edges"]}


def at(times):
    return pa.table({"src": range(len(times)), "dst": range(1, len(times) + 1), "when": times})


@pytest.mark.parametrize(
    "time",
    [
        *(SECONDS, SECONDS + 0.5, Decimal(SECONDS), 1000 * SECONDS, str(SECONDS), f"{SECONDS}.25", "1.086046200E+12"),
        *(LATE, LATE.replace(tzinfo=None), LATE.date(), pd.Timestamp(LATE).tz_convert("Asia/Tokyo")),
        *("2004-05-31", "2004-05-31T23:30:00Z", "2004-05-31 23:30", "2004-06-01T01:30:00+02:00", "20040531T233000Z"),
        *("2004-05-31 23:30:00.123456789 UTC", "2004-06-01 1:30 AM +0200", "2004/5/31", "2004-W23-1", " 2004-05-31 "),
        *("31/05/2004", "5/31/2004 11:30 PM", "31.5.2004, 23:30:00"),
        *("31 May 2004", "May 31st, 2004 at 11:30 p.m.", "31-MAY-2004 23:30", "Tue, 01 Jun 2004 01:30:00 +0200 (CEST)"),
        *("Mon May 31 23:30:00 +0000 2004", "01/Jun/2004:01:30:00 +0200", "Tue Jun 01 2004 01:30 GMT+2 (Berlin time)"),
    ],
    ids=repr,
)
def test_one_moment_in_many_forms(tmp_path, time):
    assert rows_by_label(at([time]), tmp_path) == {"2004-05-31": 1}


@pytest.mark.parametrize(
    ("times", "options", "expected"),
    [
        ([SECONDS, SECONDS - 5401], {"zone": "Europe/Berlin"}, {"2004-05-31": 1, "2004-06-01": 1}),
        (["2004-05-31T23:30Z", "2004-05-31 23:30"], {"zone": "Europe/Berlin"}, {"2004-05-31": 1, "2004-06-01": 1}),
        ([LATE.replace(tzinfo=None)], {"zone": "Europe/Berlin"}, {"2004-05-31": 1}),
        ([date(2005, 1, 2), date(2005, 1, 3)], {"every": "week"}, {"2004-W53": 1, "2005-W01": 1}),
        ([datetime(1969, 12, 31, 23, 59), datetime(1970, 1, 1)], {"every": "year"}, {"1969": 1, "1970": 1}),
        ([-1, 0], {"time_format": "seconds"}, {"1969-12-31": 1, "1970-01-01": 1}),
        ([SECONDS * 10**9], {"time_format": "nanoseconds"}, {"2004-05-31": 1}),
        ([20040517], {"time_format": "%Y%m%d"}, {"2004-05-17": 1}),
        (["01/02/2004"], {"time_format": "day-first"}, {"2004-02-01": 1}),
        (["01/02/2004"], {"time_format": "month-first"}, {"2004-01-02": 1}),
        (["01/02/2004", "13/02/2004"], {}, {"2004-02-01": 1, "2004-02-13": 1}),
        (["01/02/2004"], {"every": "year"}, {"2004": 1}),
        (["2004-05"], {"every": "month"}, {"2004-05": 1}),
        (["2004-03-31", "Apr 2004", "Q4 2004"], {"every": "quarter"}, {"2004-Q1": 1, "2004-Q2": 1, "2004-Q4": 1}),
        (["2004-W53"], {"every": "week"}, {"2004-W53": 1}),
        (["5/31/2004 12:59 AM", "31 May 2004 1:05 PM"], {"every": "hour"}, {"2004-05-31T00": 1, "2004-05-31T13": 1}),
        ([44198.08333], {"every": "hour", "time_format": "spreadsheet", "zone": "Asia/Tokyo"}, {"2021-01-02T02": 1}),
        ([SECONDS], {"every": "hour", "zone": "Asia/Kolkata"}, {"2004-06-01T05": 1}),
        ([datetime(2040, 7, 1, 22, 30, tzinfo=timezone.utc)], {"zone": "Europe/Berlin"}, {"2040-07-02": 1}),
        (
            ["2004-05-31 23:30 PDT", "2004-05-31 23:30 EDT"],
            {"zone": "America/Chicago"},
            {"2004-05-31": 1, "2004-06-01": 1},
        ),
        ([SECONDS, "", "2004-06-01"], {"skip_bad_rows": True}, {"2004-05-31": 1, "2004-06-01": 1}),
    ],
)
def test_zones_and_formats(tmp_path, times, options, expected):
    times = list(map(str, times)) if "" in times else times
    assert rows_by_label(at(times), tmp_path, **options) == expected


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["01/02/2004", "02/03/2004"], {}, "could be day-first or month-first. Pass --time-format day-first"),
        (["13/02/2004", "02/13/2004"], {}, "partly day-first and partly month-first"),
        (["02/13/2004"], {"time_format": "day-first"}, "1 bad row"),
        ([SECONDS, SECONDS, None], {}, "1 bad row, such as 2 -> 3: its time is missing.*--skip-bad-rows"),
        ([LATE, None], {}, "its time is missing"),
        ([SECONDS + 0.5, float("nan")], {}, "its time is missing"),
        (["2004-05-31", "2004-02-30", "soon", "2004-05", "2004-05-31 25:00", "1/2/04"], {}, "5 bad rows.*2004-02-30"),
        ([str(SECONDS), hex(SECONDS)], {}, "1 bad row"),
        ([20040517], {}, "no Unix time from 1973 to 2099.*%Y%m%d"),
        ([2004], {"every": "year"}, "no Unix time"),
        ([SECONDS * 10**6], {}, "microseconds"),
        ([2004051723, 2004051800], {}, "could be Unix times, or dates"),
        ([2404302330, 2405010015], {}, "could be Unix times, or dates"),
        (["1.08337E+12"], {}, "1 bad row"),
        (["2004-05-31 EST"], {"time_format": "%Y-%m-%d %Z"}, "--zone America/New_York"),
        (["2005-W53"], {"every": "week"}, "does not exist"),
        (["2005-W53-1"], {}, "does not exist"),
        (["2004-05-31 10:00 JST"], {"zone": "America/Chicago"}, r"unknown in America/Chicago \(write its offset"),
        (["Mon Feb 2023"], {}, "a whole month"),
        (pa.array([2**62], pa.timestamp("us")), {}, "outside the years"),
        (["2004-05-31"], {"time_format": "%Y-%m-%d %H:%m"}, "a field twice"),
        ([None], {"skip_bad_rows": True}, "no good rows"),
        ([True], {}, "no times"),
        ([[1]], {}, "a plain column"),
        (["1900-01-01", "2004-01-01"], {}, "From 1900-01-01 to 2004-01-01 there are 37,986 slices.*10,000"),
        (list(range(10_001)), {"every": None}, "over 10,000 values.*--every"),
        (["a", ""], {"every": None}, "its value in column 'when' is missing"),
        ([SECONDS], {"by": "time"}, "no column named 'time'"),
        ([SECONDS], {"by": "src"}, "holds an end"),
        ([SECONDS], {"zone": "Mars"}, "unknown"),
        ([SECONDS], {"span": 0}, "1 or more, or all"),
        ([2004], {"time_format": "%Y"}, "does not give the day"),
    ],
)
def test_what_is_refused_leaves_nothing(tmp_path, times, options, message):
    with pytest.raises(InputError, match=message):
        rows_by_label(at(times), tmp_path, **options)
    assert not list(tmp_path.iterdir())


ROWS = [(1, 2, "2004-05-31T21:00:00Z"), (2, 1, "2004-05-31T23:30:00Z"), (2, 3, "2004-06-01T10:00:00Z")]
IN_BERLIN = {"2004-05-31": 1, "2004-06-01": 2}


def frame():
    rows = pd.DataFrame(ROWS, columns=["src", "dst", "when"])
    return rows.assign(when=pd.to_datetime(rows["when"]))


def written(file, write):
    write(file)
    return file


def in_folders(folder):
    for day, lines in {"2004-05-31": "1,2\n", "2004-06-01": "2,1\n2,3\n"}.items():
        (folder / f"when={day}").mkdir(parents=True)
        (folder / f"when={day}/part.csv").write_text(f"src,dst\n{lines}")


def json_lines(file):
    file.write_text("".join(json.dumps(dict(zip(("src", "dst", "when"), row, strict=True))) + "\n" for row in ROWS))


TABLES = {
    "csv": lambda place: written(place, lambda file: frame().to_csv(file, index=False)),
    "time first": lambda place: written(
        place, lambda file: file.write_text("when,a,b\n" + "".join(f"{t},{a},{b}\n" for a, b, t in ROWS))
    ),
    "json": lambda place: written(place, json_lines),
    "json array": lambda place: written(place, lambda file: frame().to_json(file, orient="records", date_format="iso")),
    "nanoseconds": lambda place: written(place, frame().to_parquet),
    "int96": lambda place: written(
        place,
        lambda file: pq.write_table(pa.table(frame()), file, use_deprecated_int96_timestamps=True, store_schema=False),
    ),
    "folders": lambda place: written(place, in_folders),
    "pandas index": lambda _: frame().set_index("when"),
}


@pytest.mark.parametrize(
    ("backend_name", "kind"),
    # Spark reads "time first" just as it reads "csv".
    variants(
        [*(("local", kind) for kind in TABLES), *(("spark", kind) for kind in TABLES if kind != "time first")],
        thorough=[("spark", "json array"), ("spark", "pandas index")],
    ),
    indirect=["backend_name"],
)
def test_every_kind_of_table(backend_name, tmp_path, kind):
    edges = TABLES[kind](tmp_path / "edges")
    assert rows_by_label(edges, tmp_path, backend=backend_name, zone="Europe/Berlin") == IN_BERLIN


def test_spark_timestamps_do_not_depend_on_the_session_zone(spark, tmp_path):
    edges = spark.createDataFrame(ROWS, "src int, dst int, text string")
    before = spark.conf.get("spark.sql.session.timeZone")
    spark.conf.set("spark.sql.session.timeZone", "America/Los_Angeles")
    try:
        timed = edges.selectExpr("src", "dst", "timestamp(text) `when`")
        assert rows_by_label(timed, tmp_path, backend="spark") == {"2004-05-31": 2, "2004-06-01": 1}
    finally:
        spark.conf.set("spark.sql.session.timeZone", before)


def test_a_dropped_row_takes_its_time_with_it(tmp_path):
    lines = ["src,dst,when", "NA,1,2004-01-01", "1,2,2004-01-02", ",2,2004-01-03", "src,dst,when", "2,1,2004-01-04"]
    (tmp_path / "e.csv").write_text("\n".join([*lines, "2,3,2004-01-04", "3,4,"]))
    assert rows_by_label(tmp_path / "e.csv", tmp_path, skip_bad_rows=True) == {"2004-01-02": 1, "2004-01-04": 2}


@pytest.mark.parametrize("as_text", [False, True])
def test_each_hour_that_the_clocks_show_gets_a_slice(tmp_path, as_text):
    def hours(*instants):
        times = list(instants) if as_text else pd.to_datetime(instants)
        edges = at([f" {time}" for time in times] if as_text else times)  # The space avoids Arrow's parser.
        options = {"every": "hour", "zone": "Europe/Berlin", "backend": "local", "overwrite": True}
        return edges, series(edges, by="when", output=tmp_path / "s", **options)

    _, spring = hours("2004-03-28T00:59Z", "2004-03-28T01:00Z")
    assert list(spring) == ["2004-03-28T01", "2004-03-28T03"]
    edges, autumn = hours("2004-10-30T23:59Z", "2004-10-31T00:59Z", "2004-10-31T01:00Z", "2004-10-31T02:00Z")
    assert list(autumn) == sorted(autumn) == ["2004-10-31T01", "2004-10-31T02", "2004-10-31T02b", "2004-10-31T03"]
    for src, label in enumerate(autumn):
        assert autumn[label].subgraph_table(0, 0, edges).to_pylist() == [{"src": src, "dst": src + 1}]


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="this Arrow may not write such a column")
def test_a_time_column_of_string_views(tmp_path):
    edges = at(pa.array(["2004-05-31", "2004-06-01", None], pa.string_view()))
    pq.write_table(edges, tmp_path / "e.parquet")
    for every in ("day", None):
        found = rows_by_label(tmp_path / "e.parquet", tmp_path, every=every, skip_bad_rows=True)
        assert found == {"2004-05-31": 1, "2004-06-01": 1}


@pytest.mark.parametrize("step", [1, -1])
def test_zoned_and_plain_times_in_one_column_each_keep_their_kind(tmp_path, step):
    times = pd.Series([LATE, pd.NaT, LATE.replace(tzinfo=None)][::step], dtype=object)
    edges = pd.DataFrame({"src": [1, 2, 3], "dst": [2, 3, 4], "when": times})
    found = rows_by_label(edges, tmp_path, zone="Europe/Berlin", skip_bad_rows=True)
    assert found == {"2004-05-31": 1, "2004-06-01": 1}


def test_a_whole_graph_has_no_columns(tmp_path):
    with pytest.raises(InputError, match="no columns for --by"):
        rows_by_label(networkx.DiGraph([(1, 2)]), tmp_path)


@pytest.mark.parametrize("header", ["", "src dst when\n"])
def test_a_time_between_spaces_keeps_its_clock_and_offset(tmp_path, header):
    (tmp_path / "e.txt").write_text(f"{header}1 2 2004-04-30 23:30:00 -0500\n2 1 2004-04-30 23:30:00 +0000\n")
    assert rows_by_label(tmp_path / "e.txt", tmp_path, by=3) == {"2004-04-30": 1, "2004-05-01": 1}
    assert rows_by_label(tmp_path / "e.txt", tmp_path, by=3, every=None) == {"2004-04-30": 2}


@pytest.mark.parametrize(
    "text",
    [
        "src dst time when\n1 2 2004-04-30 10:00:00 red\n2 1 2004-04-30 11:00:00 red\n",
        "src dst when\n1 2 New York\n2 1 New Delhi\n",
        "when src dst\n2004-04-30 10:00:00 1 2\n2004-04-30 11:00:00 2 1\n",
    ],
)
def test_fields_that_do_not_stand_under_their_names_are_refused(tmp_path, text):
    (tmp_path / "e.txt").write_text(text)
    with pytest.raises(InputError, match="more fields than its header"):
        rows_by_label(tmp_path / "e.txt", tmp_path, every=None)


@pytest.mark.parametrize("header", ["", "src dst when\n"])
def test_a_spelled_time_between_spaces_is_read_whole_or_refused(tmp_path, header):
    (tmp_path / "e.txt").write_text(f"{header}1 2 24 Jan 2023 23:30 -0500\n2 1 24 Feb 2023 10:00 +0000\n")
    assert rows_by_label(tmp_path / "e.txt", tmp_path, by=3, src=1, dst=2) == {"2023-01-25": 1, "2023-02-24": 1}
    with pytest.raises(InputError, match="whether '24 Jan 2023 23:30 -0500' is one value"):
        rows_by_label(tmp_path / "e.txt", tmp_path, by=3, src=1, dst=2, every=None)


def test_two_words_between_spaces_may_be_one_value(tmp_path):
    (file := tmp_path / "e.txt").write_text("1 2 New York\n2 1 New Delhi\n")
    for options in ({"by": 3}, {"by": 4}):
        with pytest.raises(InputError, match=r"--by cannot tell whether 'New York' is one value.*--delimiter space"):
            rows_by_label(file, tmp_path, every=None, **options)
    with pytest.raises(InputError, match="--where cannot tell whether 'New York'"):
        decompose(file, where="3 = New York", backend="local")
    assert rows_by_label(file, tmp_path, by=3, every=None, delimiter="space") == {"New": 2}
    file.write_text('1 2 "New York" red\n2 1 Paris red\n')
    assert rows_by_label(file, tmp_path, by=3, every=None) == {"New York": 1, "Paris": 1}


def test_periods_of_pandas_are_not_taken_for_their_numbers(tmp_path):
    months = frame().assign(when=pd.period_range("2004-05", periods=3, freq="M"))
    months.to_parquet(tmp_path / "e.parquet")
    for edges in (months, tmp_path / "e.parquet"):
        with pytest.raises(InputError, match=r"astype\(str\)"):
            rows_by_label(edges, tmp_path, every=None)
