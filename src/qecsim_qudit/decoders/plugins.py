"""Decoders from other packages, and what their stored counts are keyed by."""

import hashlib
import importlib.util
from collections.abc import Iterable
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


def _lasting(paths: Iterable[Path]) -> list[Path]:
    return sorted(path for path in set(paths) if not _is_transient(path) and path.is_file())


def module_files(top_level: str, beside_lone_module: Iterable[Path] = ()) -> list[Path]:
    """All files of a package. A lone module has its own, and those that are given."""
    spec = importlib.util.find_spec(top_level)
    if spec is None:
        return []
    if spec.submodule_search_locations:
        return _lasting(path for folder in spec.submodule_search_locations for path in Path(folder).rglob("*"))
    return _lasting([Path(spec.origin or ""), *beside_lone_module])


def package_files(entry: metadata.EntryPoint) -> list[Path]:
    """All files of the plug-in's package. A lone module has its own, and the others that its distribution lists."""
    return module_files(entry.module.partition(".")[0], _distribution_files(entry))


def files_digest(heading: str, paths: Iterable[Path]) -> str:
    """A digest of the heading, and of the names and contents of the files."""
    digest = hashlib.sha256(heading.encode())
    for path in paths:
        with open(path, "rb") as file:
            contents = hashlib.file_digest(file, "sha256").digest()
        digest.update(path.name.encode() + contents)
    return digest.hexdigest()[:16]


def _revision_from_files(entry: metadata.EntryPoint) -> str:
    """A digest of the entry point, its distribution's version, and its package's files."""
    version = entry.dist.version if entry.dist else None
    return "files-" + files_digest(f"{entry.value} {version}", package_files(entry))


def foreign_declaration(build: Any, summary: str, revision: object) -> Declaration:
    """That of a class or function which is not ours. It gets the model as it is, with heralds if it asks for them."""
    return Declaration(
        build=build,
        summary=summary,
        revision=str(revision),
        recentred=False,
        heralds=bool(getattr(build, "heralds", False)),
    )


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
    return foreign_declaration(build, f"A plug-in: {entry.value}", revision)
