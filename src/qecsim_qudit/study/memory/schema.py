"""The keys of a memory study."""

import contextlib
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from qecsim_qudit.codes.families import repetition
from qecsim_qudit.decoders.building import check_settings, compile_decoder
from qecsim_qudit.decoders.registry import BUILT_IN, decoder_name
from qecsim_qudit.experiments.rates import METHODS
from qecsim_qudit.noise.model import CHANNELS, CONVENTIONS, NOISE_MODELS
from qecsim_qudit.protocols.memory import BASES, LEAK_REMOVALS, memory_circuit
from qecsim_qudit.study.schema import P_HELP, Dimension, Header, Probabilities, Probability, Seed, Shots, Swept, between
from qecsim_qudit.support.documents import Integer, Listed, Number, Schema, one_of, parse_number
from qecsim_qudit.support.errors import InputError, choice, shown
from qecsim_qudit.support.limits import MAX_CODE_QUDITS, MAX_DISTANCE, MAX_LEVELS, MAX_ROUNDS, MAX_SHOTS

PLOTS = ("rates", "threshold", "dimension", "family", "concatenation", "per_round", "thresholds")


def _channel(value: Any) -> Any:
    if isinstance(value, dict):
        return {pauli: float(parse_number(weight)) for pauli, weight in value.items()}
    return choice("channel", value, CHANNELS)


def _setting(value: Any) -> Any:
    if isinstance(value, list | dict):
        raise InputError(f"a decoder's setting is a number, a word, true or false, not {shown(value)}.")
    with contextlib.suppress(InputError):
        number = parse_number(value)
        return int(number) if number == number.to_integral_value() else float(number)
    return {"true": True, "false": False}.get(str(value).lower(), value)


def _decoder(value: Any) -> dict[str, Any]:
    entries = dict(value) if isinstance(value, dict) else {"name": value}
    key = next((key for key in entries if key.lower() == "name"), None)
    if key is None:
        raise InputError("give the decoder's name beside its settings, as in {name: bp, iterations: 30}.")
    name = decoder_name(entries.pop(key))
    settings = {key: _setting(entry) for key, entry in sorted(entries.items())}
    check_settings(name, settings)
    if settings and name in BUILT_IN:  # so that a bad value is refused now, and not by a job
        compile_decoder(name, memory_circuit(repetition(3, 2), "code_capacity").error_model(), **settings)
    return {"name": name, "settings": settings}


_Channel = Annotated[Any, BeforeValidator(_channel)]
_Scale = Annotated[Number, Field(ge=0, le=1000)]
_Positive = Annotated[Probability, Field(gt=0)]


class Fit(Schema):
    min_p: Probability | None = None
    max_p: Probability | None = None
    scan: bool = False


