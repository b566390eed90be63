"""Decoders from other packages, and what their stored counts are keyed by."""

import hashlib
import importlib.util
from importlib import metadata
from pathlib import Path

from qecsim_qudit.decoders.protocol import Declaration
from qecsim_qudit.support.errors import InputError

ENTRY_POINT_GROUP = "qecsim_qudit.decoders"


def plugins() -> dict[str, metadata.EntryPoint]:
    return {entry.name: entry for entry in metadata.entry_points(group=ENTRY_POINT_GROUP)}


def package_files(entry: metadata.EntryPoint) -> list[Path]:
    """All files of the plug-in's package. A lone module has its own, and the others that its distribution lists."""
    spec = importlib.util.find_spec(entry.module.partition(".")[0])
    folders = [Path(folder) for folder in (spec and spec.submodule_search_locations) or ()]
    files = [path for folder in folders for path in folder.rglob("*")]
    if spec and not folders:
        listed = [file for file in (entry.dist and entry.dist.files) or () if not file.parts[0].endswith("-info")]
        files = [Path(spec.origin or ""), *(Path(str(file.locate())) for file in listed)]
    passing = {path for path in files if "__pycache__" in path.parts or path.name.startswith(".")}
    return sorted(path for path in set(files) - passing if path.is_file())


def plugin_declaration(name: str) -> Declaration:
    """Its revision is the factory's attribute `revision`, or else a digest of its version and of its package."""
    entry = plugins().get(name)
    try:
        build = entry.load() if entry else None
    except (ImportError, AttributeError, SyntaxError) as error:
        raise InputError(f"decoder '{name}' fails to load from {entry and entry.value}: {error}") from None
    if entry is None or build is None:
        raise InputError(f"decoder '{name}' is no longer installed.")
    if isinstance(build, Declaration):
        return build
    if (revision := getattr(build, "revision", None)) is None:
        digest = hashlib.sha256(f"{entry.value} {entry.dist and entry.dist.version}".encode())
        for path in package_files(entry):
            with open(path, "rb") as file:
                digest.update(path.name.encode() + hashlib.file_digest(file, "sha256").digest())
        revision = f"files-{digest.hexdigest()[:16]}"
    return Declaration(
        build,
        f"A plug-in: {entry.value}",
        str(revision),
        recentred=False,
        heralds=bool(getattr(build, "heralds", False)),
    )
