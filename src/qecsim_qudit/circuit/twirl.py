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
    weights = np.where(weights > 1e-18, weights, 0)
    return [float(weight) for weight in (weights / weights.sum()).ravel()]


def pauli_twirl(kraus: Any, dimension: int | None = None) -> list[float]:
    """The probability of each X^x Z^z, with z running fastest. Give `dimension` for operators on two qudits.

    >>> [round(p, 4) for p in pauli_twirl([[[1, 0], [0, 0.8]], [[0, 0.6], [0, 0]]])]
    [0.81, 0.01, 0.09, 0.09]
    """
    try:
        operators = np.asarray(kraus, np.complex128)
    except (TypeError, ValueError):
        raise InputError(f"Kraus operators are square matrices of one size, not {shown(kraus)}.") from None
    operators = operators[None] if operators.ndim == 2 else operators
    if operators.ndim != 3 or operators.shape[1] != operators.shape[2]:
        raise InputError(f"Kraus operators are square matrices of one size, not an array of shape {operators.shape}.")
    size = operators.shape[1]
    q = whole("the dimension", size if dimension is None else dimension, 2, MAX_GROUP_DIMENSION)
    if size not in (q, q * q):
        raise InputError(f"operators on one or two qudits of dimension {q} have {q} or {q * q} rows, not {size}.")
    if not np.allclose(np.einsum("kji,kjl->il", operators.conj(), operators), np.eye(size), rtol=0, atol=1e-6):
        raise InputError("the sum of K†K is not the identity. Is an operator missing, or does the channel leak?")
    if size == q:
        x, j = np.indices((q, q))
        traces = np.fft.fft(operators[:, (j + x) % q, j], axis=2)
    else:
        x, j, y, k = np.indices((q,) * 4)
        traces = np.fft.fft2(operators[:, (j + x) % q * q + (k + y) % q, j * q + k], axes=(2, 4))
    return _as_law((np.abs(traces) ** 2).sum(axis=0))


def _rates(what: str, times: Any) -> Array:
    try:
        values = np.atleast_1d(np.asarray(times, np.float64))
    except (TypeError, ValueError):
        values = np.zeros(1)
    if values.ndim != 1 or not (values > 0).all():
        raise InputError(f"{what} is a positive time for each level above the ground state, not {shown(times)}.")
    return 1 / values


def relaxation(t1: float | Sequence[float], t2: float | Sequence[float] | None, time: float) -> list[float]:
    """The twirl of waiting for `time`. Level j decays to j - 1 in t1[j - 1], and loses its phase to j - 1 in t2[j - 1].

    The dimension is len(t1) + 1. Without t2, only decay dephases. The pure dephasing of each step is independent.

    >>> [round(p, 5) for p in relaxation(t1=50, t2=30, time=1)]
    [0.97866, 0.01144, 0.00495, 0.00495]
    """
    from scipy.linalg import expm

    decay = np.append(0, _rates("t1", t1))
    q = whole("the number of levels", len(decay), 2, MAX_GROUP_DIMENSION)
    if not isinstance(time, int | float | np.number) or not 0 <= time < np.inf:
        raise InputError(f"time must be a number of 0 or more, in the units of t1, not {shown(time)}.")
    by_decay = (decay[1:] + decay[:-1]) / 2
    total = by_decay if t2 is None else _rates("t2", t2)
    if len(total) != q - 1:
        raise InputError(f"t1 has {q - 1} time(s) and t2 has {len(total)}. Give both for each level above the ground.")
    for step in np.flatnonzero(total < by_decay * (1 - 1e-9)).tolist():
        raise InputError(
            f"t2 between levels {step} and {step + 1} is longer than the {1 / by_decay[step]:.4g} that decay allows."
        )
    pure = np.append(0, np.cumsum(np.maximum(total - by_decay, 0)))
    # kept[x, i, j] is the part of |i><j| that ends as |i + x><j + x|. Each level decays by a jump of its own, so only
    # populations move.
    kept, levels = np.zeros((q, q, q)), np.arange(q)
    kept[0] = np.exp(-time * (np.add.outer(decay, decay) / 2 + np.abs(np.subtract.outer(pure, pure))))
    moved = expm(time * (np.diag(decay[1:], 1) - np.diag(decay)))
    kept[:, levels, levels] = moved[np.add.outer(levels, levels) % q, levels]
    phases = np.exp(2j * np.pi * np.outer(levels, levels) / q)
    law = np.einsum("zi,xij,zj->xz", phases.conj(), kept, phases).real
    return _as_law(np.where(law > 1e-14 * q, law, 0))
