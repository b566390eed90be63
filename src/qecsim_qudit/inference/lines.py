"""An error model as lines. A line is the set of multiples of one response, so it carries a charge in Z_q.

Each fault of a site is one line or a sum of a few, and `inference.patterns` says which. Sites that differ only in which
detectors they shift share one pattern, so the work that grows with q is done a few times only.
"""

import bisect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qecsim_qudit.algebra.elimination import SparseColumns
from qecsim_qudit.algebra.rows import grouped, ranges
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.inference.heralds import split_heralds
from qecsim_qudit.inference.patterns import Pattern
from qecsim_qudit.inference.subspaces import merged, mixing_probability
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

MAX_LINE_DIMENSION = 2**10


@dataclass(frozen=True)
class Lines:
    """Line i shifts targets[starts[i]:starts[i + 1]] by its charge times the matching coefficients."""

    model: ErrorModel  # merged, and without the detectors of heralds
    columns: Array  # of a whole shot, for each of its detectors
    starts: Array
    targets: Array
    coefficients: Array
    patterns: list[Pattern]
    site_patterns: Array
    site_mixing: Array  # (sites,) the chance that a site draws from its pattern
    # For each line of each site:
    owners: Array  # the site
    members: Array  # the line
    rates: Array  # the chance that it is charged, once the site draws

    @property
    def count(self) -> int:
        return len(self.starts) - 1

    def matrix(self, lines: Array) -> SparseColumns:
        """The responses of these lines."""
        owners, entries = ranges(self.starts, lines)
        return SparseColumns(grouped(owners, len(lines))[0], self.targets[entries], self.coefficients[entries])

    @property
    def degrees(self) -> Array:
        """How many detectors each line shifts."""
        return np.diff(np.append(0, np.cumsum(self.targets < self.model.num_detectors))[self.starts])

    @property
    def probabilities(self) -> Array:
        """Of a charge on each line, to first order."""
        return np.bincount(self.members, self.site_mixing[self.owners] * self.rates, self.count)

    @property
    def heralded(self) -> Array:
        """A mask of the sites that have a herald."""
        return np.zeros(self.model.num_sites, bool) if self.model.site_heralds is None else self.model.site_heralds >= 0

    @property
    def unheralded_mixing(self) -> Array:
        """`site_mixing` in a shot whose heralds are all 0."""
        chances = self.model.site_chances
        return self.site_mixing if chances is None else np.where(self.heralded, chances[:, 0], self.site_mixing)

    def herald_odds(self, columns: int) -> Any:
        """A CSR matrix (columns of a shot, lines) of what each herald adds to the odds of a charge."""
        from scipy.sparse import csr_matrix

        if self.model.site_heralds is None or self.model.site_chances is None:
            return csr_matrix((columns, self.count), dtype=np.float32)
        own = self.heralded[self.owners]
        chances = np.minimum(self.model.site_chances[self.owners[own]] * self.rates[own, None], 1 - 1e-6)
        added = np.maximum(np.diff(chances / (1 - chances)).ravel(), 0)
        places = (self.model.site_heralds[self.owners[own]], self.members[own])
        return csr_matrix((added, places), (columns, self.count)).astype(np.float32)

    def effect(self, charges: Array) -> Array:
        """The shifts (shots, targets) that charges (shots, lines) cause."""
        shots, lines = np.nonzero(charges)
        owners, entries = ranges(self.starts, lines)
        total = np.zeros((len(charges), self.model.num_targets), np.int64)
        shifts = charges[shots, lines][owners] * self.coefficients[entries]
        np.add.at(total, (shots[owners], self.targets[entries]), shifts)
        return total % self.model.dimension


def find_lines(model: ErrorModel, name: str, pattern_of: Callable[[Channel, Array, int, int], Pattern]) -> Lines:
    q = model.dimension
    if q > MAX_LINE_DIMENSION:
        raise InputError(f"decoder '{name}' takes dimensions up to {MAX_LINE_DIMENSION}, not {q}.")
    split = split_heralds(model)
    model = merged(split.model)
    known: dict[object, int] = {}
    shapes: dict[object, int] = {}
    numbers: dict[tuple[tuple[int, ...], tuple[int, ...]], int] = {}
    patterns: list[Pattern] = []
    kinds = [shapes.setdefault((channel.terms, channel.generators), len(shapes)) for channel in model.channels]
    site_patterns, members, starts, targets = [], [], model.starts.tolist(), model.targets.tolist()
    for site, channel in enumerate(model.site_channels.tolist()):
        span = slice(starts[site], starts[site + 1])
        places = targets[span]
        detectors = bisect.bisect_left(places, model.num_detectors)
        index = known.setdefault((kinds[channel], detectors, model.responses[span].tobytes()), len(known))
        if index == len(patterns):
            patterns.append(pattern_of(model.channels[channel], model.site(site)[2], detectors, q))
        keys = ((tuple([places[i] for i in positions]), values) for positions, values in patterns[index].lines)
        site_patterns.append(index)
        members += [numbers.setdefault(key, len(numbers)) for key in keys]
    sizes = np.array([len(pattern.lines) for pattern in patterns], np.int64)[site_patterns]
    return Lines(
        model,
        split.columns,
        np.cumsum([0, *(len(places) for places, _ in numbers)], dtype=np.int64),
        np.array([target for places, _ in numbers for target in places], np.int64),
        np.array([value for _, values in numbers for value in values], np.int64),
        patterns,
        np.array(site_patterns, np.int64),
        np.array([mixing_probability(channel, q) for channel in model.channels], np.float64)[model.site_channels],
        np.repeat(np.arange(model.num_sites), sizes),
        np.array(members, np.int64),
        np.array([rate for index in site_patterns for rate in patterns[index].rates], np.float64),
    )
