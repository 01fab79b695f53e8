"""The one place where input bytes become text, however they were compressed, encoded or line-ended."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

from .._errors import ScelineError
from .._output import Path

_CHUNK = 1 << 18
_SNIFF = 16
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_UNREADABLE = {
    b"sceline model\n": "a sceline model, not sequences",
    b"PK\x03\x04": "a zip archive or an office document: save it as plain text",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: decompress it first",
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Only names and descriptions can hold such bytes, so a wrong guess cannot change an alignment.
codecs.register_error("sceline-legacy", _as_windows_1252)


def label_of(path: Path) -> str:
    """How messages name an input."""
    return "standard input" if path == "-" else os.fspath(path)


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back. A pipe cannot seek, and `peek` may return too few."""

    def __init__(self, stream: Any) -> None:
        self.start: bytes = stream.read(_SNIFF)
        self._pending, self._stream = self.start, stream

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._pending[: len(buffer)] or self._stream.read(len(buffer))
        self._pending = self._pending[len(data) :]
        buffer[: len(data)] = data
        return len(data)


def read_text(path: Path) -> Iterator[str]:
    """Yield the text of a file, or of standard input for `-`, in pieces, with lines ended by `\\n`."""
    label = label_of(path)
    with ExitStack() as stack:
        source = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        try:
            raw = _Rewound(source)
            for magic, decompressor in _DECOMPRESSORS.items():
                if raw.start.startswith(magic):
                    raw = _Rewound(stack.enter_context(decompressor(io.BufferedReader(raw))))
                    break
            for magic, what in _UNREADABLE.items():
                if raw.start.startswith(magic):
                    raise ScelineError(f"{label} is {what}")
            encoding = _encoding_of(raw.start)
            errors = "sceline-legacy" if encoding == "utf-8" else "strict"
            text = stack.enter_context(io.TextIOWrapper(io.BufferedReader(raw), encoding, errors))
            while piece := text.read(_CHUNK):
                if "\0" in piece:
                    raise ScelineError(f"{label} is not a text file: it holds NUL bytes")
                # Joining files leaves byte-order marks in the middle. Ctrl-Z ends a DOS file.
                yield piece.replace("\ufeff", "").replace("\x1a", "").replace("\xa0", " ")
        except (EOFError, OSError, zlib.error, lzma.LZMAError, UnicodeError) as error:
            raise ScelineError(f"{label} is damaged or truncated: {error}") from None


def _encoding_of(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[0::2], start[1::2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if even and odd and all(odd) and not any(even):
        return "utf-16-be"
    return "utf-8"
