"""Pauli twirls: the Pauli channel that stands in for another, as a `prob_dist` for N1 or N2.

The twirl of Kraus operators K gives the Pauli P the probability sum |tr(P† K)|^2 / D^2, in a space of D levels. It
keeps the fidelity, and loses all coherence between faults and any drift toward one state, such as the ground state.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qecsim_qudit.support.errors import InputError, shown, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_GROUP_DIMENSION


def _as_law(weights: Array) -> list[float]:
    """Weights as a flat list that adds up to 1, without those that are only rounding."""
    weights = np.where(weights > 1e-18, weights, 0)
    return [float(weight) for weight in (weights / weights.sum()).ravel()]


def _square_matrices(kraus: Any) -> Array:
    """A user's Kraus operators, or a single one, as (operators, size, size)."""
    try:
        operators = np.asarray(kraus, np.complex128)
    except (TypeError, ValueError):
        raise InputError(f"Kraus operators are square matrices of one size, not {shown(kraus)}.") from None
    if operators.ndim == 2:
        operators = operators[None]
    if operators.ndim != 3 or operators.shape[1] != operators.shape[2]:
        raise InputError(f"Kraus operators are square matrices of one size, not an array of shape {operators.shape}.")
    return operators


def _pauli_traces(operators: Array, q: int) -> Array:
    """tr(P† K), as (operators, x, z) or (operators, x, z, second x, second z).

    On one qudit it is the sum over j of w^(-zj) K[j + x, j]: the Fourier transform of a diagonal.
    """
    if operators.shape[1] == q:
        x, j = np.indices((q, q))
        return np.fft.fft(operators[:, (j + x) % q, j], axis=2)
    x, j, second_x, k = np.indices((q,) * 4)
    rows = (j + x) % q * q + (k + second_x) % q
    columns = j * q + k
    return np.fft.fft2(operators[:, rows, columns], axes=(2, 4))


def pauli_twirl(kraus: Any, dimension: int | None = None) -> list[float]:
    """The probability of each X^x Z^z, with z running fastest. Give `dimension` for operators on two qudits.

    >>> [round(p, 4) for p in pauli_twirl([[[1, 0], [0, 0.8]], [[0, 0.6], [0, 0]]])]
    [0.81, 0.01, 0.09, 0.09]
    """
    operators = _square_matrices(kraus)
    size = operators.shape[1]
    q = whole("the dimension", size if dimension is None else dimension, 2, MAX_GROUP_DIMENSION)
    if size not in (q, q * q):
        raise InputError(f"operators on one or two qudits of dimension {q} have {q} or {q * q} rows, not {size}.")
    completeness = np.einsum("kji,kjl->il", operators.conj(), operators)
    if not np.allclose(completeness, np.eye(size), rtol=0, atol=1e-6):
        raise InputError("the sum of K†K is not the identity. Is an operator missing, or does the channel leak?")
    traces = _pauli_traces(operators, q)
    return _as_law((np.abs(traces) ** 2).sum(axis=0))


def _rates(what: str, times: Any) -> Array:
    """The inverses of a user's time or times."""
    error = InputError(f"{what} is a positive time for each level above the ground state, not {shown(times)}.")
    try:
        values = np.atleast_1d(np.asarray(times, np.float64))
    except (TypeError, ValueError):
        raise error from None
    if values.ndim != 1 or not (values > 0).all():
        raise error
    return 1 / values


def _pure_dephasing(decay: Array, t2: Any) -> Array:
    """For each level, the rate at which it loses its phase to the ground state beyond what decay explains."""
    steps = len(decay) - 1
    by_decay = (decay[1:] + decay[:-1]) / 2
    total = by_decay if t2 is None else _rates("t2", t2)
    if len(total) != steps:
        raise InputError(f"t1 has {steps} time(s) and t2 has {len(total)}. Give both for each level above the ground.")
    too_slow = np.flatnonzero(total < by_decay * (1 - 1e-9))
    if len(too_slow):
        step = int(too_slow[0])
        raise InputError(
            f"t2 between levels {step} and {step + 1} is longer than the {1 / by_decay[step]:.4g} that decay allows."
        )
    by_step = np.maximum(total - by_decay, 0)
    return np.append(0, np.cumsum(by_step))


def _shifted_parts(decay: Array, dephasing: Array, time: float) -> Array:
    """Entry (x, i, j) is the part of |i><j| that ends as |i + x><j + x|, from each level's two rates.

    Each level decays by a jump of its own, so only populations move. Coherences just shrink.
    """
    from scipy.linalg import expm

    q = len(decay)
    levels = np.arange(q)
    parts = np.zeros((q, q, q))
    coherence_rates = np.add.outer(decay, decay) / 2 + np.abs(np.subtract.outer(dephasing, dephasing))
    parts[0] = np.exp(-time * coherence_rates)
    population_rates = np.diag(decay[1:], 1) - np.diag(decay)
    transitions = expm(time * population_rates)  # (to, from)
    parts[:, levels, levels] = transitions[np.add.outer(levels, levels) % q, levels]
    return parts


def relaxation(t1: float | Sequence[float], t2: float | Sequence[float] | None, time: float) -> list[float]:
    """The twirl of waiting for `time`. Level j decays to j - 1 in t1[j - 1], and loses its phase to j - 1 in t2[j - 1].

    The dimension is len(t1) + 1. Without t2, only decay dephases. The pure dephasing of each step is independent.

    >>> [round(p, 5) for p in relaxation(t1=50, t2=30, time=1)]
    [0.97866, 0.01144, 0.00495, 0.00495]
    """
    decay = np.append(0, _rates("t1", t1))
    q = whole("the number of levels", len(decay), 2, MAX_GROUP_DIMENSION)
    if not isinstance(time, int | float | np.number) or not 0 <= time < np.inf:
        raise InputError(f"time must be a number of 0 or more, in the units of t1, not {shown(time)}.")
    parts = _shifted_parts(decay, _pure_dephasing(decay, t2), time)
    # The probability of X^x Z^z is the sum over i and j of w^(z(j - i)) parts[x, i, j], divided by q^2.
    levels = np.arange(q)
    phases = np.exp(2j * np.pi * np.outer(levels, levels) / q)
    weights = np.einsum("zi,xij,zj->xz", phases.conj(), parts, phases).real
    return _as_law(np.where(weights > 1e-14 * q, weights, 0))
