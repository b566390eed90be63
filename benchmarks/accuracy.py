"""Errors and time of decoders, on the same shots"""

import importlib.util
import time
import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pymatching
import stim
from matplotlib.figure import Figure

import qecsim_qudit as qq
from benchmarks.harness import show, stim_surface, surface, to_stim, unpacked
from qecsim_qudit.analysis.intervals import binomial_interval
from qecsim_qudit.formats.stim_circuits import parse_stim

SECONDS = 25  # for each peer. A slow one gets through the first shots only, and ours are scored on those too
Decode = Callable[[np.ndarray], np.ndarray]


class Point(NamedTuple):
    name: str
    wrong: np.ndarray  # for each shot that it got through
    seconds: float  # a shot


def matching(circuit: stim.Circuit, correlated: bool) -> Decode:
    model = circuit.detector_error_model(decompose_errors=True)
    graph = pymatching.Matching.from_detector_error_model(model, enable_correlations=correlated)
    return lambda shots: graph.decode_batch(shots.view(np.uint8), enable_correlations=correlated)


def tesseract(circuit: stim.Circuit) -> Decode:
    """With its fastest preset for codes that are not surface-like: a short beam on a sparsified model."""
    import tesseract_decoder

    config = tesseract_decoder.make_tesseract_sinter_decoders_dict()["tesseract-short-beam-sparsify-color-code-like"]
    return packed_decoder(config, circuit)


def relay(circuit: stim.Circuit) -> Decode:
    """With the settings of its README."""
    from relay_bp.stim import SinterDecoder_RelayBP

    settings = {"gamma0": 0.1, "pre_iter": 80, "num_sets": 60, "set_max_iter": 60, "stop_nconv": 1}
    return packed_decoder(SinterDecoder_RelayBP(gamma_dist_interval=(-0.24, 0.66), **settings), circuit)


def packed_decoder(decoder: object, circuit: stim.Circuit) -> Decode:
    compiled = decoder.compile_decoder_for_dem(dem=circuit.detector_error_model())

    def decode(shots: np.ndarray) -> np.ndarray:
        packed = np.packbits(shots, axis=1, bitorder="little")
        found = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
        return unpacked(found, circuit.num_observables)

    return decode


def measure(
    name: str, decode: Decode, detectors: np.ndarray, observables: np.ndarray, seconds: float = SECONDS
) -> Point:
    done, size, wrong, start = 0, 1, [], time.perf_counter()
    while done < len(detectors) and time.perf_counter() - start < seconds:
        own = slice(done, done + size)
        wrong.append((decode(detectors[own]) != observables[own]).any(axis=1))
        done += len(wrong[-1])
        size = max(1, min(2 * done, int(done * seconds / 4 / (time.perf_counter() - start))))
    return Point(name, np.concatenate(wrong), (time.perf_counter() - start) / done)


def contest(title: str, circuit: qq.Circuit, shots: int, ours: list[str], peers: dict[str, Decode]) -> list[Point]:
    model, points = circuit.error_model(), []
    sampler = model.compile_sampler(1)
    (detectors, observables), spare = sampler.sample(shots), sampler.sample(64)[0]
    print(f"  {title}")
    for name in ours:
        decoder = qq.compile_decoder(name, model)
        decoder.decode_batch(spare)
        points.append(measure(name, decoder.decode_batch, detectors, observables, 4 * SECONDS))
    points += [measure(name, decode, detectors, observables) for name, decode in peers.items()]
    for point in points:
        count, best = len(point.wrong), points[len(ours) - 1]
        same = f" ({best.name} on those: {best.wrong[:count].sum()})" * (count < len(best.wrong))
        rate = f"{point.wrong.sum():5} errors in {count:6} shots, {point.wrong.mean():.2e}"
        show(f"  {point.name}", f"{point.seconds * 1e3:9.3g} ms a shot, {rate}{same}")
    return points


def general_peers(circuit: stim.Circuit) -> dict[str, Decode]:
    makers = {"Tesseract": ("tesseract_decoder", tesseract), "Relay-BP": ("relay_bp", relay)}
    for name in [name for name, (module, _) in makers.items() if not importlib.util.find_spec(module)]:
        warnings.warn(f"{name} is not installed, and is left out.", stacklevel=1)
        del makers[name]
    return {name: make(circuit) for name, (_, make) in makers.items()}


def draw(contests: dict[str, list[Point]], path: Path) -> None:
    rows = -(-len(contests) // 3)
    figure = Figure((11, 3.3 * rows), layout="constrained")
    names = list(dict.fromkeys(point.name for points in contests.values() for point in points))
    for index, (title, points) in enumerate(contests.items(), 1):
        axes = figure.add_subplot(
            rows, 3, index, xscale="log", yscale="log", xlabel="ms a shot", ylabel="errors a shot"
        )
        for point in points:
            rate, (low, high) = point.wrong.mean(), binomial_interval(point.wrong.sum(), len(point.wrong))
            style = {"color": f"C{names.index(point.name)}", "label": point.name}
            marker = "v" if not rate else "o" if point.name.islower() else "s"
            axes.errorbar(
                1e3 * point.seconds, rate or high, [[rate - low], [(high - rate) * bool(rate)]], fmt=marker, **style
            )
        axes.xaxis.set_minor_formatter("")
        axes.set_xlim(min(axes.get_xlim()[0], 0.02), max(axes.get_xlim()[1], 2))
        axes.set_title(title, fontsize=10, parse_math=False)
        axes.legend(fontsize=8)
    figure.supxlabel("Circles are ours. Bars are 95% intervals, and a triangle is an upper limit.", fontsize=9)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def run(options: Namespace) -> None:
    contests, fast = {}, ["uf", "correlated", "bp"]
    twin, title = stim_surface(11, 5e-3), "Stim's surface code, d = 11, p = 5e-3"
    peers = {"PyMatching": matching(twin, False), "Correlated PyMatching": matching(twin, True)}
    contests[title] = contest(title, parse_stim(str(twin)), 50_000, fast, peers)
    for q, p in ((3, 5e-3), (7, 7e-3)):
        title = f"Surface code, q = {q}, d = 9, p = {p:g}"
        contests[title] = contest(title, surface(q, 9, p), 20_000, fast, {})
    bicycle = to_stim(qq.memory_circuit(qq.load_code("bicycle_30_q2"), p=3e-3))
    others = {path.name: stim.Circuit.from_file(path) for path in options.stim} or {"[[30,4,6]], p = 3e-3": bicycle}
    for title, twin in others.items():
        contests[title] = contest(title, parse_stim(str(twin)), 20_000, ["bp", "bp_ensemble"], general_peers(twin))
    draw(contests, options.figure)
