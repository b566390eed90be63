"""The detectors are those that one would write by hand."""

from collections import Counter

import numpy as np
import pytest
import stim
from gadgets import Builder, bacon_shor, checks_of, honeycomb, physical_memory, surgery, teleported, transversal_sums

import qecsim_qudit as qq
from qecsim_qudit.decoders.auto import choose_name
from qecsim_qudit.formats.stim_circuits import parse_stim

pytestmark = pytest.mark.filterwarnings("error")


def sums(circuit):
    return [parity.terms for parity in circuit.detectors]


def lengths(circuit):
    """How many detectors have each number of records."""
    return Counter(len(terms) for terms in sums(circuit))


def most_lit(circuit):
    """The most detectors that an X or a Z on one qudit lights, or a wrong readout."""
    model = circuit.error_model()
    sites = np.repeat(np.arange(model.num_sites), np.diff(model.starts))
    lit = (model.responses != 0) & (model.targets < model.num_detectors)[:, None]
    return max(np.bincount(sites[column]).max(initial=0) for column in lit.T)


@pytest.mark.parametrize("q", [3, 4])
@pytest.mark.parametrize(
    "options",
    [
        {"basis": "Z"},
        {"basis": "X"},
        {"basis": "both", "flags": True},
        {"noise": "code_capacity"},
        {"basis": "both", "erasure_share": 0.5, "leak_scale": 1, "leak_removal": "swap"},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
@pytest.mark.parametrize(("name", "distance"), [("surface", 3), ("steane", None), ("toric", 3), ("five_qudit", None)])
def test_a_memory_has_the_detectors_that_it_states(name, distance, options, q):
    code = qq.load_code(name, q, distance)
    stated = qq.memory_circuit(code.with_schedule("greedy") if code.automatic else code, rounds=3, **options)
    found = qq.with_detectors(stated.with_parities([]))
    # A code that starts by measuring its checks has fixed sums among those records too, which no fault shifts.
    first_stated = stated.detectors[0].terms[0][0]
    assert [terms for terms in sums(found) if terms[0][0] >= first_stated] == sums(stated)
    heralds = [[p for p in circuit.detectors if p.label == "herald"] for circuit in (stated, found)]
    assert heralds[0] == heralds[1]


def test_decoders_see_the_same_rounds_and_the_same_graph():
    stated = qq.memory_circuit(qq.load_code("surface", 3, 5))
    models = [circuit.error_model() for circuit in (stated, qq.with_detectors(stated.with_parities([])))]
    assert np.array_equal(models[0].previous_detectors, models[1].previous_detectors)
    assert choose_name(models[:1]) == choose_name(models[1:])


@pytest.mark.parametrize(
    ("task", "distance", "rounds"),
    [
        ("repetition_code:memory", 5, 1),
        ("repetition_code:memory", 5, 2),
        ("surface_code:rotated_memory_x", 3, 1),
        ("surface_code:rotated_memory_z", 5, 3),
        ("surface_code:unrotated_memory_x", 3, 3),
        ("color_code:memory_xyz", 3, 2),
        ("color_code:memory_xyz", 5, 4),
    ],
)
def test_stims_circuits_keep_their_detectors_and_their_distance(task, distance, rounds):
    noise = {"after_clifford_depolarization": 1e-3, "before_measure_flip_probability": 1e-3}
    stated = parse_stim(str(stim.Circuit.generated(task, distance=distance, rounds=rounds, **noise)))
    found = qq.with_detectors(stated.with_parities([]))
    assert sorted(sums(found)) == sorted(sums(stated))
    if distance == 3:
        assert qq.find_distance(found).value == qq.find_distance(stated).value


@pytest.mark.parametrize("q", [2, 3, 4])
def test_without_resets_a_detector_is_a_second_difference(q):
    found = qq.with_detectors(physical_memory(qq.load_code("surface", q, 3), 5, reset=False))
    for record in range(16, 40):
        terms = ((record, 1), (record - 8, -2 % q), (record - 16, 1))
        assert tuple(term for term in terms if term[1]) in sums(found)


@pytest.mark.parametrize("q", [2, 3, 4])
def test_feed_forward_takes_a_teleportation_out_of_the_detectors(q):
    found = qq.with_detectors(teleported(qq.load_code("surface", q, 3), 3))
    assert lengths(found) == {1: 4, 2: 24, 3: 2, 5: 2}
    assert most_lit(found) == 2


@pytest.mark.parametrize("q", [2, 3, 6])
def test_bacon_shor_compares_products_of_its_gauge_operators(q):
    found = qq.with_detectors(bacon_shor(q, 4, 3))
    # Three checks of each kind are compared twice. The Z checks also begin alone, and each ZZ ends with its qudits.
    assert lengths(found) == {8: 12, 4: 3, 3: 12}
    assert most_lit(found) == 2


@pytest.mark.parametrize("size", [3, 6])
def test_the_honeycomb_code_compares_each_hexagon(size):
    hexagons = size * size // 3  # of each colour
    found = qq.with_detectors(parse_stim(honeycomb(size, 14)))
    # At the start, two colours are known in other ways. And all the edges of three layers multiply to 1.
    assert lengths(found) == {12: 10 * hexagons, 6: hexagons, 9: hexagons, 9 * hexagons: 1}


@pytest.mark.parametrize("q", [2, 3, 4])
def test_a_transversal_sum_adds_one_record_to_half_of_the_checks(q):
    found = qq.with_detectors(transversal_sums(qq.load_code("surface", q, 3), 2, [(0, 1), (1, 0)]))
    assert lengths(found) == {1: 8, 2: 16, 3: 16 + 4, 5: 4}
    assert qq.find_distance(found).value == 3


@pytest.mark.parametrize("q", [2, 3, 4])
def test_lattice_surgery_stays_a_graph_once_its_three_logical_values_are_out(q):
    with pytest.warns(UserWarning, match="left out 3 fixed sum"):
        found = qq.with_detectors(surgery(q, 3))
    assert most_lit(found) == 2


@pytest.mark.parametrize("seed", range(3))
def test_the_last_ancillas_and_the_data_may_be_read_in_any_order(seed):
    code = qq.load_code("toric", 3, 3)
    ancillas = range(code.n, 2 * code.n)
    b = Builder(2 * code.n, 3)
    for _ in range(2):
        b.layer(checks_of(code), ancillas)
    for ancilla, check in zip(ancillas, checks_of(code), strict=True):
        b.couple(ancilla, check)
    b.logical_z(code, {qudit: b.read(qudit) for qudit in np.random.default_rng(seed).permutation(2 * code.n).tolist()})
    assert lengths(qq.with_detectors(b.circuit)) == {1: 9, 2: 36, 5: 8, 9: 1}


def test_products_are_measured_whole():
    code = qq.load_code("color", 2, 5)
    words = []
    for row in code.checks:
        axis, exponents = ("X", row[: code.n]) if row[: code.n].any() else ("Z", row[code.n : -1])
        words.append("*".join(f"{axis}{qubit}" for qubit in np.flatnonzero(exponents)))
    found = qq.with_detectors(parse_stim(f"REPEAT 4 {{\nMPP {' '.join(words)}\n}}"))
    assert sums(found)[9:] == [((record, 1), (record - 18, 1)) for record in range(18, 72)]
