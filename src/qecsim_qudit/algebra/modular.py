"""Arithmetic mod q, on scalars and on lanes.

A lane holds one value in 0..q-1 in the narrowest signed type that also holds the sum of two. Signed, so that users
who subtract two columns of a sample get the difference rather than a wrapped value.
"""

import functools
import math
from typing import Any

import numpy as np

from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array, inline, subroutine

NARROW = 64  # the largest q whose lanes are int8
MEDIUM = 16384  # and int16
_SHIFT = 45  # the binary places of a reciprocal
_VECTOR = 32  # lanes


def lane_type(q: int) -> np.dtype[Any]:
    """int8 up to q = 64, int16 up to 16384, else int64."""
    if q <= NARROW:
        return np.dtype(np.int8)
    if q <= MEDIUM:
        return np.dtype(np.int16)
    return np.dtype(np.int64)


def padded_lanes(count: int) -> int:
    """The fewest lanes, at least `count`, that fill whole vectors."""
    return -(-count // _VECTOR) * _VECTOR


@functools.cache
def is_prime(q: int) -> bool:
    return q >= 2 and all(q % factor for factor in range(2, math.isqrt(q) + 1))


def prime_factors(q: int) -> list[int]:
    """The distinct primes that divide q, in rising order."""
    divisors = {q}
    for factor in range(2, math.isqrt(q) + 1):
        if q % factor == 0:
            divisors |= {factor, q // factor}
    return sorted(filter(is_prime, divisors))


def require_prime(q: int, who: str) -> None:
    if not is_prime(q):
        raise InputError(f"{who} needs a field, so the dimension must be prime; {q} is composite.")


@subroutine
def gcd(a: int, b: int) -> int:
    while b:
        remainder = a % b
        a = b
        b = remainder
    return a


@subroutine
def inverse(a: int, q: int) -> int:
    """The inverse mod q of a unit 0 < a < q, by Euclid's algorithm. Each remainder is its factor times a, mod q."""
    remainder = q
    factor = 0
    next_remainder = a
    next_factor = 1
    while next_remainder:
        quotient = remainder // next_remainder
        remainder -= quotient * next_remainder
        factor -= quotient * next_factor
        remainder, next_remainder = next_remainder, remainder
        factor, next_factor = next_factor, factor
    return factor % q


@inline
def reciprocal(q: int) -> int:
    """The constant that `reduce` takes."""
    return (1 << _SHIFT) // q + 1


@inline
def reduce(value: int, q: int, magic: int) -> int:
    """value mod q without a division, for q <= MEDIUM and 0 <= value < 8 q^2. magic is reciprocal(q)."""
    quotient = (value * magic) >> _SHIFT
    return value - q * quotient


@inline
def add_lanes(target: Array, source: Array, lanes: int, q: int) -> None:
    """target += source mod q, over the first `lanes` entries."""
    narrow = target.dtype.type
    modulus = narrow(q)
    for i in range(lanes):
        total = narrow(target[i] + source[i])
        reduced = narrow(total - modulus)
        target[i] = total if reduced < 0 else reduced


@inline
def subtract_lanes(target: Array, source: Array, lanes: int, q: int) -> None:
    """target -= source mod q, over the first `lanes` entries."""
    narrow = target.dtype.type
    modulus = narrow(q)
    for i in range(lanes):
        difference = narrow(target[i] - source[i])
        target[i] = narrow(difference + modulus) if difference < 0 else difference


@subroutine
def add_multiple(target: Array, source: Array, k: int, lanes: int, q: int) -> None:
    """target += k * source mod q, for 0 <= k < q."""
    if k == 1:
        add_lanes(target, source, lanes, q)
    elif k == q - 1:
        subtract_lanes(target, source, lanes, q)
    elif k and q <= 32:
        # 16-bit Barrett reduction, exact while value * q < 2^16, which vectorizes.
        factor = np.uint16(k)
        modulus = np.uint16(q)
        magic = np.uint16(65536 // q + 1)
        for i in range(lanes):
            value = np.uint16(np.uint16(target[i]) + factor * np.uint16(source[i]))
            quotient = np.uint16(np.uint32(np.uint32(value) * magic) >> 16)
            target[i] = np.uint16(value - modulus * quotient)
    elif k:
        for i in range(lanes):
            target[i] = (target[i] + k * source[i]) % q
