"""Finished work on disk, under results/NAME/work/. Each file is written atomically and carries a checksum.

A file is `QQSTORE`, a CRC-32 of the rest, the format version, a JSON header's length (each 4 bytes, little-endian),
the header, then the arrays that the header lists, deflated. Nothing in it is ever executed.
"""

import bisect
import json
import math
import struct
import zlib
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from qecsim_qudit.study.identity import package_versions
from qecsim_qudit.study.records import plain, typed
from qecsim_qudit.support.errors import InputError, say
from qecsim_qudit.support.files import write_atomic

FORMAT_VERSION = 1
_MAGIC = b"QQSTORE"
_PREFIX = struct.Struct("<7sI")  # the magic word, and the checksum of the body
_SIZES = struct.Struct("<II")  # the body starts with the format version and the header's length

_Record = TypeVar("_Record")


def _prefix(body: bytes) -> bytes:
    return _PREFIX.pack(_MAGIC, zlib.crc32(body))


def _deflated(arrays: dict[str, Any]) -> bytes:
    """The arrays' bytes, end to end, as one compressed stream."""
    deflate = zlib.compressobj(1, strategy=zlib.Z_RLE)
    pieces = [deflate.compress(array.tobytes()) for array in arrays.values()]
    pieces.append(deflate.flush())
    return b"".join(pieces)


def _inflated(stream: bytes, layout: dict[str, Any]) -> dict[str, Any]:
    """The arrays that `_deflated` was given, from the type and the shape of each."""
    data = zlib.decompress(stream)
    arrays = {}
    offset = 0
    for key, (dtype, shape) in layout.items():
        flat = np.frombuffer(data, dtype, count=math.prod(shape), offset=offset)
        arrays[key] = flat.reshape(shape).copy()
        offset += flat.nbytes
    return arrays


class Store:
    """Files by their names under work/. Each holds a record, and perhaps arrays."""

    def __init__(self, folder: Path, verified_bytes: int = 0) -> None:
        """`folder` is the study's results folder. `has` checks files up to `verified_bytes`, and trusts the rest."""
        self.folder = folder
        self.root = folder / "work"
        self._bytes_to_verify = verified_bytes
        self.versions: list[dict[str, str]] = []  # the distinct sets of packages that wrote the files it read

    def write(self, name: str, record: Any, arrays: dict[str, Any] | None = None) -> None:
        arrays = arrays or {}
        layout = {key: [array.dtype.str, array.shape] for key, array in arrays.items()}
        contents = {"record": plain(record), "arrays": layout, "versions": package_versions()}
        header = json.dumps(contents).encode()
        body = _SIZES.pack(FORMAT_VERSION, len(header)) + header + _deflated(arrays)
        write_atomic(self.root / name, _prefix(body) + body)

    def _body(self, name: str) -> bytes | None:
        """What follows the checksum. None if the file is missing, or is damaged and now removed."""
        path = self.root / name
        try:
            data = path.read_bytes()
        except FileNotFoundError:
            return None
        body = data[_PREFIX.size :]
        if len(body) < _SIZES.size or not data.startswith(_prefix(body)):
            say(f"{path} is damaged, and will be redone.")
            path.unlink(missing_ok=True)
            return None
        version, _ = _SIZES.unpack_from(body)
        if version > FORMAT_VERSION:
            raise InputError(f"{path} is in format {version}, which needs a newer qecsim-qudit.")
        return body

    def has(self, name: str) -> bool:
        """Whether the file is there. A damaged one is named and removed."""
        if self._bytes_to_verify <= 0:
            return (self.root / name).is_file()
        body = self._body(name)
        if body is None:
            return False
        self._bytes_to_verify -= len(body)
        return True

    def raw(self, name: str) -> dict[str, Any] | None:
        """The record's fields with its arrays, or None unless the file is there and whole."""
        body = self._body(name)
        if body is None:
            return None
        _, header_length = _SIZES.unpack_from(body)
        header_end = _SIZES.size + header_length
        header = json.loads(body[_SIZES.size : header_end])
        if header["versions"] not in self.versions:
            self.versions.append(header["versions"])
        return dict(header["record"]) | _inflated(body[header_end:], header["arrays"])

    def read(self, name: str, kind: type[_Record]) -> _Record | None:
        """The record, or None unless the file is there and whole."""
        fields = self.raw(name)
        return None if fields is None else typed(kind, fields)

    def missing(self, name: str) -> InputError:
        """The error to raise for a file that should be there by now."""
        return InputError(f"{self.root / name} is missing. Run the study again to redo it.")

    def require(self, name: str, kind: type[_Record]) -> _Record:
        record = self.read(name, kind)
        if record is None:
            raise self.missing(name)
        return record


class Piece(NamedTuple):
    """The shots start..stop-1."""

    start: int
    stop: int
    stored: bool


class Pieces:
    """The stored ranges of shots of one task, in files FOLDER/START-STOP.SUFFIX. They may overlap."""

    def __init__(self, store: Store, folder: str, suffix: str) -> None:
        self._store = store
        self._folder = folder
        self._suffix = suffix
        self._stops: dict[int, list[int]] = defaultdict(list)  # of the ranges, by their start
        for path in (store.root / folder).glob(f"*-*.{suffix}"):
            start, _, stop = path.stem.partition("-")
            if start.isdecimal() and stop.isdecimal() and int(start) < int(stop):
                self._stops[int(start)].append(int(stop))
        self._starts = sorted(self._stops)

    def name(self, start: int, stop: int) -> str:
        return f"{self._folder}/{start}-{stop}.{self._suffix}"

    def _reachable(self, start: int, stop: int) -> dict[int, int]:
        """The shots up to `stop` that stored ranges lead to from `start`, by a breadth-first search.

        Each comes with the start of the range that ends there.
        """
        came_from = {start: start}
        queue = [start]
        for shot in queue:
            for end in sorted(self._stops.get(shot, ()), reverse=True):
                if end <= stop and end not in came_from and self._store.has(self.name(shot, end)):
                    came_from[end] = shot
                    queue.append(end)
        return came_from

    def _chain(self, start: int, stop: int) -> list[Piece]:
        """Stored ranges, end to end from `start`, as far towards `stop` as any reach."""
        came_from = self._reachable(start, stop)
        backwards = []
        end = max(came_from)
        while end > start:
            backwards.append(Piece(came_from[end], end, stored=True))
            end = came_from[end]
        return backwards[::-1]

    def _gap(self, start: int, stop: int) -> Piece:
        """The shots from `start` to the next stored range, or to `stop`."""
        following = bisect.bisect_right(self._starts, start)
        if following < len(self._starts):
            stop = min(stop, self._starts[following])
        return Piece(start, stop, stored=False)

    def cover(self, start: int, stop: int) -> list[Piece]:
        """Ranges that tile start..stop: stored ones, and the gaps between them."""
        pieces: list[Piece] = []
        while start < stop:
            pieces += self._chain(start, stop) or [self._gap(start, stop)]
            start = pieces[-1].stop
        return pieces
