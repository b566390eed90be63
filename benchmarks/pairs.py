"""Every pair of faults, at distance 5 under circuit noise"""

import time
from argparse import Namespace

import numpy as np

import qecsim_qudit as qq
from benchmarks.harness import require, show
from qecsim_qudit.inference.distance import single_fault_tally

BATCH = 100_000


def has_rival(pair: np.ndarray, faults: np.ndarray, model: qq.ErrorModel) -> bool:
    """Whether two faults or fewer give the same syndrome and another class, so that no decoder corrects both."""
    detectors = model.num_detectors
    none_or_one = np.vstack([np.zeros_like(pair), faults])
    rests = (pair - none_or_one) % model.dimension
    keys = np.random.default_rng(0).integers(2**40, size=detectors)
    keys_of_faults = none_or_one[:, :detectors] @ keys
    keys_of_rests = rests[:, :detectors] @ keys
    for rest in np.flatnonzero(np.isin(keys_of_rests, keys_of_faults)):
        same_syndrome = none_or_one[keys_of_faults == keys_of_rests[rest]]
        if (same_syndrome != rests[rest]).any():
            return True
    return False


def wrong_pairs(name: str, faults: np.ndarray, model: qq.ErrorModel) -> np.ndarray:
    decoder = qq.compile_decoder(name, model).decoder  # the bare one: no syndrome is worth remembering
    step = max(1, BATCH // len(faults))
    wrong = []
    for start in range(0, len(faults), step):
        firsts = range(start, min(start + step, len(faults)))
        pairs = np.vstack([faults[first] + faults[first:] for first in firsts])
        pairs[pairs >= model.dimension] -= model.dimension
        detectors, observables = np.hsplit(pairs, [model.num_detectors])
        predictions = decoder.decode_batch(np.ascontiguousarray(detectors))
        wrong.append(pairs[(predictions != observables).any(axis=1)])
    return np.vstack(wrong)


def check(code: str, q: int, rounds: int, decoders: tuple[str, ...]) -> None:
    model = qq.memory_circuit(qq.load_code(code, q, 5), p=1e-3, rounds=rounds).error_model()
    faults = single_fault_tally(model).rows
    count = len(faults) * (len(faults) + 1) // 2
    for name in decoders:
        start = time.perf_counter()
        wrong = wrong_pairs(name, faults, model)
        needless = sum(not has_rival(pair, faults, model) for pair in wrong)
        figures = f"{count:,} pairs, {len(wrong):,} wrong, {needless:,} of them with no rival"
        show(f"{name}, {code}, q = {q}, {rounds} rounds", f"{figures} ({time.perf_counter() - start:.0f} s)")
        require(not needless, f"{name} does not keep the distance")


def run(options: Namespace) -> None:
    for q in (2, 3):
        check("surface", q, options.rounds, ("auto", "correlated", "bp"))
        check("color", q, options.rounds, ("auto", "bp"))
