"""Sampling a model in which some parts are made again until their verification passes.

A *retried* detector must be 0. Sites that shift such detectors fall into *parts*, which share none of them. Parts are
independent, so the law of a shot, given that all its retried detectors are 0, is that of each part given its own. So a
part that fails is drawn again by itself, and a shot costs the sum of 1 / acceptance, and not their product.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import reciprocal
from qecsim_qudit.algebra.rows import entry_owners
from qecsim_qudit.circuit.channels import draw_fault
from qecsim_qudit.model.fault_draws import Layout, Sites, Span, Track, add_shifts, add_site_fault, next_fault
from qecsim_qudit.model.sampler import DetectorSampler, kernel_sites
from qecsim_qudit.model.sites import NoiseSites
from qecsim_qudit.support.blocks import Blocks
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array, inline, kernel
from qecsim_qudit.support.rng import new_state, start_stream

MOST_ATTEMPTS = 100_000  # of one part in one shot


class Parts(NamedTuple):
    """Part i has the sites starts[i]:starts[i + 1]. Those from starts[-1] on shift no retried detector."""

    starts: Array
    of_site: Array
    verification: Sites  # with the retried detectors alone


class _Attempt(NamedTuple):
    faults: Array  # (sites, 5) the site of each, then its exponents
    values: Array  # (detectors,) of the retried ones, all 0 between attempts
    rejections: Array  # (parts,) so far


@inline
def _draw_attempt(parts: Parts, track: Track, rng: Array, site: int, stop: int, attempt: _Attempt, magic: int) -> int:
    """The faults from this site, which has one, up to `stop`. Returns how many there are, or minus that if it fails."""
    sites = parts.verification
    count = 0
    beyond = 0
    while not beyond and site < stop:
        exponents = draw_fault(rng, sites.noise, sites.channels[site], sites.q)
        add_shifts(attempt.values, (0, 0, 0), 0, sites, site, exponents, magic)
        attempt.faults[count, 0] = site
        for generator, exponent in enumerate(exponents):
            attempt.faults[count, 1 + generator] = exponent
        count += 1
        beyond, site = next_fault(track, rng, track.ends[site], 0, 1)
    passes = True
    for site in attempt.faults[:count, 0]:
        for target in sites.targets[sites.starts[site] : sites.starts[site + 1]]:
            passes &= attempt.values[target] == 0
            attempt.values[target] = 0
    return count if passes else -count


@kernel
def _sample_shots(
    out: Array, layout: Layout, span: Span, sites: Sites, parts: Parts, track: Track, rng: Array, attempt: _Attempt
) -> int:
    """As `sample_shots`, whose sites here lack the retried detectors. Returns a part that never passed, or -1."""
    first_block, start, stop, block_size = span
    magic = reciprocal(sites.q)
    for first in range(start, stop, block_size):
        start_stream(rng, track.key, first_block + (first - start) // block_size)
        end = min(first + block_size, stop)
        shot, site = next_fault(track, rng, 0.0, first, end)
        while shot < end:
            if site >= parts.starts[-1]:
                add_site_fault(out, layout, shot, sites, site, magic, rng)
                shot, site = next_fault(track, rng, track.ends[site], shot, end)
                continue
            part = parts.of_site[site]
            part_stop = parts.starts[part + 1]
            beginning = track.ends[parts.starts[part] - 1] if parts.starts[part] else 0.0
            count = _draw_attempt(parts, track, rng, site, part_stop, attempt, magic)
            failures = 0
            while count < 0:
                failures += 1
                if failures == MOST_ATTEMPTS:
                    return int(part)
                beyond, site = next_fault(track, rng, beginning, 0, 1)
                count = 0 if beyond else _draw_attempt(parts, track, rng, site, part_stop, attempt, magic)
            attempt.rejections[part] += failures
            for fault in attempt.faults[:count]:
                add_shifts(out, layout, shot, sites, fault[0], (fault[1], fault[2], fault[3], fault[4]), magic)
            shot, site = next_fault(track, rng, track.ends[part_stop - 1], shot, end)
    return -1


class RetrySampler(DetectorSampler):
    """`rejections` counts the failed attempts so far, at each of the parts."""

    def __init__(self, model: NoiseSites, seed: int | None = None, threads: int = 1) -> None:
        from scipy.sparse import csgraph, csr_matrix

        assert model.retried is not None
        model.check()
        is_retried = np.isin(np.arange(model.num_targets), model.retried)
        active = model.active_part()
        verifies = is_retried[active.targets]
        sites = entry_owners(active.starts)[verifies]
        nodes = model.num_detectors + active.num_sites
        links = csr_matrix(
            (np.ones(len(sites)), (active.targets[verifies], model.num_detectors + sites)), (nodes, nodes)
        )
        _, components = csgraph.connected_components(links, directed=False)
        labels = np.unique(components[model.num_detectors + sites])
        part_numbers = np.full(nodes, len(labels))
        part_numbers[labels] = np.arange(len(labels))
        self.detector_parts = part_numbers[components[: model.num_detectors]]  # beyond the last, if it never fails
        site_parts = part_numbers[components[model.num_detectors :]]

        order = np.argsort(site_parts, kind="stable")
        ordered = replace(active.restricted(order, np.arange(model.num_detectors)), retried=None)
        super().__init__(ordered, seed, threads)
        verifies = is_retried[ordered.targets]
        self._sites = kernel_sites(ordered.with_entries(~verifies))
        self._parts = Parts(
            starts=np.searchsorted(site_parts[order], np.arange(len(labels) + 1)),
            of_site=site_parts[order],
            verification=kernel_sites(ordered.with_entries(verifies)),
        )
        self._most_faults = int(np.diff(self._parts.starts).max(initial=0))
        self.rejections = np.zeros(len(labels), np.int64)

    def _fill(self, out: Array, layout: Layout, shots: int, blocks: Blocks) -> None:
        track = self._track
        if track is None:
            return
        rejections = []

        def work(first_block: int, start: int, stop: int) -> None:
            attempt = _Attempt(
                faults=np.empty((self._most_faults, 5), np.int64),
                values=np.zeros(self._model.num_detectors, self._dtype),
                rejections=np.zeros_like(self.rejections),
            )
            span = (first_block, start, stop, blocks.size)
            stuck = _sample_shots(out, layout, span, self._sites, self._parts, track, new_state(), attempt)
            if stuck >= 0:
                detector = int(np.argmax(self.detector_parts == stuck))
                raise InputError(
                    f"the verification of detector {detector} failed {MOST_ATTEMPTS:,} times in a row. Lower the noise."
                )
            rejections.append(attempt.rejections)

        blocks.run(shots, work)
        self.rejections += sum(rejections)

    def observables(self, shots: int) -> Array:
        """Those of the next shots alone, for a model whose detectors are all retried."""
        width = self._model.num_observables
        out = np.zeros((shots, width), self._dtype)
        self._fill(out.reshape(-1), (0, 0, width), shots, self._blocks)
        return out

    def attempts(self, detectors: Array, shots: int) -> float:
        """The mean attempts at a state that these detectors verify, as measured over the shots so far."""
        parts = np.intersect1d(self.detector_parts[detectors], np.arange(len(self.rejections)))
        return float(np.prod(1 + self.rejections[parts] / max(1, shots)))
