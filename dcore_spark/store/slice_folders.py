"""The folder of each slice in a series."""

import re
import unicodedata
from collections import Counter

from dcore_spark.errors import InputError

PREFIX = "slice="
_ESCAPED_BY_HIVE = r"""[\x00-\x1f"#%'*/:=?\\\x7f{\[\]^]"""
_NULL_IN_HIVE = "__HIVE_DEFAULT_PARTITION__"
_LONGEST_NAME = 255  # bytes, on nearly every file system


def folder_names(labels: list[str]) -> list[str]:
    """Labels that differ only in letter case have their capitals escaped too: macOS and Windows would merge them."""
    alike = Counter(map(_folded, labels))
    names = []
    for label in labels:
        special = _ESCAPED_BY_HIVE + ("|[A-Z]" if alike[_folded(label)] > 1 or label == _NULL_IN_HIVE else "")
        name = PREFIX + re.sub(special, lambda found: f"%{ord(found[0]):02X}", label)
        if len(name.encode()) > _LONGEST_NAME:
            raise InputError(f"The label {label[:60]!r}... is too long for a folder's name. Slice by shorter values.")
        names.append(name)
    return names


def is_slice_folder(name: str) -> bool:
    return name.startswith(PREFIX) and not re.search(r"[/\\]", name)


def _folded(label: str) -> str:
    return unicodedata.normalize("NFD", label).casefold()
