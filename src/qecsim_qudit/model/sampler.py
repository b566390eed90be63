"""Sampling the error model at a cost per fault.

Lay the sites of all shots end to end, giving a site of probability p the length -log(1 - p). The distance from the
end of one faulty site to a point in the next is then exponential with mean 1, whatever the probabilities are.
"""

from collections.abc import Iterator

import numpy as np

from qecsim_qudit.algebra.modular import lane_type
from qecsim_qudit.algebra.rows import padded_width
from qecsim_qudit.circuit.channels import channel_table, site_lengths
from qecsim_qudit.model.fault_draws import Layout, Sites, Track, sample_narrow_shots, sample_shots, sample_weight
from qecsim_qudit.model.shifts import ShiftSampler
from qecsim_qudit.model.sites import NoiseSites
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.model.word_sums import WORDS, packed_multiples
from qecsim_qudit.support.blocks import Blocks, check_shots
from qecsim_qudit.support.errors import whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_SHOTS
from qecsim_qudit.support.rng import make_key, new_state

REVISION = 1  # rises whenever a seed gives other shots: see study/identity.py
_BLOCK_BYTES = 2**18


def _active_part(model: NoiseSites) -> NoiseSites:
    """The model, checked, and without the sites that do nothing."""
    model.check()
    model.require_exact("sampling the model")
    return model.active_part()


def kernel_sites(model: NoiseSites) -> Sites:
    return Sites(
        channels=model.site_channels,
        starts=model.starts,
        targets=model.targets,
        responses=model.responses,
        noise=channel_table(model.channels),
        q=model.dimension,
        num_detectors=model.num_detectors,
        num_observables=model.num_observables,
    )


def _lay_track(probabilities: Array, key: Array) -> Track:
    ends = np.cumsum(site_lengths(probabilities))
    shot_length = ends[-1]
    buckets = max(8 * len(ends), 1024)
    bucket_length = shot_length * (1 - 1e-12) / buckets  # a little short, so that rounding never skips a site
    guide = np.searchsorted(ends, np.arange(buckets + 1) * bucket_length)
    return Track(
        ends=ends,
        guide=np.minimum(guide, len(ends) - 1),
        shots_per_length=1 / shot_length,
        buckets_per_length=buckets / shot_length,
        key=key,
    )


def _block_size(shot_bytes: int) -> int:
    """The most shots that fit in _BLOCK_BYTES, as a power of two and at least 16."""
    exponent = (_BLOCK_BYTES // shot_bytes).bit_length() - 1
    return 2 ** max(4, exponent)


def _padded_rows(model: NoiseSites, shots: int) -> tuple[Array, Layout]:
    """Zeros for shots as `Tally.of` counts them without a copy: detectors, observables, then padding."""
    dtype = lane_type(model.dimension)
    width = padded_width(model.num_targets, dtype.itemsize)
    return np.zeros((shots, width), dtype), (width, model.num_detectors, width)


class DetectorSampler(ShiftSampler):
    def __init__(self, model: NoiseSites, seed: int | None = None, threads: int = 1) -> None:
        self._model = model
        self._q = model.dimension
        self._dtype = lane_type(model.dimension)
        key = make_key(seed)
        active = _active_part(model)
        self._sites = kernel_sites(active)
        self._multiples = packed_multiples(active)
        self._track = _lay_track(active.probabilities, key) if active.num_sites else None
        self._shot_bytes = max(1, model.num_targets * self._dtype.itemsize)
        self._blocks = Blocks(_block_size(self._shot_bytes), threads)

    def _fill(self, out: Array, layout: Layout, shots: int, blocks: Blocks) -> None:
        """Write the shots of the next of these blocks to a flat array of zeros."""
        track = self._track
        if track is None:  # there are no faults
            return

        def work(first_block: int, start: int, stop: int) -> None:
            span = (first_block, start, stop, blocks.size)
            if self._multiples is None:
                sample_shots(out, layout, span, self._sites, track, new_state())
            else:
                words = np.zeros(WORDS, np.uint64)
                sample_narrow_shots(out, layout, span, self._sites, track, new_state(), self._multiples, words)

        blocks.run(shots, work)

    def _dense(self, shots: int) -> tuple[Array, Array]:
        detectors = self._model.num_detectors
        observables = self._model.num_observables
        out = np.zeros(shots * (detectors + observables), self._dtype)
        split = shots * detectors
        self._fill(out, (detectors, split, observables), shots, self._blocks)
        return out[:split].reshape(shots, detectors), out[split:].reshape(shots, observables)

    def _sizes(self, shots: int, size: int) -> Iterator[int]:
        return self._blocks.chunks(shots, self._shot_bytes, size)

    def tally(self, start: int, stop: int) -> Tally:
        """Shots start..stop-1 of a first call of `sample`. A shot depends only on the seed and its number."""
        start = check_shots(start)
        stop = whole("stop", stop, start, MAX_SHOTS)
        blocks, skipped = self._blocks.from_shot(start)
        rows, layout = _padded_rows(self._model, skipped + stop - start)
        self._fill(rows.reshape(-1), layout, len(rows), blocks)
        return Tally.of(rows[skipped:], self._model.num_detectors, self._model.num_observables)


class FixedWeightSampler:
    """Shots with a given number of candidates.

    Every active site is a candidate with the largest site probability, and a candidate is a fault with its site's
    share of that. This is the model's own law, and given the number of candidates it does not change with p.
    If it is not `thinned`, every candidate is a fault: that is no longer the model's law.
    """

    def __init__(self, model: NoiseSites, thinned: bool = True) -> None:
        self._thinned = thinned
        self._model = _active_part(model)
        self._sites = kernel_sites(self._model)

    def _fill(self, weight: int, rows: int, places: Array, seed: int) -> Array:
        """The shifts (rows, targets). `sample_weight` says how places (shots, 2) sends candidates to rows."""
        probabilities = self._model.probabilities
        if not 0 < weight <= len(probabilities):
            raise ValueError(f"weight must be from 1 to the {len(probabilities)} active sites, not {weight}")
        out, layout = _padded_rows(self._model, rows)
        chances = probabilities / probabilities.max() if self._thinned else np.ones(len(probabilities))
        picks = np.empty(weight, np.int64)
        sample_weight(out.reshape(-1), layout, self._sites, chances, picks, places, make_key(seed), new_state())
        return out[:, : self._model.num_targets]

    def sample(self, weight: int, shots: int, seed: int) -> Array:
        """The shifts (shots, targets)."""
        places = np.outer(np.arange(shots), [1, 0])  # all of a shot's candidates go to its one row
        return self._fill(weight, shots, places, seed)

    def faults(self, weight: int, shots: Array, seed: int) -> Array:
        """The shifts (shots, weight, targets) of each candidate, for the shots of `sample` with these numbers."""
        spare_row = len(shots) * weight  # for the candidates of the other shots
        places = np.tile([spare_row, 0], (shots.max() + 1, 1))
        places[shots, 0] = weight * np.arange(len(shots))
        places[shots, 1] = 1
        shifts = self._fill(weight, spare_row + 1, places, seed)
        return shifts[:spare_row].reshape(len(shots), weight, -1)


def sample_fixed_weight(model: NoiseSites, weight: int, shots: int, seed: int) -> Tally:
    shifts = FixedWeightSampler(model).sample(weight, shots, seed)
    return Tally.of(shifts, model.num_detectors, model.num_observables)
