"""Finding detectors"""

from argparse import Namespace

import qecsim_qudit as qq
from benchmarks.harness import require, show, surface, timed


def find(work: str, stated: qq.Circuit) -> None:
    bare = stated.with_parities([])
    seconds, found = timed(lambda: qq.with_detectors(bare))
    missed = {parity.terms for parity in stated.detectors} - {parity.terms for parity in found.detectors}
    require(not missed, f"{len(missed)} stated detectors were not found in {work}")
    show(work, f"{seconds:9.3g} s for {found.num_detectors:,} detectors")


def run(options: Namespace) -> None:
    for q in (2, 3, 4, 1009):
        find(f"surface code, q = {q}, d = 15", surface(q, 15))
    find("surface code, q = 3, d = 25", surface(3, 25))
    for rounds in (100, 1000):
        find(f"surface code, q = 3, d = 5, {rounds} rounds", surface(3, 5, rounds=rounds))
    for rounds in (12, 100):
        find(f"gross code, {rounds} rounds", qq.memory_circuit(qq.load_code("gross", 2), rounds=rounds))
