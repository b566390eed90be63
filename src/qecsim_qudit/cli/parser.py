"""The command line's arguments. Each command's code is imported only when it runs."""

import argparse
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from qecsim_qudit import __version__
from qecsim_qudit.support.errors import InputError, describe_failure, say


def _number(text: str) -> float:
    from qecsim_qudit.support.documents import parse_number

    try:
        number = parse_number(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return int(number) if number == number.to_integral_value() else float(number)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="qecsim-qudit", description="Quantum error correction on qudits.")
    parser.add_argument("--version", action="version", version=f"qecsim-qudit {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        own = commands.add_parser(
            name, help=summary, description=summary[0].upper() + summary[1:] + ".", allow_abbrev=False
        )
        own.set_defaults(handler=f"qecsim_qudit.cli.{module}:{name}_command")
        return own

    study = "a study's name, or the path of its YAML file"
    run = command("run", "studies", "run a study, into ./results/NAME/")
    run.add_argument("study", help=study)
    run.add_argument("--cores", "-c", type=_number, help="how many to use (default: all)")
    run.add_argument("--slurm", action="store_true", help="submit the jobs to Slurm")
    run.add_argument("--job-minutes", type=_number, default=60, help="the most that a job asks for (default: 60)")
    run.add_argument("--keep-old-counts", action="store_true", help="keep, and mark, counts of an earlier decoder")
    run.epilog = "Arguments after -- go to Snakemake, as in: run threshold -- --dry-run"

    init = command("init", "studies", "write a starter study and code file")
    init.add_argument("folder", nargs="?", default=".", type=Path, help="where to put them (default: here)")
    command("list", "studies", "show the studies, codes and decoders")
    command("check", "studies", "validate a study, and count its tasks and shots").add_argument("study", help=study)
    report = command("report", "studies", "write a finished study's report, as one HTML file")
    report.add_argument("study", help=f"{study}, or its results folder")
    report.add_argument("--out", "-o", type=Path, help="the file to write (default: report.html among the results)")

    circuit = "a .chp or .stim file"
    sample = command("sample", "shots", "sample a circuit file, as CSV with a row for each shot")
    sample.add_argument("circuit", type=Path, help=circuit)
    sample.add_argument("--shots", type=_number, default=1000, help="default: 1000")
    sample.add_argument("--seed", type=_number, help="default: a fresh one")
    sample.add_argument("--measurements", action="store_true", help="write records, not detectors and observables")
    sample.add_argument("--out", "-o", type=Path, help="the file to write (default: standard output)")

    decode = command("decode", "shots", "predict the observables' shifts for the shots in a file")
    decode.add_argument("circuit", type=Path, help=f"{circuit}, which gives the error model")
    decode.add_argument("shots", type=Path, help="a row for each shot: its detectors, then perhaps its observables")
    decode.add_argument("--decoder", default="auto", help="default: auto")
    decode.add_argument("--measurements", action="store_true", help="the rows are raw records, in circuit order")
    decode.add_argument("--observables", action="store_true", help="the rows end with observables: needed for b8, dets")
    decode.add_argument("--format", choices=("text", "npy", "b8", "dets"), help="default: as the file's name ends")
    decode.add_argument("--header", action=argparse.BooleanOptionalAction, help="whether the first row is a header")
    decode.add_argument("--leaked", choices=("erase", "discard"), help="what to do with a record of q or more")
    decode.add_argument("--out", "-o", type=Path, help="the file to write (default: standard output)")

    inspect = command("inspect", "inspection", "show the distance of a code or circuit, and the faults to blame")
    inspect.add_argument("subject", help=f"a code's name, a code file, or {circuit}")
    inspect.add_argument(
        "--bound", type=_number, help="try every set of up to so many faults (default: as is affordable)"
    )
    inspect.add_argument("--p", type=_number, help="the p that c1 refers to (default: a file's largest, else 1e-3)")
    for name in ("dimension", "distance", "levels", "rounds", "bias"):
        inspect.add_argument(f"--{name}", type=_number, help="for a code, as in a study")
    for name in ("noise", "channel", "convention", "basis"):
        inspect.add_argument(f"--{name}", help="for a code, as in a study")
    inspect.add_argument("--flags", action="store_true", default=None, help="for a code: flagged extraction")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index("--") if "--" in words and words[0] == "run" else len(words)
    options = build_parser().parse_args(words[:split])
    options.extra = words[split + 1 :]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: say(f"warning: {message}")
            return int(pkgutil.resolve_name(options.handler)(options) or 0)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OSError) as error:
        say(f"error: {describe_failure(error)}")
        return 1
    except KeyboardInterrupt:
        say("interrupted." + " Finished work is kept: run it again to go on." * (words[0] == "run"))
        return 130
