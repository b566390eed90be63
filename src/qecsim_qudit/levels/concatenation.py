"""A logical circuit under `gadgets`, at some level: what is needed to sample it and to decode it by levels."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qecsim_qudit.algebra.light_words import sparse_columns
from qecsim_qudit.circuit.placing import is_perfect
from qecsim_qudit.experiments.rates import About
from qecsim_qudit.experiments.spending import Spending
from qecsim_qudit.inference.subspaces import GENERATORS
from qecsim_qudit.levels.blocks import add_errors
from qecsim_qudit.levels.classes import Classes
from qecsim_qudit.levels.level import Level, locations_of, run_locations, spending_on, with_inner_sites
from qecsim_qudit.levels.physical import PhysicalLevel
from qecsim_qudit.levels.stages import parity_shifts, spread_of
from qecsim_qudit.levels.upper import UpperLevel
from qecsim_qudit.logical.concatenated import Recipe
from qecsim_qudit.logical.routines import routines_of
from qecsim_qudit.noise.model import NoiseModel
from qecsim_qudit.noise.overlay import require_leakage_for_return
from qecsim_qudit.support.errors import InputError, choice, shown
from qecsim_qudit.support.jit import Array

BY_LEVELS = "levels"  # as a decoder's name
REVISION = 1  # rises whenever a seed gives other counts: see study/identity.py
_MOST_DIMENSION = 13  # the q^4 faults of each two-qudit gate are listed
_BATCHES = {1: 2**16, 2: 2**13}  # by level. They bound the memory
_SMALLEST_BATCH = 2**9


def batch_size(levels: int) -> int:
    return _BATCHES.get(levels, _SMALLEST_BATCH)


def is_hard(settings: Mapping[str, Any]) -> bool:
    """The decoder's one setting."""
    for key in settings:
        choice(f"setting of '{BY_LEVELS}'", key, ("hard",))
    return bool(settings) and _checked_hard(*settings.values())


def _checked_hard(hard: Any) -> bool:
    if hard not in (True, False):
        raise InputError(f"hard must be True or False, not {shown(hard)}.")
    return bool(hard)


def require_pauli_noise(noise: NoiseModel) -> None:
    require_leakage_for_return(noise)
    if noise.table is not None or noise.erasure_share or "leak" in noise.rates or "pair" not in noise.shapes:
        raise InputError(
            "decoding by levels takes circuit noise without 'device', 'erasure_share' or 'leak_scale'. Remove those, "
            "or name another decoder for a circuit of level 1."
        )


class ByLevels:
    """With `hard`, each decision is the error of the least weight, and no odds go to the level above."""

    def __init__(self, recipe: Recipe, noise: NoiseModel, hard: bool = False) -> None:
        require_pauli_noise(noise)
        if recipe.code.dimension > _MOST_DIMENSION:
            raise InputError(f"decoding by levels takes dimensions up to {_MOST_DIMENSION}.")
        task = recipe.task
        if task.circuit.detectors or any(map(is_perfect, task.circuit)):
            raise InputError(
                "decoding by levels takes a logical circuit with no DETECTOR, and nothing that is tagged 'perfect'."
            )
        self.hard = _checked_hard(hard)
        self.batch_size = batch_size(recipe.levels)
        self.about = About(decoder_method="hard decisions" if hard else "posteriors passed upward")
        task.circuit.error_model()  # which refuses an observable that is random
        routines = routines_of(recipe.code)
        self._q = q = routines.q
        classes = Classes(recipe.code, routines.is_css)
        self.physical = PhysicalLevel(routines, classes, noise, soft=not hard)
        self._top: Level = self.physical
        for level in range(2, recipe.levels + 1):
            self._top = UpperLevel(self._top, routines, classes, soft=not hard, is_top=level == recipe.levels)

        self._entangled = range(task.circuit.num_qudits if task.entangled else 0)
        self._locations, marked = locations_of(recipe.locations, routines)
        marked.add_gate("N1", self._entangled)  # for the perfect corrections at the end
        spread = spread_of(marked)
        shifts = spread.frames if task.entangled else parity_shifts(marked.observables, spread, q)
        if not len(shifts):
            raise InputError("the logical circuit has no LOGICAL_OBSERVABLE, so no shot can fail. Add one.")
        self.num_observables = len(shifts)
        by_site = with_inner_sites(self._locations, shifts.T.reshape(-1, GENERATORS, len(shifts))[:, :2])
        self._of_sites = [sparse_columns(classes.paulis @ site % q) for site in by_site]

    def failures(self, shots: int, seed: int) -> Array:
        """Whether each shot of one batch fails. Their number and the seed alone fix that."""
        top = self._top
        top.restart(seed)
        blocks = {qudit: top.perfect_block(shots) for qudit in self._entangled}
        shifts = np.zeros((shots, self.num_observables), np.int8)
        for site, decision in run_locations(top, self._locations, blocks, shots):
            add_errors(shifts, decision.errors, self._of_sites[site], self._q)
        for qudit in self._entangled:
            for decision in top.decide_perfectly(blocks[qudit]):
                add_errors(shifts, decision.errors, self._of_sites[qudit - len(self._entangled)], self._q)
        return np.asarray(shifts.any(axis=1))

    def spending(self) -> Spending:
        """Of one shot, as measured in the latest batch."""
        return spending_on(self._top, self._locations)
