"""Timing, checking and printing."""

import importlib.util
import statistics
import time
from collections.abc import Callable
from importlib import metadata
from typing import Any

import numpy as np
import stim

import qecsim_qudit as qq
from qecsim_qudit.study.timing.plan import processor

_STIM_NAMES = {"H_INV": "H", "P": "S", "P_INV": "S_DAG", "M_X": "MX", "RESET": "R", "MUL": "I"}


def describe_machine() -> None:
    packages = ("qecsim-qudit", "sdim", "stim", "quickqudits", "cirq-core", "pymatching", "numba")
    packages += tuple(
        name for name in ("tesseract-decoder", "relay-bp") if importlib.util.find_spec(name.replace("-", "_"))
    )
    print(processor() + "; one thread; " + ", ".join(f"{name} {metadata.version(name)}" for name in packages))
    print("Times are warm medians unless marked cold. A ratio above 1 means that qecsim-qudit is faster.")


def timed(work: Callable[[], Any], budget: float = 1.0) -> tuple[float, Any]:
    """The median time of repeats that fill the budget, and the last result. The first run counts only if it is long."""
    times: list[float] = []
    while sum(times) < budget or (len(times) == 1 and times[0] < 4 * budget):  # a tiny budget gives one run
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:] or times), result


def compare(work: str, ours: float, peer: str, theirs: float) -> None:
    print(f"  {work:<52} {ours:9.3g} s | {peer:<32} {theirs:9.3g} s | {theirs / ours:8.3g}x", flush=True)


def show(work: str, figure: str) -> None:
    print(f"  {work:<52} {figure}", flush=True)


def require(agree: Any, what: str) -> None:
    if not agree:
        raise SystemExit(f"The outputs disagree: {what}")


def require_same_rates(ours: np.ndarray, theirs: np.ndarray, what: str) -> None:
    """Each column is nonzero equally often, within 6 standard errors."""
    (a, m), (b, n) = ((np.count_nonzero(rows, axis=0), len(rows)) for rows in (ours, theirs))
    pooled = (a + b) / (m + n)
    require((np.abs(a / m - b / n) <= 6 * np.sqrt(pooled * (1 - pooled) * (1 / m + 1 / n)) + 1 / n).all(), what)


def five_qudit(q: int, p: float = 1e-3, **options: Any) -> qq.Circuit:
    return qq.memory_circuit(qq.load_code("five_qudit", q), p=p, **options)


def stim_surface(distance: int, p: float) -> stim.Circuit:
    noise = ("after_clifford_depolarization", "before_round_data_depolarization")
    noise += ("before_measure_flip_probability", "after_reset_flip_probability")
    size = {"distance": distance, "rounds": distance}
    return stim.Circuit.generated("surface_code:rotated_memory_z", **size, **dict.fromkeys(noise, p))


def surface(q: int, distance: int, p: float = 1e-3, **options: Any) -> qq.Circuit:
    """By default, `distance` noisy rounds."""
    return qq.memory_circuit(qq.load_code("surface", q, distance), p=p, **options)


def unpacked(rows: np.ndarray, columns: int) -> np.ndarray:
    return np.unpackbits(rows, axis=1, count=columns, bitorder="little")


def to_stim(circuit: qq.Circuit) -> stim.Circuit:
    """A qubit circuit with uniform channels."""
    lines, observables = [], 0
    for op in circuit:
        name = _STIM_NAMES.get(op.name, op.name.removesuffix("_INV"))
        targets = " ".join(map(str, op.qudits))
        if name in ("N1", "N2"):
            kind = op.params.get("noise_channel", "d")
            name = {"f": "X_ERROR", "p": "Z_ERROR", "d": f"DEPOLARIZE{name[1]}"}[kind] + f"({op.params['prob']})"
        elif "expr" in op.params:
            targets = op.params["expr"].replace("+", "")
            if name != "DETECTOR":
                name, observables = f"OBSERVABLE_INCLUDE({observables})", observables + 1
        lines.append(f"{name} {targets}")
    return stim.Circuit("\n".join(lines))
