"""The commands that work on files of shots: sample and decode."""

import itertools
import warnings
from argparse import Namespace
from pathlib import Path

import numpy as np

from qecsim_qudit.analysis.intervals import binomial_interval
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.cli.advice import warn_if_no_detectors
from qecsim_qudit.cli.shot_input import Source, all_detectors, read_source, refuse_to_overwrite, shot_set
from qecsim_qudit.experiments.measured import Measured
from qecsim_qudit.formats.shot_files import Shots
from qecsim_qudit.formats.shot_sets import MatchedShots
from qecsim_qudit.formats.shots import STIM_FORMS, names, output_form, with_real_column, write_shots
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.records import detector_sampler
from qecsim_qudit.model_files.files import read_model
from qecsim_qudit.support.errors import InputError, located, say
from qecsim_qudit.support.jit import Array


def sample_command(options: Namespace) -> None:
    source = read_source(options)
    refuse_to_overwrite(options.out, options.circuit)
    form = output_form(options.out, source.dimension)
    if isinstance(source, Circuit) and (options.measurements or not (source.detectors or source.observables)):
        records = source.compile_sampler(options.seed).stream(options.shots)
        write_shots(options.out, names("M", source.num_measurements), records, form)
        return
    with located(options.circuit):
        sampler = detector_sampler(source, options.seed)
    header = names("D", source.num_detectors) + names("L", source.num_observables)
    write_shots(options.out, header, map(np.hstack, sampler.stream(options.shots)), form)


def _output_header(source: Source, discarding: bool, histogram: bool, confidence: bool) -> list[str]:
    header = [*names("L", source.num_observables), "failed"]
    if discarding:
        header.append("discarded")
    if histogram:
        header.append("count")
    if confidence:
        header.append("confidence")
    return header


def _require_predictions_alone(out: Path, header: list[str]) -> None:
    """Stim's formats hold the predictions, and no other column."""
    if header[-1] != "failed":
        raise InputError(f"{out}: this format has no room for the column '{header[-1]}'. Name it .csv or .npy.")


def _output_rows(measured: Measured, piece: MatchedShots, discarding: bool) -> Array:
    """Decode the shots, into the columns of `_output_header`."""
    shots = piece.shots
    decoded = measured.decode(piece)
    columns = [decoded.predictions, decoded.failed]
    if discarding:
        columns.append(decoded.discarded)
    if shots.counts is not None:
        columns.append(shots.counts)
    rows = np.column_stack(columns)
    return rows if decoded.confidence is None else with_real_column(rows, decoded.confidence)


def _report(measured: Measured, leaked: str | None) -> None:
    decoder = measured.decoder
    total = measured.total
    name = f"{decoder.name} ({decoder.method})" if decoder.method else decoder.name
    say(
        f"decoded {total.accepted:,} shots with {name}: "
        f"{total.failed:,} failed, {total.approximate:,} approximate, probability {decoder.left_out:.3g} left out."
    )
    if leaked:
        treated = "were discarded" if leaked == "discard" else "had those records erased"
        say(f"{measured.leaky_shots:,} of {total.shots:,} shots had a leaked level, and {treated}.")
    if measured.has_observables and total.accepted:
        rate = total.share(total.errors)
        low, high = binomial_interval(total.errors, total.accepted)
        say(f"{total.errors:,} logical errors: a rate of {rate:.4g}, 95% interval {low:.4g} to {high:.4g}.")


def _warn_if_records(options: Namespace, source: Source, shots: Shots) -> None:
    """Warn where nothing says what the columns are, and they might as well be raw records."""
    declared = options.measurements or options.observables or shots.named
    if isinstance(source, Circuit) and not declared and shots.rows.shape[1] == source.num_measurements:
        warnings.warn(
            "the rows were read as detectors, but are as long as a row of raw records. If that is what they are, "
            "pass --measurements. A header such as D0,D1,L0 settles it.",
            stacklevel=1,
        )


def _decoding_model(options: Namespace, source: Source) -> ErrorModel | None:
    """That of --model, or of --learn, or of both. None leaves the source's own."""
    model = read_model(options.model) if options.model else None
    if model:
        sizes = [(each.dimension, each.num_detectors, each.num_observables) for each in (model, source)]
        if sizes[0] != sizes[1]:
            raise InputError(
                f"the dimension, detectors and observables of {options.model} are {sizes[0]}, and those of "
                f"{options.circuit} are {sizes[1]}. Give a model of this circuit."
            )
    if not options.learn:
        return model
    from qecsim_qudit.learning.learner import learn_model  # which loads more of SciPy

    if not options.shots.is_file():
        raise InputError("--learn reads the shots twice, so they cannot come through a pipe. Save them in a file.")
    detectors = all_detectors(options, source, shot_set(options, source)).rows
    with located(options.model or options.circuit):
        learned = learn_model(model or source, detectors)
    say(f"fitted the rates to the detectors of {len(detectors):,} shots.")
    return learned


def decode_command(options: Namespace) -> None:
    source = read_source(options)
    if isinstance(source, Circuit):
        warn_if_no_detectors(source, options.circuit)
    form = output_form(options.out, source.dimension)
    pieces = iter(shot_set(options, source))
    first = next(pieces)  # a bad file is refused before the decoder is built
    refuse_to_overwrite(options.out, options.circuit, options.shots, options.sweep, options.actual, options.model)
    model = _decoding_model(options, source)
    with located(options.circuit):
        measured = Measured(source, options.decoder, options.measurements, options.leaked, options.confidence, model)
    discarding = options.leaked == "discard" or bool(measured.retried)
    histogram = first.shots.counts is not None
    header = _output_header(source, discarding, histogram, options.confidence)
    if form in STIM_FORMS:
        _require_predictions_alone(options.out, header)
        header.remove("failed")
    rows = (_output_rows(measured, piece, discarding)[:, : len(header)] for piece in itertools.chain([first], pieces))
    write_shots(options.out, header, rows, form)
    _report(measured, options.leaked)
    _warn_if_records(options, source, first.shots)
    if not options.learn and (doubt := measured.doubt_of_values()):  # learning has said so
        warnings.warn(doubt, stacklevel=1)
    for doubt in measured.doubts():
        warnings.warn(doubt, stacklevel=1)
