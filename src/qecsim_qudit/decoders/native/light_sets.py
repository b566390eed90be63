"""Keeping the distance: a decoder's answer gives way to the lightest sets of faults that explain the shot.

Belief propagation misreads a few such sets, and at a low p those few decide its error rate. So a shot with few lit
detectors is explained exactly: by single faults in any model, and by sets of up to four where the model's faults can be
listed. If the lightest sets favour another class, that is the answer, unless sets with one more fault make the
decoder's own far likelier.
"""

import functools
import math

import numpy as np

from qecsim_qudit.algebra.elimination import SparseColumns
from qecsim_qudit.algebra.rows import entry_owners, grouped, ranges
from qecsim_qudit.decoders.native.fault_search import MOST_CLASSES, Faults, Work, fill_slots, overrule
from qecsim_qudit.decoders.native.singles import SingleFaults
from qecsim_qudit.decoders.protocol import FAILED, OK, Answers
from qecsim_qudit.inference.lines import Lines
from qecsim_qudit.inference.subspaces import merged
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array

_STRONG = 1 / 3  # with a site likelier than this, more faults can well beat fewer, so nothing is overruled
_MOST_LISTED = 400_000  # faults
_LARGEST_SET = 4
_MOST_SETS = 2e10  # of one size in the whole model. Beyond that, nobody could count on their being corrected
_MOST_BRANCHES = 5e4  # of one search


def _list_faults(model: ErrorModel) -> tuple[SparseColumns, Array]:
    """The effect of each fault of each site, and its odds against none."""
    q = model.dimension
    numbers = []
    targets = []
    values = []
    odds = []
    count = 0
    for number in np.unique(model.site_channels).tolist():
        channel = model.channels[number]
        exponents, weights = channel.faults(q)
        sites = np.flatnonzero(model.site_channels == number)
        which_site, entries = ranges(model.starts, sites)
        shifts = model.responses[entries, : channel.generators].astype(np.int64) @ exponents.T % q
        which_entry, which_fault = np.nonzero(shifts)
        numbers.append(count + which_site[which_entry] * len(weights) + which_fault)
        targets.append(model.targets[entries[which_entry]])
        values.append(shifts[which_entry, which_fault])
        odds.append(np.tile(weights * channel.prob / (1 - channel.prob), len(sites)))
        count += len(sites) * len(weights)
    starts, order = grouped(np.concatenate(numbers), count)
    return SparseColumns(starts, np.concatenate(targets)[order], np.concatenate(values)[order]), np.concatenate(odds)


def _hashes(effects: SparseColumns, keys: Array) -> Array:
    running = np.append(0, np.cumsum(keys[effects.rows] * effects.values))
    return np.diff(running[effects.starts])


def _distinct_faults(model: ErrorModel) -> Faults:
    """Faults with one effect count as one. Those that shift no detector explain nothing, and are left out."""
    from scipy.sparse import csr_matrix

    detectors = model.num_detectors
    keys = np.random.RandomState(0).randint(-(2**63), 2**63, model.num_targets, np.int64)
    detector_keys = np.where(np.arange(model.num_targets) < detectors, keys, 0)
    listed, listed_odds = _list_faults(model)
    _, examples, numbers = np.unique(_hashes(listed, keys), return_index=True, return_inverse=True)
    odds = np.bincount(numbers, listed_odds)
    hashes = _hashes(listed, detector_keys)[examples]
    seen = hashes != 0

    owners, entries = ranges(listed.starts, examples[seen])
    count = int(seen.sum())
    effects = SparseColumns(grouped(owners, count)[0], listed.rows[entries], listed.values[entries])
    slots = np.full(2 ** (2 * count).bit_length(), -1, np.int32)
    fill_slots(hashes[seen], slots)

    on_detector = effects.rows < detectors
    places = (effects.rows[on_detector], owners[on_detector])
    touching = csr_matrix((np.ones(len(places[0]), np.int64), places), (detectors, count))
    neighbours = touching @ touching.T
    return Faults(
        effects=effects,
        odds=odds[seen],
        hashes=hashes[seen],
        slots=slots,
        keys=keys[:detectors],
        touching=SparseColumns(touching.indptr, touching.indices, touching.data),
        neighbours=SparseColumns(neighbours.indptr, neighbours.indices, neighbours.data),
        q=model.dimension,
    )


