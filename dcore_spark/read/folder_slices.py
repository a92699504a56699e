"""Text files under partition folders such as `day=2004-05-17/`, where the folder holds a series' column."""

from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from dcore_spark.read.columns import Wanted, columns_named
from dcore_spark.read.folders import Listing
from dcore_spark.read.partitions import Partitions
from dcore_spark.read.rows import Rows
from dcore_spark.read.text_decoder import LineParser, TextDecoder


class FolderSlices(NamedTuple):
    partitions: Partitions
    name: str

    def around(self, decoder: TextDecoder) -> TextDecoder:
        return _Decoder(decoder.options, decoder.encoding, decoder, self)


def folder_slices(listing: Listing, wanted: Wanted) -> FolderSlices | None:
    if wanted.by is None or not all("=" in name.rpartition("/")[0] for name in listing.relative_names()):
        return None
    partitions = listing.partitions()
    keys = [column.name for column in partitions.columns]
    return FolderSlices(partitions, keys[columns_named(str(wanted.by), keys)[0]]) if wanted.names_by(keys) else None


@dataclass(frozen=True)
class _Decoder(TextDecoder):
    inner: TextDecoder
    slices: FolderSlices

    def start(self, file: str, first_lines: pa.Array | None) -> tuple[int, LineParser]:
        above, parser = self.inner.start(file, first_lines)
        return above, _Parser(parser, self.slices.partitions.value(file, self.slices.name))


@dataclass(frozen=True)
class _Parser(LineParser):
    inner: LineParser
    value: str | None

    def rows(self, lines: pa.Array) -> Rows:
        return self._with_value(self.inner.rows(lines))

    def rows_in_block(self, block: bytes) -> Rows:
        return self._with_value(self.inner.rows_in_block(block))

    def _with_value(self, rows: Rows) -> Rows:
        return rows._replace(by=pa.repeat(pa.scalar(self.value, pa.large_string()), len(rows.src)))
