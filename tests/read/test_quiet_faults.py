"""Tables that invite a wrong graph with no word: each is read rightly, or asked about."""

import io
import logging
import random

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import feather

from dcore_spark import InputError, core_rows
from tests.read.columns.test_ends import likeliest
from tests.read.reading import LOCAL, BadRow, parse, read, write

_random = random.Random(1)
EDGES = sorted({(_random.randrange(100, 140), _random.randrange(100, 140)) for _ in range(150)})
_random.shuffle(EDGES)


def table(header, row):
    rows = [row.format(src=src, dst=dst, a=n % 19, b=n % 19 + n % 3, few=n % 3) for n, (src, dst) in enumerate(EDGES)]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "row", "ends"),
    [
        ("account,counterparty,start,end", "{src},{dst},{a},{b}", ("account", "counterparty")),
        ("account,counterparty,from,to", "{src},{dst},{a},{b}", ("account", "counterparty")),
        ("guest,room,start,end", "g{src},r{dst},{a},{b}", ("guest", "room")),
        ("guest,room,pre,post", "{src},9{dst},{a},{b}", ("guest", "room")),
        ("gene,target,source", "g{src},g{dst},db{few}", ("gene", "target")),
        ("gene,source,target", "g{src},db{a},g{dst}", ("gene", "target")),
        ("start,end,guest,room", "{a},{b},9{src},8{dst}", ("guest", "room")),
        ("source,gene,target", "db{few},{src},{dst}", ("gene", "target")),
        ("mirna,target,source", "m{src},g{dst},db{few}", ("mirna", "target")),
        ("gene,target,source", "{src},{dst},10{few}", ("gene", "target")),
    ],
)
def test_names_and_values_that_disagree_are_asked_about(header, row, ends):
    text = table(header, row)
    for data in (text, pd.read_csv(io.StringIO(text))):
        with pytest.raises(InputError, match="It is not clear") as question:
            parse(data) if data is text else read(LOCAL, data)
        assert tuple(likeliest(question.value).values()) == ends


@pytest.mark.parametrize(
    "header",
    ["post_root_id,pre_root_id", "bodyId_post,bodyId_pre", "post,pre", "importer,exporter", "Postsynaptic,Presynaptic"],
)
@pytest.mark.parametrize("more", ["", ",weight"])
def test_usual_pairs_give_the_direction(header, more):
    assert parse(table(header + more, "{dst},{src}" + ",{b}" * bool(more))) == [tuple(map(str, e)) for e in EDGES]


@pytest.mark.parametrize(
    ("header", "options", "is_said"),
    [
        ("who,whom", {}, True),
        ("gene1,gene2", {}, True),
        ("user_id,post_id", {"bipartite": False}, True),
        ("movieId,userId", {}, True),
        ("1,2", {}, True),
        ("to,from", {}, False),
        ("who,whom", {"src": 1, "dst": 2}, False),
        ("who,whom", {"undirected": True}, False),
    ],
)
def test_the_printed_line_says_if_only_the_order_gives_the_direction(tmp_path, caplog, header, options, is_said):
    caplog.set_level(logging.INFO, "dcore_spark")
    pd.read_csv(text := write(tmp_path, {"e.csv": table(header, "{src},{dst}")})).to_parquet(tmp_path / "e.parquet")
    for file in (text, tmp_path / "e.parquet"):
        caplog.clear()
        read(LOCAL, file, **options)
        assert ("(direction by column order)" in caplog.text) == is_said


