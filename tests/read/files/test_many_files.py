"""Many small files take shortcuts. They must be read, or refused, exactly as if each file were examined alone."""

import gzip
import io
import lzma
import random
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dcore_spark
from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.kernels.parse.fields import NO_BYTE, Syntax, line_offsets, split_line
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.delimited import decoder as decoder_module
from dcore_spark.read.delimited.decoder import DelimitedDecoder
from dcore_spark.read.delimited.delimiter import split_cells
from dcore_spark.read.delimited.dialect import sniff
from dcore_spark.read.files.head import split_lines
from dcore_spark.read.files.small_texts import parse_small_files
from tests.read.reading import LOCAL, read, write

FILES, ODD = 40, "part-35"
CELLS = {
    "numbers": ["0", "1", "2", "17", "204", "33"],
    "words": ["ann", "bob", "u17", "carol", "JFK", "0xfe", "é"],
    "measures": ["0.5", "-1", "2020-01-31", "3"],
}
ODD_CELLS = ["", "NA", "1.0", "1e5", "7", "x", "src", "dst", "user", "item", "node1", "node2", "a", "b", "w", "#x", "%"]
ODD_CELLS += ['"a b"', '"', " 5 ", "{}", "# c", ";", "sep=", "\ufeff1", "\x01", "undirected"]
HEADERS = [["src", "dst", "w"], ["dst", "src", "type"], ["a", "b", "w"], ["0", "1", "2"], ["user", "item", "w"]]
OPTIONS = [{}] * 5 + [{"header": True}, {"header": False}, {"src": 1, "dst": 2}, {"src": "a", "dst": "b"}]
OPTIONS += [{"comment": "none"}, {"skip_lines": 1}, {"where": ["w > 0"]}, {"split": ";"}, {"bipartite": True}]


def rows_of(part, prefix=""):
    return [(f"{prefix}{10 * part + row + 3}", f"{prefix}{row + part % 3 + 4}") for row in range(5)]


def text_of(rows, header="", delimiter=","):
    return header + "".join(f"{src}{delimiter}{dst}\n" for src, dst in rows)


def gzipped(text):
    """It holds no time, which would give a test another name in each process."""
    return gzip.compress(text.encode(), mtime=0)


def parquet_of(**columns):
    pq.write_table(pa.table(columns), stream := io.BytesIO())
    return stream.getvalue()


def write_texts(folder, odd=None, header="", prefix=""):
    files = {f"part-{part:02}": text_of(rows_of(part, prefix), header) for part in range(FILES)}
    write(folder, files | ({} if odd is None else {ODD: odd}))


def all_edges(prefix=""):
    edges = (edge for part in range(FILES) for edge in rows_of(part, prefix))
    return sorted(edges if prefix else (tuple(map(int, edge)) for edge in edges))


@pytest.mark.parametrize("header", ["", "src,dst\n"])
@pytest.mark.parametrize("prefix", ["", "v"])
def test_plain_files_are_sniffed_once_and_lose_no_row(tmp_path, monkeypatch, header, prefix):
    sniffed = []
    monkeypatch.setattr(decoder_module, "sniff", lambda *given, **named: sniffed.append(1) or sniff(*given, **named))
    monkeypatch.setattr("dcore_spark.backends.local.parallel_read._reader_threads", lambda _: 1)
    write_texts(tmp_path, text_of(rows_of(35, prefix), header).rstrip("\n"), header, prefix)
    assert read(LOCAL, tmp_path) == (all_edges(prefix), set())
    assert len(sniffed) == 1


@pytest.mark.parametrize(
    "odd",
    [
        text_of(rows_of(35)),
        text_of(rows_of(35), "from,to\n"),
        text_of(rows_of(35), "# part 35\nsrc,dst\n"),
        text_of(rows_of(35), "\ufeffsrc,dst\n").replace("\n", "\r\n"),
        gzipped(text_of(rows_of(35), "src,dst\n")),
        gzipped(text_of(rows_of(35)[:2], "src,dst\n")) + gzipped(text_of(rows_of(35)[2:])),
        lzma.compress(text_of(rows_of(35), "src,dst\n").encode()),
        text_of(rows_of(35), "src,dst\n") + "\n# the end",
    ],
)
def test_one_file_may_be_written_otherwise(tmp_path, odd):
    write_texts(tmp_path, odd, "src,dst\n")
    assert read(LOCAL, tmp_path) == (all_edges(), set())


