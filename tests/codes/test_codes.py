import itertools

import dense
import numpy as np
import pytest

import qecsim_qudit as qq
from qecsim_qudit.experiments.inspection import code_distance
from qecsim_qudit.inference.distance import fault_distance, first_order_failures
from qecsim_qudit.noise.model import NOISE_MODELS
from qecsim_qudit.protocols.encoding import encoder


def brute_force_distance(code, flips_only=False):
    """The least weight of a Pauli that commutes with the checks and not with some logical operator."""
    q, n = code.dimension, code.n
    duals = [
        np.hstack([rows[:, n:-1], -rows[:, :n]]) for rows in (code.checks, np.vstack([code.logical_x, code.logical_z]))
    ]
    letters = [(x, z) for x in range(q) for z in range(1 if flips_only else q)][1:]
    for weight in range(1, n + 1):
        words = np.array(list(itertools.product(letters, repeat=weight))).transpose(0, 2, 1).reshape(-1, 2 * weight)
        for support in itertools.combinations(range(n), weight):
            seen, logical = ((words @ d[:, [*support, *(n + i for i in support)]].T % q).any(axis=1) for d in duals)
            if (logical & ~seen).any():
                return weight
    return None


@pytest.mark.parametrize(
    ("name", "q", "distance", "parameters"),
    [
        *[("five_qudit", q, None, (5, 1, 3)) for q in (2, 3, 5, 7)],
        ("folded_surface", 3, None, (5, 1, 2)),
        ("three_qutrit", 3, None, (3, 1, 2)),
        *[("surface", q, d, (d * d, 1, d)) for q, d in ((2, 2), (2, 3), (3, 3), (5, 3), (3, 4))],
        *[("toric", q, d, (2 * d * d, 2, d)) for q, d in ((2, 3), (3, 2), (3, 3), (5, 2))],
    ],
)
def test_published_parameters(name, q, distance, parameters):
    code = qq.load_code(name, q, distance)
    assert (code.n, code.k, brute_force_distance(code)) == parameters
    assert code_distance(code, 4).value == parameters[2]


@pytest.mark.parametrize(("q", "d"), [(2, 3), (3, 5), (7, 4)])
def test_repetition_parameters(q, d):
    code = qq.load_code("repetition", q, d)
    assert (code.n, code.k, brute_force_distance(code, flips_only=True), brute_force_distance(code)) == (d, 1, d, 1)


MIXED = [(2, ["Y0 Y1", "Z0 Z1 Y2"]), (5, ["X0 Z0^2 X1^3", "Z0 Z1^3 Y2^2"]), (3, ["Y0 Y1 Y2"])]


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize(
    "code",
    [qq.load_code("five_qudit", q) for q in (2, 3, 5)]
    + [qq.StabilizerCode.from_strings("mixed", q, 3, c) for q, c in MIXED],
    ids=repr,
)
def test_the_encoder_prepares_a_code_state_that_rounds_leave_alone(code, basis):
    state = dense.evolve(dense.zero_state(code.n, code.dimension), encoder(code, basis))
    for row in (*code.checks, *(code.logical_x if basis == "X" else code.logical_z)):
        assert np.allclose(dense.apply_pauli(state, code.pauli(row)), state)
    circuit = qq.memory_circuit(code, p=0, basis=basis, flags=True)
    records = circuit.compile_sampler(1).sample(50)
    assert (records == records[0]).all()
    assert circuit.error_model().num_observables == code.k


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("noise", NOISE_MODELS)
@pytest.mark.parametrize(("name", "q"), [("surface", 2), ("surface", 3), ("surface", 5), ("toric", 2), ("toric", 3)])
def test_parallel_circuits_keep_distance_three(name, q, noise, basis):
    model = qq.memory_circuit(qq.load_code(name, q, 3), noise, rounds=3, basis=basis).error_model()
    distance = fault_distance(model)
    assert (distance.value, distance.exact) == (3, True)
    assert not first_order_failures(model).any()


def test_the_repetition_circuit_keeps_distance_three():
    assert str(fault_distance(qq.memory_circuit(qq.load_code("repetition", 3, 3)).error_model())) == "3"


