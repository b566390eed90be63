"""Noise sites and their responses: the data of an error model, which its samplers read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, Self, TypeVar

import numpy as np

from qecsim_qudit.algebra.linear import multiply
from qecsim_qudit.algebra.rows import ranges
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_DIMENSION, MAX_LISTED_FAULTS


def _frozen(values: Array) -> Array:
    values.setflags(write=False)
    return values


@dataclass(frozen=True, eq=False, repr=False)
class NoiseSites:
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
    # A site may be more or less likely, given a herald. Chances are mixing probabilities: see `inference.subspaces`.
    site_heralds: Array | None = None  # (sites,) the herald's column in a whole shot, or -1
    site_chances: Array | None = None  # (sites, 2) given that the herald is 0, and that it is not
    approximate: bool = False  # whether it only approximates its circuit, which has leakage

    @property
    def num_sites(self) -> int:
        """The places where a fault can occur."""
        return len(self.site_channels)

    @property
    def num_targets(self) -> int:
        """The detectors and the observables."""
        return self.num_detectors + self.num_observables

    @cached_property
    def probabilities(self) -> Array:
        """The probability of a fault at each site."""
        return _frozen(np.array([channel.prob for channel in self.channels], np.float64)[self.site_channels])

    @cached_property
    def active_sites(self) -> Array:
        """The sites that can have a fault and shift some target."""
        return _frozen(np.flatnonzero((self.probabilities > 0) & (np.diff(self.starts) > 0)))

    def require_exact(self, what: str) -> None:
        """Raise an InputError that names `what`, if the model is approximate."""
        if self.approximate:
            raise InputError(
                f"{what} needs an exact error model, and that of a circuit with leakage is an approximation for "
                "decoders. Sample the circuit itself, as compile_detector_sampler and 'method: sampled' do."
            )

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

    def scaled(self, factor: float) -> Self:
        """The model with every probability multiplied by `factor`."""
        most = 1 - self.dimension**-2.0 if self.approximate else np.inf  # leaks add up to no more than a random qudit
        channels = tuple(channel.with_probability(min(most, channel.prob * factor)) for channel in self.channels)
        chances = None if self.site_chances is None else np.minimum(self.site_chances * [factor, 1], 1)
        return replace(self, channels=channels, site_chances=chances)

    def restricted(self, sites: Array, detectors: Array) -> Self:
        """The model of the given sites alone, as seen by the given detectors (in rising order) and all observables."""
        kept = np.concatenate([detectors, np.arange(self.num_detectors, self.num_targets)]).astype(np.int64)
        numbers = np.full(self.num_targets + 1, -1, np.int32)
        numbers[kept] = np.arange(len(kept))
        owners, entries = ranges(self.starts, sites)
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
            site_heralds=None if self.site_heralds is None else self.site_heralds[sites],
            site_chances=None if self.site_chances is None else self.site_chances[sites],
            previous_detectors=numbers[self.previous_detectors[kept[: len(detectors)]]],
        )

    def check(self) -> None:
        """Kernels trust these arrays, and anyone can edit them. So each way into a kernel starts here."""
        q, sites, entries = whole("the dimension", self.dimension, 2, MAX_DIMENSION), self.num_sites, len(self.targets)
        detectors = whole("num_detectors", self.num_detectors, 0, self.num_targets)
        for channel in self.channels:
            channel.check(q)
        for name, shape, low, high in (
            ("site_channels", (sites,), 0, len(self.channels) - 1),
            ("starts", (sites + 1,), 0, entries),
            ("targets", (entries,), 0, self.num_targets - 1),
            ("responses", (entries, 4), 0, q - 1),
            ("previous_detectors", (detectors,), -1, detectors - 1),
            *[("site_heralds", (sites,), -1, detectors - 1)] * (self.site_heralds is not None),
        ):
            values = getattr(self, name)
            shaped = isinstance(values, np.ndarray) and values.shape == shape and values.dtype.kind == "i"
            if not shaped or (values.size and (values.min() < low or values.max() > high)):
                raise InputError(f"an error model's {name} must be integers of shape {shape}, from {low} to {high}.")
        falls = np.flatnonzero(np.diff(self.targets) <= 0) + 1
        if self.starts[0] or (np.diff(self.starts) < 0).any() or not np.isin(falls, self.starts).all():
            raise InputError("an error model's starts must rise from 0, and so must the targets within each site.")


_Model = TypeVar("_Model", bound=NoiseSites)


class Alike(Generic[_Model]):
    """A key that equals that of any model with the same responses, so that the points of a curve can share work."""

    def __init__(self, model: _Model) -> None:
        generators = np.array([channel.generators for channel in model.channels], np.int64)[model.site_channels]
        arrays = (generators, model.starts, model.targets, model.responses)
        self.model = model
        self._key = (model.dimension, model.num_detectors, model.num_observables, *(a.tobytes() for a in arrays))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Alike) and self._key == other._key
