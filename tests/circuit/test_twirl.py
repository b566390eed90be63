import itertools

import dense
import numpy as np
import pytest
from scipy.linalg import expm

import qecsim_qudit as qq


def paulis(q):
    return [dense.power("X", x, q) @ dense.power("Z", z, q) for x, z in itertools.product(range(q), repeat=2)]


@pytest.mark.parametrize(("t1", "t2", "time"), [(53, 40, 0.5), (10, 20, 7), (100, 1, 0.02)])
def test_a_qubit_meets_the_closed_form(t1, t2, time):
    flip = -np.expm1(-time / t1) / 4
    assert qq.relaxation(t1, t2, time)[1:] == pytest.approx([-np.expm1(-time / t2) / 2 - flip, flip, flip], rel=1e-8)


@pytest.mark.parametrize("q", [3, 4])
def test_relaxation_is_the_twirl_of_the_master_equation(q):
    t1, t2, time, one = [53, 34, 24][: q - 1], [60, 25, 12][: q - 1], 3.0, np.eye(q)
    decay = [0, *(1 / t for t in t1)]
    jumps = [np.sqrt(decay[j]) * np.outer(one[j - 1], one[j]) for j in range(1, q)]
    pure = [1 / t2[j - 1] - (decay[j] + decay[j - 1]) / 2 for j in range(1, q)]
    jumps += [np.sqrt(2 * pure[j - 1]) * np.diag(np.arange(q) >= j) for j in range(1, q)]
    generator = sum(np.kron(a, a) - (np.kron(a.T @ a, one) + np.kron(one, a.T @ a)) / 2 for a in jumps)
    channel = expm(time * generator).reshape(q, q, q, q)
    assert channel[1, 2, 1, 2] == pytest.approx(np.exp(-time / t2[1]))
    weights, vectors = np.linalg.eigh(channel.transpose(0, 2, 1, 3).reshape(q * q, q * q))
    kraus = [np.sqrt(w) * v.reshape(q, q) for w, v in zip(weights, vectors.T, strict=True) if w > 1e-14]
    expected = [sum(abs(np.trace(pauli.conj().T @ k)) ** 2 for k in kraus) / q**2 for pauli in paulis(q)]
    assert qq.relaxation(t1, t2, time) == pytest.approx(expected, abs=1e-12)
    assert qq.pauli_twirl(kraus) == pytest.approx(expected, abs=1e-12)


def test_the_twirl_of_a_unitary_on_two_qutrits():
    rng = np.random.default_rng(1)
    unitary = np.linalg.qr(rng.normal(size=(9, 9)) + 1j * rng.normal(size=(9, 9)))[0]
    expected = [abs(np.trace(np.kron(a, b).conj().T @ unitary)) ** 2 / 81 for a in paulis(3) for b in paulis(3)]
    assert qq.pauli_twirl([unitary], 3) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qq.relaxation(10, 21, 1), "longer than the 20"),
        (lambda: qq.relaxation([10, 5], 3, 1), "t2 has 1"),
        (lambda: qq.pauli_twirl([np.diag([1, 0.9])]), "not the identity"),
    ],
)
def test_what_is_no_channel_is_refused(call, message):
    with pytest.raises(qq.InputError, match=message):
        call()
