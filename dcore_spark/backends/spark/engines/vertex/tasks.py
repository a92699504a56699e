"""The vertex engine's Python tasks, which unpack the columns, call the kernels, and pack the result.

Tallies and messages are the rows of `kernels.vertex.tally`, as `binary`. Pairs go to Python as lists of k and of l:
Spark 4 measures a batch after every row that it adds, which is quadratic for a list of structs.
"""

import numpy as np
import pyarrow as pa

from dcore_spark.backends.spark.engines.programs import PROGRAMS, Vertices
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import bytes_of, from_numpy, texts_from, to_numpy, writable_copy
from dcore_spark.common.arrow.pairs import PAIRS_DDL, pair_lists
from dcore_spark.kernels.d_index import Rule
from dcore_spark.kernels.staircases import Staircases, from_lengths
from dcore_spark.kernels.vertex.tally import OutgoingMessages, Tallies, build_messages, update

STATE = f"pairs {PAIRS_DDL}, tally binary, settled int, to_ins binary, to_outs binary"
UPDATED = f"{STATE}, fell boolean, heard int"
_ROW_BYTES = 16


def start(batches: Batches, *, program: str, phase_number: int, max_degree: int) -> Batches:
    """Turn (id, in_degree, out_degree, ks, ls, settled) into each vertex's state at its start value."""
    phase = PROGRAMS[program][phase_number]
    for batch in batches:
        ins, outs = (writable_copy(batch[name], np.int32) for name in ("in_degree", "out_degree"))
        pairs = phase.start(Vertices(ins, outs, _staircases(batch["ks"], batch["ls"]), max_degree))
        nothing = from_lengths(np.zeros(len(batch), np.int64), np.zeros(0))
        outgoing = build_messages(nothing, pairs, np.full(len(batch), phase.rule.notifies))
        tallies = Tallies(nothing.offsets, np.zeros((0, 4), np.int32))
        yield _state(batch["id"], pair_lists(*pairs), _pack(tallies), batch["settled"], outgoing)


def apply_rule(batches: Batches, *, rule: Rule, superstep: int) -> Batches:
    """Turn (id, ks, ls, tally, settled, messages) into each receiver's new state."""
    for batch in batches:
        before, messages = _staircases(batch["ks"], batch["ls"]), batch["messages"]
        each_message, first_messages = _unpack(messages.values), to_numpy(messages.offsets)
        inbox = Tallies(each_message.offsets[first_messages], each_message.rows)
        pairs, tallies, concerned = update(before, _unpack(batch["tally"]), inbox, rule)
        fell = concerned > 0
        settled = from_numpy(np.where(fell, superstep, to_numpy(batch["settled"])).astype(np.int32))
        outgoing = build_messages(before, pairs, concerned & rule.notifies)
        counts = {"fell": from_numpy(fell), "heard": from_numpy(np.diff(first_messages).astype(np.int32))}
        yield _state(batch["id"], pair_lists(*pairs), _pack(tallies), settled, outgoing, **counts)


def from_format_1(batches: Batches) -> Batches:
    """Rebuild the messages. Checkpoint format 1 has each sender's pairs `before` it fell, and whom it `tells`."""
    for batch in batches:
        before, pairs = _staircases(batch["before_ks"], batch["before_ls"]), _staircases(batch["ks"], batch["ls"])
        outgoing = build_messages(before, pairs, to_numpy(batch["tells"]))
        yield _state(batch["id"], pair_lists(*pairs), batch["tally"], batch["settled"], outgoing)


def _state(
    ids: pa.Array, pairs: pa.Array, tally: pa.Array, settled: pa.Array, outgoing: OutgoingMessages, **counts: pa.Array
) -> pa.RecordBatch:
    messages = {name: _pack(rows) for name, rows in outgoing._asdict().items()}
    columns = {"id": ids, "pairs": pairs, "tally": tally, "settled": settled, **messages, **counts}
    return pa.record_batch(list(columns.values()), list(columns))


def _staircases(ks: pa.Array, ls: pa.Array) -> Staircases:
    pairs = np.stack([to_numpy(ks.flatten()), to_numpy(ls.flatten())], axis=1)
    return from_lengths(np.diff(to_numpy(ks.offsets)), pairs)


def _pack(tallies: Tallies) -> pa.Array:
    content = tallies.rows.reshape(-1).view(np.uint8)
    return texts_from(tallies.offsets * _ROW_BYTES, content, pa.large_binary()).cast(pa.binary())


def _unpack(values: pa.Array) -> Tallies:
    offsets, content = bytes_of(values)
    rows = content[offsets[0] : offsets[-1]].copy().view(np.int32).reshape(-1, 4)
    return Tallies((offsets - offsets[0]) // _ROW_BYTES, rows)
