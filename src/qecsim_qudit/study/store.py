"""Finished work on disk, under results/NAME/work/. Each file is written atomically and carries a checksum.

A file is `QQSTORE`, a CRC-32 of the rest, the format version, a JSON header's length (each 4 bytes, little-endian),
the header, then the arrays that the header lists, deflated. Nothing in it is ever executed.
"""

import json
import math
import struct
import sys
import zlib
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from qecsim_qudit.study.identity import package_versions
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.files import write_atomic

FORMAT_VERSION = 1
_MAGIC = b"QQSTORE"
_PREFIX = struct.Struct("<7sI")
_SIZES = struct.Struct("<II")

Record = dict[str, Any]


def say(message: str) -> None:
    print(f"qecsim-qudit: {message}", file=sys.stderr, flush=True)


def read_json(path: Path) -> Record:
    """A JSON file of ours, which holds its format version."""
    try:
        record = json.loads(path.read_bytes())
        version = int(record["format"])
    except FileNotFoundError:
        raise InputError(f"{path} is missing. Run the study again.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. Delete it and run the study again.") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} is in format {version}, which needs a newer qecsim-qudit.")
    return dict(record)


def json_text(record: Record, indent: int | None = None) -> str:
    return json.dumps({"format": FORMAT_VERSION} | record, indent=indent) + "\n"


class Store:
    def __init__(self, folder: Path) -> None:
        """`folder` is the study's results folder."""
        self.folder, self.root = folder, folder / "work"
        self.versions: list[dict[str, str]] = []  # the distinct sets of packages that wrote the files it read

    def write(self, name: str, record: Record, arrays: dict[str, Any] | None = None) -> None:
        arrays = arrays or {}
        layout = {key: [array.dtype.str, array.shape] for key, array in arrays.items()}
        header = json.dumps({"record": record, "arrays": layout, "versions": package_versions()}).encode()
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

    def sound(self, name: str) -> bool:
        """Whether the file is there and whole. A damaged one is named and removed."""
        return self._body(name) is not None

    def read(self, name: str) -> Record | None:
        """The record with its arrays, or None unless the file is sound."""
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

    def require(self, name: str) -> Record:
        if (record := self.read(name)) is None:
            raise InputError(f"{self.root / name} is missing. Run the study again to redo it.")
        return record


class Pieces:
    """The stored ranges of shots of one task, in files FOLDER/START-STOP.SUFFIX."""

    def __init__(self, store: Store, folder: str, suffix: str) -> None:
        self._folder, self._suffix = folder, suffix
        self._stops: dict[int, set[int]] = defaultdict(set)
        for path in (store.root / folder).glob(f"*-*.{suffix}"):
            start, _, stop = path.stem.partition("-")
            if start.isdecimal() and stop.isdecimal() and int(start) < int(stop):
                self._stops[int(start)].add(int(stop))

    def name(self, start: int, stop: int) -> str:
        return f"{self._folder}/{start}-{stop}.{self._suffix}"

    def cover(self, start: int, stop: int) -> list[tuple[int, int]]:
        """Ranges that tile start..stop: stored ones as far as any chain of them reaches, then the rest as one."""
        before, queue = {start: start}, [start]
        for place in queue:
            for end in sorted(self._stops[place], reverse=True):
                if end <= stop and end not in before:
                    before[end] = place
                    queue.append(end)
        place = max(before)
        ranges = [(place, stop)] if place < stop else []
        self._stops[place].update(end for _, end in ranges)
        while place > start:
            ranges.append((before[place], place))
            place = before[place]
        return ranges[::-1]
