"""A flag that a message suggests leads to the right graph. Each case takes the flags from the message itself."""

import logging
import re
import shlex
import zipfile
from pathlib import Path

import pytest

import dcore_spark
from dcore_spark import InputError
from dcore_spark.cli.arguments import parse
from tests.read.reading import LOCAL, read, write

NUMBERS = [(11, 12), (11, 13), (12, 13), (13, 11)]
WORDS = [("a", "b"), ("a", "c"), ("b", "c"), ("c", "a")]
MARKED = sorted([("#x", "y"), *WORDS])

# The file, the flags that its message must offer, and the graph that they must give.
CASES = [
    ("11 12 13\n12 13\n13 11\n", "--format adjlist", NUMBERS),
    ("node links\n11 12 13\n12 13\n13 11\n", "--format adjlist", NUMBERS),
    ("node,neighbours\na,b,c\nb,c\nc,a\n", "--format adjlist", WORDS),
    ("11 -> 12 13\n12 -> 13\n13 -> 11\n", "--format adjlist", NUMBERS),
    ("11: 12 13 -1\n12: 13 -1\n13: 11 -1\n14: -1\n", "--format adjlist", NUMBERS),
    ("11 2 12 13\n12 1 13\n13 1 11\n14 0\n", "--format adjlist", NUMBERS),
    ("11\t12,13\n12\t13\n13\t11\n", "--split ','", NUMBERS),
    ('id,links\n11,"[12, 13]"\n12,"[13]"\n13,"[11]"\n', "--split ','", NUMBERS),
    ("source,target\na,b;c\nb,c\nc,a\n", "--split ';'", WORDS),
    (",11,12,13\n11,0,1,2.5\n12,0,0,1\n13,1,0,0\n", "--format matrix", NUMBERS),
    (",a,b,c\na,,1,1\nb,,,1\nc,1,,\n", "--format matrix", WORDS),
    (",b,c,a\nb,,1,\nc,,,1\na,1,1,\n", "--format matrix", WORDS),
    ('"","a","b","c"\n"a",NA,1,1\n"b",0,NA,1\n"c",1,NaN,NA\n', "--format matrix", WORDS),
    ("b\tc\ta\nb\t\t1\t\nc\t\t\t1\na\t1\t1\t\n", "--format matrix", WORDS),
    ("NA 1 1\n0 NA 1\n1 0 NA\n", "--format matrix", [(0, 1), (0, 2), (1, 2), (2, 0)]),
    ("13 13 4\n11 12 1\n11 13 1\n12 13 1\n13 11 1\n", "--header", NUMBERS),
    ("0,1\n11,12\n11,13\n12,13\n13,11\n", "--header", NUMBERS),
    ("who,whom\na,b\na,c\nb,c\nc,a\n", "--header", WORDS),
    ("who,whom\na,b\na,c\nb,c\nc,a\n", "--no-header", [*WORDS, ("who", "whom")]),
    ("11,12\n11,13\n12,\n12,13\n13,11\n", "--skip-bad-rows", NUMBERS),
    ("11,12\n11,13\n12,NA\n12,13\n13,11\n", "--skip-bad-rows", NUMBERS),
    ("src,dst\na,b\na,c\nsrc,dst\nb,c\nc,a\n", "--skip-bad-rows", WORDS),
    ("src,dst\na,b\na,c\nsrc,dst\nb,c\nc,a\n", "--header", [*WORDS, ("src", "dst")]),
    ("Our friends\na,b\na,c\nb,c\nc,a\n", "--skip-lines 1", WORDS),
    ("2019 2020\n11\t12\n11\t13\n12\t13\n13\t11\n", "--skip-lines 1", NUMBERS),
    ("post,pre\n12\t11\n13\t11\n13\t12\n11\t13\n", "--skip-lines 1 --src 2 --dst 1", NUMBERS),
    ("1::1::5::978300760\n2::1::3::978302109\n", "--bipartite", [(2, 3), (4, 3)]),  # as tagged ids
    ("#x,y\na,b\na,c\nb,c\nc,a\n", "--comment '#'", WORDS),
    ("#x,y\na,b\na,c\nb,c\nc,a\n", "--comment none", MARKED),
    ('src,dst,note\na,b,"two\nlines"\na,c,\nb,c,\nc,a,\n', "--multiline", WORDS),
    ('src,dst,note\na,b,"say \\"x\\""\na,c,\nb,c,\nc,a,\n', "--escape '\\'", WORDS),
    ('src,dst,note\na,b,"open\na,c,\nb,c,\nc,a,\n', "--quote none", WORDS),
    ("a/b\na/c\nb/c\nc/a\n", "--delimiter", WORDS, "/"),
    ("src,dst\né,b\nb,é\n".encode("cp1252"), "--encoding", [("b", "é"), ("é", "b")], "cp1252"),
    ("paper,cited_by,year\nb,a,1999\nc,a,2001\nc,b,2001\na,c,2002\n", "--src cited_by --dst paper", WORDS),
    ("src,dst,weight\n11,12,1\n11,13,2\n12,11,0\n12,13,1\n13,11,5\n", '--where "weight > 0"', NUMBERS),
    ("src,dst\nx;1,y\ny,z;2\n", "--literal-ids", [("x;1", "y"), ("y", "z;2")]),
    ("src,dst\na,x\nb,x\nb,y\n", "--bipartite", [("sa", "tx"), ("sb", "tx"), ("sb", "ty")]),
    ("user,item\n11,12\n11,13\n12,13\n13,11\n", "--no-bipartite", NUMBERS),
    ("Source,Target,Type\n11,12,Mutual\n11,13,x\n12,13,x\n13,11,x\n", "--no-undirected", NUMBERS),
]
# These name an input, are tested by themselves below, or are only ever to be dropped.
OTHER_FLAGS = {"--input", "--vertices", "--member", "--vertex-id", "--vertices-header", "--no-vertices-header"}
OTHER_FLAGS |= {"--undirected"}