def _largest_set(faults: Faults) -> int:
    """The most faults that the search can afford."""
    branches = np.diff(faults.touching.starts).mean()
    size = 2
    while (
        size < _LARGEST_SET and math.comb(len(faults.odds), size + 1) <= _MOST_SETS and branches**size <= _MOST_BRANCHES
    ):
        size += 1
    return size


def _widest_site(model: ErrorModel) -> int:
    """The most detectors that one fault can light."""
    return int(np.bincount(entry_owners(model.starts)[model.targets < model.num_detectors]).max(initial=0))


class LightSets:
    def __init__(self, model: ErrorModel, lines: Lines) -> None:
        """`lines` are those of the model, which has its heralds."""
        self._model = model
        self._lines = lines
        self._widest = _widest_site(model) if model.probabilities.max(initial=0) <= _STRONG else 0

    @functools.cached_property
    def _singles(self) -> SingleFaults:
        return SingleFaults(self._lines)

    @functools.cached_property
    def _faults(self) -> Faults | None:
        """None if there are none or too many, or if heralds are no part of the faults, as under leakage."""
        if self._model.site_heralds is not None:
            return None
        model = merged(self._model)
        if not model.num_sites:
            return None
        counts = np.array([channel.fault_count(model.dimension) for channel in model.channels], np.float64)
        return _distinct_faults(model) if counts[model.site_channels].sum() <= _MOST_LISTED else None

    def _work(self, faults: Faults) -> Work:
        model = self._model
        return Work(
            left=np.zeros(model.num_targets, np.int32),
            seen=np.zeros((2 * _LARGEST_SET + 1) * self._widest, np.int64),
            frames=np.zeros((_LARGEST_SET + 1, 4), np.int64),
            barred=np.zeros(len(faults.odds), np.int8),
            stamps=np.zeros(model.num_detectors + 1, np.int64),
            classes=np.zeros((MOST_CLASSES + 1, model.num_observables), np.int64),
            totals=np.zeros(MOST_CLASSES + 1),
        )

    def _by_single_faults(self, detectors: Array, lit: Array, answers: Answers) -> Array:
        """Returns the shots that one fault with no herald explains."""
        few = np.flatnonzero((lit > 0) & (lit <= self._widest))
        syndromes = detectors[few].take(self._lines.columns, axis=1)
        unheralded = np.count_nonzero(syndromes, axis=1) == lit[few]
        if not unheralded.any():
            return few[:0]
        predictions, leads = self._singles.solve(syndromes[unheralded])
        fits = ~np.isnan(leads)
        shots = few[unheralded][fits]
        _replace(answers, shots, predictions[fits], leads[fits])
        return shots

    def overrule(self, detectors: Array, answers: Answers) -> None:
        """Change the answers in place."""
        lit = np.count_nonzero(detectors, axis=1)
        lit[self._by_single_faults(detectors, lit, answers)] = 0
        if not ((lit > 0) & (lit <= _LARGEST_SET * self._widest)).any() or self._faults is None:
            return
        most = _largest_set(self._faults)
        shots = np.flatnonzero((lit > 0) & (lit <= most * self._widest) & (answers.status != FAILED))
        predictions = answers.predictions[shots].astype(np.int64)
        leads = np.zeros(len(shots))
        spare = np.zeros(self._model.num_observables, np.int64)
        overrule(self._faults, self._work(self._faults), detectors[shots], most, predictions, spare, leads)
        replaced = ~np.isnan(leads)
        _replace(answers, shots[replaced], predictions[replaced], leads[replaced])


def _replace(answers: Answers, shots: Array, predictions: Array, leads: Array) -> None:
    """A decoder that was wrong knows nothing of how sure the right answer is, and its doubts are all that is kept."""
    confidence = np.minimum(leads, np.maximum(answers.confidence[shots], 0))
    answers.fill(shots, Answers(predictions, np.full(len(shots), OK), confidence))
