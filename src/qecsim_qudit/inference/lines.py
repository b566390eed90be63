"""An error model as lines. A line is the set of multiples of one response, so it carries a charge in Z_q.

With the charge c_i on the line whose response is v_i, the targets shift by the sum of c_i v_i. Each fault of a site is
one line or a sum of a few, and `inference.patterns` says which. Sites that differ only in which detectors they shift
share one pattern, so the work that grows with q is done a few times only.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qecsim_qudit.algebra.elimination import SparseColumns
from qecsim_qudit.algebra.rows import grouped, ranges
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.inference.heralds import split_heralds
from qecsim_qudit.inference.ordering import in_order, time_order
from qecsim_qudit.inference.patterns import Pattern
from qecsim_qudit.inference.subspaces import merged, mixing_by_site
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

MAX_LINE_DIMENSION = 2**10
_MAX_CHANCE = 1 - 1e-6  # keeps the odds finite

PatternMaker = Callable[[Channel, Array, int, int], Pattern]  # of a site's channel, responses, detectors, and q
_Vector = tuple[tuple[int, ...], tuple[int, ...]]  # a line's targets, and its coefficients


def _detector_counts(starts: Array, targets: Array, num_detectors: int) -> Array:
    """How many of targets[starts[i]:starts[i + 1]] are detectors, for each i."""
    detectors_before = np.append(0, np.cumsum(targets < num_detectors))
    return np.diff(detectors_before[starts])


@dataclass(frozen=True)
class Lines:
    """Line i shifts targets[starts[i]:starts[i + 1]] by its charge times the matching coefficients."""

    model: ErrorModel  # merged, with its detectors in order of time, and without those of heralds
    columns: Array  # of a whole shot, for each of its detectors
    starts: Array  # (lines + 1,)
    targets: Array  # (entries,) rising within a line, so its detectors come first
    coefficients: Array  # (entries,)
    patterns: list[Pattern]
    site_patterns: Array  # (sites,) indices into patterns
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
        entry_columns, entries = ranges(self.starts, lines)
        starts, _ = grouped(entry_columns, len(lines))
        return SparseColumns(starts=starts, rows=self.targets[entries], values=self.coefficients[entries])

    @property
    def degrees(self) -> Array:
        """How many detectors each line shifts."""
        return _detector_counts(self.starts, self.targets, self.model.num_detectors)

    @property
    def probabilities(self) -> Array:
        """Of a charge on each line, to first order: the sum over its sites of mixing times rate."""
        return np.bincount(self.members, self.site_mixing[self.owners] * self.rates, self.count)

    @property
    def lit_share(self) -> float:
        """Of the detectors in a shot, to first order."""
        return float(self.probabilities @ self.degrees) / max(1, self.model.num_detectors)

    @property
    def heralded(self) -> Array:
        """A mask of the sites that have a herald."""
        if self.model.site_heralds is None:
            return np.zeros(self.model.num_sites, bool)
        return self.model.site_heralds >= 0

    @property
    def unheralded_mixing(self) -> Array:
        """`site_mixing` in a shot whose heralds are all 0."""
        if self.model.site_chances is None:
            return self.site_mixing
        return np.where(self.heralded, self.model.site_chances[:, 0], self.site_mixing)

    def herald_odds(self, columns: int) -> Any:
        """A CSR matrix (columns of a shot, lines) of what each herald adds to the odds of a charge.

        A site charges a line with the chance c = mixing * rate, so with the odds c / (1 - c). An entry is the rise in
        those odds when the herald fires, summed over the sites that have this herald and this line.
        """
        from scipy.sparse import csr_matrix

        model = self.model
        shape = (columns, self.count)
        if model.site_heralds is None or model.site_chances is None:
            return csr_matrix(shape, dtype=np.float32)
        has_herald = self.heralded[self.owners]
        sites = self.owners[has_herald]
        lines = self.members[has_herald]
        chances = np.minimum(model.site_chances[sites] * self.rates[has_herald, None], _MAX_CHANCE)
        odds_if_quiet, odds_if_fired = (chances / (1 - chances)).T
        rises = np.maximum(odds_if_fired - odds_if_quiet, 0)
        return csr_matrix((rises, (model.site_heralds[sites], lines)), shape).astype(np.float32)

    def effect(self, charges: Array) -> Array:
        """The shifts (shots, targets) that charges (shots, lines) cause, with the detectors in the order of a shot."""
        shots, lines = np.nonzero(charges)
        entry_charges, entries = ranges(self.starts, lines)  # for each entry, which of those charges it belongs to
        shifts = charges[shots, lines][entry_charges] * self.coefficients[entries]
        total = np.zeros((len(charges), self.model.num_targets), np.int64)
        np.add.at(total, (shots[entry_charges], self.targets[entries]), shifts)
        detectors = len(self.columns)
        total[:, :detectors] = total[:, np.argsort(self.columns)]
        return total % self.model.dimension


def _find_patterns(model: ErrorModel, pattern_of: PatternMaker) -> tuple[list[Pattern], list[int]]:
    """The distinct patterns, and the number of each site's.

    A pattern is the law given that the site draws, so uniform channels that differ in probability alone share theirs.
    """
    mix_numbers: dict[object, int] = {}  # numbered once, because a long table is slow to hash
    channel_mixes = []
    for channel in model.channels:
        mix = (channel.terms, channel.generators)
        channel_mixes.append(mix_numbers.setdefault(mix, len(mix_numbers)))

    starts = model.starts.tolist()
    detector_counts = _detector_counts(model.starts, model.targets, model.num_detectors).tolist()
    pattern_numbers: dict[tuple[int, int, bytes], int] = {}
    patterns: list[Pattern] = []
    site_patterns = []
    for site, channel_number in enumerate(model.site_channels.tolist()):
        detectors = detector_counts[site]
        response_bytes = model.responses[starts[site] : starts[site + 1]].tobytes()
        key = (channel_mixes[channel_number], detectors, response_bytes)
        if key not in pattern_numbers:
            pattern_numbers[key] = len(patterns)
            channel, _, responses = model.site(site)
            patterns.append(pattern_of(channel, responses, detectors, model.dimension))
        site_patterns.append(pattern_numbers[key])
    return patterns, site_patterns


def _number_lines(model: ErrorModel, pattern_by_site: list[Pattern]) -> tuple[list[_Vector], list[int]]:
    """The distinct lines, and the number of each line of each site in turn."""
    targets = model.targets.tolist()
    numbers: dict[_Vector, int] = {}
    members = []
    for start, pattern in zip(model.starts[:-1].tolist(), pattern_by_site, strict=True):
        for positions, coefficients in pattern.lines:
            line_targets = tuple([targets[start + position] for position in positions])
            members.append(numbers.setdefault((line_targets, coefficients), len(numbers)))
    return list(numbers), members


def find_lines(model: ErrorModel, name: str, pattern_of: PatternMaker) -> Lines:
    """The model as lines, by one of the functions in `inference.patterns`. `name` is the decoder's, for messages."""
    q = model.dimension
    if q > MAX_LINE_DIMENSION:
        raise InputError(f"decoder '{name}' takes dimensions up to {MAX_LINE_DIMENSION}, not {q}.")
    split = split_heralds(model)
    order = time_order(split.model)
    model = merged(in_order(split.model, order))
    patterns, site_patterns = _find_patterns(model, pattern_of)
    pattern_by_site = [patterns[number] for number in site_patterns]
    vectors, members = _number_lines(model, pattern_by_site)

    line_sizes = [len(targets) for targets, _ in vectors]
    all_targets = itertools.chain.from_iterable(targets for targets, _ in vectors)
    all_coefficients = itertools.chain.from_iterable(coefficients for _, coefficients in vectors)
    lines_per_site = np.array([len(pattern.lines) for pattern in pattern_by_site], np.int64)
    all_rates = itertools.chain.from_iterable(pattern.rates for pattern in pattern_by_site)
    return Lines(
        model=model,
        columns=split.columns[order],
        starts=np.cumsum([0, *line_sizes], dtype=np.int64),
        targets=np.fromiter(all_targets, np.int64),
        coefficients=np.fromiter(all_coefficients, np.int64),
        patterns=patterns,
        site_patterns=np.array(site_patterns, np.int64),
        site_mixing=mixing_by_site(model),
        owners=np.repeat(np.arange(model.num_sites), lines_per_site),
        members=np.array(members, np.int64),
        rates=np.fromiter(all_rates, np.float64),
    )