@pytest.mark.parametrize(
    ("odd", "prefix", "message"),
    [
        (text_of(rows_of(35), "dst,src\n"), "", f"{ODD} is laid out differently"),
        (text_of(rows_of(35, "v"), "dst,src\n"), "v", f"{ODD} is laid out differently"),
        (text_of(rows_of(35), "src;dst\n", ";"), "", f"{ODD} has words where"),
        (text_of(rows_of(35), "src,dst\n").encode("utf-16"), "", f"{ODD} has another encoding"),
        ("src,dst\nva,vb\nvc,vé\n".encode("cp1252"), "v", f"{ODD} is not UTF-8"),
        (text_of(rows_of(35, "v"), "src,dst\n"), "", f"{ODD} has words where"),
        ("src,dst\n1,2\n3,\n4,5\n", "", f"1 bad row, such as '3,' in .*{ODD}: an end is missing"),
        ("src,dst\n1,2\n3,NA\n4,5\n", "", f"1 bad row, such as 3 -> NA in .*{ODD}"),
        ("src,dst\nva,vb\nvc,vd,ve\n", "v", f"1 bad row, such as 'vc,vd,ve' in .*{ODD}"),
        (gzipped(text_of(rows_of(35)))[:-9], "", f"{ODD} is cut off"),
        (gzipped(text_of(rows_of(35)))[:-8] + bytes(8), "", f"{ODD} is cut off or damaged"),
    ],
)
def test_one_faulty_file_is_named(tmp_path, odd, prefix, message):
    write_texts(tmp_path, odd, "src,dst\n", prefix)
    with pytest.raises(InputError, match=message):
        read(LOCAL, tmp_path)


