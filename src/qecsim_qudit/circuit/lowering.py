"""From a circuit's whole instructions to its *tape*, the rows that kernels run.

A row of the tape is (primitive, qudit, second qudit or -1, argument, gate), as in `circuit.listing`. A measurement of
Z^g has -g in place of a second qudit. So that is -1, but for an MPP such as Z0^2 at dimension 4.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.details import Detail, make_detail
from qecsim_qudit.circuit.gates import GATES, gate_id, gate_named
from qecsim_qudit.circuit.listing import ARGUMENT, DETAIL, FIRST, GATE, PRIMITIVE, SECOND, Listing
from qecsim_qudit.circuit.products import parse_product
from qecsim_qudit.circuit.words import Step
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_OPERATIONS

_TAPE_COLUMNS = 5


class Lowered(NamedTuple):
    tape: Array  # (rows, 5)
    origins: Array  # (rows,) the instruction that each came from


def _step_row(step: Step, detail: Detail) -> tuple[int, ...]:
    """A row of the tape. A product's has its qudits; any other has positions, since many places share its detail."""
    index = gate_id(step.name)
    gate = GATES[index]
    qudits = [detail.product.qudits[position] for position in step.positions] if detail.product else step.positions
    if not gate.unitary:  # M or RESET
        return gate.primitive, qudits[0], -step.factor, -1, index
    second = qudits[1] if gate.arity == 2 else -1
    argument = step.factor if gate.primitive == gates.MULTIPLY else gate.power
    return gate.primitive, qudits[0], second, argument, index


def _fill_in(steps: Array, instructions: Array, of_product: Array) -> None:
    """Give each step the qudits of its instruction, and its readout error or the record that controls it."""
    for column in (FIRST, SECOND):
        by_position = np.flatnonzero(~of_product & (steps[:, column] >= 0))
        steps[by_position, column] = instructions[by_position, FIRST + steps[by_position, column]]

    measures = steps[:, PRIMITIVE] == gates.MEASURE_Z
    steps[measures, ARGUMENT] = instructions[measures, ARGUMENT]

    under_record = np.isin(instructions[:, PRIMITIVE], (gates.FEED_X, gates.FEED_Z))
    fed = under_record & (steps[:, PRIMITIVE] != gates.MULTIPLY)
    steps[fed, PRIMITIVE] = instructions[fed, PRIMITIVE]
    steps[fed, ARGUMENT] *= instructions[fed, ARGUMENT]
    # The table has each gate just before its inverse.
    forward = np.where(steps[fed, PRIMITIVE] == gates.FEED_X, gate_id("CNOT"), gate_id("CZ"))
    steps[fed, GATE] = forward + (steps[fed, ARGUMENT] < 0)


def lower(listing: Listing) -> Lowered:
    rows, details = listing.rows(), listing.details
    has_word = np.array([detail.word is not None for detail in details])
    if not has_word.any():
        return Lowered(np.ascontiguousarray(rows[:, :_TAPE_COLUMNS]), np.arange(len(rows)))

    word_lengths = np.array([len(detail.word or ()) for detail in details])
    lengths = np.where(has_word, word_lengths, 1)[rows[:, DETAIL]]
    if lengths.sum() > MAX_OPERATIONS:
        raise InputError(f"in the gates that simulators run, the circuit is over the limit of {MAX_OPERATIONS:,}.")
    origins = np.repeat(np.arange(len(rows)), lengths)
    tape = np.repeat(rows[:, :_TAPE_COLUMNS], lengths, axis=0)

    # Each row of the tape that belongs to a word is looked up among the steps of all the words, laid end to end.
    all_steps = [_step_row(step, detail) for detail in details for step in detail.word or ()]
    in_words = np.flatnonzero(np.repeat(has_word[rows[:, DETAIL]], lengths))
    instructions = rows[origins[in_words]]
    word_starts = (np.cumsum(word_lengths) - word_lengths)[instructions[:, DETAIL]]
    places_in_word = in_words - (np.cumsum(lengths) - lengths)[origins[in_words]]
    steps = np.array(all_steps, np.int32).reshape(-1, _TAPE_COLUMNS)[word_starts + places_in_word]
    of_product = np.array([detail.product is not None for detail in details])[instructions[:, DETAIL]]
    _fill_in(steps, instructions, of_product)
    tape[in_words] = steps
    return Lowered(tape, origins)


def lowered_listing(listing: Listing) -> Listing:
    """The tape as a listing, with no tags or coordinates."""
    tape = lower(listing).tape
    plain = Listing(listing.q)
    rows = np.column_stack([tape, np.zeros(len(tape), np.int32)])
    for row in np.flatnonzero(tape[:, SECOND] < -1).tolist():  # no gate but MPP measures a power of Z
        product = parse_product(f"Z{tape[row, FIRST]}^{-tape[row, SECOND]}", listing.q)
        detail = make_detail(gate_named("MPP"), {}, listing.q, product)
        rows[row, [SECOND, GATE, DETAIL]] = -1, gate_id("MPP"), plain.detail_number(detail)
    plain.add_rows(rows)
    plain.measurements = listing.measurements
    plain.channels = list(listing.channels)
    plain.detectors = [parity.moved(0, coords=()) for parity in listing.detectors]
    plain.observables = list(listing.observables)
    return plain
