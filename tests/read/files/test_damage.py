"""Damaged files are read or refused, and never end in another error."""

import random
from contextlib import suppress

import pytest

from dcore_spark import InputError
from tests.read.files.test_archives import zipped
from tests.read.reading import LOCAL, read, write
from tests.read.test_downloads import INPUTS

NAMELESS_MEMBER = zipped({"e": b"1 2\n", "x": b""}).replace(b"x", b"\0")


@pytest.mark.parametrize(
    ("content", "options"),
    [(b'"\n1 2\n', {"format": "matrix"}), (NAMELESS_MEMBER, {})],
    ids=["a matrix with no first row", "a member with no name"],
)
def test_what_fuzzing_found(tmp_path, content, options):
    with pytest.raises(InputError):
        read(LOCAL, write(tmp_path, {"e": content}), **options)


@pytest.mark.parametrize(
    "file", sorted(path for path in INPUTS.iterdir() if path.is_file()), ids=lambda path: path.name
)
def test_changed_bytes(tmp_path, file):
    rng, whole = random.Random(file.name), file.read_bytes()
    for _ in range(12):
        at = rng.randrange(len(whole))
        inserted = rng.choice([b"", b"\n", b'"', b" ", b"\xff", b"0", b"*", b"[", b"<"])
        with suppress(InputError):
            edges, _ = read(LOCAL, write(tmp_path, {file.name: whole[:at] + inserted + whole[at + rng.randrange(9) :]}))
            assert all(end not in (None, "") for edge in edges for end in edge)
