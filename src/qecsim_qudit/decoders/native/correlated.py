"""`correlated`, for surface-like codes: union-find, and where that is unsure, belief propagation before it."""

from typing import NamedTuple

from qecsim_qudit.decoders.native.belief_find import BeliefFind
from qecsim_qudit.decoders.native.bp import sweep_seconds
from qecsim_qudit.decoders.native.factor_graph import paired_lines
from qecsim_qudit.decoders.native.light_sets import LightSets
from qecsim_qudit.decoders.native.stages import Stage, answer_in_stages
from qecsim_qudit.decoders.native.uf import UnionFind, missed_faults
from qecsim_qudit.decoders.protocol import Answers, ConfidentDecoder, Declaration
from qecsim_qudit.inference.charge_graph import charge_graph
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array

# A wrong answer with this share of the quiet gap takes faults along (1 + share) / 2 of a logical operator, not half.
_SURE_SHARE = 0.3
_LEAST_SURE = 8.0
_MOST_LIT = 0.11  # the share of the detectors, up to which a first stage pays
_MOST_LIT_WITH_HANDLES = 0.055


class FirstStage(NamedTuple):
    stage: Stage
    quiet_gap: float  # the cost of the lightest logical operator
    pays: bool  # whether it is sure of enough shots to save time


def union_find_stage(model: ErrorModel) -> FirstStage | None:
    """None if union-find does not represent the model, or could be sure of no shot."""
    try:
        decoder = UnionFind(model)
    except InputError:  # at a large q, a site has more linked faults than it lists
        return None
    quiet_gap = min(decoder.quiet_gap, 1e3)
    sure = max(_SURE_SHARE * quiet_gap, _LEAST_SURE)
    if decoder.missing or decoder.warning or quiet_gap <= sure:
        return None
    most_lit = _MOST_LIT_WITH_HANDLES if decoder.has_handles else _MOST_LIT
    return FirstStage(Stage("uf", decoder.answer_up_to, sure), quiet_gap, pays=decoder.lines.lit_share <= most_lit)


class Correlated(ConfidentDecoder):
    """BP knows every line. Those that union-find cannot take, since they are no edge, are counted in `left_out`."""

    counts_hidden_faults = False

    def __init__(self, model: ErrorModel, iterations: int | None = None) -> None:
        if iterations is None:
            iterations = 4 if model.dimension == 2 else 6
        self.lines = paired_lines(model, "correlated")
        edges = charge_graph(self.lines)
        self.left_out = float(self.lines.probabilities[edges.missing].sum())
        self.dropped = missed_faults(self.lines, edges.missing, model.num_detectors)
        self._careful = BeliefFind(self.lines, edges, model.num_detectors, whole("iterations", iterations, 1, 10_000))
        self._light_sets = LightSets(model, self.lines)
        self._stages = [Stage("correlated", self._answer_carefully)]
        first = None if edges.missing else union_find_stage(model)
        if first and first.pays:
            self._stages.insert(0, first.stage)
            self.fast = True

    def _answer_carefully(self, detectors: Array, most: float) -> Answers:
        answers = self._careful.answer_up_to(detectors, most)
        self._light_sets.overrule(detectors, answers)
        return answers

    def answer(self, detectors: Array, with_confidence: bool = True) -> Answers:
        return answer_in_stages(self._stages, detectors, with_confidence)


CORRELATED = Declaration(
    build=Correlated,
    summary="Union-find, after a little belief propagation where it is unsure: fast, for surface-like codes",
    revision=2,
    seconds=lambda model, faults: min(7 * sweep_seconds(model), 1e-5 * (1 + faults * model.dimension)),
    heralds=True,
)
