"""Random numbers inside kernels, with one independent stream for each (key, block).

The generator is Blackman and Vigna's xoshiro256++. Its state is four uint64 words, which every draw changes in place.
"""

import math

import numpy as np

from qecsim_qudit.support.errors import whole
from qecsim_qudit.support.jit import Array, inline, subroutine, wide

_U = np.uint64  # Numba makes a float of a uint64 and a signed integer, so every constant is cast


def make_key(seed: int | None) -> Array:
    """Four uint64 words from a user's seed, or from the system's entropy for None."""
    entropy = None if seed is None else whole("seed", seed, 0, 2**256)
    return np.random.SeedSequence(entropy).generate_state(4, np.uint64)


def new_state() -> Array:
    """Room for a generator's state, which `start_stream` fills."""
    return np.zeros(4, np.uint64)


def first_state(key: Array) -> Array:
    """A generator's state, for one that needs no other stream of its key."""
    return np.random.SeedSequence(key.tolist()).generate_state(4, np.uint64)


@inline
def _mix(z: np.uint64) -> np.uint64:
    """The output function of SplitMix64: one to one, and each bit of z affects every bit of the result."""
    z = (z ^ (z >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> _U(27))) * _U(0x94D049BB133111EB)
    return z ^ (z >> _U(31))


@subroutine
def start_stream(state: Array, key: Array, block: int) -> None:
    """Set state (4,) to the start of stream `block` of key (4,)."""
    block_word = _U(block + 1) * _U(0x9E3779B97F4A7C15)
    for i in range(4):
        state[i] = _mix(key[i] + _mix(block_word + _U(i)))


@inline
def bits(state: Array) -> np.uint64:
    """The next 64 random bits."""
    a = state[0]
    b = state[1]
    c = state[2]
    d = state[3]
    total = a + d
    rotated = (total << _U(23)) | (total >> _U(41))
    c ^= a
    d ^= b
    state[0] = a ^ d
    state[1] = b ^ c
    state[2] = c ^ (b << _U(17))
    state[3] = (d << _U(45)) | (d >> _U(19))
    return rotated + a


@inline
def leading_digit(word: np.uint64, n: int) -> int:
    """floor(n * word / 2^64), for n < 2^32."""
    high_product = (word >> _U(32)) * _U(n)
    low_product = (word & _U(0xFFFFFFFF)) * _U(n)
    return wide((high_product + (low_product >> _U(32))) >> _U(32))


@inline
def below(state: Array, n: int) -> int:
    """Uniform on 0..n-1 for n < 2^32. Each value's probability is within 2^-64 of 1/n."""
    return leading_digit(bits(state), n)


@inline
def uniform(state: Array) -> float:
    """Uniform on (0, 1), never at either end."""
    top_52_bits = wide(bits(state) >> _U(12))
    return (float(top_52_bits) + 0.5) * 2.0**-52


@inline
def exponential(state: Array) -> float:
    """Exponential with mean 1."""
    return -math.log(uniform(state))


@subroutine
def fill_digits(state: Array, out: Array, count: int, q: int, words: Array) -> None:
    """Fill out[:count] with uniform digits mod q. words is uint64 scratch of at least count / 4 + 1."""
    if q > 256:
        for i in range(count):
            out[i] = below(state, q)
        return
    for i in range(count // 4 + 1):
        words[i] = bits(state)
    # Lemire's method: the high half of piece * q is uniform, given that the low half is at least 2^16 mod q.
    # Pieces have 16 bits so that the loop vectorizes. The rare rejected one is redrawn after it.
    pieces = words.view(np.uint16)
    threshold = np.uint16(65536 % q)
    lowest = np.uint16(65535)
    for i in range(count):
        product = np.uint32(np.uint32(pieces[i]) * np.uint16(q))
        out[i] = product >> 16
        lowest = min(lowest, np.uint16(product))
    if lowest < threshold:
        for i in range(count):
            if np.uint16(pieces[i] * np.uint16(q)) < threshold:
                out[i] = below(state, q)
