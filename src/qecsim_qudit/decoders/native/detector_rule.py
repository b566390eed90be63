"""What a detector tells its lines: for each charge, how well the other lines can then make up its value.

That is a convolution over Z_q of the other lines' laws. A small q is a constant of the compiled code, which unrolls the
sums. A larger one goes through the Fourier transform, where the cost of an edge is q^2 and not 3 q^2. Qubits need only
the chances of an even and an odd sum, and `propagation` keeps those in registers.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.support.jit import Array, by_type, inline
from qecsim_qudit.support.simd import LANES, aligned_rows, choose, convolve, correlate, higher, like, load, store

_UNROLLED = (3, 5, 7)
_ROUNDING = 3e-8  # of a transform in single precision: below it, a probability is noise


class Binary(NamedTuple):
    laws: Array  # (edges of a detector * 4) rows: what each edge adds to it, then what the edges before it add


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
def _binary_dimension(rule: Binary) -> int:
    return 2


@inline
def _direct_dimension(rule: Direct) -> int:
    return len(rule.digits)


@inline
def _fourier_dimension(rule: Fourier) -> int:
    return rule.q


@inline
def _where_equal(value: float, digit: int) -> float:
    """1 in the lanes where a whole value is the digit, and 0 in the others."""
    difference = value - digit
    return choose(difference * difference, 0.25, 0, 1)


@inline
def _answer_directly(rule: Direct, edges: int, values: Array, detector: int) -> None:
    """Row i of the scratch is, for each sum of the edges up to i, the chance that the later ones give the value."""
    q = len(rule.digits)
    laws = rule.laws
    scratch = rule.scratch
    value = load(values, detector)
    before = edges * q  # the law of the sum of the edges before the present one
    after = (edges + 1) * q
    for a in range(q):
        store(scratch, (edges - 1) * q + a, _where_equal(value, a))
        store(scratch, before + a, like(scratch, a == 0))
    for i in range(edges - 1, 0, -1):
        correlate(scratch, (i - 1) * q, laws, i * q, scratch, i * q, rule.digits)
    for i in range(edges):
        convolve(scratch, after, laws, i * q, scratch, before, rule.digits)
        correlate(laws, i * q, scratch, before, scratch, i * q, rule.digits)
        before, after = after, before


@inline
def _multiply_spectra(scratch: Array, out: int, left: int, right: int, half: int) -> None:
    """A spectrum is `half` real parts, then as many imaginary ones."""
    for k in range(half):
        a = load(scratch, left + k)
        b = load(scratch, left + half + k)
        c = load(scratch, right + k)
        d = load(scratch, right + half + k)
        store(scratch, out + k, a * c - b * d)
        store(scratch, out + half + k, a * d + b * c)


@inline
def _transform(rule: Fourier, edge: int, out: int, spare: int) -> None:
    """An edge's spectrum: the cosine transform of its law's even part, and the sine transform of its odd part."""
    q = rule.q
    scratch = rule.scratch
    half = rule.waves.shape[1]
    for a in range(half):
        up = load(rule.laws, edge * q + a)
        down = load(rule.laws, edge * q + (q - a if a else 0))
        store(scratch, spare + a, up + down)
        store(scratch, spare + half + a, up - down)
    for k in range(half):
        real = like(scratch, 0)
        imaginary = like(scratch, 0)
        for a in range(half):
            real = real + rule.waves[0, k, a] * load(scratch, spare + a)
            imaginary = imaginary + rule.waves[1, k, a] * load(scratch, spare + half + a)
        store(scratch, out + k, real)
        store(scratch, out + half + k, imaginary)


@inline
def _transform_back(rule: Fourier, spectrum: int, edge: int) -> None:
    """Give an edge, for each a, q times the chance that the others add up to -a."""
    q = rule.q
    scratch = rule.scratch
    half = rule.waves.shape[1]
    for a in range(half):
        even = like(scratch, 0)
        odd = like(scratch, 0)
        for k in range(half):
            even = even + rule.waves[0, a, k] * load(scratch, spectrum + k)
            odd = odd + rule.waves[1, a, k] * load(scratch, spectrum + half + k)
        store(rule.laws, edge * q + a, higher(even - odd, _ROUNDING * q))
        store(rule.laws, edge * q + (q - a if a else 0), higher(even + odd, _ROUNDING * q))


@inline
def _answer_by_fourier(rule: Fourier, edges: int, values: Array, detector: int) -> None:
    """The detector's value counts as one more edge, which adds minus that value.

    The scratch holds the edges' spectra, their products from each edge on (the tails), the product of those before
    the present edge (the head), and a spare spectrum.
    """
    q = rule.q
    scratch = rule.scratch
    half = rule.waves.shape[1]
    size = 2 * half
    tails = (edges + 1) * size
    head = (2 * edges + 2) * size
    spare = head + size
    value = load(values, detector)
    for a in range(q):
        store(rule.laws, edges * q + (q - a) % q, _where_equal(value, a))
    for i in range(edges + 1):
        _transform(rule, i, i * size, spare)
    for k in range(size):
        store(scratch, tails + edges * size + k, load(scratch, edges * size + k))
        store(scratch, head + k, like(scratch, k < half))
    for i in range(edges - 1, 0, -1):
        _multiply_spectra(scratch, tails + i * size, i * size, tails + (i + 1) * size, half)
    for i in range(edges):
        _multiply_spectra(scratch, spare, head, tails + (i + 1) * size, half)
        _multiply_spectra(scratch, head, head, i * size, half)
        _transform_back(rule, spare, i)


Rule = Binary | Direct | Fourier
dimension = by_type({Binary: _binary_dimension, Direct: _direct_dimension, Fourier: _fourier_dimension})
# answer(rule, edges, values, detector) turns `laws` into the likelihood of each amount that each edge may add.
answer = by_type({Direct: _answer_directly, Fourier: _answer_by_fourier})


def detector_rule(q: int, edges: int) -> Rule:
    """For detectors with up to so many edges."""
    if q == 2:
        return Binary(aligned_rows(4 * edges, (LANES,)))
    laws = aligned_rows((edges + 1) * q, (LANES,))
    scratch = aligned_rows((2 * edges + 4) * (q + 2), (LANES,))
    if q in _UNROLLED:
        return Direct(tuple(range(q)), laws, scratch)
    steps = np.arange(q // 2 + 1)
    angles = 2 * np.pi * (np.outer(steps, steps) % q) / q
    is_own_negative = 2 * steps % q == 0
    waves = np.round([np.cos(angles), np.sin(angles)], 12) * np.where(is_own_negative, 0.5, 1)
    return Fourier(q, laws, scratch, waves.astype(np.float32))
