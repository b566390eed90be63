import dense
import numpy as np
import pymatching
import pytest
import stim

import qecsim_qudit as qq
from qecsim_qudit.formats.stim_circuits import parse_stim

GENERATED = [
    "repetition_code:memory",
    "surface_code:rotated_memory_x",
    "surface_code:rotated_memory_z",
    "surface_code:unrotated_memory_x",
    "surface_code:unrotated_memory_z",
    "color_code:memory_xyz",
]
GATES = [
    alias
    for gate in stim.gate_data().values()
    if gate.is_unitary and (gate.is_single_qubit_gate or gate.is_two_qubit_gate)
    for alias in gate.aliases
]


def generated(name, distance, p):
    rates = ("after_clifford_depolarization", "before_round_data_depolarization")
    flips = ("before_measure_flip_probability", "after_reset_flip_probability")
    return stim.Circuit.generated(name, distance=distance, rounds=distance + 1, **dict.fromkeys(rates + flips, p))


@pytest.mark.parametrize("name", GATES)
def test_every_unitary_matches_stim(name):
    theirs = stim.Tableau.from_named_gate(name).to_unitary_matrix(endian="big")
    ours = dense.unitary(parse_stim(f"{name} 0 1" if len(theirs) == 4 else f"{name} 0"))
    assert abs(np.vdot(ours, theirs)) == pytest.approx(len(theirs), abs=1e-5)


@pytest.mark.parametrize("name", GENERATED)
def test_detector_statistics_match_stim(name):
    theirs, shots = generated(name, 3, 0.01), 100_000
    ours = np.hstack(parse_stim(str(theirs)).compile_detector_sampler(1).sample(shots)).astype(np.float32)
    expected = theirs.compile_detector_sampler(seed=1).sample(shots, append_observables=True).astype(np.float32)
    dense.assert_same_rate(ours.T @ ours, expected.T @ expected, shots)


def test_measurements_and_channels_match_stim():
    text = """
        RY 0
        RX 1
        C_XYZ 2
        PAULI_CHANNEL_1(0.1, 0.2, 0.05) 0 2
        PAULI_CHANNEL_2(0.01, 0, 0.2, 0.03, 0, 0, 0.1, 0, 0.02, 0, 0, 0.15, 0, 0, 0.04) 0 1
        Y_ERROR(0.1) 1
        MPP(0.05) Y0*!X1
        MRY !0
        MXX 1 2
        Z_ERROR(0.3) 0
        MY 0
        MX(0.1) 2
    """
    shots, weights = 100_000, 2 ** np.arange(5)
    ours = np.bincount(parse_stim(text).compile_sampler(1).sample(shots) @ weights, minlength=32)
    theirs = np.bincount(stim.Circuit(text).compile_sampler(seed=1).sample(shots) @ weights, minlength=32)
    dense.assert_same_rate(ours, theirs, shots)


def pymatching_errors(circuit, detectors, observables):
    matching = pymatching.Matching.from_detector_error_model(circuit.detector_error_model(decompose_errors=True))
    return (matching.decode_batch(detectors) != observables).any(axis=1).sum()


@pytest.mark.parametrize(
    ("name", "distance", "p"), [(GENERATED[0], 5, 0.03), (GENERATED[1], 3, 0.005), (GENERATED[2], 5, 0.006)]
)
def test_mwpm_matches_stim_with_pymatching(name, distance, p):
    theirs, shots = generated(name, distance, p), 60_000
    model = parse_stim(str(theirs)).error_model()
    detectors, observables = model.compile_sampler(1).sample(shots)
    errors = (qq.compile_decoder("mwpm", model).decode_batch(detectors) != observables).sum()
    expected = pymatching_errors(
        theirs, *theirs.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    )
    assert errors > 500
    dense.assert_same_rate(errors, expected, shots, sigmas=4)


def test_the_accurate_decoder_keeps_up_with_pymatching():
    theirs = generated(GENERATED[2], 5, 3e-3)
    model = parse_stim(str(theirs)).error_model()
    detectors, observables = model.compile_sampler(1).sample(20_000)
    errors = (qq.compile_decoder("bp", model).decode_batch(detectors) != observables).sum()
    assert errors <= 1.2 * pymatching_errors(theirs, detectors.view(np.uint8), observables)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("H 0\nHERALDED_ERASE(0.1) 0", "line 2: HERALDED_ERASE"),
        ("M 0\nCX rec[-1] 1", "line 2: CX: .*cannot be represented"),
        ("E(0.1) X0", "line 1: E"),
        ("H 0\nREPEAT 3 {\nH 0", "line 2: .*no closing"),
        ("REPEAT 1000000 {\nREPEAT 1000000 {\nH 0\n}\n}", "line 5: .*past the limit"),
        ("REPEAT 1000000000000 {\n}", "past the limit"),
        ("H 99999999999", "must be from"),
    ],
)
def test_refusals_name_the_line(text, message):
    with pytest.raises(qq.InputError, match=message):
        parse_stim(text)
