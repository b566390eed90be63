"""The scheduler keeps hooks from shortening logical operators.

The judge is the fault distance of the whole circuit, by trying every set of faults, against the published distance.
"""

import pytest

import qecsim_qudit as qq
from qecsim_qudit.inference.distance import fault_distance


def circuit_distance(code, **noise):
    model = qq.memory_circuit(code, rounds=2, basis="both", **noise).error_model()
    distance = fault_distance(model, 3)
    assert distance.exact
    return distance.value


def depth(code):
    return 1 + max(map(max, code.layers))


@pytest.mark.parametrize(("name", "q"), [("surface", 2), ("xzzx", 3)])
def test_prices_steer_hooks_across_the_logical_operators(name, q):
    """Most schedules of four layers obey the rules and have distance 2, so the annealing has to seek out the rest."""
    code = qq.StabilizerCode.from_checks(qq.load_code(name, q, 3).checks[:, :-1], q)
    found = qq.scheduled(code)
    assert (circuit_distance(found), depth(found)) == (3, 4)


def test_spare_layers_are_spent_on_the_fault_distance():
    """Four layers can measure the five-qutrit code, but the search finds distance 3 only in deeper schedules.

    A hook is a fault of the ancilla alone, so here the two qudits of a gate fail independently, each by any Pauli.
    """
    paulis = ["X", "X^2", "Z", "Z^2", "X Z", "X Z^2", "X^2 Z", "X^2 Z^2"]
    channel = {pauli: weight for weight, pauli in enumerate(paulis, 1)}
    code = qq.load_code("five_qudit", 3)
    found = qq.scheduled(code.with_schedule("auto"))
    assert circuit_distance(found, channel=channel) == 3
    assert depth(found) <= 4 + 2
