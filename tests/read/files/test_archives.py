"""Archives and workbooks, and the limits on what they unpack to."""

import gzip
import io
import lzma
import tarfile
import tempfile
import time
import zipfile

import openpyxl
import pytest

from dcore_spark import InputError
from dcore_spark.read.files import streams
from tests.read.delimited.test_text_files import TEXT, TRIANGLE
from tests.read.reading import LOCAL, read, write


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(members):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return content.getvalue()


both_kinds = pytest.mark.parametrize("pack", [zipped, tarred])


@both_kinds
def test_the_one_graph_file_is_found_and_several_are_listed(tmp_path, pack):
    about = {"d/README.md": b"1 9\n", "__MACOSX/d/._e.csv": b"\0", "d/nodes.csv": b"id\n9\n"}
    assert read(LOCAL, write(tmp_path, {"one": pack({**about, "d/e.csv.gz": gzip.compress(TEXT)})}))[0] == TRIANGLE
    several = write(tmp_path, {"two": pack({"d/a.csv": b"7,8\n", "d/b c.csv": TEXT})})
    with pytest.raises(InputError, match=r"holds 2 files: d/a.csv, 'd/b c.csv'\. .*--member"):
        read(LOCAL, several)
    with pytest.raises(InputError, match="holds 2 files"):
        read(LOCAL, write(tmp_path, {"three": pack({"citations.csv": TEXT, "papers.csv": TEXT})}))
    assert read(LOCAL, several, member="b c.csv")[0] == TRIANGLE


@both_kinds
def test_a_members_name_is_no_path_and_nothing_stays_behind(tmp_path, monkeypatch, pack):
    (scratch := tmp_path / "deep" / "scratch").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    for name in ("../../escaped.csv", str(tmp_path / "escaped.csv")):
        assert read(LOCAL, write(tmp_path, {"e": pack({name: TEXT})}), member=name)[0] == TRIANGLE
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["deep", "e", "scratch"]


@both_kinds
@pytest.mark.parametrize("keep", [0.5, 0.98])
def test_a_cut_off_archive(tmp_path, pack, keep):
    whole = pack({"e.csv": "".join(f"{v},{v * v}\n" for v in range(5000)).encode()})
    with pytest.raises(InputError, match="cut off or damaged"):
        read(LOCAL, write(tmp_path, {"e": whole[: int(len(whole) * keep)]}))


@pytest.mark.parametrize(
    ("name", "pack"),
    [
        ("e.zip", lambda text: zipped({"e": text})),
        ("e.tgz", lambda text: tarred({"e": text})),
        ("e.gz", gzip.compress),
        ("e.xz", lambda text: lzma.compress(text, preset=0)),
    ],
)
def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, name, pack):
    monkeypatch.setattr(streams, "SIZE_ALWAYS_UNPACKED", 4 << 20)
    with pytest.raises(InputError, match="over 300 times its size"):
        read(LOCAL, write(tmp_path, {name: pack(b"1 2\n" * (2 << 20))}))


def test_archives_within_archives(tmp_path):
    content = TEXT
    for _ in range(3):
        content = zipped({"e": content})
    assert read(LOCAL, write(tmp_path, {"e": content}))[0] == TRIANGLE
    with pytest.raises(InputError, match="within 3 others"):
        read(LOCAL, write(tmp_path, {"e": zipped({"e": content})}))


def test_a_giant_line_deep_in_a_gzip_file_is_refused_before_it_fills_the_memory(backend, tmp_path):
    """The line is longer than the heap of the tests' JVM."""
    rows = gzip.compress("".join(f"{v} {v + 1}\n" for v in range(300_000)).encode(), 1)
    file = write(tmp_path, {"e.gz": rows + gzip.compress(b"7" * (16 << 20)) * 160 + gzip.compress(b" 1\n")})
    with pytest.raises(InputError, match=r"a line of more than 1\.0 MiB"):
        read(backend, file)


@pytest.mark.parametrize(
    "content",
    [
        "<graphml>"
        + '<graph edgedefault="directed"><node id="a">' * 20_000
        + "</node></graph>" * 20_000
        + "</graphml>",
        "graph [ " + "a [ " * 20_000 + "] " * 20_001,
        '{"nodes": [], "links": [], "a": ' + "[" * 200_000 + "]" * 200_000 + "}",
    ],
    ids=["GraphML", "GML", "JSON"],
)
def test_deep_nesting_is_refused_at_once(tmp_path, content):
    file, started = write(tmp_path, {"e": content}), time.process_time()
    with pytest.raises(InputError, match="nested"):
        read(LOCAL, file)
    assert time.process_time() - started < 5


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    for title, rows in {
        "2019": [("from", "to"), (1, 2.0), (2, 3), ("3", 1)],
        "2020": [("from", "to"), (1, 1e17)],
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "e.xlsx")
    with pytest.raises(InputError, match="holds 2 sheets: 2019, 2020"):
        read(LOCAL, tmp_path / "e.xlsx")
    assert read(LOCAL, tmp_path / "e.xlsx", member="2019")[0] == TRIANGLE
    with pytest.raises(InputError, match="has rounded"):
        read(LOCAL, tmp_path / "e.xlsx", member="2020")
