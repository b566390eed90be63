"""The commands that work on files of shots: sample and decode."""

import itertools
import warnings
from argparse import Namespace

import numpy as np

from qecsim_qudit.analysis.intervals import binomial_interval
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.experiments.measured import Measured
from qecsim_qudit.formats.files import read_circuit
from qecsim_qudit.formats.shot_files import ShotFile, Shots
from qecsim_qudit.formats.shots import names, write_shots
from qecsim_qudit.support.errors import InputError, located, say
from qecsim_qudit.support.jit import Array


def _keep_inputs(options: Namespace, *inputs: str) -> None:
    if options.out and options.out.exists() and any(options.out.samefile(getattr(options, name)) for name in inputs):
        raise InputError(f"--out would replace the input {options.out}. Name another file.")


def sample_command(options: Namespace) -> None:
    circuit = read_circuit(options.circuit)
    _keep_inputs(options, "circuit")
    if options.measurements or not (circuit.detectors or circuit.observables):
        records = circuit.compile_sampler(options.seed).stream(options.shots)
        write_shots(options.out, names("M", circuit.num_measurements), records)
        return
    with located(options.circuit):
        sampler = circuit.compile_detector_sampler(options.seed)
    header = names("D", circuit.num_detectors) + names("L", circuit.num_observables)
    write_shots(options.out, header, map(np.hstack, sampler.stream(options.shots)))


def _shot_file(options: Namespace, circuit: Circuit) -> ShotFile:
    detectors, observables = names("D", circuit.num_detectors), names("L", circuit.num_observables)
    form = options.format or options.shots.suffix.lower()[1:]
    if options.leaked and not options.measurements:
        raise InputError("a leaked level is a raw record, so --leaked needs --measurements.")
    if options.measurements:
        layouts = [names("M", circuit.num_measurements)]
    else:
        layouts = [detectors] * (not options.observables)
        layouts += [detectors + observables] * (options.observables or form not in ("b8", "dets"))
    leaks = bool(options.leaked) if options.measurements else None
    return ShotFile(options.shots, layouts, circuit.dimension, form, options.header, leaks)


def _report(measured: Measured, leaked: str | None) -> None:
    decoder, total = measured.decoder, measured.total
    say(
        f"decoded {total.accepted:,} shots with {decoder.name}{f' ({decoder.method})' * bool(decoder.method)}: "
        f"{total.failed:,} failed, {total.approximate:,} approximate, probability {decoder.left_out:.3g} left out."
    )
    if leaked:
        treated = "were discarded" if leaked == "discard" else "had those records erased"
        say(f"{measured.leaky_shots:,} of {total.shots:,} shots had a leaked level, and {treated}.")
    if measured.has_observables and total.accepted:
        (low, high), rate = binomial_interval(total.errors, total.accepted), total.share(total.errors)
        say(f"{total.errors:,} logical errors: a rate of {rate:.4g}, 95% interval {low:.4g} to {high:.4g}.")


def decode_command(options: Namespace) -> None:
    circuit = read_circuit(options.circuit)
    file = _shot_file(options, circuit)
    pieces = iter(file)
    first = next(pieces)
    _keep_inputs(options, "circuit", "shots")
    with located(options.circuit):
        measured = Measured(circuit, options.decoder, options.measurements, options.leaked)
    discards, histogram = options.leaked == "discard", first.counts is not None

    def rows(shots: Shots) -> Array:
        found = measured.decode(shots)[:, : None if discards else -1]
        return found if shots.counts is None else np.column_stack([found, shots.counts])

    header = [*names("L", circuit.num_observables), "failed", *["discarded"] * discards, *["count"] * histogram]
    write_shots(options.out, header, map(rows, itertools.chain([first], pieces)))
    _report(measured, options.leaked)
    if (
        not (options.measurements or options.observables or first.named)
        and first.rows.shape[1] == circuit.num_measurements
    ):
        warnings.warn(
            "the rows were read as detectors, but are as long as a row of raw records. If that is what they are, "
            "pass --measurements. A header such as D0,D1,L0 settles it.",
            stacklevel=1,
        )
    for doubt in measured.doubts():
        warnings.warn(doubt, stacklevel=1)
