"""Decoders keep the distance, and lose nothing to the way that a model is written."""

import numpy as np
import pytest
import stim

import qecsim_qudit as qq
from qecsim_qudit.decoders.native.light_sets import LightSets
from qecsim_qudit.decoders.protocol import DecoderWarning
from qecsim_qudit.formats.stim_circuits import parse_stim
from qecsim_qudit.inference.distance import single_fault_tally

SURFACE_LIKE = ("repetition", "surface", "toric", "xzzx")
BUNDLED = [("golay", 3), ("bicycle_30_q2", 2), ("bicycle_30_q3", 3), ("bicycle_30_q5", 5), ("product_89_q3", 3)]
FAMILIES = [(name, q) for name in (*SURFACE_LIKE, "color") for q in (2, 3)]


def wrong(name, model, rows):
    detectors, observables = np.hsplit(rows % model.dimension, [model.num_detectors])
    return int((qq.compile_decoder(name, model).decode_batch(detectors) != observables).any(axis=1).sum())


def capacity(name, q, distance, p):
    options = {"channel": "flip"} if name == "repetition" else {"basis": "both"}
    return qq.memory_circuit(qq.load_code(name, q, distance), "code_capacity", p, **options).error_model()


@pytest.mark.parametrize(("name", "q"), BUNDLED + FAMILIES)
def test_every_pair_of_faults_is_corrected_at_distance_five(name, q):
    model = capacity(name, q, 5 if (name, q) in FAMILIES else None, 1e-3)
    faults = single_fault_tally(model).rows
    first, second = np.triu_indices(len(faults), 1)
    pairs = faults[first] + faults[second]
    decoders = ["bp", "auto", *["correlated"] * (name in SURFACE_LIKE)]
    assert {decoder: wrong(decoder, model, pairs) for decoder in decoders} == dict.fromkeys(decoders, 0)


@pytest.mark.parametrize(("name", "q", "distance"), [("color", 2, 7), ("surface", 3, 7), ("bicycle_48_q3", 3, None)])
@pytest.mark.parametrize("p", [1e-6, 1e-2])
def test_triples_that_lie_close_together_are_corrected_at_distance_seven(name, q, distance, p):
    model = capacity(name, q, distance, p)
    faults = single_fault_tally(model).rows
    lit = (faults[:, : model.num_detectors] != 0).astype(float)
    neighbours = [np.flatnonzero(row) for row in lit @ lit.T]
    rng = np.random.default_rng(1)
    middle = rng.integers(len(faults), size=4000)
    ends = np.array([rng.choice(neighbours[fault], 2) for fault in middle])
    triples = faults[middle] + faults[ends].sum(axis=1)
    assert wrong("bp", model, triples) == wrong("cascade", model, triples) == 0


def test_the_other_basis_decides_the_pairs_that_one_basis_cannot():
    """Hooks give this circuit pairs that look like one fault to the detectors of the observable's basis."""
    model = qq.memory_circuit(qq.load_code("color", 2, 5), p=1e-3, rounds=3).error_model()
    faults = single_fault_tally(model).rows
    first, second = np.triu_indices(len(faults), 1)
    pairs = faults[first] ^ faults[second]
    ordinary = pairs[:, : model.num_detectors].sum(axis=1) <= 4
    detectors = pairs[ordinary, : model.num_detectors]
    screened, whole = (qq.compile_decoder(name, model).decode_with_confidence(detectors) for name in ("cascade", "bp"))
    is_sure = whole[1] > 3
    assert np.array_equal(screened[0][is_sure], whole[0][is_sure])


HERALDED_FLIPS = """
    HERALDED_PAULI_CHANNEL_1(0, 0.3, 0, 0) 0 1 2
    X_ERROR(0.01) 0 1 2
    M 0 1 2
    DETECTOR rec[-6]
    DETECTOR rec[-5]
    DETECTOR rec[-4]
    DETECTOR rec[-3] rec[-2]
    DETECTOR rec[-2] rec[-1]
    OBSERVABLE_INCLUDE(0) rec[-1]
"""


