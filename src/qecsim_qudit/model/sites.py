"""Noise sites and their responses: the data of an error model, which its samplers read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, Self, TypeVar

import numpy as np

from qecsim_qudit.algebra.linear import multiply
from qecsim_qudit.algebra.rows import ranges
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.circuit.listing import Coordinates
from qecsim_qudit.formats.shots import names
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_DIMENSION, MAX_LISTED_FAULTS


def _frozen(values: Array) -> Array:
    values.setflags(write=False)
    return values


def _check_integers(name: str, values: object, shape: tuple[int, ...], low: int, high: int) -> None:
    """Refuse an array of a model, unless it has this shape and signed integers from low to high."""
    if isinstance(values, np.ndarray) and values.shape == shape and values.dtype.kind == "i":
        in_range = values.size == 0 or (low <= values.min() and values.max() <= high)
        if in_range:
            return
    raise InputError(f"an error model's {name} must be integers of shape {shape}, from {low} to {high}.")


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
    detector_coordinates: tuple[Coordinates, ...] = ()  # for each detector, or empty. Only files and reports use them
    retried: Array | None = None  # the detectors that must be 0: see `model.retries`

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
        by_channel = np.array([channel.prob for channel in self.channels], np.float64)
        return _frozen(by_channel[self.site_channels])

    @cached_property
    def active_sites(self) -> Array:
        """The sites that can have a fault and shift some target."""
        has_targets = np.diff(self.starts) > 0
        return _frozen(np.flatnonzero((self.probabilities > 0) & has_targets))

    def nominal_p(self) -> float:
        """For a model that comes with no p: that of its likeliest site, leaving out any of a half or more."""
        below_half = self.probabilities[self.probabilities < 0.5]
        return float(below_half.max(initial=0) or self.probabilities.max(initial=0))

    def target_names(self) -> list[str]:
        """D0, D1 and so on for the detectors, then L0, L1 and so on for the observables."""
        return names("D", self.num_detectors) + names("L", self.num_observables)

    def require_exact(self, what: str) -> None:
        """Raise an InputError that names `what`, if the model is approximate or its sites are not independent."""
        if self.retried is not None:
            raise InputError(
                f"{what} needs independent faults, and here those that fail a verification are drawn again. Sample "
                "with compile_detector_sampler, or with 'method: sampled'."
            )
        if self.approximate:
            raise InputError(
                f"{what} needs an exact error model, and that of a circuit with leakage is an approximation for "
                "decoders. Sample the circuit itself, as compile_detector_sampler and 'method: sampled' do."
            )

    def site(self, index: int) -> tuple[Channel, Array, Array]:
        """A site's channel, its targets, and its responses (generators, targets)."""
        channel = self.channels[self.site_channels[index]]
        entries = slice(self.starts[index], self.starts[index + 1])
        responses = self.responses[entries, : channel.generators]
        return channel, self.targets[entries], responses.T.astype(np.int64)

    def single_faults(self) -> Iterator[tuple[int, Array, Array, Array]]:
        """For each active site: its index, its targets, and its faults' shifts (faults, targets) and probabilities."""
        q = self.dimension
        sites = self.active_sites.tolist()
        channel_numbers = self.site_channels[sites].tolist()
        count = sum(self.channels[number].fault_count(q) for number in channel_numbers)
        if count > MAX_LISTED_FAULTS:
            raise InputError(f"the model has {count:,} single faults, over the limit of {MAX_LISTED_FAULTS:,} to list.")
        faults = {number: self.channels[number].faults(q) for number in set(channel_numbers)}
        for index, number in zip(sites, channel_numbers, strict=True):
            channel, targets, responses = self.site(index)
            exponents, weights = faults[number]
            yield index, targets, multiply(exponents, responses, q), weights * channel.prob

    def scaled(self, factor: float) -> Self:
        """The model with every probability multiplied by `factor`."""
        most = 1 - self.dimension**-2.0 if self.approximate else np.inf  # leaks add up to no more than a random qudit
        channels = tuple(channel.with_probability(min(most, channel.prob * factor)) for channel in self.channels)
        chances = self.site_chances
        if chances is not None:  # the chance given that the herald fired stays as it is
            chances = np.minimum(chances * [factor, 1], 1)
        return replace(self, channels=channels, site_chances=chances)

    def restricted(self, sites: Array, detectors: Array) -> Self:
        """The model of the given sites alone, as seen by the given detectors (in rising order) and all observables."""
        observables = np.arange(self.num_detectors, self.num_targets)
        kept_targets = np.concatenate([detectors, observables]).astype(np.int64)
        kept_detectors = kept_targets[: len(detectors)]
        new_numbers = np.full(self.num_targets + 1, -1, np.int32)  # the extra entry takes -1 to -1
        new_numbers[kept_targets] = np.arange(len(kept_targets))
        owners, entries = ranges(self.starts, sites)
        seen = new_numbers[self.targets[entries]] >= 0
        kept_entries = entries[seen]
        return replace(
            self,
            retried=None if self.retried is None else np.flatnonzero(np.isin(kept_detectors, self.retried)),
            num_detectors=len(detectors),
            site_channels=self.site_channels[sites],
            starts=np.searchsorted(owners[seen], np.arange(len(sites) + 1)),
            targets=new_numbers[self.targets[kept_entries]],
            responses=self.responses[kept_entries],
            site_operations=self.site_operations[sites],
            site_qudits=self.site_qudits[sites],
            site_heralds=None if self.site_heralds is None else self.site_heralds[sites],
            site_chances=None if self.site_chances is None else self.site_chances[sites],
            previous_detectors=new_numbers[self.previous_detectors[kept_detectors]],
            detector_coordinates=(),
        )

    def active_part(self) -> Self:
        """A copy without the sites that never have a fault, or that shift nothing."""
        return self.restricted(self.active_sites, np.arange(self.num_detectors))

    def with_entries(self, kept: Array) -> Self:
        """The same sites and numbers, with only the entries in this mask."""
        starts = np.append(0, np.cumsum(kept))[self.starts]
        return replace(self, starts=starts, targets=self.targets[kept], responses=self.responses[kept])

    def without_observables(self) -> Self:
        """The same sites, as the detectors alone see them."""
        return replace(self.with_entries(self.targets < self.num_detectors), num_observables=0)

    def check(self) -> None:
        """Kernels trust these arrays, and anyone can edit them. So each way into a kernel starts here."""
        q = whole("the dimension", self.dimension, 2, MAX_DIMENSION)
        sites = self.num_sites
        entries = len(self.targets)
        detectors = whole("num_detectors", self.num_detectors, 0, self.num_targets)
        for channel in self.channels:
            channel.check(q)
        _check_integers("site_channels", self.site_channels, (sites,), 0, len(self.channels) - 1)
        _check_integers("starts", self.starts, (sites + 1,), 0, entries)
        _check_integers("targets", self.targets, (entries,), 0, self.num_targets - 1)
        _check_integers("responses", self.responses, (entries, 4), 0, q - 1)
        _check_integers("previous_detectors", self.previous_detectors, (detectors,), -1, detectors - 1)
        if self.site_heralds is not None:
            _check_integers("site_heralds", self.site_heralds, (sites,), -1, detectors - 1)
        if self.retried is not None:
            _check_integers("retried", self.retried, (len(self.retried),), 0, detectors - 1)
        starts_rise = self.starts[0] == 0 and (np.diff(self.starts) >= 0).all()
        falls = np.flatnonzero(np.diff(self.targets) <= 0) + 1  # each must be the start of a site
        if not (starts_rise and np.isin(falls, self.starts).all()):
            raise InputError("an error model's starts must rise from 0, and so must the targets within each site.")


_Model = TypeVar("_Model", bound=NoiseSites)


class Alike(Generic[_Model]):
    """A key that equals that of any model with the same responses, so that the points of a curve can share work."""

    def __init__(self, model: _Model) -> None:
        generators = np.array([channel.generators for channel in model.channels], np.int64)
        arrays = (generators[model.site_channels], model.starts, model.targets, model.responses)
        contents = tuple(array.tobytes() for array in arrays)
        self.model = model
        self._key = (model.dimension, model.num_detectors, model.num_observables, contents)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Alike) and self._key == other._key
