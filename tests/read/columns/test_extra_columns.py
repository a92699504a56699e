"""Every reader hands on any number of extra columns, and keeps each value with its edge."""

import datetime
import json

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dcore_spark import InputError
from dcore_spark.common.graph_input import GraphInput
from dcore_spark.common.options import ExtraColumn, ReadOptions
from dcore_spark.read.inputs import open_sources
from tests.read.reading import LOCAL, scan_locally, write

# They are asked for in another order than the input's, and the weight is asked for twice.
EXTRA = (ExtraColumn("weight", "w"), ExtraColumn("by", "day"), ExtraColumn("where", "w"))
TABLE = {"day": [7, 8, 9], "src": [1, 2, 3], "note": ["x", "y", "z"], "dst": [2, 3, 1], "w": [10, 20, 30]}
WITH_A_BAD_ROW = TABLE | {"dst": [2, None, 1]}
EXPECTED = [(1, 2, 10, 7, 10), (2, 3, 20, 8, 20), (3, 1, 30, 9, 30)]


def rows_with_extra(data, extra=EXTRA, **options):
    """Return a sorted tuple for each row: its src, its dst, and its values in the extra columns."""
    batches = [rows for rows, _ in scan_locally(LOCAL, GraphInput.of(data, None, ReadOptions(**options), *extra))]
    assert all(rows.extra.keys() == {column.name for column in extra} for rows in batches)
    columns = ([rows.src, rows.dst, *(rows.extra[column.name] for column in extra)] for rows in batches)
    return sorted(row for arrays in columns for row in zip(*(array.to_pylist() for array in arrays), strict=True))


def as_text(rows):
    return [tuple(map(str, row)) for row in rows]


def write_csv(folder, table):
    return write(folder, {"e.csv": pd.DataFrame(table, dtype=object).to_csv(index=False)})


def write_json_lines(folder, table):
    return write(folder, {"e.jsonl": "".join(json.dumps(row) + "\n" for row in pa.table(table).to_pylist())})


def write_parquet(folder, table):
    pq.write_table(pa.table(table), folder / "e.parquet")
    return folder / "e.parquet"


def test_the_fast_path_of_csv_gives_integers(tmp_path):
    assert rows_with_extra(write_csv(tmp_path, TABLE)) == EXPECTED


def test_the_general_path_of_csv_gives_the_text_as_written(tmp_path):
    file = write(tmp_path, {"e.csv": 'day,src,dst,w\n007,1,2,1.50\n# a comment\n"a,""b""",2,3, é \n,3,1\n'})
    assert rows_with_extra(file) == [
        ("1", "2", "1.50", "007", "1.50"),
        ("2", "3", "é", 'a,"b"', "é"),
        ("3", "1", "", "", ""),
    ]


def test_positions_keep_extra_columns_from_being_taken_for_the_ends(tmp_path):
    extra = [ExtraColumn("by", 2), ExtraColumn("weight", "1")]
    file = write(tmp_path, {"e": "5 6 1 2\n6 7 2 3\n7 5 3 1\n"})
    assert rows_with_extra(file, extra) == [(1, 2, 6, 5), (2, 3, 7, 6), (3, 1, 5, 7)]


def test_a_time_between_spaces_takes_several_fields(tmp_path):
    extra = [ExtraColumn("by", "when", is_time=True), ExtraColumn("weight", "w")]
    text = "src dst w when\n1 2 10 2004-04-30  23:30 -0500\n2 3 20 2004-05-01 # late\n3 1 30 2004-05-02 1:05 PM\n"
    assert rows_with_extra(write(tmp_path, {"e": text}), extra) == [
        ("1", "2", "2004-04-30 23:30 -0500", "10"),
        ("2", "3", "2004-05-01", "20"),
        ("3", "1", "2004-05-02 1:05 PM", "30"),
    ]
    with pytest.raises(InputError, match="more fields than its header"):
        rows_with_extra(
            write(tmp_path, {"e": "src dst when w\n1 2 2004-04-30 23:30 10\n2 1 2004-05-01 0:30 20\n"}), extra
        )


@pytest.mark.parametrize(
    "save", [write_json_lines, write_parquet, lambda _, table: pa.table(table)], ids=["json", "parquet", "memory"]
)
def test_typed_tables(tmp_path, save):
    assert rows_with_extra(save(tmp_path, TABLE)) == EXPECTED