@pytest.mark.parametrize(
    "content",
    [
        "1  2\n2\t3\n3\t1\n1\t3\n",
        "1,2\n2 3\n3 1\n1 3\n",
        "1;2;0.5\n2,3,1\n3,1,1\n2,1,1\n",
        "x y\na,b\nb,c\nc,a\n",
        "New York,Bonn\nBonn\tOslo\nOslo\tRome\nRome\tBonn\n",
        "a b\nsrc,dst\na,c\nc,b\nb,a\n",
    ],
)
def test_a_line_that_could_be_an_edge_is_never_a_title(content):
    with pytest.raises(InputError, match=r"Line 1 .* an edge with another separator"):
        parse(content)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("vendor,seats,pickup_zone,dropoff_zone", "{few},{a},{src},{dst}"),
        ("season,week,from,to", "{few},{a},{src},{dst}"),
        ("origin,dest,via", "a{few},b{dst},b{src}"),
        ("from,to,mentor,mentee", "{src},{dst},0,1"),
    ],
)
def test_details_beside_well_named_ends_raise_no_question(header, row):
    frame = pd.read_csv(io.StringIO(text := table(header, row)), dtype=str)
    ends = frame.iloc[:, :2] if header.startswith(("origin", "from")) else frame.iloc[:, 2:]
    assert parse(text) == list(ends.itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (",1,0,1\n0,,1,0\n1,0,,0\n0,1,0,\n", [(0, 1), (0, 3), (1, 2), (2, 0), (3, 1)]),
        (",2,5\n3,,0\n0,7,\n", [(0, 1), (0, 2), (1, 0), (2, 1)]),
        ("a,0,1,1\nb,0,0,1\nc,1,0,0\n", [("a", "b"), ("a", "c"), ("b", "c"), ("c", "a")]),
    ],
)
def test_a_matrix_without_a_header(tmp_path, content, expected):
    assert read(LOCAL, write(tmp_path, {"e": content}), format="matrix") == (expected, set())


def test_titles_that_could_be_no_edge_are_passed_over():
    assert parse("The votes of 2020\n1,2\n2,3\n3,1\n") == [("1", "2"), ("2", "3"), ("3", "1")]
    assert parse("pre post\na\tb\nb\tc\nc\ta\n") == [("a", "b"), ("b", "c"), ("c", "a")]
    assert parse("Our friends\nsrc,dst\na,b\nb,a\n") == [("a", "b"), ("b", "a")]


def test_skipping_is_not_advised_for_a_later_row_with_another_separator(tmp_path):
    with pytest.raises(InputError, match=r"'3 1': it has another separator than the table\. Mend the input\.$"):
        read(LOCAL, write(tmp_path, {"e": "1,2\n2,3\n4,\n3 1\n1,3\n3,2\n2,1\n"}))


def test_a_row_like_the_header_is_never_dropped_uncounted(tmp_path, caplog):
    for content in ("from,to\na,b\nfrom,to\n", "from,to,n\na,b,1\nfrom,to,7\n"):
        with pytest.raises(BadRow, match=r"^1: 'from,to.*repeats the header"):
            parse(content, src="from", dst="to")
    assert parse("from,to\na,b\nfrom,to\n", src="from", dst="to", header=True) == [("a", "b"), ("from", "to")]
    caplog.set_level(logging.INFO, "dcore_spark")
    joined = write(tmp_path, {"e": "from,to,n\na,b,1\nfrom,to,n\nb,a,1\n"})
    assert read(LOCAL, joined, src="from", dst="to")[0] == [("a", "b"), ("b", "a")]
    assert "1 repeated header passed over" in caplog.text


def test_numbered_names_are_a_header_unless_the_ids_are_numbered_alike():
    assert parse("Protein_A,Protein_B\nAKT,MYC\nMYC,RAS\n") == [("AKT", "MYC"), ("MYC", "RAS")]
    with pytest.raises(InputError, match="a header or a row"):
        parse("user1,user2\nuser3,user4\nuser4,user5\n")


