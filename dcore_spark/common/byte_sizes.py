"""Parse and format numbers of bytes."""

import re

from dcore_spark.errors import InputError

MIB, GIB = 2**20, 2**30


def parse_size(text: str, unit: int = MIB) -> int:
    """Parse Spark's notation into bytes: 512m, 4g, or a bare number that counts in `unit`."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?)\s*(?:([kmgt])i?b?|(b))?", text.strip().lower())
    if not match:
        raise InputError(f"{text!r} is not a memory size. Write it like 512m or 4g.")
    return int(float(match[1]) * (1 if match[3] else 1024 ** ("kmgt".index(match[2]) + 1) if match[2] else unit))


def size_setting(size: int) -> str:
    """Write a size in Spark's notation, rounded up to a multiple of 64 MiB."""
    mebibytes = -(-size // (64 * MIB)) * 64
    return f"{mebibytes}m" if mebibytes % 1024 else f"{mebibytes // 1024}g"


def format_size(size: float) -> str:
    for name, unit in (("GiB", GIB), ("MiB", MIB), ("KiB", 1024)):
        if size >= unit:
            return f"{size / unit:,.1f} {name}"
    return f"{size:.0f} B"