@pytest.mark.parametrize("q", [2, 3, 7])
def test_flags_restore_the_distance(q):
    code = qq.load_code("five_qudit", q)
    plain, flagged = (qq.memory_circuit(code, flags=flags).error_model() for flags in (False, True))
    assert (fault_distance(plain).value, fault_distance(flagged).value) == (2, 3)
    assert not first_order_failures(flagged).any()


@pytest.mark.parametrize(("q", "c1"), [(2, 3.0), (3, 3.407407), (7, 1.526864)])
def test_first_order_coefficient_has_its_enumerated_value(q, c1):
    model = qq.memory_circuit(qq.load_code("five_qudit", q), p=1e-3, convention="mixing").error_model()
    assert first_order_failures(model).sum() == pytest.approx(c1 * 1e-3, rel=1e-6)


def test_noise_locations_and_separate_rates():
    code = qq.load_code("five_qudit", 3)
    circuit = qq.memory_circuit(code, p=0.01, rounds=2, gate_scale=1, idle_scale=2, readout_scale=3)
    sites = [(op.name, op.params.get("noise_channel"), op.params["prob"]) for op in circuit if op.name[0] == "N"]
    counts = {site: sites.count(site) for site in sites}
    # 8 Fourier gates on ancillas and 16 on data; 3 + 3 idle in the outer layers and 5 during readout.
    assert counts == {("N1", "d", 0.01): 24, ("N2", None, 0.01): 16, ("N1", "d", 0.02): 11, ("N1", "f", 0.03): 4}
    mixing = qq.memory_circuit(code, p=0.01, convention="mixing")
    assert sorted({c.prob for c in mixing.channels}) == pytest.approx([0.01 * 8 / 9, 0.01 * 80 / 81, 0.01])


def test_a_biased_channel_reaches_the_model():
    code = qq.load_code("repetition", 3, 2)
    model = qq.memory_circuit(code, "code_capacity", 0.3, channel={"X": 1, "Z": 2}).error_model()
    assert model.postselect().acceptance == pytest.approx(0.9**2 + 0.1**2)


def test_a_css_code_from_matrices(write):
    path = write("four.yaml", "hx: [[1, 1, 1, 1]]\nhz: ['1 -1 1 -1']\n")
    code = qq.load_code(path, 5)
    assert (code.n, code.k, brute_force_distance(code)) == (4, 2, 2)
    assert qq.memory_circuit(code).error_model().num_observables == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("checks: [X0 X1 X2^-1, Z0 Z2^-1 Z3]", "line 2: checks: check 0 .* and check 1 .* do not commute"),
        ("checks: [Z0 Z1, Z0^2 Z1^2, Z2 Z3]", "check 1 .* not independent"),
        ("checks: [Z0 Z1^-1]\nlogical_z: [X0]", "do not commute"),
        ("checks: [Z0 Z1^-1]\nlogical_z: [Z0^-1 Z1]", "product of checks"),
        ("checks: [Z0 Z1^-1]\nlogical_z: [Z0]\nlogical_x: [X0^2 X1^2]", r"w\^1 is needed"),
        ("checks: [Z0 Q1]", "cannot read 'Q1'"),
        ("cheks: [Z0 Z1]", "Did you mean 'checks'"),
        ("checks: [Z0 Z1^-1]\nlogical_gates: {H: [H 0 1]}", "line 3: .*does not preserve the code"),
        ("checks: [Z0 Z1^-1]\nlogical_z: [Z0]\nlogical_gates: {P: [P_INV 0]}", "does not act as P"),
        ("checks: [Z0 Z1^-1]\nlogical_z: [Z0]\nlogical_gates: {P: [P 0, Z 1]}", "does not act as P"),
        ("checks: [Z0 Z99999999]", "must be from"),
    ],
)
def test_a_bad_code_is_refused(write, text, message):
    with pytest.raises(qq.InputError, match=rf"bad\.yaml.*{message}"):
        qq.load_code(write("bad.yaml", "dimension: 3\n" + text))