@pytest.mark.parametrize("name", ["ml", "bp", "correlated", "uf", "cascade"])
def test_a_herald_that_tells_the_fault_undoes_it(name):
    two_of_three_flips = 3 * 0.01**2 * 0.99 + 0.01**3
    rate = qq.logical_error_rate(parse_stim(HERALDED_FLIPS), name, method="exact")
    assert rate.ler == pytest.approx(two_of_three_flips)


@pytest.mark.parametrize("name", ["bp", "cascade"])
@pytest.mark.parametrize("chances", ["0.05, 0.2, 0, 0", "0.2, 0.02, 0.01, 0.1", "0.1, 0.1, 0, 0.05"])
def test_a_herald_of_an_uneven_channel_is_worth_what_it_is_to_the_optimum(name, chances, monkeypatch):
    monkeypatch.setattr(LightSets, "overrule", lambda *shots_and_answers: None)  # it would solve so small a model
    circuit = parse_stim(HERALDED_FLIPS.replace("0, 0.3, 0, 0", chances))
    found, best = (qq.logical_error_rate(circuit, own, method="exact").ler for own in (name, "ml"))
    blind = qq.logical_error_rate(circuit, "ml", method="exact", heralds=False).ler
    assert found == pytest.approx(best, rel=0.01) and best < 0.95 * blind


@pytest.mark.parametrize("chances", ["0.1, 0.02, 0.1, 0.08", "0.1, 0.1, 0, 0.1"])
def test_a_herald_keeps_what_it_says_of_x_and_z_together(chances, monkeypatch):
    monkeypatch.setattr(LightSets, "overrule", lambda *shots_and_answers: None)
    pairing = "CX 3 0 4 1 5 2\n"  # each qubit has a partner, which sees its Z
    noise = f"HERALDED_PAULI_CHANNEL_1({chances}) 0 1 2\nX_ERROR(0.03) 0 1 2\n"
    lone_records = "".join(f"DETECTOR rec[{back}]\n" for back in range(-9, -3))
    parities = "DETECTOR rec[-3] rec[-2]\nDETECTOR rec[-2] rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    circuit = parse_stim(f"RX 3 4 5\n{pairing}{noise}{pairing}MX 3 4 5\nM 0 1 2\n{lone_records}{parities}")
    found, best = (qq.logical_error_rate(circuit, name, method="exact").ler for name in ("bp", "ml"))
    assert found == pytest.approx(best, rel=0.05)


def test_union_find_says_when_an_erasure_is_of_no_use_to_it():
    text = HERALDED_FLIPS.replace("PAULI_CHANNEL_1(0, 0.3, 0, 0)", "ERASE(0.3)")
    tangled = parse_stim(text.replace("DETECTOR rec[-6]", "DETECTOR rec[-6] rec[-5]"))
    with pytest.warns(DecoderWarning, match="gains nothing from"):
        qq.compile_decoder("uf", tangled.error_model())


def with_detectors_last(circuit, order):
    body, records, measured = stim.Circuit(), [], 0
    for instruction in circuit.flattened():
        if instruction.name == "DETECTOR":
            records.append([measured + target.value for target in instruction.targets_copy()])
        else:
            body.append(instruction)
            measured += instruction.num_measurements
    for detector in order:
        body.append("DETECTOR", [stim.target_rec(record - measured) for record in records[detector]])
    return parse_stim(str(body))


@pytest.mark.parametrize(("name", "settings"), [("bp", {"window": 80}), ("correlated", {}), ("cascade", {})])
def test_the_order_of_detectors_does_not_matter(name, settings):
    noise = {"after_clifford_depolarization": 0.004, "before_measure_flip_probability": 0.004}
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=30, **noise)
    detectors, observables = circuit.compile_detector_sampler(seed=1).sample(3000, separate_observables=True)
    errors = []
    for order in (np.arange(circuit.num_detectors), np.random.default_rng(1).permutation(circuit.num_detectors)):
        decoder = qq.compile_decoder(name, with_detectors_last(circuit, order).error_model(), **settings)
        errors.append((decoder.decode_batch(detectors[:, order]) != observables).sum())
        assert not decoder.failed
    assert 50 < errors[0] == pytest.approx(errors[1], rel=0.06)
