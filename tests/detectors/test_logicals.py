"""Observables, logical operators that are not declared, and what the copy keeps."""

import numpy as np
import pytest
from gadgets import bacon_shor, factors_of, physical_memory, product_text, stability, teleported

import qecsim_qudit as qq
from qecsim_qudit.formats.stim_circuits import parse_stim
from qecsim_qudit.protocols.encoding import preparation

pytestmark = pytest.mark.filterwarnings("error")


def without_observables(circuit):
    kept = [operation for operation in circuit if operation.name not in ("LOGICAL_OBSERVABLE", "DETECTOR")]
    return qq.Circuit(circuit.num_qudits, circuit.dimension, kept)


def products_after_an_encoder(code):
    circuit = preparation(np.vstack([code.checks, code.logical_z]), code.dimension)
    for row in [*code.checks] * 4 + [code.logical_z[0]]:
        circuit.add_gate("MPP", product_text(factors_of(row)))
    circuit.add_gate("LOGICAL_OBSERVABLE", expr="rec[-1]")
    return circuit


MEMORIES = {
    "products": lambda q: products_after_an_encoder(qq.load_code("five_qudit", 5 if q == 4 else q)),
    "repetition": lambda q: physical_memory(qq.load_code("repetition", q, 3), 2),
    "one round": lambda q: physical_memory(qq.load_code("surface", q, 3), 1),
    "toric": lambda q: physical_memory(qq.load_code("toric", q, 3), 3),
    "teleported": lambda q: teleported(qq.load_code("surface", q, 3), 2),
    "bacon_shor": lambda q: bacon_shor(q, 3, 3),
    "perfect ends": lambda q: qq.memory_circuit(qq.load_code("five_qudit", q), basis="both"),
    "measured start": lambda q: qq.memory_circuit(qq.load_code("steane", q), basis="both", flags=True),
}


@pytest.mark.parametrize("q", [2, 3, 4])
@pytest.mark.parametrize("name", MEMORIES)
def test_an_undeclared_logical_operator_is_left_out(name, q):
    declared = MEMORIES[name](q).with_parities([])
    with pytest.warns(UserWarning, match=f"left out {declared.num_observables} fixed sum"):
        found = qq.with_detectors(without_observables(declared))
    assert found.detectors == qq.with_detectors(declared).detectors


@pytest.mark.parametrize("rounds", [1, 2, 5])
@pytest.mark.parametrize("q", [2, 3, 6])
def test_no_detector_has_the_observable_added(q, rounds):
    """Each record of the readout is fixed alone, and has a smaller region than any check."""
    found = qq.with_detectors(physical_memory(qq.load_code("repetition", q, 5), rounds))
    assert found.num_detectors == 4 * (rounds + 1)
    assert qq.find_distance(found).value == 5


@pytest.mark.parametrize(
    "skipped",
    [
        lambda time, check: check in (7, 16) and 0 < time < 5,
        lambda time, check: check in (7, 16) and time != 3,
        lambda time, check: check in (7, 16) and time < 5,
    ],
    ids=["first and last", "once", "last"],
)
def test_a_check_that_is_seldom_measured_is_no_logical_operator(skipped):
    code = qq.load_code("surface", 3, 5)
    circuit = physical_memory(code, 6, skipped=skipped)
    # Each measurement ends a detector, but for the first of an X check. The readout ends one for each Z check.
    assert qq.with_detectors(circuit).num_detectors == circuit.num_measurements - code.n


def test_checks_that_only_the_readout_sees_are_no_logical_operators():
    code = qq.load_code("surface", 3, 3)
    circuit = physical_memory(code, 4, skipped=lambda time, check: not code.checks[check, : code.n].any())
    # But a check times the logical operator is smaller than the check, and nothing tells which of the two is meant.
    with pytest.warns(UserWarning, match="open to a single fault"):
        found = qq.with_detectors(circuit)
    assert found.num_detectors == 3 * 4 + 4
    assert qq.find_distance(found).value == 1


@pytest.mark.parametrize("size", [2, 3])
def test_a_product_of_all_checks_is_a_detector_unless_it_is_the_observable(size):
    plain = qq.with_detectors(stability(3, size, 4, declared=False))
    declared = qq.with_detectors(stability(3, size, 4))
    (product,) = set(plain.detectors) - set(declared.detectors)
    assert len(product.terms) == size * size
    assert qq.find_distance(declared).value == 4


REPETITION = "R 0 1 2\n{start}\nX_ERROR(0.1) 0 1 2\nMPP Z0*Z1 Z1*Z2\n{end}"


@pytest.mark.parametrize(
    ("start", "end", "detectors"),
    [
        ("", "OBSERVABLE_INCLUDE(0) Z0", 2),
        ("OBSERVABLE_INCLUDE(0) X0 X1 X2", "OBSERVABLE_INCLUDE(0) X0 X1 X2", 2),
        ("", "OBSERVABLE_INCLUDE(0) Z0\nM 0 1 2", 4),
        ("OBSERVABLE_INCLUDE(0) Z1", "M 0 1 2\nOBSERVABLE_INCLUDE(0) rec[-2]", 4),
    ],
)
def test_an_included_pauli_is_no_detector_when_it_is_read(start, end, detectors):
    circuit = parse_stim(REPETITION.format(start=start, end=end))
    found = qq.with_detectors(circuit)
    assert found.num_detectors == detectors
    assert found.with_parities([]) == circuit
    if "X0" not in start:
        assert qq.find_distance(found).value == 3


@pytest.mark.parametrize("end", ["MX 0\nOBSERVABLE_INCLUDE(0) rec[-1]", "OBSERVABLE_INCLUDE(0) X0"])
def test_a_random_observable_is_refused(end):
    with pytest.raises(qq.InputError, match=r"LOGICAL_OBSERVABLE 0 .* is not deterministic"):
        qq.with_detectors(parse_stim(REPETITION.format(start="", end=end)))


def test_detectors_are_replaced_and_labels_kept():
    circuit = qq.Circuit(2, 5)
    circuit.add_gate("H", 0)
    circuit.add_gate("M", [0, 0, 0])
    circuit.add_gate("ERASE", 1, prob=0.1)
    circuit.add_gate("DETECTOR", expr="2*rec[0] - 2*rec[1]", label="first")
    circuit.add_gate("DETECTOR", expr="rec[2] - rec[0]", label="long")
    circuit.add_gate("DETECTOR", expr="rec[0]", label="random")
    before = circuit.copy()
    found = qq.with_detectors(circuit)
    assert [(parity.terms, parity.label) for parity in found.detectors] == [
        (((1, 3), (0, 2)), "first"),
        (((2, 1), (1, 4)), ""),
        (((3, 1),), "herald"),
    ]
    assert circuit == before
    assert qq.with_detectors(found) == found


def test_noise_does_not_change_the_detectors():
    noisy = qq.memory_circuit(qq.load_code("steane", 3), flags=True).with_parities([])
    bare = qq.Circuit(noisy.num_qudits, 3, [operation for operation in noisy if operation.name not in ("N1", "N2")])
    assert qq.with_detectors(bare).detectors == qq.with_detectors(noisy).detectors


def test_no_records_and_no_circuit():
    assert qq.with_detectors(qq.Circuit(2, 3)) == qq.Circuit(2, 3)
    with pytest.raises(qq.InputError, match="needs a Circuit"):
        qq.with_detectors("memory.stim")