def all_that_is_said(caplog, data, *vertices):
    caplog.set_level(logging.INFO, "dcore_spark")
    try:
        result = dcore_spark.decompose(data, vertices=next(iter(vertices), None), backend="local", progress=False)
    except InputError as refusal:
        return str(refusal)
    return " ".join([caplog.text, *result.summary["warnings"]])


@pytest.mark.parametrize("case", CASES, ids=[f"{number} {case[1]}" for number, case in enumerate(CASES)])
def test_following_the_advice_gives_the_graph(tmp_path, caplog, case):
    content, advice, expected, *value = case
    file = write(tmp_path, {"e": content})
    assert advice in all_that_is_said(caplog, file)
    options = parse([*shlex.split(advice), *value])
    del options["command"]
    assert read(LOCAL, file, **options)[0] == expected


def test_advice_on_an_archive(tmp_path, caplog):
    with zipfile.ZipFile(file := tmp_path / "two.zip", "w") as archive:
        archive.writestr("one.csv", "1,2\n")
        archive.writestr("two.csv", "3,4\n")
    assert re.search("two.csv.*--member", all_that_is_said(caplog, file))
    assert read(LOCAL, file, member="two.csv")[0] == [(3, 4)]


@pytest.mark.parametrize(
    ("content", "advice", "options"),
    [
        ("index,person,age\n0,z,30\n1,a,40\n", "--vertex-id", {"vertex_id": "person"}),
        ("people\nz\n", "--vertices-header", {"vertices_header": True}),
        ("z\na\n", "--no-vertices-header", {"vertices_header": False}),
    ],
)
def test_advice_on_a_list_of_vertices(tmp_path, caplog, content, advice, options):
    edges, vertices = write(tmp_path, {"e": "src,dst\na,b\n"}), write(tmp_path, {"v": content})
    assert advice in all_that_is_said(caplog, edges, vertices)
    assert read(LOCAL, edges, vertices, **options) == ([("a", "b")], {"z"})


def test_every_flag_that_the_readers_name_has_a_case():
    package = Path(dcore_spark.__file__).parent
    files = [file for folder in ("read", "graph") for file in (package / folder).rglob("*.py")]
    texts = (
        file.read_text("utf-8") for file in files if file.stem not in ("name_columns", "names_file", "vertex_names")
    )
    named = {flag for text in texts for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]*", text)}
    assert named - OTHER_FLAGS == {word for case in CASES for word in case[1].split() if word.startswith("--")}
