"""The accurate native decoder: belief propagation over Z_q, then ordered statistics for the shots that do not settle.

A long experiment is decoded through a window that slides along the detectors, which are taken to be in order of time.
An ensemble runs the same with randomly tilted priors, and sums the corrections that it finds by logical class.
"""

import contextlib
import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qecsim_qudit.algebra.elimination import SparseColumns, subtract_column
from qecsim_qudit.decoders.native.ensemble import Scales, likeliest
from qecsim_qudit.decoders.native.factor_graph import Factors, Window
from qecsim_qudit.decoders.native.lanes import Lanes, Sweeps
from qecsim_qudit.decoders.native.ordered import OrderedStatistics
from qecsim_qudit.decoders.native.singles import SingleFaults
from qecsim_qudit.decoders.protocol import FAILED, OK, Declaration, StatusDecoder, Suitability
from qecsim_qudit.inference.heralds import plain_detectors
from qecsim_qudit.inference.lines import MAX_LINE_DIMENSION, Lines, find_lines
from qecsim_qudit.inference.patterns import paired_pattern
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array, kernel, wide
from qecsim_qudit.support.simd import LANES

_MAX_BYTES = 2**31
_CHUNK_BYTES = 2**25
_DAMPING = 0.2
_REACH = 3.0
_EARLY = 3  # sweeps
_TILT = 2.0  # the largest, as the log of a factor on a line's odds
_AGREEING = 8  # a shot on which so many members agree needs no more
_FEWEST_WINDOWED = 1500  # detectors in a window
_PRACTICAL_SIZE, _SMALL_SIZE = 10_000, 1000  # detectors times dimension, for one member and for an ensemble
ENSEMBLE = 32


@kernel
def _subtract(matrix: SparseColumns, charges: Array, shifts: Array, q: int) -> None:
    """Take what the charges (shots, lines) do off the shifts (shots, targets)."""
    for shot in range(len(charges)):
        for line in range(charges.shape[1]):
            if charges[shot, line]:
                subtract_column(matrix, line, wide(charges[shot, line]), shifts[shot], q)


def _batches(shots: Array) -> Iterator[Array]:
    return (shots[start : start + LANES] for start in range(0, len(shots), LANES))


