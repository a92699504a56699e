"""The vertex engine's way to its kernels: the tasks, and how their columns are packed.

Tallies and messages are `binary`, the rows of `kernels.tally`. Pairs go to Python as a list of k and a list of l:
Spark 4 measures a batch after every row that it adds, which is quadratic for a list of structs.
"""

import numpy as np
import pyarrow as pa

from dcore_spark.backends.spark.engines.programs import PROGRAMS, Vertices
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import bytes_of, from_numpy, integers, texts_from, to_numpy
from dcore_spark.common.arrow.pairs import PAIRS_DDL, pair_lists
from dcore_spark.kernels.d_index import Rule
from dcore_spark.kernels.staircases import Staircases, from_lengths
from dcore_spark.kernels.vertex.tally import News, Tallies, news_of, update

STATE = f"pairs {PAIRS_DDL}, tally binary, settled int, to_ins binary, to_outs binary"
UPDATED = f"{STATE}, fell boolean, heard int"
_ROW_BYTES = 16


def start(batches: Batches, *, algo: str, phase: int) -> Batches:
    """From (id, in_degree, out_degree, ks, ls, settled) to each vertex at its start value, about to tell it."""
    program = PROGRAMS[algo][phase]
    for batch in batches:
        ins, outs = (integers(batch[name], np.int32) for name in ("in_degree", "out_degree"))
        pairs = program.start(Vertices(ins, outs, _staircases(batch["ks"], batch["ls"])))
        nothing = from_lengths(np.zeros(len(batch), np.int64), np.zeros(0))
        news = news_of(nothing, pairs, np.full(len(batch), program.rule.tells))
        tallies = Tallies(nothing.offsets, np.zeros((0, 4), np.int32))
        yield _state(batch["id"], pair_lists(*pairs), _packed(tallies), batch["settled"], news)


def apply_rule(batches: Batches, *, rule: Rule, superstep: int) -> Batches:
    """From (id, ks, ls, tally, settled, messages) to each receiver's new state."""
    for batch in batches:
        before, messages = _staircases(batch["ks"], batch["ls"]), batch["messages"]
        each_message, first_messages = _unpacked(messages.values), to_numpy(messages.offsets)
        inbox = Tallies(each_message.offsets[first_messages], each_message.rows)
        pairs, tallies, concerned = update(before, _unpacked(batch["tally"]), inbox, rule)
        fell = concerned > 0
        settled = from_numpy(np.where(fell, superstep, to_numpy(batch["settled"])).astype(np.int32))
        news = news_of(before, pairs, concerned & rule.tells)
        counts = {"fell": from_numpy(fell), "heard": from_numpy(np.diff(first_messages).astype(np.int32))}
        yield _state(batch["id"], pair_lists(*pairs), _packed(tallies), settled, news, **counts)


def from_format_1(batches: Batches) -> Batches:
    """A checkpoint of format 1 has no messages, but each sender's pairs `before` it fell, and whom it `tells`."""
    for batch in batches:
        before, pairs = _staircases(batch["before_ks"], batch["before_ls"]), _staircases(batch["ks"], batch["ls"])
        news = news_of(before, pairs, to_numpy(batch["tells"]))
        yield _state(batch["id"], pair_lists(*pairs), batch["tally"], batch["settled"], news)


def _state(
    ids: pa.Array, pairs: pa.Array, tally: pa.Array, settled: pa.Array, news: News, **counts: pa.Array
) -> pa.RecordBatch:
    messages = {name: _packed(rows) for name, rows in news._asdict().items()}
    columns = {"id": ids, "pairs": pairs, "tally": tally, "settled": settled, **messages, **counts}
    return pa.record_batch(list(columns.values()), list(columns))


def _staircases(ks: pa.Array, ls: pa.Array) -> Staircases:
    pairs = np.stack([to_numpy(ks.flatten()), to_numpy(ls.flatten())], axis=1)
    return from_lengths(np.diff(to_numpy(ks.offsets)), pairs)


def _packed(tallies: Tallies) -> pa.Array:
    content = tallies.rows.reshape(-1).view(np.uint8)
    return texts_from(tallies.offsets * _ROW_BYTES, content, pa.large_binary()).cast(pa.binary())


def _unpacked(values: pa.Array) -> Tallies:
    offsets, content = bytes_of(values)
    rows = content[offsets[0] : offsets[-1]].copy().view(np.int32).reshape(-1, 4)
    return Tallies((offsets - offsets[0]) // _ROW_BYTES, rows)
