"""A circuit's tape as the simulators read it. An *event* is an operation with an outcome: a record, or a reset."""

import numpy as np

from qecsim_qudit.circuit.gates import FEED_X, FEED_Z, RECORDING, RESET
from qecsim_qudit.support.jit import Array

_RECORDS = np.isin(np.arange(32), RECORDING)


def is_event(tape: Array, resets: bool = True) -> Array:
    return np.asarray(_RECORDS[tape[:, 0]] | ((tape[:, 0] == RESET) & resets))


def event_rows(tape: Array) -> Array:
    return tape[is_event(tape)]


def linked(tape: Array, resets: bool = True) -> Array:
    """The tape, in which a gate under a record's control names that event in place of a second qudit, and a power."""
    feeds = np.flatnonzero((tape[:, 0] == FEED_X) | (tape[:, 0] == FEED_Z))
    if len(feeds):
        tape, records = tape.copy(), np.flatnonzero(_RECORDS[tape[:, 0]])
        sources = records[np.searchsorted(records, feeds) - np.abs(tape[feeds, 3])]
        tape[feeds, 2], tape[feeds, 3] = np.cumsum(is_event(tape, resets))[sources] - 1, np.sign(tape[feeds, 3])
    return tape
