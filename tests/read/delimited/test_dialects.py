"""Delimited text as people save it: the right rows, or a message that names the flag."""

import csv
import io
import re

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from dcore_spark import InputError
from dcore_spark.common.arrow.buffers import bytes_of
from dcore_spark.kernels.parse.fields import canonical_integers
from tests.read.reading import LOCAL, BadRow, parse, read, write

NUMBERS = [("1", "2"), ("2", "3"), ("3", "1")]
NAMES = [("ann", "bo"), ("bo", "cy"), ("cy", "ann")]

NUMBER_FORMS = {
    "tabs": "1\t2\n2\t3\n3\t1\n",
    "runs of spaces": "  1   2\n 2 3  \n3     1",
    "tabs and spaces": "1\t2\n2 3\n3 \t1\n",
    "two tabs": "1\t\t2\n2\t\t3\n3\t\t1\n",
    "commas and spaces": "1, 2\n2 , 3\n3,1\n",
    "semicolons and decimal commas": "1;2;0,5\n2;3;1,5\n3;1;2,5\n",
    "spaces and decimal commas": "1 2 0,5\n2 3 1,5\n3 1 2,5\n",
    "pipes": "1|2\n2|3\n3|1\n",
    "CRLF": "1,2\r\n2,3\r\n3,1\r\n",
    "CR": "1,2\r2,3\r3,1\r",
    "known header": "src,dst\n1,2\n2,3\n3,1\n",
    "unknown header": "user,friend\n1,2\n2,3\n3,1\n",
    "reversed header": "TARGET,weight,Source\n2,9,1\n3,9,2\n1,9,3\n",
    "camel-case header": "toNodeId fromNodeId\n2 1\n3 2\n1 3\n",
    "ids beside names": "source,source_id,target,target_id\na,1,b,2\nb,2,c,3\nc,3,a,1\n",
    "Neo4j": ":TYPE,:END_ID(P),:START_ID(P)\nK,2,1\nK,3,2\nK,1,3\n",
    "Neptune": "~id,~from,~to,~label\ne1,1,2,x\ne2,2,3,x\ne3,3,1,x\n",
    "times beside the ends": "start,end,from,to\n7,8,1,2\n7,8,2,3\n7,8,3,1\n",
    "pandas index": ",source,target\n0,1,2\n1,2,3\n2,3,1\n",
    "pandas index and unknown names": ",a,b\n0,1,2\n1,2,3\n2,3,1\n",
    "pandas index and no names": ",0,1\n0,1,2\n1,2,3\n2,3,1\n",
    "R's row names": '"who" "whom"\n"1" 1 2\n"2" 2 3\n"3" 3 1\n',
    "R's row names above no name": '"","V1","V2"\n"1",1,2\n"2",2,3\n"3",3,1\n',
    "commented header": "# a graph\n# target\tsource\n2\t1\n3\t2\n1\t3\n",
    "header behind a marker": "#dst,src\n2,1\n3,2\n1,3\n",
    "comments": "% one\n# two words\n#three\n1 2\n# among the rows\n2 3\n3 1\n#end\n",
    "title": "Who follows whom in 2020\n\n1 2\n2 3\n3 1\n",
    "title and header": "Export, made 2020\nsource,target\n1,2\n2,3\n3,1\n",
    "padded title": "My graph;;\n;;\nfrom;to;w\n1;2;1\n;;\n2;3;\n3;1;1\n",
    "sep line": "sep=;\n1;2\n2;3\n3;1\n",
    "blank rows": '\n\n1,2\n\n,\n  \n"",""\n2,3\n3,1\n\n',
    "trailing delimiters": "1,2,\n2,3,\n3,1,\n",
    "sparse last column": "1,2,\n2,3,\n3,1,late\n",
    "quoted": '"src","dst"\n"1","2"\n"2","3"\n"3","1"\n',
    "networkx": "1 2 {}\n2 3 {'weight': 1.5, 'a': 2}\n3 1 {}\n",
    "remarks": "1 2 # first one\n2 3\n3 1\n",
    "joined with cat": "\ufeffsrc,dst\n1,2\n\ufeffsrc,dst\n2,3\n3,1\n",
    "code page in another column": b"1,2,caf\xe9\n2,3,x\n3,1,y\n",
    **{
        name: "src\tdst\r\n1\t2\r\n2\t3\r\n3\t1\r\n".encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    },
}


