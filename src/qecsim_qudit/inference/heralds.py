"""Heralds: detectors that tell which sites are likely to have fired.

In an exact model an erasure is a site whose third generator shifts its herald. Decoders want the other view: a model
without the herald detectors, in which such a site is plain Pauli noise with a chance that depends on its herald.
"""

from dataclasses import dataclass, replace

import numpy as np

from qecsim_qudit.algebra.rows import entry_owners
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array

_RARE = 1e-6  # the probability of an erased record, as far as a decoder that ignores heralds is concerned


@dataclass(frozen=True)
class Heralded:
    model: ErrorModel  # its `site_heralds` are columns of the whole shot
    columns: Array  # of the whole shot, for each of its detectors

    @property
    def has_heralds(self) -> bool:
        return self.model.site_heralds is not None and bool((self.model.site_heralds >= 0).any())


def _pauli_part(channel: Channel, q: int) -> tuple[Channel, float]:
    """What a heralded channel does to its qudit, and the chance of that once it has fired."""
    if channel.kind == "e":
        return Channel("d", 1, channel.prob * (1 - q**-2)), 1.0
    terms = tuple((fault[:2], weight) for fault, weight in channel.terms if any(fault[:2]))
    prob = min(1.0, sum(weight for _, weight in terms))
    return Channel("table", 1, prob, terms), prob / channel.prob if channel.prob else 0.0


def split_heralds(model: ErrorModel) -> Heralded:
    """An erasure whose record is not a detector all by itself stays an arbitrary channel, with its record."""
    q, count, kinds = model.dimension, model.num_detectors, model.channels
    erasing = np.array([channel.heralded for channel in kinds], np.bool_)[model.site_channels]
    if not erasing.any() and model.site_heralds is None:
        return Heralded(model, np.arange(count))
    owners = entry_owners(model.starts)
    entries = np.flatnonzero(erasing[owners] & (model.responses[:, 2] > 0))
    shifted = np.bincount(owners[entries], minlength=model.num_sites)
    alone = np.bincount(model.targets, minlength=model.num_targets)[model.targets[entries]] == 1
    alone &= (shifted[owners[entries]] == 1) & (model.targets[entries] < count) & ~model.responses[entries, :2].any(1)
    sites, tangled = owners[entries[alone]], shifted > 0
    tangled[sites] = False

    heralds = np.full(model.num_sites, -1) if model.site_heralds is None else model.site_heralds.copy()
    chances = np.zeros((model.num_sites, 2)) if model.site_chances is None else model.site_chances.copy()
    parts = [_pauli_part(channel, q) if channel.heralded else (channel, 0.0) for channel in kinds]
    heralds[sites] = model.targets[entries[alone]]
    chances[sites, 1] = np.array([chance for _, chance in parts])[model.site_channels[sites]]
    tables = np.unique(model.site_channels[tangled])
    channels = (*(part for part, _ in parts), *(kinds[index].as_table(q) for index in tables.tolist()))
    numbers = np.where(tangled, len(kinds) + np.searchsorted(tables, model.site_channels), model.site_channels)
    plain = replace(model, channels=channels, site_channels=numbers, site_heralds=heralds, site_chances=chances)
    columns = np.setdiff1d(np.arange(count), heralds)
    return Heralded(plain.restricted(np.arange(model.num_sites), columns), columns)


def plain_detectors(model: ErrorModel) -> int:
    """How many detectors are not heralds."""
    return len(split_heralds(model).columns)


def without_heralds(model: ErrorModel) -> ErrorModel:
    """The model of the other detectors, for whoever does not look at the heralds."""
    return replace(split_heralds(model).model, site_heralds=None, site_chances=None)


def with_erasable_records(circuit: Circuit) -> ErrorModel:
    """The circuit's model with one more detector for each record: a herald which says that its value is unknown."""
    model, records = circuit.error_model(), circuit.num_measurements
    count = model.num_detectors
    uses = [
        (record, target + records * (target >= count), value)
        for target, parity in enumerate(circuit.detectors + circuit.observables)
        for record, value in parity.terms
    ]
    feeds, nowhere = np.array(sorted(uses), np.int32).reshape(-1, 3), np.full(records, -1)
    heralds = np.full(model.num_sites, -1) if model.site_heralds is None else model.site_heralds
    chances = np.zeros((model.num_sites, 2)) if model.site_chances is None else model.site_chances
    return replace(
        model,
        num_detectors=count + records,
        channels=(*model.channels, Channel("f", 1, _RARE)),
        site_channels=np.append(model.site_channels, np.full(records, len(model.channels))),
        starts=np.append(model.starts, model.starts[-1] + np.searchsorted(feeds[:, 0], np.arange(1, records + 1))),
        targets=np.append(model.targets + records * (model.targets >= count), feeds[:, 1]).astype(np.int32),
        responses=np.vstack([model.responses, np.pad(feeds[:, 2:], ((0, 0), (0, 3)))]),
        site_operations=np.append(model.site_operations, nowhere),
        site_qudits=np.vstack([model.site_qudits, np.column_stack([nowhere, nowhere])]),
        previous_detectors=np.append(model.previous_detectors, nowhere),
        site_heralds=np.append(heralds, count + np.arange(records)),
        site_chances=np.vstack([chances, np.tile([0.0, 1.0], (records, 1))]),
        approximate=True,
    )
