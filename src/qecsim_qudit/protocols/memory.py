"""Memory experiments: encode, measure the checks for some rounds, and read the logical operators.

One basis reads logical Z, or logical X, and is blind to errors that commute with it. `both` sees every logical error:
each logical qudit is entangled with a noiseless reference qudit R, and Z Z_R^-1 and X X_R, which commute, are read.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import MEASURE_Z, RECORDING
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.noise.device import DeviceSource
from qecsim_qudit.noise.model import FLAG, HERALD, NOISE_MODELS, NOISELESS, NoiseModel, Weights, noise_model
from qecsim_qudit.protocols.encoding import preparation
from qecsim_qudit.protocols.extraction import (
    direct_round,
    exchanged_places,
    moving_data,
    parallel_round,
    sequential_round,
)
from qecsim_qudit.protocols.scheduling import scheduled
from qecsim_qudit.support.errors import InputError, choice, shown, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_OPERATIONS, MAX_ROUNDS

BASES = ("Z", "X", "both")
LEAK_REMOVALS = ("none", "swap")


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

    An encoder has some n^2 gates, so a large code measures those operators, then its checks.
    """
    if code.measured_start:
        return direct_round(logicals, code.dimension, NOISELESS) + direct_round(
            _padded_checks(code, logicals), code.dimension, NOISELESS
        )
    return preparation(np.vstack([_padded_checks(code, logicals), logicals]), code.dimension)


def _padded_checks(code: StabilizerCode, logicals: Array) -> Array:
    nothing = np.zeros((len(code.checks), logicals.shape[1] // 2 - code.n), np.int64)
    return _with_references(code.checks, nothing, nothing)


def _parking(code: StabilizerCode, basis: str, moves: bool) -> Circuit:
    """Swaps the reference qudits between their place after the data, which rounds use, and the end of the register."""
    if basis != "both":
        return Circuit(code.n, code.dimension)
    first = code.n + max(len(code.checks), code.k, code.n * moves) + 1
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


@dataclass(frozen=True)
class Memory:
    """A memory circuit, and where things stand in it."""

    circuit: Circuit
    rounds: list[int]  # the operation at which each starts, and then the logical readout


def _round(code: StabilizerCode, noise: NoiseModel, flags: bool, flagged: bool, places: Sequence[int]) -> Circuit:
    if code.layers and not flags:
        return parallel_round(code, noise, places)
    return sequential_round(code, noise, flagged, places)


def _rounds(code: StabilizerCode, noise: NoiseModel, total: int, flags: bool, moves: bool) -> list[Circuit]:
    """Before the perfect round, leaked qudits are heralded without error and brought back, and the data move home."""
    home = range(len(away := exchanged_places(code, flags)))
    ending = Circuit(code.n, code.dimension)
    if total == 1:
        noise.apply(ending, "data", range(code.n))
        noisy = []
    elif moves:
        noisy = [moving_data(code, noise, own) + _round(code, noise, flags, flags, own) for own in (away, home)]
    else:
        noisy = [_round(code, noise, flags, flags, ())] * 2
    data = (away if moves and total % 2 == 0 else home)[: code.n]
    if noise.leaks:
        ending.num_qudits = max(data) + 1
        ending.add_gate("M_LEAK", data)
        ending.add_gate("LEAK", data, prob=0, return_prob=1)
    if data[0]:
        ending.add_gate("SWAP", data, range(code.n))
    return [noisy[index % 2] for index in range(total - 1)] + [ending + _round(code, NOISELESS, flags, False, ())]


def _add_round(circuit: Circuit, body: Circuit, checks: int, first: bool) -> None:
    circuit.add_gate("TICK")
    circuit += body
    kinds, records = body.tape()[:, 0], body.num_measurements
    for index, kind in enumerate(kinds[np.isin(kinds, RECORDING)][:-checks].tolist(), -records):
        circuit.add_gate("DETECTOR", expr=f"rec[{index}]", label=FLAG if kind == MEASURE_Z else HERALD)
    for index in range(-checks, 0):
        circuit.add_gate("DETECTOR", expr=f"rec[{index}]" + ("" if first else f" - rec[{index - records}]"))


def build_memory(
    code: StabilizerCode,
    noise: str = "circuit",
    p: float = 1e-3,
    rounds: int | None = None,
    *,
    flags: bool = False,
    basis: str = "Z",
    leak_removal: str = "none",
    **options: Any,
) -> Memory:
    if not isinstance(code, StabilizerCode):
        raise InputError(f"memory_circuit needs a code, not {shown(code)}. Pass load_code(name, dimension).")
    if flags not in (True, False):
        raise InputError(f"flags must be True or False, not {shown(flags)}.")
    noise, basis = choice("noise model", noise, NOISE_MODELS), choice("basis", basis, BASES)
    total, model = count_rounds(code, noise, rounds), noise_model(noise, code.dimension, p, **options)
    moves = choice("leak_removal", leak_removal, LEAK_REMOVALS) == "swap" and total > 1
    if code.automatic and not flags:  # without noisy gates, any schedule gives the same shots
        code = scheduled(code) if noise == "circuit" else code.with_schedule("greedy")
    bodies, logicals = _rounds(code, model, total, flags, moves), _logicals(code, basis)
    if sum(body.num_operations + body.num_measurements for body in bodies) > MAX_OPERATIONS:
        raise InputError(f"{total:,} rounds of {code.name} are over the limit of {MAX_OPERATIONS:,} operations.")
    if model.device:
        model.device.check_used(bodies[0].num_qudits if total > 1 else code.n)
    circuit, starts = _start(code, logicals) + _parking(code, basis, moves), []
    for index, body in enumerate(bodies):
        starts.append(circuit.num_operations)
        _add_round(circuit, body, len(code.checks), index == 0 and not code.measured_start)
    starts.append(circuit.num_operations)
    circuit += _parking(code, basis, moves) + direct_round(logicals, code.dimension, NOISELESS)
    for index in range(len(logicals)):
        expression = f"rec[{index - len(logicals)}]" + f" - rec[{index}]" * code.measured_start
        circuit.add_gate("LOGICAL_OBSERVABLE", expr=expression)
    return Memory(circuit, starts)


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
    reset_scale: float = 0.0,
    bias: float | None = None,
    erasure_share: float = 0.0,
    leak_scale: float = 0.0,
    leak_return: float = 0.0,
    leak_removal: str = "none",
    device: DeviceSource | None = None,
) -> Circuit:
    """A noiseless encoding, `rounds` - 1 noisy rounds and a perfect one, then a noiseless logical readout.

    Code capacity always has one layer of data noise and one perfect round. Each round's detectors are its flags and
    heralds, then the change of each check since the round before. With basis="both" there are 2k observables, k for
    logical Z and then k for logical X, and they see any logical error. docs/noise.md explains the noise keywords.
    """
    return build_memory(**locals()).circuit
