"""A cheap first stage for codes whose faults are no graph: one quick look at the detectors that guard the observables.

In a CSS circuit, the detectors of the other basis only hint at which faults are likelier. Most shots need no hint.
"""

import numpy as np

from qecsim_qudit.algebra.rows import first_links
from qecsim_qudit.decoders.native.bp import BeliefOsd
from qecsim_qudit.decoders.native.factor_graph import paired_lines
from qecsim_qudit.decoders.native.light_sets import LightSets
from qecsim_qudit.decoders.native.looks import Effort
from qecsim_qudit.decoders.native.stages import Stage
from qecsim_qudit.decoders.protocol import Answers
from qecsim_qudit.inference.lines import Lines
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array

_GLANCE = Effort(quick_sweeps=3, members=0, linking=False)
_MOST_SHARE = 0.7  # of the detectors, beyond which too little is saved
_SURE = 6.4


def _guarding_columns(lines: Lines) -> Array:
    """Those of the detectors that some chain of lines joins to an observable."""
    from scipy.sparse import csgraph

    model = lines.model
    links = first_links(lines.starts, lines.targets, model.num_targets)
    _, parts = csgraph.connected_components(links, directed=False)
    detector_parts, observable_parts = np.split(parts, [model.num_detectors])
    return np.sort(lines.columns[np.isin(detector_parts, observable_parts)])


def screening_stages(model: ErrorModel, lines: Lines, light_sets: LightSets) -> list[Stage]:
    """The stage, unless the model has heralds, or most of its detectors guard the observables."""
    columns = _guarding_columns(lines)
    has_heralds = len(lines.columns) < model.num_detectors
    if has_heralds or not 0 < len(columns) <= _MOST_SHARE * model.num_detectors:
        return []
    part = model.restricted(np.arange(model.num_sites), columns)
    decoder = BeliefOsd(part, paired_lines(part, "cascade"), _GLANCE)

    def answer_up_to(detectors: Array, most: float) -> Answers:
        answers = decoder.answer(detectors.take(columns, axis=1))
        light_sets.overrule(detectors, answers)  # the other basis can tell apart what this one cannot
        return answers

    return [Stage("bp on one basis", answer_up_to, _SURE)]
