"""Neither the places where text is cut into blocks, nor the fast path for integers, may change what is read."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dcore_spark import decompose
from dcore_spark.backends.local.backend import LocalBackend
from dcore_spark.common.arrow.buffers import bytes_of
from dcore_spark.common.options import ReadOptions
from dcore_spark.kernels.parse.fields import NO_BYTE, ROW, RowLayout, Syntax, read_lines
from dcore_spark.kernels.parse.integer_rows import parse_integer_rows
from dcore_spark.read.files import streams, text_decoder
from dcore_spark.read.files.head import split_lines
from dcore_spark.read.files.streams import after_last_break, line_blocks
from tests.read.reading import read, write

FIELDS = st.one_of(
    st.integers(0, 99).map(str),
    st.integers(0, 99).map(str),
    st.sampled_from(["", "007", "-1", "9" * 18, "9" * 19, "0.5", "x", '"3"', "#", "{}", " 4", "é", "%", "1\x00"]),
)


@settings(max_examples=1000)
@given(
    rows=st.lists(st.lists(FIELDS, min_size=1, max_size=4), min_size=1, max_size=2),
    delimiter=st.sampled_from(" \t,"),
    end=st.sampled_from(["\n", "\n", "\r\n", "\r"]),
    ends=st.sampled_from([(0, 1), (1, 0), (2, 1)]),
    widths=st.sampled_from([(0, 2**31), (0, 3), (3, 3)]),
)
def test_the_fast_path_reads_as_the_general_path_does(rows, delimiter, end, ends, widths):
    text = end.join(map(delimiter.join, rows)).encode()
    syntax, layout = (
        Syntax(ord(delimiter), ord('"'), NO_BYTE),
        RowLayout(*ends, -1, *widths, ord("#"), ord("%"), False, True),
    )
    if found := parse_integer_rows(text, syntax, layout):
        offsets, content = bytes_of(split_lines(text, ReadOptions()))
        assert set(read_lines(content, offsets, syntax, layout, np.empty(0, np.int64))[0]) == {ROW}
        assert [list(map(str, ids)) for ids in found] == [[row[i] for row in rows if row != [""]] for i in ends]


def test_the_fast_path_is_taken():
    layout = RowLayout(2, 0, -1, 0, 3, ord("#"), ord("%"), False, True)
    src, dst = parse_integer_rows(b"1,0.5,20\r\n0,x,3", Syntax(ord(","), ord('"'), NO_BYTE), layout)
    assert (src.tolist(), dst.tolist()) == ([20, 3], [1, 0])


@given(st.lists(st.text("ab\r\n", max_size=6).map(str.encode)))
def test_blocks_hold_whole_lines(chunks):
    blocks = line_blocks(iter(chunks), 1000, after_last_break)
    assert [line for block in blocks for line in block.splitlines()] == b"".join(chunks).splitlines()


def test_an_endless_line_is_cut_short_and_stays_too_long():
    blocks = list(line_blocks(iter([b"a\nbb", *[b"bbb"] * 1000, b"b\nc\n"]), 4, after_last_break))
    assert blocks == [b"a\n", b"b" * 11, b"c\n"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_quoted_line_breaks_and_json_across_blocks(tmp_path, monkeypatch, encoding):
    for module, name in ((streams, "_BLOCK_BYTES"), (streams, "SAMPLE_BYTES"), (text_decoder, "SAMPLE_BYTES")):
        monkeypatch.setattr(module, name, 37)
    edges = sorted((f"é\n{v}", f'"{v % 7}') for v in range(200))
    files = {
        "e.csv": "src,dst\n" + "".join('"{}","{}"\n'.format(src, dst.replace('"', '""')) for src, dst in edges),
        "e.json": json.dumps([{"src": src, "dst": dst} for src, dst in edges], ensure_ascii=False),
    }
    for name, text in files.items():
        assert read(LocalBackend(), write(tmp_path, {name: text.encode(encoding)}), multiline=True)[0] == edges


@pytest.mark.parametrize(
    ("lines", "id_type", "ids"),
    [
        (['{"src": 1, "dst": 2}', "", "{'src': 2, 'dst': 3}"], "int64", ["1", "2", "3"]),
        (['{"src": "1", "dst": "2"}'], "string", ["1", "2"]),
        (['{"src": 1, "dst": 2}', '{"src": "x", "dst": 2}'], "string", ["1", "2", "x"]),
        (['{"src": 1, "dst": 2}', f'{{"src": {2**64}, "dst": 2}}'], "decimal128(20, 0)", ["1", "2", str(2**64)]),
    ],
)
def test_json_ids_keep_their_type(tmp_path, lines, id_type, ids):
    found = decompose(write(tmp_path, {"e.jsonl": "\n".join(lines)}), backend="local").to_arrow()["id"]
    assert (str(found.type), list(map(str, found.to_pylist()))) == (id_type, ids)
