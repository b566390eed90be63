"""Decoding"""

import importlib.util
import time
import tracemalloc
from argparse import Namespace
from functools import partial
from typing import NamedTuple

import numpy as np
import pymatching
import stim
from sdim.dem import DetectorErrorModel

import qecsim_qudit as qq
from benchmarks.harness import ONCE, compare, five_qudit, require, seconds_of, show, surface, timed, to_stim
from qecsim_qudit.decoders.building import compile_with_note
from qecsim_qudit.decoders.matching.expanded import expand, expanded_graph
from qecsim_qudit.experiments.benchmarking import gate_noise, lrbd_circuit, random_sequence
from qecsim_qudit.experiments.peers import to_sdim
from qecsim_qudit.experiments.rates import score

SHOTS = 1_500_000
Q = 7
BATCH = 2**17
POINTS = 20
UNION_FIND_SHOTS = 5000


class PeerPipeline:
    """sdim's sampler, the agreed rule in NumPy, numpy.unique on packed syndromes, then beliefmatching's defaults."""

    def __init__(self) -> None:
        from beliefmatching import BeliefMatching

        graph = expanded_graph(five_qudit(Q, 0.01, noise="code_capacity").error_model())
        # Each edge flips an observable of its own, so that a prediction says which edges were matched.
        edges = []
        for number, nodes in enumerate(graph.edges):
            detectors = " ".join(f"D{node}" for node in nodes)
            edges.append(f"{detectors} L{number}")
        errors = []
        for split in graph.splits:
            errors.append("error(0.01) " + " ^ ".join(edges[number] for number in split))
        self.decoder = BeliefMatching(stim.DetectorErrorModel("\n".join(errors)))
        self.shifts = graph.shifts[:, 0]  # of the observable, by edge
        self.decoding_seconds = 0.0

    def errors(self, circuit: object) -> int:
        sampler = DetectorErrorModel.from_circuit(circuit).compile_sampler(seed=1)
        detectors, observables = sampler.sample(SHOTS)
        syndromes = agreed_syndromes(detectors)
        packed = syndromes @ Q ** np.arange(4)
        _, distinct, inverse = np.unique(packed, return_index=True, return_inverse=True)
        start = time.perf_counter()
        matched_edges = self.decoder.decode_batch(expand(syndromes[distinct], Q))
        predictions = matched_edges @ self.shifts % Q
        self.decoding_seconds += time.perf_counter() - start
        return int((predictions[inverse] != observables[:, 0]).sum())


def agreed_syndromes(detectors: np.ndarray) -> np.ndarray:
    """The first round's syndrome if it is not zero and the second round repeats it, and else the last round's."""
    first, second, third = np.hsplit(detectors, 3)
    agreed = first.any(axis=1) & ~second.any(axis=1)
    last = (first + second + third) % Q
    return np.where(agreed[:, None], first, last)


def our_errors(circuit: qq.Circuit) -> float:
    model = circuit.error_model()
    decoder = qq.compile_decoder("bm_agreed", model)
    sampler = model.compile_sampler(1)
    errors = 0
    for start in range(0, SHOTS, BATCH):
        tally = sampler.tally(start, min(start + BATCH, SHOTS))
        errors += score(decoder, tally).errors
    return errors


def threshold_points() -> None:
    circuits = [five_qudit(Q, p) for p in np.geomspace(1e-4, 1e-1, POINTS)]
    peer = PeerPipeline()
    converted = [to_sdim(circuit) for circuit in circuits]
    our_errors(five_qudit(3))  # both sides compile their kernels first
    DetectorErrorModel.from_circuit(converted[0]).compile_sampler().sample(10)
    our_time, ours = timed(lambda: [our_errors(circuit) for circuit in circuits], ONCE)
    their_time, theirs = timed(lambda: [peer.errors(circuit) for circuit in converted], ONCE)
    require(np.allclose(ours, theirs, rtol=0.2), f"logical errors {ours} and {theirs}")
    label = f"{POINTS} threshold points, q = 7, bm_agreed, 1.5e6 shots"
    compare(label, our_time, "sdim, unique, beliefmatching", their_time)
    repeated_decoding = peer.decoding_seconds * (POINTS - 1) / POINTS
    compare(label, our_time, "the same, decoding only once", their_time - repeated_decoding)


