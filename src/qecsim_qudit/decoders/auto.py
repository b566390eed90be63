"""Picking the most accurate decoder that is practical for a model, or one for all the models of a family.

Each decoder says whether it suits a model, from its structure and not its probabilities, so the choice is the same
along a curve. A fast decoder is taken only if it represents every fault: a slow right answer beats a fast wrong one.
"""

from collections.abc import Sequence

from qecsim_qudit.decoders.protocol import Declaration, Suitability
from qecsim_qudit.decoders.registry import BUILT_IN, declaration
from qecsim_qudit.inference.heralds import split_heralds
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError

SUMMARY = "The most accurate decoder that is practical for the model"


def _worst_suitability(declared: Declaration, models: Sequence[ErrorModel]) -> Suitability:
    """Asking is costly, so the largest model, which is the likeliest to get a NO, goes first."""
    worst = Suitability.PRACTICAL
    for model in sorted(models, key=lambda model: -model.num_detectors):
        worst = min(worst, declared.suits(model))
        if worst == Suitability.NO:
            break
    return worst


def choose_name(models: Sequence[ErrorModel]) -> str:
    """One decoder for all the models, which share a dimension: the first that is practical, or else the first slow."""
    heralded = any(split_heralds(model).has_heralds for model in models)
    slow = []
    for name in BUILT_IN:
        declared = declaration(name)
        if heralded and not declared.heralds:
            continue
        worst = _worst_suitability(declared, models)
        if worst == Suitability.PRACTICAL:
            return name
        if worst == Suitability.SLOW:
            slow.append(name)
    if not slow:
        raise InputError(f"decoder 'auto' found none that can take {models[-1]!r}. Lower the dimension or the size.")
    return slow[0]
