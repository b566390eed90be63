"""Pauli channels, and drawing a fault from one.

A fault has up to four exponents, in the order (x, z) on the first qudit, then (x, z) on the second. A channel uses a
run of them, its generators: a flip only the first, a phase error only the second. An erasure has (x, z, 1): its
third generator shifts its record.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qecsim_qudit.support.errors import InputError, choice, probability, shown
from qecsim_qudit.support.jit import Array, inline
from qecsim_qudit.support.rng import below, bits, leading_digit, uniform

_KINDS = {"d": "d", "f": "f", "p": "p", "depolarizing": "d", "flip": "f", "phase": "p"}
_DEFAULT_PROBABILITY = 0.01


@dataclass(frozen=True)
class Channel:
    """With probability `prob`, a fault: uniform over the nonzero ones of its kind, or drawn from `terms`."""

    kind: str  # "d", "f" or "p"; "table" if arbitrary; "e" for erasure, or "h" with a table; "l" for leakage
    arity: int
    prob: float
    terms: tuple[tuple[tuple[int, ...], float], ...] = ()  # (exponents, probability); they add up to prob
    back: float = 0.0  # under leakage, the probability that a leaked qudit returns

    @property
    def uniform(self) -> bool:
        """Whether its faults are all the nonzero combinations of its generators, equally likely."""
        return self.kind in ("d", "f", "p")

    @property
    def heralded(self) -> bool:
        return self.kind in ("e", "h")

    @property
    def listed(self) -> bool:
        return self.kind in ("table", "h")

    @property
    def first(self) -> int:
        return 1 if self.kind == "p" else 0

    @property
    def generators(self) -> int:
        return 1 if self.kind in ("f", "p", "l") else 3 if self.heralded else 2 * self.arity

    def check(self, q: int) -> None:
        """Kernels trust a channel, so each is checked as it enters a circuit or a model."""
        shaped = self.kind in ("d", "table") or (self.kind in ("f", "p", "e", "h", "l") and self.arity == 1)
        fits = all(len(f) == self.generators and min(f) >= 0 and max(f) < q and w >= 0 for f, w in self.terms)
        listed = math.isclose(sum(w for _, w in self.terms), self.prob * self.listed, abs_tol=1e-5)
        if not (shaped and fits and listed and self.arity in (1, 2) and 0 <= self.prob <= 1 and 0 <= self.back <= 1):
            raise InputError(f"{shown(self)} is not a channel at dimension {q}. Make one with add_gate.")

    def with_probability(self, prob: float) -> "Channel":
        """The same mix of faults at another total probability."""
        if self.listed and not self.prob:
            return self
        terms = tuple((fault, weight / self.prob * prob) for fault, weight in self.terms)
        return Channel(self.kind, self.arity, probability("a channel's probability", prob), terms, self.back)

    def faults(self, q: int) -> tuple[Array, Array]:
        """Every fault, as exponents (count, generators), with its probability given that one occurs."""
        if self.kind == "e":
            return np.indices((q, q, 1)).reshape(3, -1).T + np.array([0, 0, 1]), np.full(q * q, 1 / q**2)
        if self.listed:
            exponents: Array = np.array([fault for fault, _ in self.terms], np.int64).reshape(-1, self.generators)
            return exponents, np.array([weight / self.prob for _, weight in self.terms])
        exponents = np.indices((q,) * self.generators).reshape(self.generators, -1).T[1:]
        return exponents, np.full(len(exponents), 1 / len(exponents))

    def fault_count(self, q: int) -> int:
        return len(self.terms) if self.listed else q * q if self.kind == "e" else q**self.generators - 1

    def as_table(self, q: int) -> "Channel":
        """The same law as a list of faults, over the generators that a site with this channel has."""
        if self.kind == "table" or not self.prob:
            return self if self.kind == "table" else Channel("table", 1 + self.heralded, 0.0)
        arity, (faults, weights) = (self.generators + 1) // 2, self.faults(q)
        padded = np.pad(faults, ((0, 0), (0, 2 * arity - self.generators))).tolist()
        terms = zip(map(tuple, padded), (weights * self.prob).tolist(), strict=True)
        return Channel("table", arity, self.prob, tuple(terms))

    def parameters(self, q: int) -> dict[str, Any]:
        """The keyword arguments of add_gate that make this channel."""
        if self.kind in ("e", "l") or (self.kind == "h" and not self.prob):
            return {"prob": self.prob} | ({"return_prob": self.back} if self.back else {})
        if self.kind == "h":
            law = np.zeros((q, q))
            for (x, z, _), weight in self.terms:
                law[x, z] = weight / self.prob
            return {"prob": self.prob, "prob_dist": law.ravel().tolist()}
        if self.kind == "table":
            dense = np.zeros((q,) * self.generators)
            dense.flat[0] = 1 - self.prob
            for fault, weight in self.terms:
                dense[fault] = weight
            return {"prob_dist": dense.ravel().tolist()}
        return {"noise_channel": self.kind, "prob": self.prob} if self.arity == 1 else {"prob": self.prob}


def _from_distribution(distribution: Any, arity: int, q: int) -> Channel:
    size = q ** (2 * arity)
    try:
        weights = np.asarray(distribution, np.float64).ravel()
    except (TypeError, ValueError):
        raise InputError(f"prob_dist must be a list of numbers, not {shown(distribution)}.") from None
    if len(weights) != size:
        raise InputError(f"prob_dist needs one entry for each of the {size:,} Paulis, but has {len(weights):,}.")
    if not (weights >= 0).all() or not abs(weights.sum() - 1) <= 1e-6:
        raise InputError(f"the entries of prob_dist must be 0 or more and add up to 1; their sum is {weights.sum():g}.")
    used = np.flatnonzero(weights[1:]) + 1
    faults = np.column_stack(np.unravel_index(used, (q,) * (2 * arity))).tolist()
    terms = tuple(zip(map(tuple, faults), weights[used].tolist(), strict=True))
    return Channel("table", arity, min(1.0, math.fsum(weights[1:])), terms)


def make_channel(arity: int, q: int, noise_channel: Any = "d", prob: Any = None, prob_dist: Any = None) -> Channel:
    """A channel from the parameters of N1 or N2. As in sdim, prob defaults to 0.01 and prob_dist overrides it."""
    if prob_dist is not None:
        return _from_distribution(prob_dist, arity, q)
    kind = _KINDS[choice("noise_channel", noise_channel, _KINDS)]
    if arity == 2 and kind != "d":
        raise InputError("N2 is depolarizing or takes prob_dist. For flips or phase errors, put N1 on each qudit.")
    return Channel(kind, arity, probability("prob", _DEFAULT_PROBABILITY if prob is None else prob))


def make_erasure(q: int, prob: Any = None, prob_dist: Any = None) -> Channel:
    """prob_dist is the law of the Pauli, identity included, given that the erasure fires."""
    prob = probability("prob", _DEFAULT_PROBABILITY if prob is None else prob)
    if prob_dist is None or not prob:
        return Channel("e", 1, prob)
    law = _from_distribution(prob_dist, 1, q)
    terms = [((0, 0), 1 - law.prob), *law.terms]
    return Channel("h", 1, prob, tuple(((*fault, 1), weight * prob) for fault, weight in terms if weight > 0))


def make_leakage(prob: Any = None, return_prob: Any = 0.0) -> Channel:
    prob = probability("prob", _DEFAULT_PROBABILITY if prob is None else prob)
    return Channel("l", 1, prob, back=probability("return_prob", return_prob))


class ChannelTable(NamedTuple):
    """Channels as arrays for kernels. Channel c owns rows term_start[c]:term_start[c + 1] of terms, if any."""

    prob: Array
    first: Array
    generators: Array
    term_start: Array
    terms: Array  # (terms, 4) exponents
    cumulative: Array  # (terms,) rising to 1 within each channel
    back: Array


def channel_table(channels: Sequence[Channel]) -> ChannelTable:
    terms = [(*fault, 0, 0, 0)[:4] for channel in channels for fault, _ in channel.terms]
    sums = [np.cumsum([weight for _, weight in channel.terms]) for channel in channels if channel.terms]
    return ChannelTable(
        np.array([channel.prob for channel in channels], np.float64),
        np.array([channel.first for channel in channels], np.int64),
        np.array([channel.generators for channel in channels], np.int64),
        np.cumsum([0, *(len(channel.terms) for channel in channels)], dtype=np.int64),
        np.array(terms, np.int64).reshape(-1, 4),
        np.concatenate([np.zeros(0), *(running / running[-1] for running in sums)]),
        np.array([channel.back for channel in channels], np.float64),
    )


def site_lengths(probabilities: Array) -> Array:
    """-log(1 - p). A certain site has the length 40, as exp(-40) is below the resolution of a double."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.minimum(-np.log1p(-probabilities), 40.0))


@inline
def draw_fault(state: Array, table: ChannelTable, channel: int, q: int) -> tuple[int, int, int, int]:
    """The exponents of the channel's generators in a random fault, padded with zeros."""
    low, high = table.term_start[channel], table.term_start[channel + 1] - 1
    if low <= high:
        point = uniform(state)
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if table.cumulative[middle] < point else (low, middle)
        return table.terms[low, 0], table.terms[low, 1], table.terms[low, 2], table.terms[low, 3]
    generators = table.generators[channel]
    if generators == 1:
        return 1 + below(state, q - 1), 0, 0, 0
    if generators == 3:
        return below(state, q), below(state, q), 1, 0
    while True:
        if q <= 64:  # one word holds four digits, with a relative bias below 2^-40
            word, base = bits(state), np.uint64(q)
            e0, e1 = leading_digit(word, q), leading_digit(word * base, q)
            e2, e3 = leading_digit(word * base * base, q), leading_digit(word * base * base * base, q)
        else:
            e0, e1, e2, e3 = below(state, q), below(state, q), below(state, q), below(state, q)
        e2, e3 = (e2, e3) if generators == 4 else (0, 0)
        if e0 | e1 | e2 | e3:
            return e0, e1, e2, e3
