"""Errors and time of decoders, on the same shots"""

import importlib.util
import math
import time
import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pymatching
import stim
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import qecsim_qudit as qq
from benchmarks.harness import show, stim_surface, surface, to_stim, unpacked
from qecsim_qudit.analysis.intervals import binomial_interval
from qecsim_qudit.formats.stim_circuits import parse_stim

SECONDS = 15  # for each peer. A slow one gets through the first shots only, and ours are scored on those too
COLUMNS = 3  # of panels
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
        predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
        return unpacked(predictions, circuit.num_observables)

    return decode


def measure(
    name: str, decode: Decode, detectors: np.ndarray, observables: np.ndarray, seconds: float = SECONDS
) -> Point:
    """Decode batches that grow, each to a quarter of the time at most, until the shots or the seconds run out."""
    wrong = []
    done = 0
    size = 1
    start = time.perf_counter()
    elapsed = 0.0
    while done < len(detectors) and elapsed < seconds:
        batch = slice(done, done + size)
        wrong.append((decode(detectors[batch]) != observables[batch]).any(axis=1))
        done += len(wrong[-1])
        elapsed = time.perf_counter() - start
        in_a_quarter = int(done / elapsed * seconds / 4)
        size = max(1, min(2 * done, in_a_quarter))
    return Point(name=name, wrong=np.concatenate(wrong), seconds=elapsed / done)


def show_point(point: Point, our_best: Point) -> None:
    """Beside one that got through fewer shots stand our best decoder's errors on just those."""
    count = len(point.wrong)
    text = f"{point.seconds * 1e3:9.3g} ms a shot, "
    text += f"{point.wrong.sum():5} errors in {count:6} shots, {point.wrong.mean():.2e}"
    if count < len(our_best.wrong):
        text += f" ({our_best.name} on those: {our_best.wrong[:count].sum()})"
    show(f"  {point.name}", text)


def contest(title: str, circuit: qq.Circuit, shots: int, ours: list[str], peers: dict[str, Decode]) -> list[Point]:
    """`ours` ends with the most accurate."""
    model = circuit.error_model()
    sampler = model.compile_sampler(1)
    detectors, observables = sampler.sample(shots)
    to_warm_up, _ = sampler.sample(64)
    print(f"  {title}")
    points = []
    for name in ours:
        decoder = qq.compile_decoder(name, model)
        decoder.decode_batch(to_warm_up)
        points.append(measure(name, decoder.decode_batch, detectors, observables, 4 * SECONDS))
    our_best = points[-1]
    points += [measure(name, decode, detectors, observables) for name, decode in peers.items()]
    for point in points:
        show_point(point, our_best)
    return points


def general_peers(circuit: stim.Circuit) -> dict[str, Decode]:
    """The installed decoders that take any circuit."""
    peers = {}
    for name, module, make in (("Tesseract", "tesseract_decoder", tesseract), ("Relay-BP", "relay_bp", relay)):
        if importlib.util.find_spec(module):
            peers[name] = make(circuit)
        else:
            warnings.warn(f"{name} is not installed, and is left out.", stacklevel=1)
    return peers


def draw_point(axes: Axes, point: Point, color: str) -> None:
    rate = point.wrong.mean()
    low, high = binomial_interval(point.wrong.sum(), len(point.wrong))
    if rate:
        height = rate
        above = high - rate
        marker = "o" if point.name.islower() else "s"  # our decoders' names are in lower case
    else:
        height = high
        above = 0.0
        marker = "v"
    axes.errorbar(1e3 * point.seconds, height, [[rate - low], [above]], fmt=marker, color=color, label=point.name)


def draw(contests: dict[str, list[Point]], path: Path) -> None:
    rows = math.ceil(len(contests) / COLUMNS)
    figure = Figure((11, 3.3 * rows), layout="constrained")
    colors: dict[str, str] = {}  # by decoder, the same in every panel
    for index, (title, points) in enumerate(contests.items(), 1):
        axes = figure.add_subplot(rows, COLUMNS, index)
        axes.set(xscale="log", yscale="log", xlabel="ms a shot", ylabel="errors a shot")
        for point in points:
            color = colors.setdefault(point.name, f"C{len(colors)}")
            draw_point(axes, point, color)
        axes.xaxis.set_minor_formatter("")
        left, right = axes.get_xlim()
        axes.set_xlim(min(left, 0.02), max(right, 2))
        axes.set_title(title, fontsize=10, parse_math=False)
        axes.legend(fontsize=8)
    figure.supxlabel("Circles are ours. Bars are 95% intervals, and a triangle is an upper limit.", fontsize=9)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def general_circuits(paths: list[Path]) -> dict[str, stim.Circuit]:
    """By title: the given files, or else the memory of a bicycle code."""
    if paths:
        return {path.name: stim.Circuit.from_file(path) for path in paths}
    bicycle = qq.memory_circuit(qq.load_code("bicycle_30_q2"), p=3e-3)
    return {"[[30,4,6]], p = 3e-3": to_stim(bicycle)}


def run(options: Namespace) -> None:
    contests = {}
    fast = ["uf", "correlated", "bp", "auto"]

    title = "Stim's surface code, d = 11, p = 5e-3"
    twin = stim_surface(11, 5e-3)
    peers = {"PyMatching": matching(twin, correlated=False), "Correlated PyMatching": matching(twin, correlated=True)}
    contests[title] = contest(title, parse_stim(str(twin)), 50_000, fast, peers)

    for q, p in ((3, 5e-3), (7, 7e-3)):
        title = f"Surface code, q = {q}, d = 9, p = {p:g}"
        contests[title] = contest(title, surface(q, 9, p), 20_000, fast, peers={})

    for title, twin in general_circuits(options.stim).items():
        contests[title] = contest(title, parse_stim(str(twin)), 20_000, ["bp", "auto"], general_peers(twin))
    draw(contests, options.figure)
