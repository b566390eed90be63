"""One tableau shot: n qudits, 100 n random gates, all measured"""

from argparse import Namespace
from collections.abc import Callable

import cirq
import quickqudits
import sdim
import stim

import qecsim_qudit as qq
from benchmarks.harness import compare, require, seconds_of, to_stim
from qecsim_qudit.experiments.peers import to_sdim

Shot = Callable[[], list[int]]


def ours(circuit: qq.Circuit) -> Shot:
    return lambda: qq.Tableau(circuit.num_qudits, circuit.dimension).run(circuit).tolist()


def by_sdim(circuit: qq.Circuit) -> Shot:
    converted = to_sdim(circuit)
    return lambda: [result.measurement_value for result in sdim.Program(converted).simulate()]


def by_stim(circuit: qq.Circuit) -> Shot:
    converted = to_stim(circuit)

    def shot() -> list[int]:
        simulator = stim.TableauSimulator()
        simulator.do_circuit(converted)
        return simulator.current_measurement_record()

    return shot


def by_quickqudits(circuit: qq.Circuit) -> Shot:
    n = circuit.num_qudits
    q = circuit.dimension
    converted = quickqudits.QuantumCircuit(n, q)
    for operation in circuit:
        if operation.name != "M":
            their_name = operation.name.replace("CNOT", "CX").replace("P", "S").replace("_INV", "dag")
            add_gate = getattr(converted, their_name)
            add_gate(*operation.qudits)

    def shot() -> list[int]:
        state = quickqudits.Tableau(n, q)
        state.apply_circuit(converted)
        return state.measure_all(in_place=True)[1].tolist()

    return shot


def by_cirq(circuit: qq.Circuit) -> Shot:
    converted = qq.to_cirq(circuit)

    def shot() -> list[int]:
        measurements = cirq.Simulator().run(converted).measurements
        return [measurements[f"m{index}"].item() for index in range(circuit.num_qudits)]

    return shot


def check(prepare: Callable[[qq.Circuit], Shot], q: int, name: str) -> None:
    """Random outcomes cannot be compared, so an X goes between random gates and their inverse: all are then certain."""
    gates = qq.generate_random_clifford_circuit(5, 500, q, seed=1)
    circuit = gates.copy()
    circuit.add_gate("X", [0, 3])
    circuit += gates.inverse()
    circuit.add_gate("M", range(5))
    their_shot = prepare(circuit)
    our_shot = ours(circuit)
    require([int(value) for value in their_shot()] == our_shot(), f"{name} at dimension {q}")


PEERS = {"sdim": by_sdim, "Stim at q = 2": by_stim, "QuickQudits": by_quickqudits, "Cirq": by_cirq}


def random_circuit(n: int, q: int) -> qq.Circuit:
    return qq.generate_random_clifford_circuit(n, 100 * n, q, measurement_rounds=1, seed=1)


def contest(q: int, n: int, peers: list[str]) -> None:
    warm_up = ours(qq.generate_random_clifford_circuit(2, 10, q, measurement_rounds=1))
    warm_up()  # compiling is timed under start-up
    our_time = seconds_of(ours(random_circuit(n, q)))
    for name in peers:
        prepare = PEERS[name]
        their_q = 2 if prepare is by_stim else q
        check(prepare, their_q, name)
        their_time = seconds_of(prepare(random_circuit(n, their_q)))
        compare(f"q = {q}, n = {n}", our_time, name, their_time)


def run(options: Namespace) -> None:
    contest(q=7, n=6, peers=["sdim", "Cirq"])
    for n in (100, 500, 1000):
        contest(q=7, n=n, peers=["sdim", "Stim at q = 2", "QuickQudits"])
    contest(q=6, n=100, peers=["sdim"])
