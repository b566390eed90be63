"""How the faults of one site are made of lines. Both functions take its responses (generators, targets).

The first `detectors` of those targets are detectors, and a vector's *degree* is how many of them it shifts.

`graph_pattern` serves union-find, and lists every direction of degree 2 at most.

`paired_pattern` serves belief propagation. It splits the site's span into two blocks of rank 2 or less, such as the X
and the Z part in a CSS circuit. A block with the basis u, v has up to three lines: u, v, and the sparsest u + k v. Its
part a u + b v of a fault is then in one of five states:

    quiet               a = b = 0
    line 0 alone        b = 0
    line 1 alone        a = 0
    line 2 alone        b = k a
    BOTH                any other direction, as charges on the lines 0 and 1.

Nothing in that grows with q.
"""

import itertools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors, coordinates, multiply, row_reduce, solve
from qecsim_qudit.algebra.modular import is_prime
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.inference.subspaces import GENERATORS
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

STATES = 5  # of a block. State i + 1 is its line i alone
_QUIET, _FIRST_ALONE, _SECOND_ALONE, _THIRD_ALONE, BOTH = range(STATES)
_BLOCK_SLOTS = 3  # for the lines of one block
SLOTS = 2 * _BLOCK_SLOTS
_MAX_TERMS = 2**20
_PAIRINGS = [((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2))]  # the ways to part four rows into two blocks


class SiteLine(NamedTuple):
    positions: list[int]  # among the site's targets
    coefficients: tuple[int, ...]


@dataclass(frozen=True)
class Pattern:
    lines: list[SiteLine]
    rates: list[float]  # the chance that each line is charged, once the site draws
    slots: list[int] = field(default_factory=list)  # of each line
    states: Array = field(default_factory=lambda: np.zeros((STATES, STATES)))  # the law of the two blocks' states
    charges: Array | None = None  # (lines, q) the chance of each charge, unless all that are not 0 are alike


def _site_line(vector: tuple[int, ...] | list[int]) -> SiteLine:
    positions = [position for position, value in enumerate(vector) if value]
    return SiteLine(positions, coefficients=tuple(vector[position] for position in positions))


def _degree(vector: Array, detectors: int) -> int:
    return int(np.count_nonzero(vector[:detectors]))


def _divided(vector: Array, unit: int, q: int) -> Array:
    return vector * pow(unit, -1, q) % q


def _disjoint_blocks(basis: Array, detectors: int) -> list[list[int]]:
    """Rows of an echelon basis, grouped so that no two groups share a detector. Unseen rows are left out."""
    seen = basis[:, :detectors] > 0
    blocks: list[list[int]] = []
    for row in np.flatnonzero(seen.any(axis=1)).tolist():
        apart = []
        joined = []
        for block in blocks:
            if (seen[block] & seen[row]).any():
                joined += block
            else:
                apart.append(block)
        blocks = [*apart, [*joined, row]]
    return blocks


def _block_faults(channel: Channel, responses: Array, basis: Array, rows: list[int], q: int) -> tuple[Array, Array]:
    """The coordinates (faults, rows) of the site's faults along some rows of its basis, and their probabilities."""
    if channel.kind == "table":
        exponents, weights = channel.faults(q)
        charges, _ = coordinates(basis, multiply(exponents, responses, q), q)
        return charges[:, rows], weights
    if q ** len(rows) > _MAX_TERMS:
        raise InputError(f"a site has {q}^{len(rows)} linked faults, over the limit of {_MAX_TERMS:,} for 'uf'.")
    charges = all_vectors(len(rows), q)
    return charges, np.full(len(charges), 1 / len(charges))


def _charged_lines(block: Array, charges: Array, detectors: int, q: int, numbers: dict[tuple[int, ...], int]) -> Array:
    """(faults, rows of the block): the lines that each fault, charges @ block, charges, padded with -1.

    A fault is on the lines of the block's rows, unless it combines several into a direction of degree 1 or 2. That is
    a line of its own. New lines are added to `numbers`, by their vectors.
    """
    row_lines = [numbers.setdefault(tuple(row), len(numbers)) for row in block.tolist()]
    charged = np.where(charges > 0, row_lines, -1)
    vectors = multiply(charges, block, q)
    degrees = np.count_nonzero(vectors[:, :detectors], axis=1)
    combines_rows = np.count_nonzero(charges, axis=1) > 1
    for fault in np.flatnonzero(combines_rows & (degrees > 0) & (degrees <= 2)).tolist():
        vector = vectors[fault]
        lead = int(vector[vector > 0][0])
        if math.gcd(lead, q) == 1:
            direction = tuple(_divided(vector, lead, q).tolist())
            charged[fault] = -1
            charged[fault, 0] = numbers.setdefault(direction, len(numbers))
    return charged


