"""Sampling the error model at a cost per fault.

Lay the sites of all shots end to end, giving a site of probability p the length -log(1 - p). The distance from the
end of one faulty site to a point in the next is then exponential with mean 1, whatever the probabilities are.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import MEDIUM, lane_type, reciprocal, reduce
from qecsim_qudit.algebra.rows import padded_width
from qecsim_qudit.circuit.channels import ChannelTable, channel_table, draw_fault, site_lengths
from qecsim_qudit.model.shifts import ShiftSampler
from qecsim_qudit.model.sites import NoiseSites
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.model.word_sums import WORDS, add_fault, packed_multiples
from qecsim_qudit.support.blocks import Blocks, check_shots
from qecsim_qudit.support.errors import whole
from qecsim_qudit.support.jit import Array, inline, kernel
from qecsim_qudit.support.limits import MAX_SHOTS
from qecsim_qudit.support.rng import below, exponential, make_key, new_state, start_stream, uniform

REVISION = 1  # rises whenever a seed gives other shots: see study/identity.py
_BLOCK_BYTES = 2**18


class _Sites(NamedTuple):
    channels: Array
    starts: Array
    targets: Array
    responses: Array
    noise: ChannelTable
    q: int
    num_detectors: int
    num_observables: int


# Where a shot's shifts go in a flat array: (detector stride, offset of the observables, observable stride).
_Layout = tuple[int, int, int]
_Span = tuple[int, int, int, int]  # (first block, first shot, end shot, block size)


@inline
def _add_fault(out: Array, layout: _Layout, shot: int, sites: _Sites, site: int, magic: int, rng: Array) -> None:
    q = sites.q
    e0, e1, e2, e3 = draw_fault(rng, sites.noise, sites.channels[site], q)
    detectors, observables = shot * layout[0], layout[1] + shot * layout[2] - sites.num_detectors
    for entry in range(np.uint64(sites.starts[site]), np.uint64(sites.starts[site + 1])):
        target, r = sites.targets[entry], sites.responses[entry]
        index = np.uint64(target + (detectors if target < sites.num_detectors else observables))
        if out.itemsize <= 2 or q <= MEDIUM:
            out[index] = reduce(out[index] + e0 * r[0] + e1 * r[1] + e2 * r[2] + e3 * r[3], q, magic)
        else:
            out[index] = (out[index] + (e0 * r[0] + e1 * r[1]) % q + (e2 * r[2] + e3 * r[3]) % q) % q


class _Track(NamedTuple):
    ends: Array  # where each site ends within a shot
    guide: Array  # guide[i] is the first site that ends after i / (len(guide) - 1) of a shot
    per_length: float
    per_bucket: float
    key: Array


@inline
def _next_fault(track: _Track, rng: Array, position: float, shot: int, end: int) -> tuple[int, int]:
    """The shot and site of the first fault after a position in a shot. The shot is `end` if none comes before that."""
    position += exponential(rng)
    skipped = np.floor(position * track.per_length)
    if not skipped < end - shot:
        return end, 0
    last = len(track.ends) - 1
    position = max(position - skipped * track.ends[np.uint64(last)], 0.0)
    site = track.guide[np.uint64(min(int(position * track.per_bucket), len(track.guide) - 1))]
    while site < last and track.ends[np.uint64(site)] <= position:
        site += 1
    return shot + int(skipped), site


@kernel
def _sample(out: Array, layout: _Layout, span: _Span, sites: _Sites, track: _Track, rng: Array) -> None:
    """Add faults to zeroed shots."""
    block, start, stop, size = span
    magic = reciprocal(sites.q)
    for first in range(start, stop, size):
        start_stream(rng, track.key, block + (first - start) // size)
        end = min(first + size, stop)
        shot, site = _next_fault(track, rng, 0.0, first, end)
        while shot < end:
            _add_fault(out, layout, shot, sites, site, magic, rng)
            shot, site = _next_fault(track, rng, track.ends[np.uint64(site)], shot, end)


@kernel
def _sample_packed(
    out: Array, layout: _Layout, span: _Span, sites: _Sites, track: _Track, rng: Array, multiples: Array, words: Array
) -> None:
    """The same shots as `_sample`. Each is summed in registers, then written out once through `words`."""
    block, start, stop, size = span
    q, lanes, index = sites.q, words.view(np.int8), np.uint64
    for first in range(start, stop, size):
        start_stream(rng, track.key, block + (first - start) // size)
        end = min(first + size, stop)
        shot, site = _next_fault(track, rng, 0.0, first, end)
        while shot < end:
            current, w0, w1, w2, w3 = shot, index(0), index(0), index(0), index(0)
            while shot == current:
                e0, e1, e2, e3 = draw_fault(rng, sites.noise, sites.channels[index(site)], q)
                row = 4 * site * q
                rows = (index(row + e0), index(row + q + e1), index(row + 2 * q + e2), index(row + 3 * q + e3))
                w0, w1 = add_fault(w0, multiples, rows, 0, q), add_fault(w1, multiples, rows, 1, q)
                if sites.num_detectors + sites.num_observables > 16:
                    w2, w3 = add_fault(w2, multiples, rows, 2, q), add_fault(w3, multiples, rows, 3, q)
                shot, site = _next_fault(track, rng, track.ends[index(site)], shot, end)
            words[0], words[1], words[2], words[3] = w0, w1, w2, w3
            for i in range(sites.num_detectors):
                out[index(current * layout[0] + i)] = lanes[i]
            for i in range(sites.num_observables):
                out[index(layout[1] + current * layout[2] + i)] = lanes[index(sites.num_detectors + i)]


@kernel
def _sample_weight(
    out: Array, layout: _Layout, sites: _Sites, real: Array, picks: Array, places: Array, key: Array, rng: Array
) -> None:
    """Give each shot len(picks) distinct sites, uniformly; a picked site s has a fault with probability real[s].

    Pick i of a shot is added to the row places[shot, 0] + i * places[shot, 1].
    """
    magic = reciprocal(sites.q)
    start_stream(rng, key, 0)
    for shot in range(len(places)):
        for i in range(len(picks)):  # Floyd's algorithm
            top = len(real) - len(picks) + i
            site = below(rng, top + 1)
            for earlier in range(i):
                site = top if picks[earlier] == site else site
            picks[i] = site
            if uniform(rng) < real[site]:
                _add_fault(out, layout, places[shot, 0] + i * places[shot, 1], sites, site, magic, rng)


def _active(model: NoiseSites) -> tuple[_Sites, NoiseSites]:
    model.check()
    model.require_exact("sampling the model")
    model = model.restricted(model.active_sites, np.arange(model.num_detectors))
    noise = channel_table(model.channels)
    arrays = (model.site_channels, model.starts, model.targets, model.responses)
    return _Sites(*arrays, noise, model.dimension, model.num_detectors, model.num_observables), model


def _padded_rows(model: NoiseSites, shots: int) -> tuple[Array, _Layout]:
    dtype = lane_type(model.dimension)
    width = padded_width(model.num_targets, dtype.itemsize)
    return np.zeros((shots, width), dtype), (width, model.num_detectors, width)


class DetectorSampler(ShiftSampler):
    def __init__(self, model: NoiseSites, seed: int | None = None, threads: int = 1) -> None:
        self._model, self._dtype, key = model, lane_type(model.dimension), make_key(seed)
        (self._sites, active), self._q = _active(model), model.dimension
        self._multiples, self._track = packed_multiples(active), None
        if active.num_sites:
            ends = np.cumsum(site_lengths(active.probabilities))
            buckets = max(8 * len(ends), 1024)
            guide = np.searchsorted(ends, np.arange(buckets + 1) * (ends[-1] * (1 - 1e-12) / buckets))
            self._track = _Track(ends, np.minimum(guide, len(ends) - 1), 1 / ends[-1], buckets / ends[-1], key)
        self._shot_bytes = max(1, model.num_targets * self._dtype.itemsize)
        self._blocks = Blocks(2 ** max(4, (_BLOCK_BYTES // self._shot_bytes).bit_length() - 1), threads)

    def _fill(self, out: Array, layout: _Layout, shots: int, blocks: Blocks) -> None:
        def work(block: int, start: int, stop: int) -> None:
            assert self._track is not None
            common = (out, layout, (block, start, stop, blocks.size), self._sites, self._track, new_state())
            if self._multiples is None:
                _sample(*common)
            else:
                _sample_packed(*common, self._multiples, np.zeros(WORDS, np.uint64))

        if self._track is not None:
            blocks.run(shots, work)

    def _dense(self, shots: int) -> tuple[Array, Array]:
        detectors, observables = self._model.num_detectors, self._model.num_observables
        out, split = np.zeros(shots * (detectors + observables), self._dtype), shots * detectors
        self._fill(out, (detectors, split, observables), shots, self._blocks)
        return out[:split].reshape(shots, detectors), out[split:].reshape(shots, observables)

    def _sizes(self, shots: int, size: int) -> Iterator[int]:
        return self._blocks.chunks(shots, self._shot_bytes, size)

    def tally(self, start: int, stop: int) -> Tally:
        """Shots start..stop-1 of a first call of `sample`. A shot depends only on the seed and its number."""
        stop = whole("stop", stop, start := check_shots(start), MAX_SHOTS)
        blocks, skipped = self._blocks.from_shot(start)
        rows, layout = _padded_rows(self._model, skipped + stop - start)
        self._fill(rows.reshape(-1), layout, len(rows), blocks)
        return Tally.of(rows[skipped:], self._model.num_detectors, self._model.num_observables)


class FixedWeightSampler:
    """Shots with a given number of candidates.

    Every active site is a candidate with the largest site probability, and a candidate is a fault with its site's
    share of that. This is the model's own law, and given the number of candidates it does not change with p.
    """

    def __init__(self, model: NoiseSites) -> None:
        self._sites, self._model = _active(model)

    def _fill(self, weight: int, rows: int, places: Array, seed: int) -> Array:
        probabilities = self._model.probabilities
        if not 0 < weight <= len(probabilities):
            raise ValueError(f"weight must be from 1 to the {len(probabilities)} active sites, not {weight}")
        out, layout = _padded_rows(self._model, rows)
        real, picks = probabilities / probabilities.max(), np.empty(weight, np.int64)
        _sample_weight(out.reshape(-1), layout, self._sites, real, picks, places, make_key(seed), new_state())
        return out[:, : self._model.num_targets]

    def sample(self, weight: int, shots: int, seed: int) -> Array:
        """The shifts (shots, targets)."""
        return self._fill(weight, shots, np.outer(np.arange(shots), [1, 0]), seed)

    def faults(self, weight: int, shots: Array, seed: int) -> Array:
        """The shifts (shots, weight, targets) of each candidate, for the shots of `sample` with these numbers."""
        places = np.tile([len(shots) * weight, 0], (shots.max() + 1, 1))  # the others go to one spare row
        places[shots] = np.column_stack([weight * np.arange(len(shots)), np.ones(len(shots), np.int64)])
        return self._fill(weight, len(shots) * weight + 1, places, seed)[:-1].reshape(len(shots), weight, -1)


def sample_fixed_weight(model: NoiseSites, weight: int, shots: int, seed: int) -> Tally:
    return Tally.of(FixedWeightSampler(model).sample(weight, shots, seed), model.num_detectors, model.num_observables)
