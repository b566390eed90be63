"""The rounds that a circuit marks with IDLE during="round". Code capacity has noise before the first alone."""

import numpy as np

from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.details import PERFECT, Detail
from qecsim_qudit.circuit.listing import DETAIL, FIRST, PRIMITIVE
from qecsim_qudit.support.errors import InputError

_Round = dict[int, int]  # for each data qudit, the position of its mark in the circuit
_ONE_ROUND = 'Use memory_circuit(code, noise=None, rounds=1), or tag the marks of all rounds but one "perfect".'


def marks_a_round(detail: Detail) -> bool:
    return ("during", "round") in detail.parameters


def _noisy_rounds(circuit: Circuit) -> list[_Round]:
    """A mark starts a new round if a measurement precedes it, or if its qudit is marked in this round already."""
    rows = circuit._listing.rows()
    is_noisy_mark = np.array(
        [marks_a_round(detail) and PERFECT not in map(str.lower, detail.tags) for detail in circuit._listing.details]
    )
    measurements_so_far = np.cumsum(np.isin(rows[:, PRIMITIVE], (gates.MEASURE_Z, gates.MEASURE_X)))
    rounds: list[_Round] = []
    measurements_before_round = -1
    for position in np.flatnonzero(is_noisy_mark[rows[:, DETAIL]]).tolist():
        qudit = int(rows[position, FIRST])
        if measurements_so_far[position] > measurements_before_round or qudit in rounds[-1]:
            rounds.append({})
            measurements_before_round = measurements_so_far[position]
        rounds[-1][qudit] = position
    return rounds


def later_marks(circuit: Circuit, leaks: bool) -> list[int]:
    """The positions of the marks after the first round's, to which code capacity gives no noise."""
    rounds = _noisy_rounds(circuit)
    if len(rounds) < 2:
        return []
    ambiguity = f"code_capacity lays its noise once, and the circuit marks {len(rounds)} rounds"
    if any(marks.keys() != rounds[0].keys() for marks in rounds):
        raise InputError(f"{ambiguity}, which differ in their data qudits. {_ONE_ROUND}")
    if leaks:
        raise InputError(f"{ambiguity}, through which a leak would spread. {_ONE_ROUND}")
    return [position for marks in rounds[1:] for position in marks.values()]