def graph_pattern(channel: Channel, responses: Array, detectors: int, q: int) -> Pattern:
    """The rows of an echelon basis, and each other direction of degree 1 or 2 that a fault takes within a block."""
    basis, _ = row_reduce(responses, q)
    numbers: dict[tuple[int, ...], int] = {}
    rates: list[float] = []
    for rows in _disjoint_blocks(basis, detectors):
        charges, weights = _block_faults(channel, responses, basis, rows, q)
        first_new_line = len(numbers)
        charged = _charged_lines(basis[rows], charges, detectors, q, numbers)
        for line in range(first_new_line, len(numbers)):
            on_line = (charged == line).any(axis=1)
            rates.append(float(weights @ on_line))
    return Pattern(lines=[_site_line(vector) for vector in numbers], rates=rates)


class _Sum(NamedTuple):
    factor: int  # k
    vector: Array  # first + k second
    degree: int


def _sparsest_sum(first: Array, second: Array, detectors: int, q: int) -> _Sum | None:
    """The first + k second of the least degree, among those in which a detector cancels. None if there is none."""
    factors = set()
    for a, b in zip(first[:detectors].tolist(), second[:detectors].tolist(), strict=True):
        if math.gcd(a * b, q) == 1:
            factors.add(-a * pow(b, -1, q) % q)  # a + k b = 0
    sums = []
    for factor in sorted(factors):
        vector = (first + factor * second) % q
        sums.append(_Sum(factor, vector, _degree(vector, detectors)))
    return min(sums, key=lambda candidate: candidate.degree, default=None)


def _lead(vector: Array, q: int) -> int:
    """The first entry that has an inverse, or 1."""
    return next((value for value in vector.tolist() if math.gcd(value, q) == 1), 1)


def _sparse_basis(responses: Array, detectors: int, q: int) -> Array:
    """Rows for the span, none of which gets sparser by adding a multiple of another. Unseen rows are left out.

    Each has the lead 1, so that sites which share a line give it the same vector.
    """
    basis, _ = row_reduce(responses, q)
    nonzero_generators = np.count_nonzero(responses.any(axis=1))
    if not is_prime(q) and len(basis) > nonzero_generators:  # Howell's form can have more rows than it was given
        basis = responses.copy()
    improved = True
    while improved:
        improved = False
        for row, other in itertools.permutations(range(len(basis)), 2):
            sparsest = _sparsest_sum(basis[row], basis[other], detectors, q)
            if sparsest is not None and sparsest.degree < _degree(basis[row], detectors):
                basis[row] = sparsest.vector
                improved = True
    seen = [_divided(vector, _lead(vector, q), q) for vector in basis if _degree(vector, detectors) > 0]
    return np.array(seen, np.int64).reshape(len(seen), responses.shape[1])


@dataclass(frozen=True)
class _Block:
    rows: list[int]  # of the site's basis: u and v, or fewer
    lines: list[Array]  # the vectors of those rows, then the third line if there is one
    factor: int = 0  # with a third line: u + factor v = lead * (the third line)
    lead: int = 0

    @property
    def has_third_line(self) -> bool:
        return len(self.lines) == _BLOCK_SLOTS


def _block(basis: Array, rows: list[int], detectors: int, q: int) -> _Block:
    lines = [basis[row] for row in rows]
    third = _sparsest_sum(lines[0], lines[1], detectors, q) if len(rows) == 2 else None
    if third is None or third.degree == 0:
        return _Block(rows, lines)
    lead = _lead(third.vector, q)
    return _Block(rows, [*lines, _divided(third.vector, lead, q)], factor=third.factor, lead=lead)


