"""Class likelihoods, block by block."""

import math

import pytest

import qecsim_qudit as qq
from qecsim_qudit.experiments.rates import exact_score
from qecsim_qudit.inference.blocks import block_plan
from qecsim_qudit.inference.heralds import without_heralds


def test_an_erasure_whose_record_is_no_herald_keeps_its_law():
    """Without heralds it is a table over four generators, although it acts on one qudit."""
    flips = 12
    p = 0.3
    erasure = 0.2
    circuit = qq.Circuit(flips + 1, 2)
    circuit.add_gate("ERASE", 0, prob=erasure)
    circuit.add_gate("N1", range(1, flips + 1), noise_channel="f", prob=p)
    circuit.add_gate("M", range(flips + 1))
    for record in range(1, flips + 1):
        circuit.add_gate("DETECTOR", expr=f"rec[{record}] - rec[{record + 1}]")
    for _ in range(2):  # a record that shifts two detectors is no herald
        circuit.add_gate("DETECTOR", expr="rec[0]")
    circuit.add_gate("LOGICAL_OBSERVABLE", expr="rec[1]")
    model = circuit.error_model()
    assert block_plan(without_heralds(model)) is not None

    # Unless qubit 0 was erased, it is right, and the syndrome gives all the rest. If it was, the others vote.
    chances = [math.comb(flips, k) * p**k * (1 - p) ** (flips - k) for k in range(flips + 1)]
    vote_is_wrong = sum(chances[flips // 2 + 1 :]) + chances[flips // 2] / 2
    score = exact_score(qq.compile_decoder("ml", model, heralds=False), model)
    assert score.failed == 0
    assert score.errors == pytest.approx(erasure * vote_is_wrong)
