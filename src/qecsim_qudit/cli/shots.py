"""The commands that work on files of shots: sample and decode."""

from argparse import Namespace

import numpy as np

from qecsim_qudit.analysis.intervals import binomial_interval
from qecsim_qudit.decoders.building import compile_decoder
from qecsim_qudit.decoders.protocol import FAILED
from qecsim_qudit.formats.files import read_circuit
from qecsim_qudit.formats.shots import names, read_shots, write_shots
from qecsim_qudit.support.errors import InputError, located, say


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
        model = circuit.error_model()
    header = names("D", model.num_detectors) + names("L", model.num_observables)
    write_shots(options.out, header, map(np.hstack, model.compile_sampler(options.seed).stream(options.shots)))


def decode_command(options: Namespace) -> None:
    circuit = read_circuit(options.circuit)
    with located(options.circuit):
        model = circuit.error_model()
        if not model.num_observables:
            raise InputError("the circuit has no LOGICAL_OBSERVABLE, so there is nothing to predict. Add one.")
    detectors, observables = names("D", model.num_detectors), names("L", model.num_observables)
    layouts = [names("M", circuit.num_measurements)] if options.measurements else [detectors, detectors + observables]
    rows = read_shots(options.shots, layouts, model.dimension)
    _keep_inputs(options, "circuit", "shots")
    rows = np.hstack(circuit.records_to_detectors(rows)) if options.measurements else rows
    decoder = compile_decoder(options.decoder, model)
    predictions, status = decoder.decode_with_status(rows[:, : len(detectors)])
    write_shots(options.out, [*observables, "failed"], [np.column_stack([predictions, status == FAILED])])
    say(
        f"decoded {len(rows):,} shots with {decoder.name}{f' ({decoder.method})' * bool(decoder.method)}: "
        f"{decoder.failed:,} failed, {decoder.approximate:,} approximate, probability {decoder.left_out:.3g} left out."
    )
    if rows.shape[1] > len(detectors):
        errors = int(((predictions != rows[:, len(detectors) :]).any(axis=1) | (status == FAILED)).sum())
        low, high = binomial_interval(errors, len(rows))
        say(f"{errors:,} logical errors: a rate of {errors / len(rows):.4g}, 95% interval {low:.4g} to {high:.4g}.")