def _spans(lines: Lines, window: int | None) -> list[tuple[int, int]]:
    """Each window keeps its answer up to the start of the next, which is two thirds of the way.

    A fault spans about a round. The last third is as many rounds as a surface code with such rounds has distance.
    """
    count, firsts = lines.model.num_detectors, lines.starts[:-1]
    if window is None:
        span = int((lines.targets[firsts + lines.degrees - 1] - lines.targets[firsts]).max(initial=0)) + 1
        window = max(_FEWEST_WINDOWED, 3 * span * max(8, math.isqrt(span)))
    if not window or count <= window:
        return [(0, count)]
    step = max(1, 2 * window // 3)
    return [(start, min(count, start + window)) for start in range(0, count - window + step, step)]


class BeliefOsd(StatusDecoder):
    def __init__(self, model: ErrorModel, iterations: int = 8, ensemble: int = 1, window: int | None = None) -> None:
        self._sweeps = Sweeps(whole("iterations", iterations, 1, 10_000), _DAMPING, True)
        self._members, self._given = whole("ensemble", ensemble, 1, 1024), (model, iterations, ensemble)
        self.lines = find_lines(model, "bp", paired_pattern)
        spans = _spans(self.lines, None if window is None else whole("window", window, 0, 10**9))
        factors, q = Factors(self.lines, model.num_detectors), model.dimension
        self._windows = [factors.window(*span) for span in spans]
        sizes = (
            (w.stop - w.start) ** 2 + 4 * LANES * q * (len(w.graph.edge_values) + len(w.lines)) for w in self._windows
        )
        if max(sizes) > _MAX_BYTES:
            raise InputError(f"decoder 'bp' would need over {_MAX_BYTES:,} bytes. Set a smaller 'window', or use 'uf'.")
        self._lanes, self._statistics = Lanes(self._windows), OrderedStatistics(self._windows, _REACH)
        self._singles = SingleFaults(self.lines)
        self._scales = Scales(factors, self._windows)
        words = [f"ensemble of {ensemble}"] * (self._members > 1) + [f"{len(spans)} windows"] * (len(spans) > 1)
        self.method = ", ".join(words)

    def _look(self, window: Window, syndromes: Array, shots: Array, sweeps: Sweeps) -> tuple[Array, Array]:
        self._lanes.propagate(window, syndromes, shots, sweeps)
        found, solved = self._statistics.solve(window, self._lanes.messages, len(shots))
        return found, np.where(solved, self._scales.weigh(window, self._lanes.added, found), -np.inf)

    def _member(self, window: Window, syndromes: Array, shots: Array, member: int) -> tuple[Array, Array]:
        """The charges and their log-odds, which are -inf where there are none.

        BP may swing between rival corrections, so a shot that has not settled is solved both early and at the end.
        """
        m, rng, late = self._lanes.messages, np.random.RandomState(member), self._sweeps
        m.tilts[:] = np.exp(rng.uniform(-_TILT, _TILT, len(m.tilts))) if member else 1
        charges, weights = np.zeros((len(shots), len(window.lines)), np.int16), np.full(len(shots), -np.inf)
        early = late._replace(most=min(_EARLY, late.most))
        stragglers: list[int] = []

        def look(own: Array, sweeps: Sweeps) -> None:
            found, odds = self._look(window, syndromes[own], shots[own], sweeps)
            better = odds > weights[own] - 1e-6  # a tie goes to the later
            charges[own[better]], weights[own[better]] = found[better], odds[better]

        for own in _batches(np.argsort(np.count_nonzero(syndromes, axis=1), kind="stable")):
            look(own, early)
            left = own[m.unsettled[0, : len(own)] > 0].tolist() if late.most > early.most else []
            if 2 * len(left) > LANES:
                look(own, late._replace(done=early.most))
            else:  # so few are run again among their like, with the same outcome
                stragglers += left
        for own in _batches(np.array(stragglers, np.int64)):
            look(own, late)
        return charges, weights

    def _charges(self, window: Window, syndromes: Array, shots: Array) -> tuple[Array, Array]:
        if self._members == 1:
            charges, weights = self._member(window, syndromes, shots, 0)
            return charges, weights > -np.inf
        model, shape = self.lines.model, (len(shots), self._members)
        own: Array = np.arange(len(shots))
        charges, weights = np.zeros((*shape, len(window.lines)), np.int16), np.full(shape, -np.inf)
        classes, corrections = np.zeros((2, *shape), np.int64)
        keys = np.random.RandomState(0).randint(
            2**50, size=max(len(window.lines), model.num_observables), dtype=np.int64
        )
        for member in range(self._members):
            found, weights[own, member] = self._member(window, syndromes[own], shots[own], member)
            shifts = np.zeros((len(own), model.num_targets), np.int16)
            _subtract(window.matrix, found, shifts, model.dimension)
            charges[own, member], corrections[own, member] = found, np.einsum("ij,j", found, keys[: found.shape[1]])
            classes[own, member] = shifts[:, model.num_detectors :] @ keys[: model.num_observables]
            if member == _AGREEING - 1:
                own = np.flatnonzero((classes[:, :_AGREEING] != classes[:, :1]).any(axis=1))
        return charges[np.arange(len(shots)), likeliest(weights, classes, corrections)], weights.max(axis=1) > -np.inf

    def _slide(self, shots: Array, shifts: Array, solved: Array) -> Iterator[tuple[Array, Array]]:
        """Take each window's answer off the shifts (shots, targets), and give its lines and their charges."""
        for window, following in zip(self._windows, [*self._windows[1:], None], strict=True):
            charges, found = self._charges(window, shifts[:, window.start : window.stop], shots)
            if following:
                charges[:, window.matrix.rows[window.matrix.starts[:-1]] >= following.start] = 0
            _subtract(window.matrix, charges, shifts, self.lines.model.dimension)
            solved &= found
            yield window.lines, charges

    def _shifts(self, shots: Array) -> Array:
        shifts = np.zeros((len(shots), self.lines.model.num_targets), np.int16)
        shifts[:, : len(self.lines.columns)] = shots.take(self.lines.columns, axis=1)
        return shifts

    def corrections(self, detectors: Array) -> Array:
        """The charge (shots, lines) that BP puts on each of `lines`, with no looking up of single faults."""
        total = np.zeros((len(detectors), self.lines.count), np.int64)
        for lines, charges in self._slide(detectors, self._shifts(detectors), np.ones(len(detectors), np.bool_)):
            total[:, lines] += charges
        return total

    @functools.cached_property
    def _at_once(self) -> "BeliefOsd":
        return BeliefOsd(*self._given, window=0)

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        model, widest = self.lines.model, max(len(window.lines) for window in self._windows)
        predictions, done = self._singles.solve(detectors.take(self.lines.columns, axis=1), detectors)
        rest, size = np.flatnonzero(~done), 2 * (widest + 4 * self._members) * self._members + 3 * model.num_targets
        step = LANES * max(1, _CHUNK_BYTES // (LANES * size))
        for own in (rest[start : start + step] for start in range(0, len(rest), step)):
            shifts, solved = self._shifts(detectors[own]), np.ones(len(own), np.bool_)
            for _ in self._slide(detectors[own], shifts, solved):
                pass
            predictions[own], done[own] = -shifts[:, model.num_detectors :] % model.dimension * solved[:, None], solved
        status = np.where(done, OK, FAILED)
        if len(self._windows) > 1 and not done.all():  # an early window may have left the last one no way out
            with contextlib.suppress(InputError):
                predictions[~done], status[~done] = self._at_once.decode_with_status(detectors[~done])
        return predictions, status


def _suits(model: ErrorModel, size: int, otherwise: Suitability) -> Suitability:
    if model.dimension > MAX_LINE_DIMENSION:
        return Suitability.NO
    return Suitability.PRACTICAL if plain_detectors(model) * model.dimension <= size else otherwise


def sweep_seconds(model: ErrorModel) -> float:
    return 1e-6 + 1e-10 * len(model.targets) * (1 + model.dimension**1.5 / 4)


BP = Declaration(
    BeliefOsd,
    "Belief propagation over Z_q, then ordered statistics: accurate, for any model",
    revision=2,
    seconds=lambda model, faults: 16 * sweep_seconds(model),
    suits=lambda model: _suits(model, _PRACTICAL_SIZE, Suitability.SLOW),
    heralds=True,
)
BP_ENSEMBLE = replace(
    BP,
    build=functools.partial(BeliefOsd, ensemble=ENSEMBLE),
    summary=f"`bp` with `ensemble: {ENSEMBLE}`: the most accurate where `ml` cannot go, and slower",
    seconds=lambda model, faults: 200 * sweep_seconds(model),
    suits=lambda model: _suits(model, _SMALL_SIZE, Suitability.NO),
)
