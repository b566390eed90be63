"""Decoding"""

import importlib.util
import time
import tracemalloc
from argparse import Namespace

import numpy as np
import pymatching
import stim
from sdim.dem import DetectorErrorModel

import qecsim_qudit as qq
from benchmarks.harness import compare, five_qudit, require, show, surface, timed, to_stim
from qecsim_qudit.decoders.building import compile_with_note
from qecsim_qudit.decoders.matching.expanded import expand, expanded_graph
from qecsim_qudit.experiments.benchmarking import gate_noise, lrbd_circuit, random_sequence
from qecsim_qudit.experiments.peers import to_sdim
from qecsim_qudit.experiments.rates import score

SHOTS, Q = 1_500_000, 7


class PeerPipeline:
    """sdim's sampler, the agreed rule in NumPy, numpy.unique on packed syndromes, then beliefmatching's defaults."""

    def __init__(self) -> None:
        from beliefmatching import BeliefMatching

        graph = expanded_graph(five_qudit(Q, 0.01, noise="code_capacity").error_model())
        words = [" ".join(f"D{node}" for node in nodes) + f" L{edge}" for edge, nodes in enumerate(graph.edges)]
        lines = ["error(0.01) " + " ^ ".join(words[edge] for edge in split) for split in graph.splits]
        self.decoder, self.shifts = BeliefMatching(stim.DetectorErrorModel("\n".join(lines))), graph.shifts[:, 0]
        self.decoding = 0.0

    def errors(self, circuit: object) -> int:
        detectors, observables = DetectorErrorModel.from_circuit(circuit).compile_sampler(seed=1).sample(SHOTS)
        first, second, third = detectors[:, :4], detectors[:, 4:8], detectors[:, 8:]
        agreed = first.any(axis=1) & ~second.any(axis=1)
        chosen = np.where(agreed[:, None], first, (first + second + third) % Q)
        _, index, inverse = np.unique(chosen @ Q ** np.arange(4), return_index=True, return_inverse=True)
        start = time.perf_counter()
        predictions = self.decoder.decode_batch(expand(chosen[index], Q)) @ self.shifts % Q
        self.decoding += time.perf_counter() - start
        return int((predictions[inverse] != observables[:, 0]).sum())


def our_errors(circuit: qq.Circuit) -> float:
    model = circuit.error_model()
    decoder, sampler, batch = qq.compile_decoder("bm_agreed", model), model.compile_sampler(1), 2**17
    return sum(score(decoder, sampler.tally(i, min(i + batch, SHOTS))).errors for i in range(0, SHOTS, batch))


def threshold_points() -> None:
    circuits, peer = [five_qudit(Q, p) for p in np.geomspace(1e-4, 1e-1, 20)], PeerPipeline()
    converted = list(map(to_sdim, circuits))
    our_errors(five_qudit(3))
    DetectorErrorModel.from_circuit(converted[0]).compile_sampler().sample(10)
    our_time, found = timed(lambda: list(map(our_errors, circuits)), 1e-9)
    their_time, expected = timed(lambda: list(map(peer.errors, converted)), 1e-9)
    require(np.allclose(found, expected, rtol=0.2), f"logical errors {found} and {expected}")
    label = "20 threshold points, q = 7, bm_agreed, 1.5e6 shots"
    compare(label, our_time, "sdim, unique, beliefmatching", their_time)
    compare(label, our_time, "the same, decoding only once", their_time - peer.decoding * 19 / 20)


def native_decoder() -> None:
    shots, twin = 5000, to_stim(surface(2, 11))
    matching = pymatching.Matching.from_detector_error_model(twin.detector_error_model(decompose_errors=True))
    bits, flips = twin.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    packed = np.packbits(bits, axis=1, bitorder="little")
    their_time, predicted = timed(lambda: matching.decode_batch(packed, bit_packed_shots=True))
    require((predicted != flips).mean() < 2e-3, "PyMatching fails on the twin")
    for distance in (5, 11, 17, 25):
        model = surface(3, distance).error_model()
        decoder, (detectors, observables) = qq.compile_decoder("uf", model), model.compile_sampler(1).sample(shots)
        seconds, predicted = timed(lambda d=decoder, rows=detectors: d.decode_batch(rows))
        require((predicted != observables).mean() < 2e-3, f"uf fails at distance {distance}")
        each = (
            f"{seconds / shots * 1e6:9.3g} us a shot, {seconds / shots / model.num_detectors * 1e9:.3g} ns a detector"
        )
        show(f"uf, q = 3, d = {distance}, p = 1e-3 ({model.num_detectors} detectors)", each)
        if distance == 11:
            compare("uf, q = 3, d = 11, 5000 shots", seconds, "PyMatching on the q = 2 twin", their_time)


def cost_of_size() -> None:
    """Shots are fresh in each call, since decoders remember syndromes."""

    def each(name: str, circuit: qq.Circuit, shots: int) -> tuple[float, float]:
        model = circuit.error_model()
        decoder, sampler = qq.compile_decoder(name, model), model.compile_sampler(1)
        first, second, third = (sampler.sample(count)[0] for count in (64, shots, 16))
        decoder.decode_batch(first)
        seconds, _ = timed(lambda: decoder.decode_batch(second), 1e-9)
        tracemalloc.start()
        decoder.decoder.decode_batch(third)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return seconds / shots, peak / len(third)

    for q in (3, 7):
        show(f"bp, q = {q}, d = 13, p = 1e-3", f"{each('bp', surface(q, 13), 640)[0] * 1e3:9.3g} ms a shot")
    for p in (1e-4, 3e-4, 1e-3, 3e-3):
        show(
            f"correlated, q = 3, d = 13, p = {p:g}",
            f"{each('correlated', surface(3, 13, p), 960)[0] * 1e3:9.3g} ms a shot",
        )
    for rounds in (70, 700):
        seconds, size = each("bp", surface(3, 7, 3e-3, rounds=rounds), 160)
        show(f"bp, q = 3, d = 7, {rounds} rounds", f"{seconds * 1e3:9.3g} ms and {size / 1e3:.0f} kB a shot")


def small_models() -> None:
    for name, flags in (("ml", True), ("bm", False), ("bposd", False)):
        model = five_qudit(7, flags=flags).error_model()
        detectors = np.unique(model.compile_sampler(1).sample(10_000)[0], axis=0)
        decoder = compile_with_note(name, model)[0].decoder
        decoder.decode_batch(detectors[:2])
        seconds, _ = timed(lambda d=decoder, rows=detectors: d.decode_batch(rows), 0.5)
        show(
            f"{name}, five-qudit circuit, q = 7{', flags' * flags}",
            f"{seconds / len(detectors) * 1e3:9.3g} ms a distinct syndrome",
        )
    sequence = random_sequence(3, 22, np.random.default_rng(1))
    circuit = lrbd_circuit(qq.load_code("folded_surface"), sequence, gate_noise(3, 0.0234), interval=1)
    seconds, _ = timed(lambda: circuit.error_model().postselect())
    show("postselect, LRB-D of depth 22, every round", f"{seconds * 1e3:9.3g} ms")


def run(options: Namespace) -> None:
    if importlib.util.find_spec("beliefmatching"):
        threshold_points()
    native_decoder()
    cost_of_size()
    small_models()