@pytest.mark.parametrize("form", NUMBER_FORMS)
def test_forms_of_one_graph(form):
    assert parse(NUMBER_FORMS[form]) == NUMBERS


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("ann bo\nbo cy\ncy ann\n", {}, NAMES),
        ("who,whom,n\nann,bo,1\nbo,cy,2\ncy,ann,3\n", {}, NAMES),
        ("who,whom\nann,bo\nbo,cy\ncy,ann\n", {"header": True}, NAMES),
        ("who,whom\nbo,ann\ncy,bo\nann,cy\n", {"src": "WHOM", "dst": "who"}, NAMES),
        ("x,bo,ann\nx,cy,bo\nx,ann,cy\n", {"src": "3", "dst": 2}, NAMES),
        ("Our best friends\nann,bo\nbo,cy\ncy,ann\n", {}, NAMES),
        ("a,b\nc,d\nann,bo\nbo,cy\ncy,ann\n", {"skip_lines": 2}, NAMES),
        ("ann\x01bo\nbo\x01cy\ncy\x01ann\n", {"delimiter": "\x01"}, NAMES),
        ("'ann','bo'\n'bo','cy'\n'cy','ann'\n", {"quote": "'"}, NAMES),
        ("#ann bo\nann bo\nbo cy\n#x y\ncy ann\n", {"comment": "#"}, NAMES),
        ('src,dst,note\nann,bo,"two\nlines"\nbo,cy,\ncy,ann,\n', {"multiline": True}, NAMES),
        ("1 2\n2 3 9 9\n3 1\n", {"src": 1, "dst": 2}, NUMBERS),
        ("0,1\n1,2\n2,3\n3,1\n", {"header": True}, NUMBERS),
        ("a,b\nc,d\n", {"header": False}, [("a", "b"), ("c", "d")]),
        ("NA,null\n1,007\n7,2\n", {}, [("NA", "null"), ("1", "007"), ("7", "2")]),
        ("%C3%81\tb\nc\t%41\n", {}, [("%C3%81", "b"), ("c", "%41")]),
        ("#a,#b\n#b,#c\nd,#a\n", {}, [("#a", "#b"), ("#b", "#c"), ("d", "#a")]),
        ("# b\nb #\n", {"comment": "none"}, [("#", "b"), ("b", "#")]),
        ("New York\tLos Angeles\nLos Angeles\tRome\n", {}, [("New York", "Los Angeles"), ("Los Angeles", "Rome")]),
        ('from,to\n"a,b"," c ""d"""\n', {}, [("a,b", ' c "d"')]),
        ('from to\n"a b" c\n', {}, [("a b", "c")]),
        ('from,to\n"a\\"b",c\n', {"escape": "\\"}, [('a"b', "c")]),
        ("user123,user456\nuser7,user8\n", {}, [("user123", "user456"), ("user7", "user8")]),
        ("from,to\nzoë,€\n".encode("cp1252"), {"encoding": "cp1252"}, [("zoë", "€")]),
        ("from|to\nポ|表\n".encode("shift_jis"), {"encoding": "shift_jis"}, [("ポ", "表")]),
        ("from,to\nਊĀ,b\n".encode("utf-16"), {}, [("ਊĀ", "b")]),
        ("src,dst\n", {}, []),
        ("# nothing\n\n", {}, []),
    ],
)
def test_ids_and_flags(content, options, expected):
    assert parse(content, **options) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("who,whom\nann,bo\nbo,cy\n", "--header or --no-header"),
        ("source,target\nsource,a\na,target\n", "--header or --no-header"),
        ("node1,node2\nnode2,node3\n", "--header or --no-header"),
        ("nodes 3\n1 2\n2 3\n", "--header or --no-header"),
        ("a,b\nc,d\nfrom,to\ne,f\n", "--skip-lines"),
        ("#x y\na b\nb a\n", "--comment"),
        ("# b\nb a\na b\n", "--comment"),
        ("1 2\n#2 3\n3 1\n", "--comment"),
        ("a,b;c\nd,e;f\n", "--delimiter"),
        ("1\n2\n", "no line with two fields"),
        ("0,0,0.5\n0,0,0.5\n0,0,0.5\n", "--format matrix"),
        ("id,user,friend\n1,2,3\n", "--src and --dst"),
        ("target,other\n1,2\n2,3\n", "--src and --dst"),
        ("from,to\nzoë,b\n".encode("cp1252"), "--encoding"),
        ("5\n1 2\n2 3\n", "1: '5': an end is missing"),
        ("1\t2\t9\n2\t\t9\n3\t1\t9\n", "an end is missing"),
        ("1 2 9\n2 3 9\n1 9\n3 1 9\n", "'1 9'.*number of fields"),
        ("1 2 9\n2 9\n3 1 9\n", "--format adjlist.*number of fields"),
        ("1 2 3\n2 3\n3 1\n3 2\n", "'1 2 3'.*number of fields"),
        ("ann,bo\nSmith, Jo,ann\nbo,ann\n", "number of fields"),
        ('from,to\n"a,b\nc,d\n', "--multiline"),
        ("from,to\na,b\nfrom,to\n", "repeats the header"),
        ("1 2\n" * 50 + "3 \x004\n", "control character"),
        (bytes(range(256)), "binary file"),
        ("1 " + "2" * 2**20, "more than 1.0 MiB"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_what_cannot_be_told_is_refused(content, message):
    with pytest.raises((InputError, BadRow), match=message):
        parse(content)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("1\n2\n", {}, ["1", "2"]),
        ("person\n1\n2\n", {}, ["1", "2"]),
        ("1 0.5\n2 0.7\n", {}, ["1", "2"]),
        ("id\nNew York\nLos Angeles\n", {}, ["New York", "Los Angeles"]),
        ("New York\nLos Angeles\n", {"vertices_header": False}, ["New York", "Los Angeles"]),
        ("name,personId:ID\nAnn,p1\n", {}, ["p1"]),
        ("Label,Id\nAnn,7\n", {}, ["7"]),
        ("a,b\nx,y\n", {"vertex_id": "b"}, ["y"]),
    ],
)
def test_vertex_lists(content, options, expected):
    assert parse(content, vertices=True, **options) == expected


