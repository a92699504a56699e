"""An edge's ends are found from evidence, or asked about."""

import random
import re
import shlex

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from dcore_spark import InputError
from dcore_spark.read.columns.header_words import named_pairs
from tests.read.columns.hidden_graphs import hidden_graph
from tests.read.reading import LOCAL, parse, read, write

EDGES = [(11, 12), (12, 13), (13, 11), (11, 14), (14, 15), (15, 16), (16, 11), (12, 16), (13, 15), (14, 12)]


def likeliest(question):
    advice = re.search(r": (--src .*)$", str(question))
    return dict(zip(("src", "dst"), shlex.split(advice[1])[1::2], strict=True)) if advice else None


def as_text(edges):
    return sorted((str(src), str(dst)) for src, dst in edges)


def reader_of(hidden, form, folder):
    if form in (",", "\t", ";") or not hidden.names:
        text = hidden.as_text(form if len(form) == 1 else ",")
        return lambda **flags: parse(text, **flags, **({"header": bool(hidden.names)} if flags else {}))
    frame = pd.DataFrame(hidden.rows, columns=hidden.names)
    if form == "parquet":
        frame.to_parquet(folder / "e.parquet")
    if form == "json":
        frame.to_json(folder / "e.json", orient="records", lines=True, date_format="iso")
    return lambda **flags: read(LOCAL, frame if form == "pandas" else folder / f"e.{form}", **flags)[0]


def test_a_graph_among_other_columns_is_found_or_asked_about(tmp_path):
    telling = asked_though_telling = found_by_values = advised = 0
    for seed in range(300):
        hidden, form = hidden_graph(seed), [",", "\t", ";", "pandas", "parquet", "json"][seed % 6]
        reader = reader_of(hidden, form, tmp_path)
        telling += hidden.telling
        try:
            assert as_text(reader()) == as_text(hidden.edges), seed
            found_by_values += not hidden.telling
        except InputError as question:
            asked_though_telling += hidden.telling
            if flags := likeliest(question):
                advised += 1
                # JSON's keys have no order, so its message leaves the direction to the user.
                either_way = "If the edges go from" in str(question) and form == "json"
                right = [as_text(hidden.edges), *([as_text(edge[::-1] for edge in hidden.edges)] if either_way else [])]
                assert as_text(reader(**flags)) in right, seed
    assert asked_though_telling < telling / 10
    assert min(telling, found_by_values, advised) > 40


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("from_address", "to_address"),
        ("address_from", "address_to"),
        ("senderAccount", "recipientAccount"),
        ("start station id", "end station id"),
        ("Citing Paper", "Cited Paper"),
        ("SrcIP", "DstIP"),
        ("srcip", "dstip"),
        ("ORIGIN_AIRPORT_ID", "DEST_AIRPORT_ID"),
        ("node_1", "node_2"),
    ],
)
def test_names_are_split_into_words(source, target):
    assert named_pairs([target, "start_time", "end_time", source])[0][:2] == (3, 0)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (None, "{src} {dst} {stars} {time}"),
        (None, "{src} {dst} {n}"),
        (None, "{n},{src},{dst}"),
        (None, "{time},{src},{dst}"),
        (None, "{src}\tknows\t{dst}"),
        ("token_address,from_address,to_address,value", "7,{src},{dst},{stars}"),
        ("from,to,sender,receiver", "{time},{later},{src},{dst}"),
        ("start_station_name,start_station_id,end_station_name,end_station_id", "a,{src},b,{dst}"),
        ("start_time,end_time,user,friend", "{time},{later},{src},{dst}"),
        ("who,whom,note", "{src},{dst},{note}"),
        ("src_pkts,dst_pkts,src_ip,dst_ip", "{stars},{n},{src},{dst}"),
        ("start_pos,end_pos,gene1,gene2", "{stars},{n},{src},{dst}"),
        ("Departure,Return,Departure station id,Return station id", "{time},{later},{src},{dst}"),
        ("credit_account,debit_account", "{dst},{src}"),
        ("from to", "{time} {src} {dst}"),
        ("weight from to", "{n} 0.5 {src} {dst}"),
    ],
)
def test_clear_evidence(header, row):
    rows = [
        row.format(
            src=src, dst=dst, n=n, stars=n % 3 + 1, time=16 * 10**8 + n, later=17 * 10**8, note="late" * (n == 7)
        )
        for n, (src, dst) in enumerate(EDGES)
    ]
    assert as_text(parse("\n".join([header, *rows] if header else rows))) == as_text(EDGES)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("From Bank,Account,To Bank,Account", "{stars},v{src},{n},v{dst}"),
        ("employee,manager,from,to", "v{src},v{dst},{stars},{n}"),
        ("cited_paper_id,paper_id,year", "v{dst},v{src},2020"),
        ("paper,cited_by,year", "v{dst},v{src},2020"),
    ],
)
def test_doubtful_names_are_asked_about(header, row):
    rows = [row.format(src=src, dst=dst, n=n % 4, stars=n % 3) for n, (src, dst) in enumerate(EDGES)]
    text = "\n".join([header, *rows])
    with pytest.raises(InputError) as question:
        parse(text)
    assert parse(text, **likeliest(question.value)) == [(f"v{src}", f"v{dst}") for src, dst in EDGES]


