"""Blocks and decisions for a batch of shots, and the kernels that carry them from one routine to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.elimination import SparseColumns
from qecsim_qudit.support.jit import Array, kernel, subroutine, wide


class Decision(NamedTuple):
    """What decoding a block came to, sector by sector. To the level above, it is a fault on one qudit, with odds."""

    errors: Array  # (sectors, shots) the logical symbol by which it is wrong. No decoder sees it
    lit: Array  # (sectors, shots) whether there was a syndrome. Only then do the next four hold anything
    doubts: Array  # (sectors, shots, symbols) the odds that it is off by each symbol
    # While it is open, each qudit may have a suspect: see `levels.joint`.
    odds: Array  # (sectors, shots, n) that the qudit has the error
    symbols: Array  # which that is
    logicals: Array  # by which the decision is then off
    usual: Array  # (sectors, symbols) the doubts that every shot has

    @staticmethod
    def blank(sectors: int, shots: int, size: int, suspects: int = 0) -> "Decision":
        return Decision(
            errors=np.zeros((sectors, shots), np.int16),
            lit=np.zeros((sectors, shots), np.bool_),
            doubts=np.empty((sectors, shots, size), np.float32),
            odds=np.empty((sectors, shots, suspects), np.float32),
            symbols=np.empty((sectors, shots, suspects), np.int8),
            logicals=np.empty((sectors, shots, suspects), np.int8),
            usual=np.zeros((sectors, size), np.float32),
        )

    @staticmethod
    def side_by_side(decisions: Sequence["Decision"]) -> "Decision":
        """A copy, with the sectors of each block in turn."""
        return Decision(*map(np.concatenate, zip(*decisions, strict=True)))

    def by_block(self, sectors: int) -> list["Decision"]:
        starts = range(0, len(self.errors), sectors)
        return [Decision(*(array[start : start + sectors] for array in self)) for start in starts]

    def of_shots(self, shots: slice | Array) -> "Decision":
        return Decision._make([*(array[:, shots] for array in self[:-1]), self.usual])

    @staticmethod
    def joined(decisions: Sequence["Decision"]) -> "Decision":
        """The shots of each in turn."""
        *by_shot, usual = zip(*decisions, strict=True)
        return Decision._make([*(np.concatenate(arrays, axis=1) for arrays in by_shot), usual[0]])


@dataclass(frozen=True)
class Block:
    """Its qudits are physical, or else are blocks of the level below, with errors of their own."""

    classes: Array  # (shots, digits) of the logical errors of its qudits
    odds: Array | None = None  # (shots, n, symbols) as the level below knows them
    children: Sequence["Block"] = ()
    open_decision: Decision | None = None  # of its last correction, which the level above has yet to hear of

    def __len__(self) -> int:
        return len(self.classes)

    def __getitem__(self, shots: slice | Array) -> "Block":
        return Block(
            classes=self.classes[shots],
            odds=None if self.odds is None else self.odds[shots],
            children=[child[shots] for child in self.children],
            open_decision=self.open_decision and self.open_decision.of_shots(shots),
        )

    @staticmethod
    def joined(blocks: Sequence["Block"]) -> "Block":
        """The shots of each in turn."""
        odds = [block.odds for block in blocks if block.odds is not None]
        decisions = [block.open_decision for block in blocks if block.open_decision]
        return Block(
            classes=np.concatenate([block.classes for block in blocks]),
            odds=np.concatenate(odds) if odds else None,
            children=[Block.joined(each) for each in zip(*(block.children for block in blocks), strict=True)],
            open_decision=Decision.joined(decisions) if decisions else None,
        )


@subroutine
def _add_row(values: Array, shot: int, matrix: SparseColumns, row: int, factor: int, q: int) -> None:
    """The matrix is stored transposed, as `sparse_columns` gives it."""
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        column = matrix.rows[entry]
        values[shot, column] = (values[shot, column] + factor * matrix.values[entry]) % q


@kernel
def add_product(values: Array, digits: Array, matrix: SparseColumns, q: int) -> None:
    """values (shots, columns) += digits (shots, rows) @ matrix, mod q. Nearly all digits are 0."""
    for shot in range(len(digits)):
        for row in range(digits.shape[1]):
            if digits[shot, row]:
                _add_row(values, shot, matrix, row, wide(digits[shot, row]), q)


@kernel
def add_errors(values: Array, errors: Array, matrix: SparseColumns, q: int) -> None:
    """Add the row of each of a decision's errors. The matrix has one for each symbol of each sector in turn."""
    size = (len(matrix.starts) - 1) // len(errors)
    for sector in range(len(errors)):
        for shot in range(len(values)):
            if errors[sector, shot]:
                _add_row(values, shot, matrix, sector * size + errors[sector, shot], 1, q)


@kernel
def add_odds(total: Array, lit: Array, doubts: Array, places: Array) -> None:
    """Add doubts to total (shots, places). places (symbols of all sectors, any) says where each counts, or is -1."""
    sectors, shots, size = doubts.shape
    for sector in range(sectors):
        for shot in range(shots):
            for symbol in range(1, size if lit[sector, shot] else 0):
                for column in range(places.shape[1]):
                    place = places[sector * size + symbol, column]
                    if place >= 0:
                        total[shot, place] += doubts[sector, shot, symbol]


class Layouts(NamedTuple):
    """The columns of each sector within a block's class."""

    syndrome_starts: Array
    logical_starts: Array
    stops: Array
    q: int


@subroutine
def read_classes(values: Array, shot: int, first: int, layouts: Layouts, decision: Decision, syndromes: Array) -> bool:
    """Split the classes from the column `first` on into syndromes, and the errors of deciding that there are none.

    Returns whether there is any syndrome.
    """
    sectors = len(layouts.stops)
    any_lit = False
    for block in range(len(syndromes) // sectors):
        start = first + block * layouts.stops[sectors - 1]
        for sector in range(sectors):
            syndrome = 0
            logical = 0
            for column in range(layouts.syndrome_starts[sector], layouts.logical_starts[sector]):
                syndrome = syndrome * layouts.q + values[shot, start + column]
            for column in range(layouts.logical_starts[sector], layouts.stops[sector]):
                logical = logical * layouts.q + values[shot, start + column]
            factor = block * sectors + sector
            syndromes[factor] = syndrome
            decision.errors[factor, shot] = logical
            decision.lit[factor, shot] = syndrome != 0
            any_lit |= syndrome != 0
    return any_lit
