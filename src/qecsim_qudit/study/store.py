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
_PREFIX = struct.Struct("<7sI")
_SIZES = struct.Struct("<II")

_Record = TypeVar("_Record")


class Store:
    def __init__(self, folder: Path, verified_bytes: int = 0) -> None:
        """`folder` is the study's results folder. `has` checks files up to `verified_bytes`, and trusts the rest."""
        self.folder, self.root, self._budget = folder, folder / "work", verified_bytes
        self.versions: list[dict[str, str]] = []  # the distinct sets of packages that wrote the files it read

    def write(self, name: str, record: Any, arrays: dict[str, Any] | None = None) -> None:
        arrays = arrays or {}
        layout = {key: [array.dtype.str, array.shape] for key, array in arrays.items()}
        header = json.dumps({"record": plain(record), "arrays": layout, "versions": package_versions()}).encode()
        deflate = zlib.compressobj(1, strategy=zlib.Z_RLE)
        packed = [deflate.compress(array.tobytes()) for array in arrays.values()]
        body = b"".join([_SIZES.pack(FORMAT_VERSION, len(header)), header, *packed, deflate.flush()])
        write_atomic(self.root / name, _PREFIX.pack(_MAGIC, zlib.crc32(body)) + body)

    def _body(self, name: str) -> bytes | None:
        path = self.root / name
        try:
            data = path.read_bytes()
        except FileNotFoundError:
            return None
        body = data[_PREFIX.size :]
        if len(body) < _SIZES.size or data[: _PREFIX.size] != _PREFIX.pack(_MAGIC, zlib.crc32(body)):
            say(f"{path} is damaged, and will be redone.")
            path.unlink(missing_ok=True)
            return None
        if (version := _SIZES.unpack_from(body)[0]) > FORMAT_VERSION:
            raise InputError(f"{path} is in format {version}, which needs a newer qecsim-qudit.")
        return body

    def has(self, name: str) -> bool:
        """Whether the file is there. A damaged one is named and removed."""
        if self._budget <= 0:
            return (self.root / name).is_file()
        body = self._body(name)
        self._budget -= len(body or b"")
        return body is not None

    def raw(self, name: str) -> dict[str, Any] | None:
        """The record's fields with its arrays, or None unless the file is there and whole."""
        body = self._body(name)
        if body is None:
            return None
        end = _SIZES.size + _SIZES.unpack_from(body)[1]
        header, data, offset = json.loads(body[_SIZES.size : end]), bytearray(zlib.decompress(body[end:])), 0
        if header["versions"] not in self.versions:
            self.versions.append(header["versions"])
        record = dict(header["record"])
        for key, (dtype, shape) in header["arrays"].items():
            record[key] = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape).copy()
            offset += record[key].nbytes
        return record

    def read(self, name: str, kind: type[_Record]) -> _Record | None:
        return None if (fields := self.raw(name)) is None else typed(kind, fields)

    def missing(self, name: str) -> InputError:
        return InputError(f"{self.root / name} is missing. Run the study again to redo it.")

    def require(self, name: str, kind: type[_Record]) -> _Record:
        if (record := self.read(name, kind)) is None:
            raise self.missing(name)
        return record


class Piece(NamedTuple):
    start: int
    stop: int
    stored: bool


class Pieces:
    """The stored ranges of shots of one task, in files FOLDER/START-STOP.SUFFIX."""

    def __init__(self, store: Store, folder: str, suffix: str) -> None:
        self._store, self._folder, self._suffix = store, folder, suffix
        self._stops: dict[int, list[int]] = defaultdict(list)
        for path in (store.root / folder).glob(f"*-*.{suffix}"):
            start, _, stop = path.stem.partition("-")
            if start.isdecimal() and stop.isdecimal() and int(start) < int(stop):
                self._stops[int(start)].append(int(stop))
        self._starts = sorted(self._stops)

    def name(self, start: int, stop: int) -> str:
        return f"{self._folder}/{start}-{stop}.{self._suffix}"

    def _chain(self, start: int, stop: int) -> list[Piece]:
        """Stored ranges, end to end from `start`, as far towards `stop` as any reach."""
        before, queue = {start: start}, [start]
        for place in queue:
            for end in sorted(self._stops.get(place, ()), reverse=True):
                if end <= stop and end not in before and self._store.has(self.name(place, end)):
                    before[end] = place
                    queue.append(end)
        place, chain = max(before), []
        while place > start:
            chain.append(Piece(before[place], place, True))
            place = before[place]
        return chain[::-1]

    def cover(self, start: int, stop: int) -> list[Piece]:
        """Ranges that tile start..stop: stored ones, and the gaps between them."""
        pieces: list[Piece] = []
        while start < stop:
            following = bisect.bisect_right(self._starts, start)
            pieces += self._chain(start, stop) or [
                Piece(start, min([stop, *self._starts[following : following + 1]]), False)
            ]
            start = pieces[-1].stop
        return pieces
