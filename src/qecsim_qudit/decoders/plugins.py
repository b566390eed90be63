"""Decoders from other packages, and what their stored counts are keyed by."""

import hashlib
import importlib.util
from importlib import metadata
from pathlib import Path
from typing import Any

from qecsim_qudit.decoders.protocol import Declaration
from qecsim_qudit.support.errors import InputError

ENTRY_POINT_GROUP = "qecsim_qudit.decoders"


def plugins() -> dict[str, metadata.EntryPoint]:
    """The installed plug-ins, by name."""
    return {entry.name: entry for entry in metadata.entry_points(group=ENTRY_POINT_GROUP)}


def _distribution_files(entry: metadata.EntryPoint) -> list[Path]:
    """The files that the plug-in's distribution lists, without its metadata."""
    listed = entry.dist.files if entry.dist else None
    if listed is None:
        return []
    return [Path(str(file.locate())) for file in listed if not file.parts[0].endswith("-info")]


def _is_transient(path: Path) -> bool:
    """Whether it is compiled or hidden. Such files come and go while the package stays the same."""
    return "__pycache__" in path.parts or path.name.startswith(".")


def package_files(entry: metadata.EntryPoint) -> list[Path]:
    """All files of the plug-in's package. A lone module has its own, and the others that its distribution lists."""
    top_level = entry.module.partition(".")[0]
    spec = importlib.util.find_spec(top_level)
    if spec is None:
        return []
    paths: set[Path] = set()
    if spec.submodule_search_locations:
        for folder in spec.submodule_search_locations:
            paths.update(Path(folder).rglob("*"))
    else:
        paths.add(Path(spec.origin or ""))
        paths.update(_distribution_files(entry))
    return sorted(path for path in paths if not _is_transient(path) and path.is_file())


def _revision_from_files(entry: metadata.EntryPoint) -> str:
    """A digest of the entry point, its distribution's version, and the names and contents of its package's files."""
    version = entry.dist.version if entry.dist else None
    digest = hashlib.sha256(f"{entry.value} {version}".encode())
    for path in package_files(entry):
        with open(path, "rb") as file:
            contents = hashlib.file_digest(file, "sha256").digest()
        digest.update(path.name.encode() + contents)
    return f"files-{digest.hexdigest()[:16]}"


def _load(entry: metadata.EntryPoint) -> Any:
    try:
        return entry.load()
    except (ImportError, AttributeError, SyntaxError) as error:
        raise InputError(f"decoder '{entry.name}' fails to load from {entry.value}: {error}") from None


def plugin_declaration(name: str) -> Declaration:
    """Its revision is the factory's attribute `revision`, or else a digest of its version and of its package."""
    entry = plugins().get(name)
    build = None if entry is None else _load(entry)
    if entry is None or build is None:
        raise InputError(f"decoder '{name}' is no longer installed.")
    if isinstance(build, Declaration):
        return build
    revision = getattr(build, "revision", None)
    if revision is None:
        revision = _revision_from_files(entry)
    return Declaration(
        build=build,
        summary=f"A plug-in: {entry.value}",
        revision=str(revision),
        recentred=False,
        heralds=bool(getattr(build, "heralds", False)),
    )
