"""What the jobs of a validation do."""

from qecsim_qudit.circuit.generate import generate_random_clifford_circuit
from qecsim_qudit.sim.tableau import Tableau
from qecsim_qudit.study.identity import seed_from
from qecsim_qudit.study.store import Record, Store


def run(store: Store, unit: Record) -> list[str]:
    if not store.sound(unit["file"]):
        from qecsim_qudit.experiments.validation import TESTS

        n, q, depth, test = (unit[key] for key in ("qudits", "dimension", "depth", "test"))
        seeds = [seed_from(unit["seed"], test, n, q, depth, number) for number in range(unit["circuits"])]
        verdicts = [TESTS[test](n, q, depth, unit["shots"], seed, number) for number, seed in enumerate(seeds)]
        store.write(unit["file"], {"verdicts": verdicts})
    return [unit["file"]]


def warm(points: Record) -> None:
    circuit = generate_random_clifford_circuit(2, 4, 2, measurement_rounds=1, seed=0)
    circuit.compile_sampler(0).sample(1)
    Tableau(2, 2).run_events(circuit, 2)
