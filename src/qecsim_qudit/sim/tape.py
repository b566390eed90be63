"""A circuit's tape as the simulators read it. An *event* is an operation with an outcome: a record, or a reset."""

import numpy as np

from qecsim_qudit.circuit.gates import FEED_X, FEED_Z, RECORDING, RESET
from qecsim_qudit.circuit.listing import ARGUMENT, PRIMITIVE, SECOND
from qecsim_qudit.support.jit import Array

_MAKES_RECORD = np.isin(np.arange(32), RECORDING)  # by primitive


def is_event(tape: Array, resets: bool = True) -> Array:
    """A mask of the rows that are events. Without `resets`, only records count."""
    primitives = tape[:, PRIMITIVE]
    events = _MAKES_RECORD[primitives]
    if resets:
        events |= primitives == RESET
    return np.asarray(events)


def event_rows(tape: Array) -> Array:
    return tape[is_event(tape)]


def recorded_events(tape: Array) -> Array:
    """A mask of the events that are records, and not resets."""
    return np.asarray(event_rows(tape)[:, PRIMITIVE] != RESET)


def linked(tape: Array, resets: bool = True) -> Array:
    """The tape, in which a gate under a record's control names that event in place of a second qudit, and a power."""
    primitives = tape[:, PRIMITIVE]
    feeds = np.flatnonzero((primitives == FEED_X) | (primitives == FEED_Z))
    if not len(feeds):
        return tape
    record_rows = np.flatnonzero(_MAKES_RECORD[primitives])
    records_before = np.searchsorted(record_rows, feeds)
    how_far_back = np.abs(tape[feeds, ARGUMENT])
    control_rows = record_rows[records_before - how_far_back]
    event_numbers = np.cumsum(is_event(tape, resets)) - 1
    tape = tape.copy()
    tape[feeds, SECOND] = event_numbers[control_rows]
    tape[feeds, ARGUMENT] = np.sign(tape[feeds, ARGUMENT])
    return tape
