"""Memory experiments: encode, measure the checks for some rounds, and read the logical operators."""

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.codes.encoding import encoder
from qecsim_qudit.codes.extraction import direct_round, parallel_round, sequential_round
from qecsim_qudit.codes.noise import NOISE_MODELS, NOISELESS, NoiseModel, Weights, noise_model
from qecsim_qudit.support.errors import InputError, choice, shown, whole
from qecsim_qudit.support.limits import MAX_OPERATIONS, MAX_ROUNDS

BASES = ("Z", "X")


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
    the change of each check since the round before. docs/methods.md gives the noise locations.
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

    circuit = encoder(code, basis)
    plan = [(model, False, 1)] if total == 1 else [(model, flags, 1), (model, flags, total - 2), (NOISELESS, False, 1)]
    for stage, (stage_noise, flagged, repeats) in enumerate(plan):
        body, detectors = one_round(stage_noise, flagged, stage == 0)
        if total * (body.num_operations + len(detectors)) > MAX_OPERATIONS:
            raise InputError(f"{total:,} rounds of {code.name} are over the limit of {MAX_OPERATIONS:,} operations.")
        for _ in range(repeats):
            circuit.add_gate("TICK")
            circuit += body
            for expression in detectors:
                circuit.add_gate("DETECTOR", expr=expression)
    circuit += direct_round(code, NOISELESS, code.logical_x if basis == "X" else code.logical_z)
    for index in range(-code.k, 0):
        circuit.add_gate("LOGICAL_OBSERVABLE", expr=f"rec[{index}]")
    return circuit
