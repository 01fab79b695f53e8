"""The one place where input bytes become text, however they were compressed, encoded or line-ended."""

from __future__ import annotations

import codecs
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from .._errors import ScelineError
from .._notes import Notes, RunNote
from ..model.magic import MODEL_MAGIC
from .compression import Decompressed, compression_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._types import StrPath

BINARY_MARK = b"\xed\xed\xe8"  # after the first byte of a binary HMMER profile
_CHUNK = 1 << 20
_SNIFF = 16
_COMPRESSED_SUFFIXES = ".gz", ".bgz", ".bz2", ".xz"
_CRAM = "CRAM, which needs its reference: `samtools fasta` converts it"
_UNREADABLE = {
    MODEL_MAGIC: "a sceline model, not sequences",
    b"CRAM\x02": _CRAM,
    b"CRAM\x03": _CRAM,
    b"PK\x03\x04": "a zip archive or an office document: save it as plain text",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: decompress it first",
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Only names and descriptions can hold such bytes, so a wrong guess cannot change an alignment.
codecs.register_error("sceline-legacy", _as_windows_1252)


def label_of(path: StrPath) -> str:
    """How messages name an input."""
    return "standard input" if path == "-" else os.fspath(path)


def readable(text: str) -> str:
    """An argument or a file's name, with the bytes that the locale could not decode taken as a file's would be."""
    return text.encode(errors="surrogateescape").decode(errors="sceline-legacy")


def split_suffix(path: StrPath) -> tuple[str, str]:
    """The path without its suffix, and that suffix in lower case. One that only tells of compression is dropped."""
    stem, suffix = os.path.splitext(path)
    if suffix.lower() in _COMPRESSED_SUFFIXES:
        stem, suffix = os.path.splitext(stem)
    return stem, suffix.lower()


class Input(io.RawIOBase):
    """A stream whose first bytes are known beforehand. A pipe cannot seek, and `peek` may return too few."""

    def __init__(self, stream: Any, label: str) -> None:
        self._stream, self._label, self._pending = stream, label, b""
        self.start = self.peek(_SNIFF)

    def peek(self, size: int) -> bytes:
        """The next bytes, which `read` will give again."""
        data = self.read(size)
        self._pending = data + self._pending
        return data

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        data, self._pending = self._pending[:size], self._pending[size:]
        try:
            new: bytes = self._stream.read(size - len(data))
        except (ScelineError, MemoryError):
            raise
        except Exception as error:  # each decompressor has an error of its own
            raise ScelineError(f"{self._label} is damaged or truncated: {error}") from None
        return data + new

    def lacks_bgzf_end(self) -> bool:
        """Once all is read: whether it was in bgzip's blocks, and is cut off between two of them."""
        return isinstance(self._stream, Decompressed) and self._stream.lacks_bgzf_end

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def open_input(path: StrPath, model_wanted: bool = False, notes: Notes | None = None) -> Iterator[Input]:
    """The decompressed bytes of a file, or of standard input for `-`.

    If other bytes follow the compressed ones, that is added to the `notes` on leaving.
    """
    label, unpacked = label_of(path), None
    with ExitStack() as stack:
        source = Input(sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb")), label)
        if tool := compression_of(source.start):
            unpacked = Decompressed(source, tool, source.start)
            source = Input(unpacked, label)
        for magic, what in _UNREADABLE.items():
            if source.start.startswith(magic) and not (model_wanted and magic == MODEL_MAGIC):
                raise ScelineError(f"{label} is {what}")
        yield source
    if unpacked and unpacked.has_trailing_bytes and notes is not None:
        text = f"{label} has other bytes after its compressed data, which were ignored, as {tool} does"
        notes.remark(RunNote.TRAILING_BYTES, text)


def read_text(path: StrPath, notes: Notes | None = None) -> Iterator[str]:
    """The text of a file, or of standard input for `-`, in pieces; see `decoded`."""
    with open_input(path, notes=notes) as source:
        yield from decoded(source, label_of(path), notes)


def decoded(source: Input, label: str, notes: Notes | None = None) -> Iterator[str]:
    """Yield the text in pieces, with lines ended by `\\n`. A doubt about its encoding is added to the `notes`."""
    before, is_over = "", False
    for piece in _decoded_with_nuls(source, label, notes or Notes()):
        # MMseqs2 and HH-suite end each entry of a database with one NUL, after its last line.
        if "\0" in piece or is_over:
            cleaned = (before + piece).replace("\n\0", "\n")[len(before) :]
            if is_over or "\0" in cleaned[:-1] or (before + piece).endswith("\0\0"):
                raise ScelineError(f"{label} is not a text file: it holds NUL bytes")
            before, is_over, piece = piece[-1], cleaned.endswith("\0"), cleaned.rstrip("\0")
        else:
            before = piece[-1]
        if piece:
            yield piece


def _decoded_with_nuls(source: Input, label: str, notes: Notes) -> Iterator[str]:
    encoding = _encoding_of(source.start)
    decoder = codecs.getincrementaldecoder(encoding)("sceline-legacy" if encoding == "utf-8" else "strict")
    line_ends, data = io.IncrementalNewlineDecoder(None, translate=True), b"\n"
    while data:
        data = source.read(_CHUNK)
        try:
            piece = decoder.decode(data, final=not data)
        except UnicodeError as error:
            raise ScelineError(f"{label} is damaged or truncated: {error}") from None
        if encoding == "utf-8" and not data.isascii() and _has_other_script(data):
            doubt = f"{label} is not UTF-8, and was read as Windows-1252: if names look wrong, convert it with iconv"
            notes.remark(RunNote.DOUBTFUL_ENCODING, doubt)
        if "\r" in piece or line_ends.getstate()[1]:
            piece = line_ends.decode(piece, final=not data)
        # Joining files leaves byte-order marks in the middle. Ctrl-Z ends a DOS file.
        if piece := piece.replace("\ufeff", "").replace("\x1a", "").replace("\xa0", " "):
            yield piece


def _has_other_script(data: bytes) -> bool:
    """Whether bytes that are not UTF-8 come thickly, as in Cyrillic or Asian text. A Western accent stands alone."""
    import re

    text = data.decode(errors="replace").strip("\ufffd")  # a symbol may be cut at either end
    return bool(re.search("\ufffd{3}|(?:\ufffd[^ \n]?){4}", text))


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


def lines_of(pieces: Iterable[str]) -> Iterator[str]:
    """The lines in the pieces of a text, without their ends."""
    held: list[str] = []
    for piece in pieces:
        *lines, rest = piece.split("\n")
        if lines:
            lines[0], held = "".join([*held, lines[0]]), []
            yield from lines
        held.append(rest)
    if last := "".join(held):
        yield last


def whole_entries(pieces: Iterator[str]) -> Iterator[str]:
    """Join and cut the pieces of a flat file so that each ends with a `//` line, but for the last."""
    held: list[str] = []
    for piece in pieces:
        before, end, after = piece.rpartition("\n//\n")
        if end:
            yield "".join([*held, before, end])
            held = []
        held.append(after)
    if rest := "".join(held).strip():
        yield rest
