"""Errors that the confidence foretells, against those that happen"""

from argparse import Namespace
from itertools import pairwise

import numpy as np
from scipy.special import expit

import qecsim_qudit as qq
from benchmarks.harness import five_qudit, show, surface

EDGES = (-np.inf, 2, 4, 6, 8, np.inf)  # of the bins of confidence


def calibrate(name: str, circuit: qq.Circuit, shots: int) -> None:
    model = circuit.error_model()
    detectors, observables = model.compile_sampler(1).sample(shots)
    predictions, confidence = qq.compile_decoder(name, model).decode_with_confidence(detectors)
    is_wrong = (predictions != observables).any(axis=1)
    cells = []
    for low, high in pairwise(EDGES):
        inside = (low <= confidence) & (confidence < high)
        cells.append(f"{is_wrong[inside].sum()} / {expit(-confidence[inside]).sum():.0f}")
    least_sure = np.argsort(confidence, kind="stable")[: shots // 100]
    cells.append(f"{is_wrong[least_sure].sum() / is_wrong.sum():.0%} in the least sure 1%")
    show(f"  {name}", " | ".join(cells))


def run(options: Namespace) -> None:
    print(f"  Seen / foretold, in bins with the edges {EDGES}")
    print("  Surface code, q = 3, d = 5, p = 3e-3")
    for name in ("uf", "correlated", "bp", "auto"):
        calibrate(name, surface(3, 5, 3e-3), 200_000)
    print("  Colour code, q = 2, d = 5, p = 1e-3")
    for name in ("bp", "auto"):
        calibrate(name, qq.memory_circuit(qq.load_code("color", 2, 5), p=1e-3), 100_000)
    print("  Five-qudit code with flags, q = 5, p = 2e-3")
    calibrate("ml", five_qudit(5, 2e-3, flags=True), 50_000)