def test_a_header_above_adjacency_lists(tmp_path):
    lists, edges = "a b c\nb c\nc a\n", [("a", "b"), ("a", "c"), ("b", "c"), ("c", "a")]
    assert read(LOCAL, write(tmp_path, {"e": "source targets\n" + lists}), format="adjlist")[0] == edges
    for first in ("person friend1 friend2", "node-fetch node-blob"):
        with pytest.raises(InputError, match="a header or a row"):
            read(LOCAL, write(tmp_path, {"e": f"{first}\n{lists}"}), format="adjlist")
    with pytest.raises(InputError, match="a header or a row"):
        read(LOCAL, file := write(tmp_path, {"e": "wer wen\n" + lists}), format="adjlist")
    assert read(LOCAL, file, format="adjlist", header=True)[0] == edges
    assert read(LOCAL, file, format="adjlist", header=False)[0] == [*edges, ("wer", "wen")]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1::2::5::978300760\n2::3::3::978302109\n", [("1", "2"), ("2", "3")]),
        ("1::2\n2::3\n", [("1", "2"), ("2", "3")]),
        ('src::dst\nDr: No::"a::b"\nb, c::x:y\n', [("Dr: No", "a::b"), ("b, c", "x:y")]),
        ("fe80::1,fe80::2\nfe80::2,fe80::1\n", [("fe80::1", "fe80::2"), ("fe80::2", "fe80::1")]),
        ("1::2 1::3\n1::3 1::2\n", [("1::2", "1::3"), ("1::3", "1::2")]),
    ],
)
def test_double_colons(content, expected):
    assert parse(content) == expected


def test_double_colons_in_a_filter_and_a_bad_row(tmp_path):
    file = write(tmp_path, {"e.dat": "1::2::5::a:b\n2::1::4::c\n2::3::5::d\n1::2::1::e\n"})
    assert core_rows(file, 1, 1, where="3 >= 4", backend="local").to_pydict() == {
        "src": ["1", "2"],
        "dst": ["2", "1"],
        "column3": ["5", "4"],
        "column4": ["a:b", "c"],
    }
    with pytest.raises(InputError, match="1 bad row, such as '3:1'"):
        read(LOCAL, write(tmp_path, {"e.dat": "1::2\n3:1\n2::3\n"}), delimiter="::")


FRAME = pa.table({"weight": [0.5, 2.0, 1.0], "to": ["b", "c", "a"], "from": ["a", "b", "c"]})


def write_stream(file):
    with pa.ipc.new_stream(file, FRAME.schema) as writer:
        writer.write_table(FRAME, 2)


WRITERS = {
    "feather": lambda file: feather.write_feather(FRAME, file, chunksize=2),
    "feather 1": lambda file: feather.write_feather(FRAME, file, version=1),
    "categories": lambda file: FRAME.to_pandas().astype({"to": "category"}).to_feather(file),
    "polars": lambda file: pl.from_arrow(FRAME).write_ipc(file),
    "stream": write_stream,
}


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("writer", WRITERS)
def test_arrow_files(tmp_path, writer):
    WRITERS[writer](str(file := tmp_path / "e.arrow"))
    assert read(LOCAL, file, where="weight >= 1")[0] == [("b", "c"), ("c", "a")]
    assert core_rows(file, 1, 1, backend="local").to_pydict() == FRAME.to_pydict()
    file.write_bytes(file.read_bytes()[:-8])
    with pytest.raises(InputError, match=r"Cannot read .* as feather"):
        read(LOCAL, file)


def test_arrow_files_and_double_colons_on_spark(spark_backend, tmp_path):
    WRITERS["polars"](str(tmp_path / "e.arrow"))
    for file in (tmp_path / "e.arrow", write(tmp_path, {"e.dat": "from::to\na::b\nb::c\nc::a\n"})):
        assert read(spark_backend, file)[0] == [("a", "b"), ("b", "c"), ("c", "a")]


def test_a_grid_of_marks_is_not_taken_for_adjacency_lists(tmp_path):
    with pytest.raises(InputError, match="grid of marks"):
        read(LOCAL, write(tmp_path, {"e": "Who has what\nname,p,q,r\na,X,,X\nb,,X,\nc,X,,\nd,,,X\ne,,X,X\n"}))


def test_text_beside_parquet_is_not_called_damaged(tmp_path):
    FRAME.to_pandas().to_parquet(tmp_path / "a.parquet")
    with pytest.raises(InputError, match=r"mixes parquet files with .*b\.csv"):
        read(LOCAL, [tmp_path / "a.parquet", write(tmp_path, {"b.csv": "from,to\na,b\n"})])
