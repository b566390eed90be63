"""However its checks are measured, a code keeps its fault distance, and there is no warning."""

import itertools

import pytest
import stim
from gadgets import Builder, measure_checks, memory_in_style

import qecsim_qudit as qq
from qecsim_qudit.formats.chp import parse_chp
from qecsim_qudit.formats.stim_circuits import parse_stim

pytestmark = pytest.mark.filterwarnings("error")

STYLES = ["ancillas", "products", "mixed", "feed", "one ancilla"]


def sums(circuit):
    return {frozenset(parity.terms) for parity in circuit.detectors}


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(("d", "q"), [(3, 2), (3, 4), (5, 3)])
def test_a_repetition_code(d, q, style):
    """Its logical operator has a smaller region than any check."""
    for rounds in range(1, 5):
        found = qq.with_detectors(memory_in_style("repetition", q, d, rounds, "Z", style, "data"))
        assert qq.find_distance(found).value == d
        with_ancillas = qq.with_detectors(memory_in_style("repetition", q, d, rounds, "Z", "ancillas", "data"))
        assert sums(found) == sums(with_ancillas)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(
    ("name", "readout"),
    [*itertools.product(["surface", "color", "bacon_shor"], ["data", "logical"]), ("five_qudit", "logical")],
)
def test_codes_of_distance_three(name, readout, style):
    for q, rounds, basis in [(2, 1, "Z"), (3, 1, "X"), (4, 2, "Z"), (2, 3, "X"), (3, 4, "Z")]:
        found = qq.with_detectors(memory_in_style(name, q, 3, rounds, basis, style, readout))
        assert qq.find_distance(found).value == 3


@pytest.mark.parametrize("rounds", [1, 2, 3])
@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("", "M 0 1 2\nLO expr=rec[-2]"),
        ("M 0 1 2", "M 0 1 2\nLO expr=rec[-1]"),
        (
            "H 0 1 2\nM 0\nCNOT_INV rec[-1] 0\nM 1\nCNOT_INV rec[-1] 1\nM 2\nCNOT_INV rec[-1] 2",
            "M 2 0 1\nLO expr=rec[-1]",
        ),
        ("", "MPP Z0*Z1^-1 Z1*Z2^-1\nMPP Z1\nLO expr=rec[-1]"),
        ("H 0\nCNOT 0 1\nCNOT 0 2\nCNOT 0 3", "M 3\nM 0 1 2\nLO expr=rec[-1]-rec[-4]"),
    ],
    ids=["plain", "measured first", "prepared by feed-forward", "logical product", "entangled with a reference"],
)
def test_the_ends_of_a_repetition_code(start, end, rounds):
    checks = "N1 0 1 2 prob=0.01\nMPP Z0*Z1^-1 Z1*Z2^-1 prob=0.01\n" * rounds
    found = qq.with_detectors(parse_chp(f"d 3\n{start}\n{checks}N1 0 1 2 prob=0.01\n{end}"))
    assert qq.find_distance(found).value == 3


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(("before", "after"), [(0, 1), (1, 1), (2, 2)])
def test_a_repetition_code_that_is_teleported_between_rounds(before, after, style):
    b = Builder(8, 3)
    for _ in range(before):
        b.noise(range(3))
        measure_checks(b, [{0: (0, 1), 1: (0, 2)}, {1: (0, 1), 2: (0, 2)}], 6, style)
    b.gate("CNOT", [0, 1, 2], [3, 4, 5])
    for qudit in range(3):
        b.read(qudit, "X")
        b.gate("CZ", "rec[-1]", qudit + 3)
    for _ in range(after):
        b.noise(range(3, 6))
        measure_checks(b, [{3: (0, 1), 4: (0, 2)}, {4: (0, 1), 5: (0, 2)}], 6, style)
    records = [b.read(qudit) for qudit in range(3, 6)]
    b.observable({records[-1]: 1})
    assert qq.find_distance(qq.with_detectors(b.circuit)).value == 3


@pytest.mark.parametrize("rounds", [1, 3])
def test_a_surface_code_by_products_has_the_detectors_that_one_writes(rounds):
    checks = ["X1*X2", "Z0*Z3", "X0*X1*X3*X4", "Z1*Z2*Z4*Z5", "Z3*Z4*Z6*Z7", "X4*X5*X7*X8", "Z5*Z8", "X6*X7"]
    z_checks = {index: check for index, check in enumerate(checks) if "Z" in check}
    text = f"MPP {' '.join(checks)}\n" * rounds + "M 0 1 2 3 4 5 6 7 8\nOBSERVABLE_INCLUDE(0) rec[-9] rec[-8] rec[-7]"
    data = 8 * rounds
    expected = [{index} for index in z_checks] + [{record - 8, record} for record in range(8, data)]
    for index, check in z_checks.items():
        expected.append({data - 8 + index} | {data + int(factor[1:]) for factor in check.split("*")})
    assert stim.Circuit(text).count_determined_measurements() == len(expected) + 1
    found = qq.with_detectors(parse_stim(text))
    assert sums(found) == {frozenset((record, 1) for record in records) for records in expected}


def test_a_first_check_is_compared_with_the_preparation_alone():
    found = qq.with_detectors(memory_in_style("color", 2, 3, 2, "Z", "products", "data"))
    assert [parity.terms for parity in found.detectors[:3]] == [((3, 1),), ((4, 1),), ((5, 1),)]


def test_an_observable_that_other_detectors_could_protect():
    """Nothing says that Z0 / Z1 is the check, and not Z1 alone."""
    circuit = parse_chp("d 3\nN1 0 1 2\nM 0 1 2\nLO expr=rec[-3]")
    with pytest.warns(UserWarning, match="open to a single fault"):
        found = qq.with_detectors(circuit)
    assert qq.find_distance(found).value == 1


def test_an_observable_that_no_detector_could_protect():
    found = qq.with_detectors(memory_in_style("repetition", 3, 3, 2, "X", "products", "data"))
    assert qq.find_distance(found).value == 1