def test_lists_in_one_file_get_their_warning(tmp_path):
    write_texts(tmp_path, "src,dst\nv1,v2;v3\nv2,v3;v4\n", "src,dst\n", "v")
    result = dcore_spark.decompose(tmp_path, backend="local", progress=False)
    assert any("'v2;v3' look like lists" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(
    ("odd", "message"),
    [
        (parquet_of(dst=[36], src=[35]), None),
        (parquet_of(src=[35], dst=[36])[:-9], f"{ODD} is cut off"),
        (parquet_of(src=["a"], dst=["b"]), f"{ODD} has other id types"),
        (parquet_of(src=[35, None], dst=[36, 1]), f"null -> 1 in .*{ODD}"),
    ],
    ids=["column order", "damage", "types", "null"],
)
def test_one_odd_parquet_file(tmp_path, odd, message):
    write(tmp_path, {f"part-{part:02}": parquet_of(src=[part], dst=[part + 1]) for part in range(FILES)} | {ODD: odd})
    if message is None:
        assert read(LOCAL, tmp_path) == ([(part, part + 1) for part in range(FILES)], set())
    else:
        with pytest.raises(InputError, match=message):
            read(LOCAL, tmp_path)


def random_input(draw):
    """Return options, and the lines of files that are mostly alike."""
    delimiter, header = draw.choice([",", " ", "\t"]), draw.choice([None] * 4 + HEADERS)
    kinds = [draw.choice(["numbers", "words"])] * 2 + draw.choice([[], [draw.choice(list(CELLS))]])
    kinds[1] = draw.choice([kinds[1]] * 5 + ["numbers"])

    def file(oddities):
        rows = [[draw.choice(CELLS[kind]) for kind in kinds] for _ in range(draw.choice([1, 2, 4, 12]))]
        rows = [header[: len(kinds)]] * (draw.random() < 0.8) + rows if header else rows
        for _ in range(oddities):
            at = draw.choice([0, min(1, len(rows) - 1), draw.randrange(len(rows))])
            changed = [draw.choice(ODD_CELLS) if draw.random() < 0.5 else cell for cell in rows[at]]
            rows[at] = draw.choice([changed] * 4 + [changed[1:], [*changed, ""], draw.choice(HEADERS)[: len(kinds)]])
        return [f"{delimiter.join(row)}\n".encode() for row in rows]

    return ReadOptions(**draw.choice(OPTIONS)), [file(draw.choice([0, 0, 1, 1, 2]) * bool(at)) for at in range(12)]


def dialect_or_error(decoder, lines):
    try:
        dialect = decoder._dialect_of("later", pa.array(lines, pa.large_binary()))
    except InputError as error:
        return str(error)
    return dialect and replace(dialect, sample_ids=frozenset(), has_a_column_of_words=False)


@pytest.mark.parametrize("inputs", [200, pytest.param(8_000, marks=pytest.mark.slow)])
def test_a_plain_file_gets_the_dialect_that_sniffing_gives(inputs):
    shortcuts = 0
    for seed in range(inputs):
        options, (first, *later) = random_input(random.Random(seed))
        request = ColumnRequest(options, vertices=seed % 10 == 0, extra=options.condition_columns)
        try:
            dialect = sniff(first, options, request, "first")
        except InputError:
            continue
        decoder = DelimitedDecoder(options, "utf-8", dialect, request, "first", True)
        for lines in later if dialect else ():
            known = list(decoder.plain_dialects.values())
            found = dialect_or_error(decoder, lines)
            assert found == dialect_or_error(replace(decoder, plain_dialects={}), lines), (seed, lines)
            shortcuts += any(getattr(found, "start", None) is one.start for one in known)
    assert shortcuts > inputs


def rows_by_file(tasks):
    """Integers may come as text, which cleaning parses."""
    try:
        return [
            (
                [list(map(str, ids.to_pylist())) for ids in rows.id_columns().values()],
                {
                    name: [str(cell).removesuffix(".0") for cell in cells.to_pylist()]
                    for name, cells in rows.extra.items()
                },
                None if rows.two_way is None or not rows.two_way.any() else rows.two_way.tolist(),
                rows._replace(src=None, dst=None, two_way=None, target_vertices=None, extra=None),
            )
            for rows in (task() for task in tasks)
        ]
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("inputs", [100, pytest.param(4_000, marks=pytest.mark.slow)])
def test_files_that_are_parsed_together_get_the_rows_that_each_gets_alone(inputs):
    joined = 0
    for seed in range(inputs):
        draw = random.Random(seed)
        options, (first, *later) = random_input(draw)
        request = ColumnRequest(options, vertices=seed % 10 == 0, extra=options.condition_columns)
        with suppress(InputError):
            dialect = sniff(first, options, request, "first")
            decoder = DelimitedDecoder(options, "utf-8", dialect, request, "first", True)
            for group in (later[:3], later[3:6], later[6:]) if dialect else ():
                endings = [b"\n"] * 4 + [b"", b"\r", b"\r\n", b"\n\n"]
                packed = [
                    draw.choice([bytes, gzip.compress])(b"".join(one)[:-1] + draw.choice(endings)) for one in group
                ]
                files = [(f"part-{at}", content) for at, content in enumerate(packed)]
                if tasks := parse_small_files(decoder, files):
                    alone = (task for name, content in files for task in decoder.parse_tasks(io.BytesIO(content), name))
                    assert rows_by_file(tasks) == rows_by_file(alone), (seed, group)
                    joined += any(task.func.__name__ != "parse_block" for task in tasks)
    assert joined > inputs // 5


def test_plain_lines_are_split_as_the_kernels_split_them():
    draw = random.Random(1)
    syntaxes = [Syntax(ord(delimiter), ord('"'), NO_BYTE) for delimiter in ", \t1"]
    syntaxes += [Syntax(ord(":"), ord("'"), ord("\\"), 2), Syntax(ord(","), NO_BYTE, NO_BYTE)]
    for _ in range(1000):
        text = bytes(draw.choices(b"11aa,,  \t\t::\"'\\#{}\r\n\x1c", k=draw.randrange(9)))
        for syntax in syntaxes:
            assert split_cells(text, syntax) == [field.decode() for field in split_line(text, syntax) or ()]
        offsets = line_offsets(np.frombuffer(text, np.uint8), NO_BYTE, NO_BYTE)
        assert split_lines(text, ReadOptions()).to_pylist() == [text[a:b] for a, b in pairwise(offsets)]
