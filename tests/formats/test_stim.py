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
    ours = dense.unitary(parse_stim(f"{name} 0 1" if len(theirs) == 4 else f"{name} 0").lowered())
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
        ("H 0\nELSE_CORRELATED_ERROR(0.1) X0", "line 2: .*directly follow"),
        ("M 0\nCX 1 rec[-1]", "line 2: CX: .*only be the control"),
        ("MPP X0*Z0", "line 1: MPP: .*not Hermitian"),
        ("E(0.1) X0" + "".join(f"\nELSE_CORRELATED_ERROR(0.1) X{j}" for j in range(1, 5)), "line 5: .*holds four"),
        ("H 0\nREPEAT 3 {\nH 0", "line 2: .*no closing"),
        ("REPEAT 1000000 {\nREPEAT 1000000 {\nH 0\n}\n}", "line 5: .*past the limit"),
        ("REPEAT 1000000000000 {\n}", "past the limit"),
        ("H 99999999999", "must be from"),
    ],
)
def test_refusals_name_the_line(text, message):
    with pytest.raises(qq.InputError, match=message):
        parse_stim(text)


ANY_INSTRUCTION = {
    "REPEAT": "REPEAT 2 {\nH 0\n}",
    "DETECTOR": "DETECTOR(1, 2) rec[-1]",
    "OBSERVABLE_INCLUDE": "OBSERVABLE_INCLUDE(0) rec[-1]",
    "ELSE_CORRELATED_ERROR": "E(0.1) X0\nELSE_CORRELATED_ERROR(0.2) Y1",
    "TICK": "TICK",
    "SHIFT_COORDS": "SHIFT_COORDS(1)",
}


@pytest.mark.parametrize("name", [alias for gate in stim.gate_data().values() for alias in gate.aliases])
def test_every_instruction_is_read_and_gives_stims_records(name):
    gate = stim.gate_data(name)
    count = next(n for n in gate.num_parens_arguments_range if n or gate.num_parens_arguments_range.stop == 1)
    arguments = f"({','.join(str(0.01 + 0.06 * i / max(1, count)) for i in range(count))})" * bool(count)
    targets = "X0 Y1" if gate.name == "E" else "X0*Y1 !Z1" if gate.takes_pauli_targets else "0 1"
    line = ANY_INSTRUCTION.get(gate.name, f"{name}{arguments} {targets}")
    text, shots = f"H 0 1\nCX 0 2 1 3\nM 4\n{line}\nCX 0 2 1 3\nH 0 1\nM 0 1 2 3", 20_000
    ours = parse_stim(text).compile_sampler(1).sample(shots)
    theirs = stim.Circuit(text).compile_sampler(seed=1).sample(shots)
    weights = 2 ** np.arange(ours.shape[1])
    dense.assert_same_rate(*(np.bincount(rows @ weights, minlength=2 * weights[-1]) for rows in (ours, theirs)), shots)


def test_feed_forward_heralds_and_correlated_errors_match_stim():
    text = """
        RX 0
        CX 0 1
        REPEAT 3 {
            HERALDED_ERASE(0.1) 0
            DETECTOR rec[-1]
            HERALDED_PAULI_CHANNEL_1(0.02, 0.1, 0.05, 0.03) 1
            CX rec[-1] 1 sweep[0] 2
            CY rec[-2] 2
            E(0.1) X0 Z1 X2
            ELSE_CORRELATED_ERROR(0.3) Y0 X3
            ELSE_CORRELATED_ERROR(0.2) Z0 X2 X3
            ELSE_CORRELATED_ERROR(0.25) X1
            MPAD(0.05) 1
            MPP(0.02) X0*X1 Z0*Z1*Z2*Z2
            DETECTOR rec[-2] rec[-3]
            DETECTOR rec[-1]
            CZ 0 rec[-2]
            XCZ 1 rec[-1]
            OBSERVABLE_INCLUDE(1) rec[-1]
        }
        M 2 3
        DETECTOR rec[-1]
        DETECTOR rec[-2]
        OBSERVABLE_INCLUDE(0) Y0 Y1
    """
    circuit, theirs, shots = parse_stim(text), stim.Circuit(text), 100_000
    pairs = [
        (circuit.compile_sampler(1).sample(shots), theirs.compile_sampler(seed=1).sample(shots)),
        (
            np.hstack(circuit.compile_detector_sampler(1).sample(shots)),
            theirs.compile_detector_sampler(seed=1).sample(shots, append_observables=True),
        ),
    ]
    for ours, expected in (map(np.float32, pair) for pair in pairs):
        dense.assert_same_rate(ours.T @ ours, expected.T @ expected, shots)
