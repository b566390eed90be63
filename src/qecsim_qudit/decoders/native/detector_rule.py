"""What a detector tells its lines: for each charge, how well the other lines can then make up its value.

That is a convolution over Z_q of the other lines' laws. A small q is a constant of the compiled code, which unrolls the
sums. A larger one goes through the Fourier transform, where the cost of an edge is q^2 and not 3 q^2.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.support.jit import Array, by_type, inline
from qecsim_qudit.support.simd import aligned_rows, choose, convolve, correlate, higher, like, load, store

_UNROLLED = (2, 3, 5, 7)
_ROUNDING = 3e-8  # of a transform in single precision: below it, a probability is noise


class Direct(NamedTuple):
    digits: tuple[int, ...]  # q of them
    laws: Array  # (edges of a detector * q) rows: what each edge adds to it. The answers replace them
    scratch: Array


class Fourier(NamedTuple):
    q: int
    laws: Array
    scratch: Array
    waves: Array  # (2, q // 2 + 1, q // 2 + 1): cosines, then sines, times 1/2 for a value that is its own negative


@inline
def _direct_dimension(rule: Direct) -> int:
    return len(rule.digits)


@inline
def _fourier_dimension(rule: Fourier) -> int:
    return rule.q


@inline
def _answer_directly(rule: Direct, edges: int, values: Array, detector: int) -> None:
    """Row i of the scratch is, for each sum of the edges up to i, the chance that the later ones give the value."""
    q, laws, scratch, value = len(rule.digits), rule.laws, rule.scratch, load(values, detector)
    before, after = edges * q, (edges + 1) * q
    for a in range(q):
        store(scratch, before - q + a, choose((value - a) * (value - a), 0.25, 0, 1))
        store(scratch, before + a, like(scratch, a == 0))
    for i in range(edges - 1, 0, -1):
        correlate(scratch, (i - 1) * q, laws, i * q, scratch, i * q, rule.digits)
    for i in range(edges):
        convolve(scratch, after, laws, i * q, scratch, before, rule.digits)
        correlate(laws, i * q, scratch, before, scratch, i * q, rule.digits)
        before, after = after, before


@inline
def _times(scratch: Array, out: int, left: int, right: int, half: int) -> None:
    """A spectrum is `half` real parts, then as many imaginary ones."""
    for k in range(half):
        a, b = load(scratch, left + k), load(scratch, left + half + k)
        c, d = load(scratch, right + k), load(scratch, right + half + k)
        store(scratch, out + k, a * c - b * d)
        store(scratch, out + half + k, a * d + b * c)


@inline
def _answer_by_fourier(rule: Fourier, edges: int, values: Array, detector: int) -> None:
    """The scratch holds the edges' spectra, the value's, then the products of all from each on, and two spare ones."""
    q, laws, scratch, waves, half = rule.q, rule.laws, rule.scratch, rule.waves, rule.waves.shape[1]
    size, value = 2 * half, load(values, detector)
    tails, head, spare = (edges + 1) * size, (2 * edges + 2) * size, (2 * edges + 3) * size
    for a in range(q):  # as one more edge, which adds minus the value
        store(laws, edges * q + (q - a) % q, choose((value - a) * (value - a), 0.25, 0, 1))
    for i in range(edges + 1):
        for a in range(half):
            up, down = load(laws, i * q + a), load(laws, i * q + (q - a if a else 0))
            store(scratch, spare + a, up + down)
            store(scratch, spare + half + a, up - down)
        for k in range(half):
            real = imaginary = like(scratch, 0)
            for a in range(half):
                real = real + waves[0, k, a] * load(scratch, spare + a)
                imaginary = imaginary + waves[1, k, a] * load(scratch, spare + half + a)
            store(scratch, i * size + k, real)
            store(scratch, i * size + half + k, imaginary)
    for k in range(size):
        store(scratch, tails + edges * size + k, load(scratch, edges * size + k))
        store(scratch, head + k, like(scratch, k < half))
    for i in range(edges - 1, 0, -1):
        _times(scratch, tails + i * size, i * size, tails + (i + 1) * size, half)
    for i in range(edges):
        _times(scratch, spare, head, tails + (i + 1) * size, half)
        _times(scratch, head, head, i * size, half)
        for a in range(half):  # the chance that the others add up to -a, and to a
            even = odd = like(scratch, 0)
            for k in range(half):
                even = even + waves[0, a, k] * load(scratch, spare + k)
                odd = odd + waves[1, a, k] * load(scratch, spare + half + k)
            store(laws, i * q + a, higher(even - odd, _ROUNDING * q))
            store(laws, i * q + (q - a if a else 0), higher(even + odd, _ROUNDING * q))


Rule = Direct | Fourier
dimension = by_type({Direct: _direct_dimension, Fourier: _fourier_dimension})
# answer(rule, edges, values, detector) turns `laws` into the likelihood of each amount that each edge may add.
answer = by_type({Direct: _answer_directly, Fourier: _answer_by_fourier})


def detector_rule(q: int, edges: int, lanes: tuple[int, ...]) -> Rule:
    """For detectors with up to so many edges. `lanes` is (LANES,), or () for one shot at a time."""
    laws, scratch = (aligned_rows(rows, lanes) for rows in ((edges + 1) * q, (2 * edges + 4) * (q + 2)))
    if q in _UNROLLED:
        return Direct(tuple(range(q)), laws, scratch)
    steps = np.arange(q // 2 + 1)
    angles = 2 * np.pi * (np.outer(steps, steps) % q) / q
    waves = np.round([np.cos(angles), np.sin(angles)], 12) * np.where(2 * steps % q, 1, 0.5)
    return Fourier(q, laws, scratch, waves.astype(np.float32))