@given(st.one_of(st.integers(-(2**64), 2**64).map(str), st.from_regex(r"[-+]?[0-9]{0,21}[ .e]?", fullmatch=True)))
def test_canonical_integers(text):
    canonical = text.removeprefix("-").isdigit() and str(int(text)) == text and -(2**63) <= int(text) < 2**63
    values, other = canonical_integers(*bytes_of(pa.array([text])))
    assert (other < 0) == canonical
    assert not canonical or values[0] == np.int64(text)


@st.composite
def saved_graphs(draw):
    """Draw a graph, and the bytes that Python's csv module writes for it in a random dialect."""
    awkward = st.sampled_from(
        ["NA", "null", "007", "%41", "a b", "x,y", "p;q", "u|v", 'say "hi"', "zoë", "日本", "1", "-5"]
    )
    ids = draw(st.sampled_from([st.integers(-5, 10**12).map(str), awkward, st.text("abc12", min_size=1, max_size=3)]))
    edges = draw(st.lists(st.tuples(ids, ids), min_size=1, max_size=25))
    header = draw(st.sampled_from([None, ("src", "dst"), ("Source", "Target"), ("FROM", "TO"), ("~from", "~to")]))
    order = draw(st.permutations([0, 1, 2])) if header else [0, 1, 2]
    order = order if draw(st.booleans()) else [column for column in order if column < 2]
    newline, text = draw(st.sampled_from(["\n", "\r\n", "\r"])), io.StringIO()
    text.write(draw(st.sampled_from(["", "# made by a test, of course\n", "%% one\n\n"])).replace("\n", newline))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    writer = csv.writer(text, delimiter=draw(st.sampled_from("\t,;| ")), lineterminator=newline, quoting=quoting)
    for row in (
        [(*header, "weight")] * bool(header) + [(*edge, "0.5") for edge in edges]
        if header
        else [(*edge, "0.5") for edge in edges]
    ):
        writer.writerow([row[column] for column in order])
        text.write(newline * draw(st.integers(0, 1)))
    return (
        edges,
        text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))),
        bool(header),
        writer.dialect.delimiter,
    )


def read_back(reader, saved):
    edges, _, has_header, delimiter = saved
    # Two words above nothing but numbers and codes are a header, by the rules, and so may be repeated.
    starts_with_words = not any(end.lstrip("-").isdigit() for end in edges[0])
    later_ends = [end for edge in edges if edge != edges[0] for end in edge]
    goes_on_with_codes = all(re.search(r"\d.|^-?\d|^NA$|^null$", end) for end in later_ends)
    assume(has_header or not (starts_with_words and goes_on_with_codes))
    # A mark in the last lines may be taken for the delimiter rather than a blank, and the lines above for titles.
    assume(has_header or delimiter != " " or not re.search("[,;|]", "".join(edges[-1])))
    try:
        found = reader()
    except (InputError, BadRow) as error:
        assume(len(edges) > 4 or "grid of numbers" not in str(error))  # So few rows can form a square matrix.
        # Only odd ids with no header may need flags, and the flags must settle it.
        assert not has_header
        assert not all(end.lstrip("-").isdigit() for edge in edges for end in edge)
        found = reader(header=False, delimiter=delimiter, src=1, dst=2)
    assert sorted((str(src), str(dst)) for src, dst in found) == sorted(edges)


@pytest.mark.parametrize("examples", [300, pytest.param(1500, marks=pytest.mark.thorough)])
def test_random_dialects(examples):
    @settings(max_examples=examples)
    @given(saved_graphs())
    def check(saved):
        read_back(lambda **options: parse(saved[1], **options), saved)

    check()


def read_back_from_a_file(backend, folder, saved):
    # Among integers, these words stand for a missing end unless the ids are literal.
    literal_ids = any(end in ("NA", "null") for edge in saved[0] for end in edge)
    file = write(folder, {"edges": saved[1]})
    read_back(lambda **options: read(backend, file, literal_ids=literal_ids, **options)[0], saved)


@settings(max_examples=20)
@given(saved=saved_graphs())
def test_random_dialects_through_a_back_end(tmp_path_factory, saved):
    read_back_from_a_file(LOCAL, tmp_path_factory.mktemp("dialect"), saved)
