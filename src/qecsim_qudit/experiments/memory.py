"""Memory experiments: encode, measure the checks for some rounds, and read the logical operators.

One basis reads logical Z, or logical X, and is blind to errors that commute with it. `both` sees every logical error:
each logical qudit is entangled with a noiseless reference qudit R, and Z Z_R^-1 and X X_R, which commute, are read.
"""

import numpy as np

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.codes.encoding import preparation
from qecsim_qudit.codes.extraction import direct_round, parallel_round, sequential_round
from qecsim_qudit.codes.noise import NOISE_MODELS, NOISELESS, NoiseModel, Weights, noise_model
from qecsim_qudit.support.errors import InputError, choice, shown, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_OPERATIONS, MAX_ROUNDS

BASES = ("Z", "X", "both")


def blind_spot(basis: str | None) -> str:
    """What a rate in this basis leaves out, to be said wherever it is compared with p. None is a circuit file."""
    if basis is None:
        return "the rate counts errors of the circuit's own observables, and no others"
    missed = {"Z": "phase errors", "X": "flips"}.get(basis)
    return (
        f"the rate reads logical {basis} alone and leaves out logical {missed}: 'basis: both' counts them"
        if missed
        else ""
    )


def _with_references(rows: Array, x: Array, z: Array) -> Array:
    """The operators times X^x Z^z on the reference qudits, which follow the data."""
    n = rows.shape[1] // 2
    return np.hstack([rows[:, :n], x, rows[:, n:-1], z, rows[:, -1:]])


def _logicals(code: StabilizerCode, basis: str) -> Array:
    if basis != "both":
        return code.logical_x if basis == "X" else code.logical_z
    one = np.eye(code.k, dtype=np.int64)
    minus_one = (code.dimension - 1) * one
    return np.vstack(
        [_with_references(code.logical_z, 0 * one, minus_one), _with_references(code.logical_x, one, 0 * one)]
    )


def _start(code: StabilizerCode, logicals: Array) -> Circuit:
    """A code state with definite values of the logical operators.

    A concatenated code's encoder would have some n^2 gates, so it measures those operators, then its checks.
    """
    if code.levels > 1:
        return direct_round(logicals, code.dimension, NOISELESS) + direct_round(
            _padded_checks(code, logicals), code.dimension, NOISELESS
        )
    return preparation(np.vstack([_padded_checks(code, logicals), logicals]), code.dimension)


def _padded_checks(code: StabilizerCode, logicals: Array) -> Array:
    nothing = np.zeros((len(code.checks), logicals.shape[1] // 2 - code.n), np.int64)
    return _with_references(code.checks, nothing, nothing)


def _parking(code: StabilizerCode, basis: str) -> Circuit:
    """Swaps the reference qudits between their place after the data, which rounds use, and the end of the register."""
    if basis != "both":
        return Circuit(code.n, code.dimension)
    first = code.n + max(len(code.checks), code.k) + 1
    circuit = Circuit(first + code.k, code.dimension)
    circuit.add_gate("SWAP", range(code.n, code.n + code.k), range(first, first + code.k))
    return circuit


def count_rounds(code: StabilizerCode, noise: str, rounds: int | None) -> int:
    """The rounds of checks in a memory circuit, the last, perfect one included."""
    if rounds is not None:
        rounds = whole("rounds", rounds, 1, MAX_ROUNDS)
    if noise == "code_capacity":
        return 1
    if rounds == 1:
        raise InputError(f"the last round is perfect, so {noise} noise needs 2 rounds or more.")
    return rounds or (3 if code.distance is None else code.distance + 1)


def memory_circuit(
    code: StabilizerCode,
    noise: str = "circuit",
    p: float = 1e-3,
    rounds: int | None = None,
    *,
    flags: bool = False,
    channel: str | Weights = "depolarizing",
    convention: str = "total",
    basis: str = "Z",
    pair_channel: str | Weights | None = None,
    gate_scale: float = 1.0,
    idle_scale: float = 1.0,
    readout_scale: float = 1.0,
) -> Circuit:
    """A noiseless encoding, `rounds` - 1 noisy rounds and a perfect one, then a noiseless logical readout.

    Code capacity always has one layer of data noise and one perfect round. Each round's detectors are its flags, then
    the change of each check since the round before. With basis="both" there are 2k observables, k for logical Z and
    then k for logical X, and they see any logical error. docs/methods.md gives the noise locations.
    """
    if not isinstance(code, StabilizerCode):
        raise InputError(f"memory_circuit needs a code, not {shown(code)}. Pass load_code(name, dimension).")
    if flags not in (True, False):
        raise InputError(f"flags must be True or False, not {shown(flags)}.")
    noise, basis = choice("noise model", noise, NOISE_MODELS), choice("basis", basis, BASES)
    total = count_rounds(code, noise, rounds)
    model = noise_model(
        noise, code.dimension, p, channel, convention, pair_channel, gate_scale, idle_scale, readout_scale
    )

    def one_round(model: NoiseModel, flagged: bool, first: bool) -> tuple[Circuit, list[str]]:
        body = parallel_round(code, model) if code.layers and not flags else sequential_round(code, model, flagged)
        records, checks = body.num_measurements, len(code.checks)
        detectors = [f"rec[{index}]" for index in range(-records, -checks)]
        return body, detectors + [f"rec[{i}]" + ("" if first else f" - rec[{i - records}]") for i in range(-checks, 0)]

    logicals, measured = _logicals(code, basis), code.levels > 1
    circuit = _start(code, logicals) + _parking(code, basis)
    plan = [(model, False, 1)] if total == 1 else [(model, flags, 1), (model, flags, total - 2), (NOISELESS, False, 1)]
    for stage, (stage_noise, flagged, repeats) in enumerate(plan):
        body, detectors = one_round(stage_noise, flagged, stage == 0 and not measured)
        if total * (body.num_operations + len(detectors)) > MAX_OPERATIONS:
            raise InputError(f"{total:,} rounds of {code.name} are over the limit of {MAX_OPERATIONS:,} operations.")
        for _ in range(repeats):
            circuit.add_gate("TICK")
            circuit += body
            for expression in detectors:
                circuit.add_gate("DETECTOR", expr=expression)
    circuit += _parking(code, basis) + direct_round(logicals, code.dimension, NOISELESS)
    for index in range(len(logicals)):
        expression = f"rec[{index - len(logicals)}]" + f" - rec[{index}]" * measured
        circuit.add_gate("LOGICAL_OBSERVABLE", expr=expression)
    return circuit
