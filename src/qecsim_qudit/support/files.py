"""Reading text as people save it, and writing files so that a crash leaves the old one or the new one."""

import codecs
import io
import os
import re
import stat
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from qecsim_qudit.support.errors import InputError, shown

StrPath = str | os.PathLike[str]

_LONGEST_LINE = 2**26
_SNIFFED_BYTES = 400  # of a file's start, from which its encoding is told
_END_OF_FILE = "\x1a"  # as DOS marks it
_NO_BREAK_SPACE = "\u00a0"
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_BEYOND_ASCII = re.compile(r"(?m)^[^#\n\x80-\U0010ffff]*[\x80-\U0010ffff]")  # and not in a comment
# For each byte that is no part of a UTF-8 character, from its escape.
_CODE_PAGE = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def bundled(*parts: str) -> Path:
    """A path among the shipped Snakefile, workflows, codes and configs: in the wheel, or else in the checkout."""
    package = Path(__file__).resolve().parents[1]
    root = package / "bundled" if (package / "bundled").is_dir() else package.parents[1]
    return root.joinpath(*parts)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in its zero bytes, which no 8-bit text has.
    head = data[:_SNIFFED_BYTES]
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    if 4 * max(even_zeros, odd_zeros) > len(head):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return "utf-8-sig"


def _unreadable(path: StrPath, error: OSError) -> InputError:
    return InputError(f"{path}: cannot read the file ({error.strerror}). Check the path.")


def _with_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _from_code_page(path: StrPath, data: bytes) -> str:
    """Nothing in a file says which code page it has. They agree on ASCII, so the guess matters for the rest alone."""
    text = _with_newlines(data.decode(errors="surrogateescape").translate(_CODE_PAGE))
    guessed = _BEYOND_ASCII.search(text)
    if guessed:
        line = text.count("\n", 0, guessed.end()) + 1
        warnings.warn(
            f"{path}, line {line}: the file is not UTF-8, so it is read in the Windows code page 1252, which gives "
            f"{shown(guessed[0][-1])} here. If that is wrong, save the file as UTF-8.",
            stacklevel=3,
        )
    return text


def _decoded(path: StrPath, data: bytes) -> str:
    encoding = _encoding(data)
    try:
        return _with_newlines(data.decode(encoding))
    except UnicodeDecodeError as error:
        is_unmarked = encoding == "utf-8-sig" and not data.startswith(codecs.BOM_UTF8)
        if is_unmarked and not _CONTROL.search(data):
            return _from_code_page(path, data)
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 or UTF-16 text. Save the file as UTF-8.") from None


def read_text(path: StrPath, max_bytes: int) -> str:
    """The file's text, from UTF-8, UTF-16, UTF-32 or a Windows code page, with every line ending as a newline."""
    try:
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            size = status.st_size if stat.S_ISREG(status.st_mode) else 0  # a pipe's may be just what is waiting
            too_large = size > max_bytes
            data = b"" if too_large else file.read(size or max_bytes + 1)
    except OSError as error:
        raise _unreadable(path, error) from None
    if too_large or len(data) > max_bytes:  # a pipe has no size until it is read
        raise InputError(f"{path}: the file is over the limit of {max_bytes:,} bytes.")
    return _decoded(path, data).replace(_NO_BREAK_SPACE, " ").removesuffix(_END_OF_FILE)


def read_lines(path: StrPath) -> Iterator[str]:
    """The lines of `read_text`, one at a time, so that the file may be of any size."""
    try:
        with open(path, "rb") as file:
            encoding = _encoding(file.peek(_SNIFFED_BYTES))
            text = io.TextIOWrapper(file, encoding, errors="replace")
            lines = iter(lambda: text.readline(_LONGEST_LINE), "")
            for number, line in enumerate(lines, 1):
                if len(line) == _LONGEST_LINE:
                    raise InputError(f"{path}, line {number}: the line is over {_LONGEST_LINE:,} characters.")
                yield line.rstrip("\n" + _END_OF_FILE).replace(_NO_BREAK_SPACE, " ")
    except OSError as error:
        raise _unreadable(path, error) from None


@contextmanager
def atomic_file(path: StrPath) -> Iterator[BinaryIO]:
    """Replace the file in one step. On failure, a full disk say, the old file stays and the OSError names it."""
    target = Path(os.path.realpath(path))
    if Path(path).exists() and not Path(path).is_file():  # a device or a pipe is written to, never replaced
        with open(path, "wb") as stream:
            yield stream
        return
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(partial, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if partial.exists():
            partial.unlink()


def write_atomic(path: StrPath, data: bytes | str) -> None:
    with atomic_file(path) as file:
        file.write(data.encode() if isinstance(data, str) else data)