@pytest.mark.parametrize(
    ("save", "expected"),
    [
        (write_csv, as_text(EXPECTED[::2])),
        (write_json_lines, [(1, 2, "10", "7", "10"), (3, 1, "30", "9", "30")]),
        (write_parquet, EXPECTED[::2]),
        (lambda _, table: pd.DataFrame(table), EXPECTED[::2]),
    ],
    ids=["csv", "json", "parquet", "memory"],
)
def test_a_bad_row_is_dropped_from_every_column(tmp_path, save, expected):
    assert rows_with_extra(save(tmp_path, WITH_A_BAD_ROW), skip_bad_rows=True) == expected


def test_a_repeated_header_is_dropped_from_every_column(tmp_path):
    file = write(tmp_path, {"e.csv": "day,src,dst,w\n7,1,2,10\nday,src,dst,w\n8,2,3,20\n9,3,1,30\n"})
    assert rows_with_extra(file) == as_text(EXPECTED)


@pytest.mark.parametrize(
    ("save", "expected"),
    [
        (write_csv, [(1, 2, 10, "7", 10), (2, 3, 20, "8", 20), (3, 1, 30, "9", 30)]),
        (write_json_lines, [(1, 2, "10", "7", "10"), (2, 3, "20", "8", "20"), (3, 1, "30", "9", "30")]),
        (write_parquet, EXPECTED),
    ],
    ids=["csv", "json", "parquet"],
)
def test_one_column_comes_from_partition_folders(tmp_path, save, expected):
    for i, day in enumerate(TABLE["day"]):
        (folder := tmp_path / f"day={day}").mkdir()
        save(folder, {name: [values[i]] for name, values in TABLE.items() if name != "day"})
    assert rows_with_extra(tmp_path) == expected


def test_an_end_comes_from_partition_folders(tmp_path):
    write(tmp_path, {"src=1/e.csv": "w,dst,day\n10,2,7\n", "src=2/e.csv": "w,dst,day\n20,3,8\n"})
    assert rows_with_extra(tmp_path) == as_text(EXPECTED[:2])


def test_a_pandas_index_can_be_an_extra_column():
    days = [datetime.date(2004, 5, day) for day in TABLE["day"]]
    frame = pd.DataFrame(TABLE | {"day": days, "w": [0.5, None, 2.0]}).set_index("day")
    assert rows_with_extra(frame) == [(1, 2, 0.5, days[0], 0.5), (2, 3, None, days[1], None), (3, 1, 2.0, days[2], 2.0)]


@pytest.mark.parametrize("save", [write_csv, write_json_lines, write_parquet])
def test_the_direction_column_can_be_an_extra_column_too(tmp_path, save):
    file = save(tmp_path, {"src": ["a", "b"], "dst": ["b", "c"], "type": ["Undirected", "Directed"], "w": ["x", "y"]})
    extra = [ExtraColumn("by", "type"), ExtraColumn("weight", "w")]
    [(rows, _)] = scan_locally(LOCAL, GraphInput.of(file, None, ReadOptions(), *extra))
    assert rows.two_way.tolist() == [True, False]
    assert rows_with_extra(file, extra) == [("a", "b", "Undirected", "x"), ("b", "c", "Directed", "y")]


@pytest.mark.parametrize("save", [write_csv, write_json_lines, write_parquet])
@pytest.mark.parametrize(
    ("column", "message"), [("dst", "--weight names column .* holds an end"), ("cost", "no column named 'cost'")]
)
def test_the_column_at_fault_is_named(tmp_path, save, column, message):
    with pytest.raises(InputError, match=message):
        rows_with_extra(save(tmp_path, TABLE), [ExtraColumn("by", "day"), ExtraColumn("weight", column)])


def test_on_spark(spark, spark_backend, tmp_path):
    from dcore_spark.backends.spark.io.scans import frame_scan

    def rows_on_spark(data):
        with open_sources(GraphInput.of(data, None, ReadOptions(), *EXTRA), spark_backend) as [source]:
            frame, decode, _ = frame_scan(spark, *source.scans)

        def decode_to_text(batches):
            for rows in decode(batches):
                arrays = [rows.src, rows.dst, rows.extra["weight"], rows.extra["by"], rows.extra["where"]]
                yield pa.record_batch([array.cast(pa.string()) for array in arrays], list("abcde"))

        return sorted(map(tuple, frame.mapInArrow(decode_to_text, ", ".join(f"{c} string" for c in "abcde")).collect()))

    expected = as_text(EXPECTED[::2])
    assert rows_on_spark(spark.read.parquet(str(write_parquet(tmp_path, WITH_A_BAD_ROW)))) == expected
    assert rows_on_spark(write_csv(tmp_path, WITH_A_BAD_ROW)) == expected