def pymatching_seconds(distance: int) -> float:
    """On the surface code at q = 2."""
    twin = to_stim(surface(2, distance))
    matching = pymatching.Matching.from_detector_error_model(twin.detector_error_model(decompose_errors=True))
    bits, flips = twin.compile_detector_sampler(seed=1).sample(UNION_FIND_SHOTS, separate_observables=True)
    packed = np.packbits(bits, axis=1, bitorder="little")
    seconds, predicted = timed(lambda: matching.decode_batch(packed, bit_packed_shots=True))
    require((predicted != flips).mean() < 2e-3, "PyMatching fails on the twin")
    return seconds


def native_decoder() -> None:
    their_time = pymatching_seconds(11)
    for distance in (5, 11, 17, 25):
        model = surface(3, distance).error_model()
        decoder = qq.compile_decoder("uf", model)
        detectors, observables = model.compile_sampler(1).sample(UNION_FIND_SHOTS)
        seconds, predicted = timed(partial(decoder.decode_batch, detectors))
        require((predicted != observables).mean() < 2e-3, f"uf fails at distance {distance}")
        per_shot = seconds / UNION_FIND_SHOTS
        per_detector = per_shot / model.num_detectors
        label = f"uf, q = 3, d = {distance}, p = 1e-3 ({model.num_detectors} detectors)"
        show(label, f"{per_shot * 1e6:9.3g} us a shot, {per_detector * 1e9:.3g} ns a detector")
        if distance == 11:
            compare("uf, q = 3, d = 11, 5000 shots", seconds, "PyMatching on the q = 2 twin", their_time)


class ShotCost(NamedTuple):
    milliseconds: float
    kilobytes: float


def shot_cost(name: str, circuit: qq.Circuit, shots: int) -> ShotCost:
    """Shots are fresh in each call, since decoders remember syndromes."""
    model = circuit.error_model()
    decoder = qq.compile_decoder(name, model)
    sampler = model.compile_sampler(1)
    to_warm_up, _ = sampler.sample(64)
    to_time, _ = sampler.sample(shots)
    to_trace, _ = sampler.sample(16)
    decoder.decode_batch(to_warm_up)
    seconds = seconds_of(lambda: decoder.decode_batch(to_time), ONCE)
    tracemalloc.start()
    decoder.decoder.decode_batch(to_trace)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return ShotCost(milliseconds=seconds / shots * 1e3, kilobytes=peak_bytes / len(to_trace) / 1e3)


def cost_of_size() -> None:
    for q in (3, 7):
        cost = shot_cost("bp", surface(q, 13), 640)
        show(f"bp, q = {q}, d = 13, p = 1e-3", f"{cost.milliseconds:9.3g} ms a shot")
    for p in (1e-4, 3e-4, 1e-3, 3e-3):
        cost = shot_cost("correlated", surface(3, 13, p), 960)
        show(f"correlated, q = 3, d = 13, p = {p:g}", f"{cost.milliseconds:9.3g} ms a shot")
    for rounds in (70, 700):
        cost = shot_cost("bp", surface(3, 7, 3e-3, rounds=rounds), 160)
        show(f"bp, q = 3, d = 7, {rounds} rounds", f"{cost.milliseconds:9.3g} ms and {cost.kilobytes:.0f} kB a shot")


def small_model(name: str, flags: bool) -> None:
    model = five_qudit(7, flags=flags).error_model()
    detectors, _ = model.compile_sampler(1).sample(10_000)
    syndromes = np.unique(detectors, axis=0)
    compiled, _ = compile_with_note(name, model)
    decoder = compiled.decoder  # the bare one, which remembers no syndromes
    decoder.decode_batch(syndromes[:2])
    seconds = seconds_of(lambda: decoder.decode_batch(syndromes), 0.5)
    label = f"{name}, five-qudit circuit, q = 7"
    if flags:
        label += ", flags"
    show(label, f"{seconds / len(syndromes) * 1e3:9.3g} ms a distinct syndrome")


def postselection() -> None:
    sequence = random_sequence(3, 22, np.random.default_rng(1))
    circuit = lrbd_circuit(qq.load_code("folded_surface"), sequence, gate_noise(3, 0.0234), interval=1)
    seconds = seconds_of(lambda: circuit.error_model().postselect())
    show("postselect, LRB-D of depth 22, every round", f"{seconds * 1e3:9.3g} ms")


def run(options: Namespace) -> None:
    if importlib.util.find_spec("beliefmatching"):
        threshold_points()
    native_decoder()
    cost_of_size()
    small_model("ml", flags=True)
    small_model("bm", flags=False)
    small_model("bposd", flags=False)
    postselection()
