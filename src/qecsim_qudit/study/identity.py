"""Digests that name work, so that a changed input or a changed algorithm is never answered from old results."""

import functools
import hashlib
import importlib.util
import json
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

from qecsim_qudit import __version__

_PACKAGE = Path(__file__).resolve().parents[1]
_RECORDED = ("numpy", "numba", "scipy", "pymatching", "ldpc", "beliefmatching", "snakemake")
_CORE = ("support/rng.py", "support/blocks.py", "algebra/*.py", "circuit/channels.py", "circuit/gates.py")
_SAMPLING = (*_CORE, "model/sweep.py", "model/error_model.py", "model/sampler.py", "model/packed.py", "model/tally.py")
# The source files that each kind of result depends on.
SOURCES = {
    "sampling": _SAMPLING,
    "decoding": (*_CORE, "model/*.py", "decoders/*.py", "experiments/rates.py", "experiments/fixed_weight.py"),
    "benchmarking": (*_CORE, "circuit/*.py", "model/*.py", "codes/*.py", "experiments/benchmarking.py"),
    "simulation": (*_CORE, "circuit/*.py", "sim/*.py", "model/*.py", "codes/*.py", "experiments/*.py"),
    "analysis": ("analysis/*.py", "study/*/results.py", "study/*/fits.py", "study/report.py", "study/findings.py"),
}


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def seed_from(*parts: Any) -> int:
    return int(digest(*parts), 16)


def _file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


@functools.cache
def code_version(kind: str) -> str:
    return digest([_file_digest(path) for pattern in SOURCES[kind] for path in sorted(_PACKAGE.glob(pattern))])


def installed_version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


@functools.cache
def package_versions() -> dict[str, str]:
    found = {name: installed_version(name) or "missing" for name in _RECORDED}
    return {"qecsim-qudit": __version__, "python": platform.python_version(), **found}


def decoder_version(entry: metadata.EntryPoint | None) -> str:
    """Our decoding code and the libraries under it; for a plug-in also its release and the source of its package."""
    parts: list[Any] = [
        code_version("decoding"),
        *(package_versions()[n] for n in ("pymatching", "ldpc", "beliefmatching")),
    ]
    if entry is not None:
        parts += [entry.value, entry.dist.version if entry.dist else None]
        if spec := importlib.util.find_spec(entry.module.partition(".")[0]):
            files = [path for folder in spec.submodule_search_locations or () for path in Path(folder).rglob("*.py")]
            parts += [_file_digest(path) for path in sorted(files) or [Path(spec.origin or "")] if path.is_file()]
    return digest(parts)


def circuit_digest(circuit: Any) -> str:
    """Covers what a circuit does, and not how its file spells it."""
    tape = hashlib.sha256(circuit.tape()[:, :4].astype("<i4").tobytes()).hexdigest()
    channels = [(channel.kind, channel.arity, channel.prob, channel.terms) for channel in circuit.channels]
    parities = [[parity.terms for parity in group] for group in (circuit.detectors, circuit.observables)]
    return digest(circuit.dimension, tape, channels, parities)
