"""The error model: a noisy Clifford circuit as a linear map over Z_q from faults to detectors and observables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qecsim_qudit.algebra.linear import multiply
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_LISTED_FAULTS

if TYPE_CHECKING:
    from qecsim_qudit.model.exact import Postselection
    from qecsim_qudit.model.sampler import DetectorSampler


@dataclass(frozen=True, eq=False, repr=False)
class ErrorModel:
    """Independent noise sites, each with its channel and the responses of the channel's generators.

    Targets are numbered detectors first, then observables. Site s shifts `targets[starts[s]:starts[s + 1]]`;
    a fault with exponents e shifts them by `responses[starts[s]:starts[s + 1]] @ e`. No size depends on q.
    """

    dimension: int
    num_detectors: int
    num_observables: int
    channels: tuple[Channel, ...]
    site_channels: Array  # (sites,) indices into channels
    starts: Array  # (sites + 1,)
    targets: Array  # (entries,) rising within a site
    responses: Array  # (entries, 4)
    site_operations: Array  # (sites,) positions in the circuit
    site_qudits: Array  # (sites, 2), with -1 for none; a readout error has none
    previous_detectors: Array  # (detectors,) the same check's detector one round earlier, or -1

    @property
    def num_sites(self) -> int:
        return len(self.site_channels)

    @property
    def num_targets(self) -> int:
        return self.num_detectors + self.num_observables

    @cached_property
    def probabilities(self) -> Array:
        """The probability of a fault at each site."""
        return np.array([channel.prob for channel in self.channels], np.float64)[self.site_channels]

    @cached_property
    def active_sites(self) -> Array:
        """The sites that can have a fault and shift some target."""
        return np.flatnonzero((self.probabilities > 0) & (np.diff(self.starts) > 0))

    def site(self, index: int) -> tuple[Channel, Array, Array]:
        """A site's channel, its targets, and its responses (generators, targets)."""
        channel, span = self.channels[self.site_channels[index]], slice(self.starts[index], self.starts[index + 1])
        return channel, self.targets[span], self.responses[span, : channel.generators].T.astype(np.int64)

    def single_faults(self) -> Iterator[tuple[int, Array, Array, Array]]:
        """For each active site: its index, its targets, and its faults' shifts (faults, targets) and probabilities."""
        q, sites = self.dimension, self.active_sites.tolist()
        count = sum(self.channels[self.site_channels[index]].fault_count(q) for index in sites)
        if count > MAX_LISTED_FAULTS:
            raise InputError(f"the model has {count:,} single faults, over the limit of {MAX_LISTED_FAULTS:,} to list.")
        listed = {index: self.channels[index].faults(q) for index in set(self.site_channels[sites].tolist())}
        for index in sites:
            channel, targets, responses = self.site(index)
            exponents, weights = listed[self.site_channels[index]]
            yield index, targets, multiply(exponents, responses, q), weights * channel.prob

    def scaled(self, factor: float) -> ErrorModel:
        """The model with every probability multiplied by `factor`."""
        return replace(self, channels=tuple(c.with_probability(c.prob * factor) for c in self.channels))

    def restricted(self, sites: Array, detectors: Array) -> ErrorModel:
        """The model of the given sites alone, as seen by the given detectors (in rising order) and all observables."""
        kept = np.concatenate([detectors, np.arange(self.num_detectors, self.num_targets)]).astype(np.int64)
        numbers = np.full(self.num_targets + 1, -1, np.int32)
        numbers[kept] = np.arange(len(kept))
        sizes = np.diff(self.starts)[sites]
        owners = np.repeat(np.arange(len(sites)), sizes)
        entries = np.arange(sizes.sum()) + (self.starts[sites] - np.cumsum(sizes) + sizes)[owners]
        seen = numbers[self.targets[entries]] >= 0
        return replace(
            self,
            num_detectors=len(detectors),
            site_channels=self.site_channels[sites],
            starts=np.searchsorted(owners[seen], np.arange(len(sites) + 1)),
            targets=numbers[self.targets[entries[seen]]],
            responses=self.responses[entries[seen]],
            site_operations=self.site_operations[sites],
            site_qudits=self.site_qudits[sites],
            previous_detectors=numbers[self.previous_detectors[kept[: len(detectors)]]],
        )

    def compile_sampler(self, seed: int | None = None, threads: int = 1) -> DetectorSampler:
        from qecsim_qudit.model.sampler import DetectorSampler

        return DetectorSampler(self, seed, threads)

    def postselect(self, detectors: Sequence[int] | None = None) -> Postselection:
        """The exact probability that these detectors (default: all) are zero, and the observables' law given that."""
        from qecsim_qudit.model.exact import Postselector

        return Postselector(self, detectors).evaluate()

    def __repr__(self) -> str:
        return (
            f"<ErrorModel: dimension {self.dimension}, {self.num_sites} sites, {self.num_detectors} detectors, "
            f"{self.num_observables} observables>"
        )
