"""Ways to run one circuit for some shots: ours, and those of other simulators through their public interfaces.

Each takes a circuit, converts it, and returns the function to time. That function does all the rest, set-up included.
"""

from collections.abc import Callable
from typing import Any

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.sim.tableau import Tableau

Runner = Callable[[int], Any]


def to_sdim(circuit: Circuit) -> Any:
    import sdim

    converted = sdim.Circuit(circuit.num_qudits, circuit.dimension)
    for operation in circuit.lowered():
        if operation.name != "TICK":
            converted.add_gate(operation.name, *operation.targets, **operation.params)
    return converted


def _tableau(circuit: Circuit) -> Runner:
    return lambda shots: Tableau(circuit.num_qudits, circuit.dimension).run_events(circuit, shots)


def _sdim_tableau(circuit: Circuit) -> Runner:
    from sdim import Program

    converted = to_sdim(circuit)
    return lambda shots: Program(converted).simulate(shots=shots, force_tableau=True)


def _sdim_frames(circuit: Circuit) -> Runner:
    from sdim import Program

    converted = to_sdim(circuit)
    # Its first shot is noiseless.
    return lambda shots: Program(converted).simulate(shots=shots + 1, raw_detector_output=True)


def _sdim_model(circuit: Circuit) -> Runner:
    from sdim.dem import DetectorErrorModel

    converted = to_sdim(circuit)
    return lambda shots: DetectorErrorModel.from_circuit(converted).compile_sampler().sample(shots)


def _cirq(circuit: Circuit) -> Runner:
    import cirq

    from qecsim_qudit.formats.cirq_circuits import to_cirq

    converted = to_cirq(circuit, drop_detectors=True)
    return lambda shots: cirq.Simulator().run(converted, repetitions=shots)


# name: (the distribution that it needs, how to prepare a circuit)
SIMULATORS: dict[str, tuple[str, Callable[[Circuit], Runner]]] = {
    "tableau": ("qecsim-qudit", _tableau),
    "frames": ("qecsim-qudit", lambda circuit: lambda shots: circuit.compile_sampler().sample(shots)),
    "model": ("qecsim-qudit", lambda circuit: lambda shots: circuit.compile_detector_sampler().sample(shots)),
    "sdim_tableau": ("sdim", _sdim_tableau),
    "sdim_frames": ("sdim", _sdim_frames),
    "sdim_model": ("sdim", _sdim_model),
    "cirq": ("cirq-core", _cirq),
}
