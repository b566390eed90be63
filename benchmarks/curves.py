"""Errors and time of `auto` against p, on the same shots as the others"""

import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pymatching
import stim

import qecsim_qudit as qq
from benchmarks.harness import show, stim_surface, surface, unpacked
from qecsim_qudit.formats.stim_circuits import parse_stim

BATCH = 20_000
Decode = Callable[[np.ndarray], tuple[np.ndarray, float]]  # the predictions, and the processor's seconds for them


@dataclass
class Score:
    errors: int = 0
    seconds: float = 0.0


def ours(name: str, model: qq.ErrorModel) -> Decode:
    decoder = qq.compile_decoder(name, model)

    def decode(detectors: np.ndarray) -> tuple[np.ndarray, float]:
        start = time.process_time()
        predictions = decoder.decode_batch(detectors)
        return predictions, time.process_time() - start

    return decode


def correlated_matching(circuit: stim.Circuit) -> Decode:
    """At its fastest: it gets packed shots, and the packing is not timed."""
    model = circuit.detector_error_model(decompose_errors=True)
    graph = pymatching.Matching.from_detector_error_model(model, enable_correlations=True)

    def decode(detectors: np.ndarray) -> tuple[np.ndarray, float]:
        packed = np.packbits(detectors, axis=1, bitorder="little")
        start = time.process_time()
        predictions = graph.decode_batch(
            packed, bit_packed_shots=True, bit_packed_predictions=True, enable_correlations=True
        )
        seconds = time.process_time() - start
        return unpacked(predictions, circuit.num_observables), seconds

    return decode


def race(title: str, model: qq.ErrorModel, shots: int, rivals: dict[str, Decode]) -> None:
    """The decoders take turns batch by batch, so that a busy machine slows them alike."""
    decoders = {"auto": ours("auto", model), **rivals}
    scores = {name: Score() for name in decoders}
    sampler = model.compile_sampler(1)
    for decode in decoders.values():
        decode(model.compile_sampler(2).sample(max(100, shots // 50))[0])
    for start in range(0, shots, BATCH):
        detectors, observables = sampler.sample(min(BATCH, shots - start))
        for name, decode in decoders.items():
            predictions, seconds = decode(detectors)
            scores[name].errors += int((predictions != observables).any(axis=1).sum())
            scores[name].seconds += seconds
    print(f"  {title}, {shots:,} shots")
    for name, score in scores.items():
        ratio = score.seconds / scores["auto"].seconds
        show(f"  {name}", f"{score.errors:6} errors {score.seconds / shots * 1e6:9.3g} us a shot {ratio:8.3g}x")


def qubit_race(title: str, circuit: stim.Circuit, shots: int) -> None:
    model = parse_stim(str(circuit)).error_model()
    try:
        rivals = {"Correlated PyMatching": correlated_matching(circuit)}
    except ValueError:  # its faults form no graph
        rivals = {"bp": ours("bp", model)}
    race(title, model, shots, rivals)


def qudit_race(q: int, p: float, shots: int) -> None:
    model = surface(q, 9, p).error_model()
    rivals = {name: ours(name, model) for name in ("uf", "correlated")}
    race(f"Surface code, q = {q}, d = 9, p = {p:g}", model, shots, rivals)


def run(options: Namespace) -> None:
    for path in options.stim:
        qubit_race(path.name, stim.Circuit.from_file(path), options.shots)
    if options.stim:
        return
    for p, shots in ((3e-4, 500_000), (1e-3, 500_000), (2e-3, 300_000), (3e-3, 100_000), (5e-3, 20_000), (8e-3, 5000)):
        qubit_race(f"Stim's surface code, d = 7, p = {p:g}", stim_surface(7, p), shots)
    for q, threshold in ((3, 9e-3), (7, 1.2e-2)):
        for p, shots in ((3e-4, 100_000), (1e-3, 100_000), (3e-3, 20_000), (5e-3, 10_000), (threshold, 1000)):
            qudit_race(q, p, shots)
