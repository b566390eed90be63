"""Sampling the error model at a cost per fault.

Lay the sites of all shots end to end, giving a site of probability p the length -log(1 - p). The distance from the
end of one faulty site to a point in the next is then exponential with mean 1, whatever the probabilities are.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import MEDIUM, lane_type, reciprocal, reduce
from qecsim_qudit.algebra.rows import padded_width
from qecsim_qudit.circuit.channels import ChannelTable, channel_table, draw_fault
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.support.blocks import Blocks, check_shots
from qecsim_qudit.support.jit import Array, inline, kernel
from qecsim_qudit.support.rng import below, exponential, make_key, new_state, start_stream, uniform

_CERTAIN = 40.0  # the length of a site of probability 1: exp(-40) is below the resolution of a double
_BLOCK_BYTES = 2**18


class _Sites(NamedTuple):
    channels: Array
    starts: Array
    targets: Array
    responses: Array
    noise: ChannelTable
    q: int
    num_detectors: int


# Where a shot's shifts go in a flat array: (detector stride, offset of the observables, observable stride).
_Layout = tuple[int, int, int]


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


@kernel
def _sample(
    out: Array,
    layout: _Layout,
    span: tuple[int, int, int, int],
    sites: _Sites,
    ends: Array,
    guide: Array,
    key: Array,
    rng: Array,
) -> None:
    """Add faults to zeroed shots. span is (first block, first shot, end shot, block size).

    ends[s] is where site s ends within a shot; guide[i] is the first site that ends after i / len(guide) of it.
    """
    block, start, stop, size = span
    length, magic, last = ends[-1], reciprocal(sites.q), len(ends) - 1
    per_length, per_bucket = 1 / length, (len(guide) - 1) / length
    for first in range(start, stop, size):
        start_stream(rng, key, block + (first - start) // size)
        shot, end, position = first, min(first + size, stop), 0.0
        while True:
            position += exponential(rng)
            skipped = np.floor(position * per_length)
            if not skipped < end - shot:
                break
            shot += int(skipped)
            position = max(position - skipped * length, 0.0)
            site = guide[min(int(position * per_bucket), len(guide) - 1)]
            while site < last and ends[site] <= position:
                site += 1
            _add_fault(out, layout, shot, sites, site, magic, rng)
            position = ends[site]


@kernel
def _sample_weight(
    out: Array, layout: _Layout, sites: _Sites, real: Array, picks: Array, key: Array, rng: Array
) -> None:
    """Give each shot len(picks) distinct sites, uniformly; a picked site s has a fault with probability real[s]."""
    magic = reciprocal(sites.q)
    start_stream(rng, key, 0)
    for shot in range(len(out) // layout[0]):
        for i in range(len(picks)):  # Floyd's algorithm
            top = len(real) - len(picks) + i
            site = below(rng, top + 1)
            for earlier in range(i):
                site = top if picks[earlier] == site else site
            picks[i] = site
            if uniform(rng) < real[site]:
                _add_fault(out, layout, shot, sites, site, magic, rng)


def _active(model: ErrorModel) -> tuple[_Sites, Array]:
    model = model.restricted(model.active_sites, np.arange(model.num_detectors))
    noise = channel_table(model.channels)
    arrays = (model.site_channels, model.starts, model.targets, model.responses)
    return _Sites(*arrays, noise, model.dimension, model.num_detectors), model.probabilities


def _padded_rows(model: ErrorModel, shots: int) -> tuple[Array, _Layout]:
    dtype = lane_type(model.dimension)
    width = padded_width(model.num_targets, dtype.itemsize)
    return np.zeros((shots, width), dtype), (width, model.num_detectors, width)


class DetectorSampler:
    """Samples shifts from the noiseless values, mod q. Results do not depend on the number of threads."""

    def __init__(self, model: ErrorModel, seed: int | None = None, threads: int = 1) -> None:
        self._model, self._key, self._dtype = model, make_key(seed), lane_type(model.dimension)
        self._sites, probabilities = _active(model)
        with np.errstate(divide="ignore"):
            self._ends = np.cumsum(np.minimum(-np.log1p(-probabilities), _CERTAIN))
        if len(self._ends):
            buckets = np.linspace(0, self._ends[-1], 8 * len(self._ends) + 1)
            self._guide = np.minimum(np.searchsorted(self._ends, buckets * (1 - 1e-12)), len(self._ends) - 1)
        self._shot_bytes = max(1, model.num_targets * self._dtype.itemsize)
        self._blocks = Blocks(2 ** max(4, (_BLOCK_BYTES // self._shot_bytes).bit_length() - 1), threads)

    def _fill(self, out: Array, layout: _Layout, shots: int, blocks: Blocks) -> None:
        def work(block: int, start: int, stop: int) -> None:
            span = (block, start, stop, blocks.size)
            _sample(out, layout, span, self._sites, self._ends, self._guide, self._key, new_state())

        if len(self._ends):
            blocks.run(shots, work)

    def sample(self, shots: int) -> tuple[Array, Array]:
        """Arrays (shots, detectors) and (shots, observables)."""
        shots, detectors, observables = check_shots(shots), self._model.num_detectors, self._model.num_observables
        out, split = np.zeros(shots * (detectors + observables), self._dtype), shots * detectors
        self._fill(out, (detectors, split, observables), shots, self._blocks)
        return out[:split].reshape(shots, detectors), out[split:].reshape(shots, observables)

    def stream(self, shots: int) -> Iterator[tuple[Array, Array]]:
        """The shots of `sample(shots)`, in pieces of bounded size."""
        return map(self.sample, self._blocks.chunks(shots, self._shot_bytes))

    def tally(self, start: int, stop: int) -> Tally:
        """Shots start..stop-1 of a first call of `sample`. A shot depends only on the seed and its number."""
        blocks = Blocks(self._blocks.size, self._blocks.threads)
        blocks.next, skipped = divmod(start, blocks.size)
        rows, layout = _padded_rows(self._model, skipped + stop - start)
        self._fill(rows.reshape(-1), layout, len(rows), blocks)
        return Tally.of(rows[skipped:], self._model.num_detectors, self._model.num_observables)


def sample_fixed_weight(model: ErrorModel, weight: int, shots: int, seed: int) -> Tally:
    """Shots with exactly `weight` candidates.

    Every active site is a candidate with the largest site probability, and a candidate is a fault with its site's
    share of that. This is the model's own law, and given the number of candidates it does not change with p.
    """
    sites, probabilities = _active(model)
    if not 0 < weight <= len(probabilities):
        raise ValueError(f"weight must be from 1 to the {len(probabilities)} active sites, not {weight}")
    rows, layout = _padded_rows(model, shots)
    real, picks = probabilities / probabilities.max(), np.empty(weight, np.int64)
    _sample_weight(rows.reshape(-1), layout, sites, real, picks, make_key(seed), new_state())
    return Tally.of(rows, model.num_detectors, model.num_observables)
