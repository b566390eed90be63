"""Hunting for light sets of faults that defeat a decoder, where there are too many sets to try them all.

Light failures are rare among random sets, and there are three better places to look: inside a heavier failure, among
faults that lie close together, and among the parts of a light logical operator (Beverland et al., arXiv:2511.15177).
What the hunt finds only lowers the weight below which an interval assumes that nothing fails. It is in no estimate.
"""

from collections.abc import Callable

import numpy as np

from qecsim_qudit.algebra.light_words import light_words
from qecsim_qudit.algebra.rows import entry_owners
from qecsim_qudit.inference.distance import has_every_fault
from qecsim_qudit.inference.heralds import split_heralds
from qecsim_qudit.inference.lines import MAX_LINE_DIMENSION, find_lines
from qecsim_qudit.inference.patterns import paired_pattern
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.sampler import FixedWeightSampler
from qecsim_qudit.support.jit import Array

_SETS_PER_REGION = 64
_OPERATOR_TRIALS = 30  # of the random search
_MOST_OPERATORS = 200
_MOST_DETECTORS = 5000  # of a model that is searched for operators


def core_size(faults: Array, q: int, fails: Callable[[Array], Array]) -> int:
    """How many of a failure's faults (count, targets) are left, once it is stripped of all that it can spare.

    `fails` judges rows of shifts. Faults are dropped as many at a time as the failure survives.
    """
    faults = faults[faults.any(axis=1)].astype(np.int64)
    while len(faults) > 1:
        total = faults.sum(axis=0)
        spare = np.flatnonzero(fails((total - faults) % q))
        if not len(spare):
            break
        without_first_spares = (total - faults[spare].cumsum(axis=0)) % q
        last_dropped = np.flatnonzero(fails(without_first_spares)).max(initial=0)
        faults = np.delete(faults, spare[: last_dropped + 1], axis=0)
    return len(faults)


def nearby_sets(model: ErrorModel, weight: int, count: int, rng: np.random.Generator) -> Array:
    """The shifts (sets, targets) of up to `count` sets of faults, each among the sites that share a detector with one.

    Unlikely sites are drawn as often as likely ones, since a decoder is readier to overlook their faults.
    """
    entry_sites = entry_owners(model.starts)
    all_detectors = np.arange(model.num_detectors)
    shifts: list[Array] = [np.zeros((0, model.num_targets), np.int8)]
    for first in range(0, count, _SETS_PER_REGION):
        _, targets, _ = model.site(rng.choice(model.active_sites))
        on_its_detectors = np.isin(model.targets, targets[targets < model.num_detectors])
        region = np.intersect1d(entry_sites[on_its_detectors], model.active_sites)
        if len(region) >= weight:
            sampler = FixedWeightSampler(model.restricted(region, all_detectors), thinned=False)
            shifts.append(sampler.sample(weight, min(_SETS_PER_REGION, count - first), int(rng.integers(2**63))))
    return np.concatenate(shifts)


def light_operators(model: ErrorModel) -> list[Array]:
    """Light sets of unheralded faults that shift an observable unseen, each as its shifts (faults, targets)."""
    q = model.dimension
    if q > MAX_LINE_DIMENSION or model.num_detectors > _MOST_DETECTORS:
        return []
    plain_channels = np.array([has_every_fault(channel, q) and not channel.heralded for channel in model.channels])
    plain_sites = model.active_sites[plain_channels[model.site_channels[model.active_sites]]]
    if not len(plain_sites):
        return []
    detectors = split_heralds(model).columns
    lines = find_lines(model.restricted(plain_sites, detectors), "distance", paired_pattern)
    possible = np.flatnonzero(lines.probabilities > 0)
    if not len(possible):
        return []
    whole_targets = np.concatenate([detectors[lines.columns], np.arange(model.num_detectors, model.num_targets)])

    words = light_words(lines.matrix(possible), lines.model.num_detectors, q, _OPERATOR_TRIALS)
    operators = []
    for word in words[:_MOST_OPERATORS]:
        matrix = lines.matrix(possible[list(word.columns)])
        faults = np.zeros((len(word.columns), model.num_targets), np.int64)
        faults[entry_owners(matrix.starts), whole_targets[matrix.rows]] = matrix.values
        operators.append(faults * np.array(word.coefficients)[:, None] % q)
    return operators


def operator_parts(operators: list[Array], q: int, weight: int, count: int, rng: np.random.Generator) -> list[Array]:
    """The shifts (targets,) of `count` parts of `weight` faults, each of a random multiple of one of the operators."""
    long_enough = [faults for faults in operators if len(faults) >= weight]
    if not long_enough:
        return []
    parts = []
    for number in rng.integers(len(long_enough), size=count):
        faults = long_enough[number]
        chosen = rng.permutation(len(faults))[:weight]
        part = faults[chosen].sum(axis=0) % q
        parts.append(part * rng.integers(1, q) % q)
    return parts
