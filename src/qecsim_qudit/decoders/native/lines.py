"""An error model as the native decoders see it: lines, and how each site's faults are made of them.

A line is the set of multiples of one response, so it carries a charge in Z_q. A site's span splits into blocks that
share no detector, such as its X and Z parts in a CSS circuit. A block's lines are its generators and every direction
in it that shifts two detectors at most; any other fault is a sum of generators. Sites that differ only in which
detectors they shift share one pattern, so the work that grows with q is done a few times only.
"""

from dataclasses import dataclass

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors, multiply, row_reduce
from qecsim_qudit.algebra.modular import require_prime
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.inference.subspaces import merged, mixing_probability
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

_MAX_TERMS = 2**20
_MAX_DIMENSION = 2**10


@dataclass(frozen=True)
class Factor:
    """A part of a site that takes its value independently of the rest, once the site is known to be mixed."""

    lines: list[int]  # which of the pattern's lines it charges
    charges: Array  # (terms, lines)
    weights: Array  # (terms,) adding up to 1


@dataclass(frozen=True)
class Pattern:
    factors: list[Factor]
    lines: list[tuple[list[int], tuple[int, ...]]]  # positions among the site's targets, and coefficients
    rates: list[float]  # the chance that each line is charged, once the site is known to be mixed


def _blocks(basis: Array, detectors: int) -> list[Array]:
    """Rows of an echelon basis, grouped so that no two groups share a detector. Unseen rows are left out."""
    groups: list[Array] = []
    for row in basis[basis[:, :detectors].any(axis=1)]:
        touches = [bool((group[:, :detectors].any(axis=0) & (row[:detectors] > 0)).any()) for group in groups]
        joined = np.vstack([*(group for group, touch in zip(groups, touches, strict=True) if touch), row])
        groups = [*(group for group, touch in zip(groups, touches, strict=True) if not touch), joined]
    return groups


def _parts(block: Array, charges: Array, detectors: int, q: int, lines: dict[tuple[int, ...], int]) -> Array:
    """Each vector charges @ block as lines, (terms, rows of the block, 2). New lines are added to `lines`."""
    parts = np.zeros((len(charges), len(block), 2), np.int64)
    parts[:, :, 0] = [lines.setdefault(tuple(row), len(lines)) for row in block.tolist()]
    parts[:, :, 1] = charges
    vectors = multiply(charges, block, q)
    direct = (np.count_nonzero(vectors[:, :detectors], axis=1) <= 2) & (np.count_nonzero(charges, axis=1) > 1)
    for term in np.flatnonzero(direct).tolist():
        lead = int(vectors[term][vectors[term] > 0][0])
        parts[term] = 0
        parts[term, 0] = lines.setdefault(tuple((vectors[term] * pow(lead, -1, q) % q).tolist()), len(lines)), lead
    return parts


def _pattern(channel: Channel, responses: Array, detectors: int, q: int) -> Pattern:
    blocks = _blocks(row_reduce(responses, q)[0], detectors)
    lines: dict[tuple[int, ...], int] = {}
    found = []  # (weights, parts)
    if channel.kind == "table" and blocks:
        exponents, weights = channel.faults(q)
        vectors = multiply(exponents, responses, q)
        split = [_parts(block, vectors[:, (block > 0).argmax(axis=1)], detectors, q, lines) for block in blocks]
        found.append((weights, np.concatenate(split, axis=1)))
    for block in blocks if channel.kind != "table" else ():
        if q ** len(block) > _MAX_TERMS:
            raise InputError(
                f"a site has {q}^{len(block)} linked faults, over the native decoders' limit of {_MAX_TERMS:,}."
            )
        charges = all_vectors(len(block), q)
        weights = np.full(len(charges), 1 / len(charges))
        found.append((weights, _parts(block, charges, detectors, q, lines)))
    factors, rates = [], np.zeros(len(lines))
    for weights, parts in found:
        charges = np.zeros((len(weights), len(lines)), np.int64)
        np.add.at(charges, (np.arange(len(weights))[:, None], parts[:, :, 0]), parts[:, :, 1])
        rates += weights @ (charges > 0)
        if len(used := np.flatnonzero(charges.any(axis=0))):
            factors.append(Factor(used.tolist(), charges[:, used], weights))
    sparse = [([i for i, value in enumerate(line) if value], tuple(value for value in line if value)) for line in lines]
    return Pattern(factors, sparse, rates.tolist())


@dataclass(frozen=True)
class Lines:
    """Line i shifts targets[starts[i]:starts[i + 1]] by its charge times the matching coefficients."""

    model: ErrorModel  # merged
    starts: Array
    targets: Array
    coefficients: Array
    probabilities: Array  # (lines,) of a nonzero charge, to first order
    patterns: list[Pattern]
    site_patterns: list[int]
    site_lines: list[list[int]]  # for each site, the number of each line of its pattern

    def effect(self, charges: Array) -> Array:
        """The shifts (shots, targets) that charges (shots, lines) cause."""
        shots, lines = np.nonzero(charges)
        sizes = np.diff(self.starts)[lines]
        owners = np.repeat(np.arange(len(lines)), sizes)
        entries = np.arange(sizes.sum()) + (self.starts[lines] - np.cumsum(sizes) + sizes)[owners]
        total = np.zeros((len(charges), self.model.num_targets), np.int64)
        np.add.at(
            total, (shots[owners], self.targets[entries]), charges[shots, lines][owners] * self.coefficients[entries]
        )
        return total % self.model.dimension


def find_lines(model: ErrorModel, name: str) -> Lines:
    q = model.dimension
    require_prime(q, f"decoder '{name}'")
    if q > _MAX_DIMENSION:
        raise InputError(f"decoder '{name}' takes dimensions up to {_MAX_DIMENSION}, not {q}.")
    model = merged(model)
    known: dict[object, int] = {}
    numbers: dict[tuple[tuple[int, ...], tuple[int, ...]], int] = {}
    patterns: list[Pattern] = []
    probabilities: dict[int, float] = {}
    site_patterns, site_lines = [], []
    for site in range(model.num_sites):
        channel, targets, responses = model.site(site)
        places = targets.tolist()
        detectors = sum(target < model.num_detectors for target in places)
        index = known.setdefault((channel.terms, detectors, responses.shape, responses.tobytes()), len(known))
        if index == len(patterns):
            patterns.append(_pattern(channel, responses, detectors, q))
        keys = [(tuple(places[i] for i in positions), values) for positions, values in patterns[index].lines]
        site_patterns.append(index)
        site_lines.append([numbers.setdefault(key, len(numbers)) for key in keys])
        w = mixing_probability(channel, q)
        for line, rate in zip(site_lines[-1], patterns[index].rates, strict=True):
            probabilities[line] = probabilities.get(line, 0.0) + w * rate
    return Lines(
        model,
        np.cumsum([0, *(len(places) for places, _ in numbers)], dtype=np.int64),
        np.array([target for places, _ in numbers for target in places], np.int64),
        np.array([value for _, values in numbers for value in values], np.int64),
        np.array([probabilities[line] for line in range(len(numbers))], np.float64),
        patterns,
        site_patterns,
        site_lines,
    )