def _two_blocks(basis: Array, detectors: int, q: int) -> list[_Block]:
    """The rows, paired so that the most detectors are shared within a block. A block may lack one row, or both."""
    seen = np.zeros((GENERATORS, detectors), np.int64)
    seen[: len(basis)] = basis[:, :detectors] > 0
    shared = seen @ seen.T
    pairing = max(_PAIRINGS, key=lambda pairs: shared[pairs[0]] + shared[pairs[1]])
    blocks = []
    for pair in pairing:
        rows = [row for row in pair if row < len(basis)]
        blocks.append(_block(basis, rows, detectors, q))
    return blocks


def _uniform_states(block: _Block, q: int) -> Array:
    """The law of a block's state when its q^rank elements are equally likely. Each line has q - 1 of them to itself."""
    elements = q ** len(block.rows)
    counts = np.zeros(STATES, np.int64)
    counts[_QUIET] = 1
    counts[_FIRST_ALONE : _FIRST_ALONE + len(block.lines)] = q - 1
    counts[BOTH] = elements - counts.sum()
    return counts / elements


def _fault_coordinates(basis: Array, shifts: Array, detectors: int, q: int) -> Array:
    """(rows, faults): the combination of the basis that has the same syndrome as each of shifts (faults, targets)."""
    if not len(basis):
        return np.zeros((0, len(shifts)), np.int64)
    combinations = solve(basis[:, :detectors].T, shifts[:, :detectors].T, q)
    assert combinations is not None, "the basis spans the responses"
    return combinations


def _fault_states(block: _Block, fault_coordinates: Array, q: int) -> tuple[Array, list[Array]]:
    """The block's state (faults,) under each listed fault, and for each of its lines the charges (faults,)."""
    missing_rows = 2 - len(block.rows)
    a, b = np.pad(fault_coordinates[block.rows], ((0, missing_rows), (0, 0)))
    on_third = np.zeros(len(a), np.bool_)
    if block.has_third_line:
        on_third = (a > 0) & (b == a * block.factor % q)

    states = np.full(len(a), _QUIET)
    states[a > 0] = _FIRST_ALONE
    states[b > 0] = _SECOND_ALONE
    states[(a > 0) & (b > 0)] = BOTH
    states[on_third] = _THIRD_ALONE
    charges = [
        np.where(on_third, 0, a),
        np.where(on_third, 0, b),
        np.where(on_third, a * block.lead % q, 0),
    ]
    return states, charges[: len(block.lines)]


def _listed_laws(blocks: list[_Block], fault_coordinates: Array, weights: Array, q: int) -> tuple[Array, Array | None]:
    """A pattern's `states` and `charges`, for listed faults with these probabilities."""
    indicators = []  # for each block (faults, STATES), with a 1 at each fault's state
    charge_laws = []
    for block in blocks:
        states, line_charges = _fault_states(block, fault_coordinates, q)
        indicators.append(np.eye(STATES)[states])
        charge_laws += [np.bincount(charges, weights, q) for charges in line_charges]
    joint_states = indicators[0].T @ (weights[:, None] * indicators[1])
    even = all(np.allclose(law[1:], law[1], atol=0) for law in charge_laws)
    return joint_states, None if even else np.array(charge_laws)


def paired_pattern(channel: Channel, responses: Array, detectors: int, q: int) -> Pattern:
    """Two blocks of up to three lines each, and the joint law of their states. Block i has the slots from 3 i on."""
    basis = _sparse_basis(responses, detectors, q)
    blocks = _two_blocks(basis, detectors, q)
    if channel.kind == "table":
        exponents, weights = channel.faults(q)
        fault_coordinates = _fault_coordinates(basis, multiply(exponents, responses, q), detectors, q)
        states, charges = _listed_laws(blocks, fault_coordinates, weights, q)
    else:  # a uniform element of the span has independent parts in the two blocks
        states = np.outer(_uniform_states(blocks[0], q), _uniform_states(blocks[1], q))
        charges = None

    marginals = [states.sum(axis=1), states.sum(axis=0)]
    lines = []
    rates = []
    slots = []
    for block_number, (block, marginal) in enumerate(zip(blocks, marginals, strict=True)):
        for line, vector in enumerate(block.lines):
            rate = marginal[_FIRST_ALONE + line]
            if line < 2:
                rate += marginal[BOTH]
            lines.append(_site_line(vector.tolist()))
            rates.append(float(rate))
            slots.append(_BLOCK_SLOTS * block_number + line)
    return Pattern(lines=lines, rates=rates, slots=slots, states=states, charges=charges)