class MemorySweep(Header):
    code: Swept[str] | None = Field(
        None, description="A code's name, or the path of a code file from the study's folder"
    )
    circuit: Swept[str] | None = Field(
        None,
        description="In place of `code`: a .chp or .stim file. Each of its channels gets the probability `p`. "
        "With `noise: circuit`, noise is laid over a noiseless one",
    )
    circuit_p: _Positive | None = Field(
        None,
        description="The p that the circuit file or the `device` stands at. Its rates are then scaled, and keep ratios",
    )
    dimension: Swept[Dimension] | None = Field(None, description="Default: the code file's own")
    distance: Swept[Annotated[Integer, between("the distance", 2, MAX_DISTANCE)]] | None = Field(
        None, description="For a code family. Several distances give a family threshold"
    )
    levels: Swept[Annotated[Integer, between("levels", 1, MAX_LEVELS)]] | None = Field(
        None, description="Concatenate an [[n,1]] code with itself. Several levels are a family, and give a threshold"
    )
    copies: Swept[Annotated[Integer, between("copies", 1, MAX_CODE_QUDITS)]] | None = Field(
        None, description="So many independent copies of the code, counted as one"
    )
    noise: Swept[Annotated[str, one_of("noise model", NOISE_MODELS)]] = Field(
        ["circuit"], description=", ".join(f"`{name}`" for name in NOISE_MODELS)
    )
    channel: Swept[_Channel] = Field(
        ["depolarizing"], description="`depolarizing`, `flip`, `phase`, or Paulis with weights, as in `{X: 1, Z^2: 10}`"
    )
    pair_channel: Swept[_Channel] | None = Field(
        None, description="The channel after two-qudit gates, as in `{Z0 Z1: 1}`. Default: follows `channel`"
    )
    convention: Swept[Annotated[str, one_of("convention", CONVENTIONS)]] = Field(
        ["total"], description="`total`: a fault has probability p. `mixing`: depolarizing draws the identity too"
    )
    basis: Swept[Annotated[str, one_of("basis", BASES)]] = Field(
        ["Z"],
        description="`both` counts any logical error. `Z` or `X` counts only those that shift that logical operator",
    )
    rounds: Swept[Annotated[Integer, between("rounds", 1, MAX_ROUNDS)]] | None = Field(
        None, description="Rounds of checks, the last one perfect. Default: 3, or distance + 1. Code capacity has 1"
    )
    flags: Swept[bool] = Field([False], description="Flagged extraction, with the flags as detectors")
    gate_scale: Swept[_Scale] = Field([1.0], description="Gates fail with probability p times this")
    idle_scale: Swept[_Scale] = Field([1.0], description="Idle and data noise have probability p times this")
    readout_scale: Swept[_Scale] = Field([1.0], description="Readout fails with probability p times this")
    reset_scale: Swept[_Scale] | None = Field(
        None, description="A reset fails with probability p times this. Default: 0"
    )
    bias: Swept[Annotated[Number, Field(ge=0)]] | None = Field(
        None, description="How much likelier the powers of Z are, together, than all other Paulis. It sets `channel`"
    )
    erasure_share: Swept[Probability] | None = Field(
        None, description="The share of each location's probability that is a heralded erasure. Default: 0"
    )
    leak_scale: Swept[_Scale] | None = Field(
        None, description="A qudit leaks with probability p times this, after each two-qudit gate. Default: 0"
    )
    leak_return: Swept[Probability] | None = Field(
        None, description="The probability that a leaked qudit returns, wherever one can leak. Default: 0"
    )
    leak_removal: Swept[Annotated[str, one_of("leak_removal", LEAK_REMOVALS)]] | None = Field(
        None, description="`swap` moves the data to fresh qudits in each round. Default: `none`"
    )
    device: Swept[str] | None = Field(None, description="A CSV table of rates and times for each qudit and pair")
    postselect: Annotated[list[Any], Listed] | None = Field(
        None, description="Discard a shot that lights any of these: `flags`, `heralds`, `all`, numbers or labels"
    )
    p: Probabilities | None = Field(None, description=f"{P_HELP}. Without it, a circuit file runs as written")
    decoder: Swept[Annotated[Any, BeforeValidator(_decoder)]] = Field(
        ["auto"],
        validate_default=True,
        description="A name, or a name with settings, as in `{name: bp, iterations: 30}`",
    )
    method: Swept[Annotated[str, one_of("method", METHODS)]] = Field(
        ["sampled"], description="`sampled`, `exact` (all syndromes) or `fixed_weight` (rare events)"
    )
    shots: Swept[Shots] = Field([10_000], description="For each point; under `fixed_weight`, for each curve")
    max_errors: Swept[Annotated[Integer, between("max_errors", 1, MAX_SHOTS)]] | None = Field(
        None, description="Stop a sampled point once it has this many errors"
    )
    relative_error: Swept[_Positive] | None = Field(
        None, description="Stop a sampled point once its standard error is this share of its rate"
    )
    prior_p: Swept[_Positive] | None = Field(
        None,
        description="Under `fixed_weight`, the p of the decoder's priors. Default: the middle of `p` on a log scale",
    )
    seed: Swept[Seed] = Field([0], description="The same seed gives the same counts")
    fit: Fit | None = Field(
        None, description="`{min_p, max_p}` is the window of the fits. `scan: true` also tries every lower `max_p`"
    )
    published: dict[Dimension, _Positive] = Field(
        {}, description="Published extrapolated thresholds to show for comparison, by dimension"
    )
    plot: Annotated[str, one_of("plot", PLOTS)] | None = Field(
        None,
        description="`rates`, `per_round`, `threshold`, `dimension`, `family`, `thresholds` (a family's, "
        "against a noise key) or `concatenation`. Default: `family` with several "
        "distances, `concatenation` with several levels, `threshold` with `fit`, else `rates`",
    )