def test_the_head_of_a_sorted_list_is_not_judged_by_its_weights(tmp_path):
    rng = random.Random(1)
    rows = sorted((rng.randrange(9000), rng.randrange(9000), rng.randrange(1000)) for _ in range(20_000))
    file = write(tmp_path, {"e": "".join(f"{src} {dst} {weight}\n" for src, dst, weight in rows)})
    assert read(LOCAL, file)[0] == read(LOCAL, rows)[0] == [row[:2] for row in rows]


def test_a_pandas_index_in_parquet_does_not_turn_the_edges_round(tmp_path):
    pd.DataFrame(EDGES, columns=["u", "v"]).set_index("u").to_parquet(tmp_path / "e.parquet")
    with pytest.raises(InputError, match="--src u --dst v"):
        read(LOCAL, tmp_path / "e.parquet")


def test_a_header_above_text_ids_and_a_column_that_few_rows_fill():
    rows = [f"10.0.0.{src},10.0.0.{dst},{'late' * (src == 13)}" for src, dst in EDGES]
    assert parse("\n".join(["who,whom,note", *rows])) == [(f"10.0.0.{src}", f"10.0.0.{dst}") for src, dst in EDGES]


def test_the_question_shows_the_columns(backend, tmp_path):
    src, dst = ([f"v{end}" for end in ends] for ends in zip(*EDGES, strict=True))
    table = pa.table({"line": ["x"] * 10, "a": src, "m": [e[0] for e in EDGES], "b": dst, "n": [e[1] for e in EDGES]})
    parquet.write_table(table, tmp_path / "e.parquet")
    inputs = [table, tmp_path / "e.parquet"]
    if backend.name == "spark":
        inputs.append(backend.spark.read.parquet(str(inputs[1])))
    for data in inputs:
        with pytest.raises(InputError, match=r"(?s)2 'a': 'v11', 'v12', 'v13'\n.*likeliest is: --src a --dst b$"):
            read(backend, data)


@pytest.mark.parametrize(
    "content",
    [
        "1 2\n2 3 1 4\n3 1\n1 4\n",
        'src,dst\na,b\n"b,c\nc,a\n',
        "src,dst\n1,\n2,\n3,\n4,\n5,1\n",
        "%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n",
    ],
)
def test_no_flag_is_advised_where_it_would_lose_edges_or_merge_ids(tmp_path, content):
    with pytest.raises(InputError) as refusal:
        read(LOCAL, write(tmp_path, {"e": content}))
    assert not re.search("--(skip|src|format|no-header)", str(refusal.value))
