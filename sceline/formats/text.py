"""The one place where input bytes become text, however they were compressed, encoded or line-ended."""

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

BAM_MAGIC = b"BAM\1"  # after decompression
START_BYTES = 16  # the size of `Input.start`, from which formats and encodings are told
_CHUNK_BYTES = 1 << 20  # bytes that are read at once
_COMPRESSED_SUFFIXES = ".gz", ".bgz", ".bz2", ".xz"
_CRAM = "CRAM, which needs its reference: `samtools fasta` converts it"
# The first bytes of files that cannot be read, and what the error says that each is.
_UNREADABLE = {
    MODEL_MAGIC: "a sceline model, not sequences",
    b"CRAM\x02": _CRAM,
    b"CRAM\x03": _CRAM,
    b"PK\x03\x04": "a zip archive or an office document: save it as plain text",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: decompress it first",
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """A codec error handler, which reads bytes that are not valid UTF-8 as Windows-1252."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Only names and descriptions can hold such bytes, so a wrong guess cannot change an alignment.
codecs.register_error("sceline-legacy", _as_windows_1252)


def label_of(path: StrPath) -> str:
    """The name by which messages call an input: its path, or "standard input" for `-`."""
    return "standard input" if path == "-" else os.fspath(path)


def readable(text: str) -> str:
    """Make a command-line argument or a file name printable.

    Bytes that the locale could not decode are read as they would be inside a file: as UTF-8, or else as Windows-1252.
    """
    return text.encode(errors="surrogateescape").decode(errors="sceline-legacy")


def split_suffix(path: StrPath) -> tuple[str, str]:
    """The path without its suffix, and that suffix in lower case. A further suffix such as `.gz` is dropped."""
    stem, suffix = os.path.splitext(path)
    if suffix.lower() in _COMPRESSED_SUFFIXES:
        stem, suffix = os.path.splitext(stem)
    return stem, suffix.lower()


class Input(io.RawIOBase):
    """A binary stream whose first bytes, `start`, can be examined without consuming them.

    Python's own streams will not do: a pipe cannot seek, and their `peek` may return too few bytes.
    """

    def __init__(self, stream: Any, label: str) -> None:
        self._stream = stream
        self._label = label
        self._pending = b""  # peeked at, but not yet read
        self.start = self.peek(START_BYTES)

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
        except ScelineError, MemoryError:
            raise
        except Exception as error:  # each decompressor has an error of its own
            raise ScelineError(f"{self._label} is damaged or truncated: {error}") from None
        return data + new

    def lacks_bgzf_end(self) -> bool:
        """Whether the input is a bgzip file that is cut off between two blocks. Valid once all is read."""
        return isinstance(self._stream, Decompressed) and self._stream.lacks_bgzf_end

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def open_input(path: StrPath, model_wanted: bool = False, notes: Notes | None = None) -> Iterator[Input]:
    """Open a file, or standard input for `-`, as a stream of decompressed bytes.

    A sceline model is refused unless `model_wanted`. If other bytes follow the compressed ones, that is added to the
    `notes` on leaving.
    """
    label = label_of(path)
    decompressed = None
    with ExitStack() as stack:
        stream = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        source = Input(stream, label)
        if tool := compression_of(source.start):
            decompressed = Decompressed(source, tool, source.start)
            source = Input(decompressed, label)
        for magic, what in _UNREADABLE.items():
            if source.start.startswith(magic) and not (model_wanted and magic == MODEL_MAGIC):
                raise ScelineError(f"{label} is {what}")
        yield source
    if decompressed and decompressed.has_trailing_bytes and notes is not None:
        text = f"{label} has other bytes after its compressed data, which were ignored, as {tool} does"
        notes.remark(RunNote.TRAILING_BYTES, text)


def read_text(path: StrPath, notes: Notes | None = None) -> Iterator[str]:
    """Yield the text of a file, or of standard input for `-`, in pieces, with lines ended by `\\n`."""
    with open_input(path, notes=notes) as source:
        yield from decode_text(source, label_of(path), notes)


def decode_text(source: Input, label: str, notes: Notes | None = None) -> Iterator[str]:
    """Yield an input's text in pieces, with lines ended by `\\n`. A doubt about its encoding goes to the `notes`."""
    return _without_nuls(_decode_chunks(source, label, notes or Notes()), label)


def _without_nuls(pieces: Iterable[str], label: str) -> Iterator[str]:
    """Drop a single NUL that follows a line or ends the text. Any other NUL means that the file is not text.

    MMseqs2 and HH-suite end each entry of a database with one NUL, after its last line.
    """
    previous = ""  # the last symbol of the piece before
    must_end = False  # that piece ended with a NUL in the middle of a line
    for piece in pieces:
        cleaned = piece
        if "\0" in piece or must_end:
            in_context = previous + piece
            cleaned = in_context.replace("\n\0", "\n")[len(previous) :]
            if must_end or "\0" in cleaned[:-1] or in_context.endswith("\0\0"):
                raise ScelineError(f"{label} is not a text file: it holds NUL bytes")
            must_end = cleaned.endswith("\0")
            cleaned = cleaned.rstrip("\0")
        previous = piece[-1]
        if cleaned:
            yield cleaned


def _decode_chunks(source: Input, label: str, notes: Notes) -> Iterator[str]:
    """Yield the text in pieces that are never empty, and may still hold NULs."""
    encoding = _encoding_of(source.start)
    decoder = codecs.getincrementaldecoder(encoding)("sceline-legacy" if encoding == "utf-8" else "strict")
    newline_decoder = io.IncrementalNewlineDecoder(None, translate=True)
    at_end = False
    while not at_end:
        data = source.read(_CHUNK_BYTES)
        at_end = not data
        try:
            piece = decoder.decode(data, final=at_end)
        except UnicodeError as error:
            raise ScelineError(f"{label} is damaged or truncated: {error}") from None
        if encoding == "utf-8" and not data.isascii() and _looks_non_western(data):
            doubt = f"{label} is not UTF-8, and was read as Windows-1252: if names look wrong, convert it with iconv"
            notes.remark(RunNote.DOUBTFUL_ENCODING, doubt)
        _, has_pending_return = newline_decoder.getstate()
        if "\r" in piece or has_pending_return:
            piece = newline_decoder.decode(piece, final=at_end)
        # Joining files leaves byte-order marks in the middle. Ctrl-Z ends a DOS file. \xa0 is a no-break space.
        for symbol, replacement in ("\ufeff", ""), ("\x1a", ""), ("\xa0", " "):
            if symbol in piece:  # which is far faster than a replacement that finds nothing
                piece = piece.replace(symbol, replacement)
        if piece:
            yield piece


def _looks_non_western(data: bytes) -> bool:
    """Whether bytes that are not UTF-8 come in runs, as in Cyrillic or Asian text. A Western accent stands alone."""
    import re

    text = data.decode(errors="replace").strip("\ufffd")  # a symbol may be cut at either end
    return bool(re.search("\ufffd{3}|(?:\ufffd[^ \n]?){4}", text))


def _encoding_of(start: bytes) -> str:
    """Tell the encoding from a byte-order mark, or from the zero in every other byte that ASCII has in UTF-16."""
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
    """Yield the lines of a text that comes in pieces, without their newlines."""
    pending: list[str] = []
    for piece in pieces:
        *lines, rest = piece.split("\n")
        if lines:
            lines[0] = "".join([*pending, lines[0]])
            pending = []
            yield from lines
        pending.append(rest)
    if last := "".join(pending):
        yield last


def whole_entries(pieces: Iterator[str]) -> Iterator[str]:
    """Regroup the pieces of a text whose entries end with a `//` line, so that no entry spans two pieces."""
    pending: list[str] = []
    for piece in pieces:
        before, end, after = piece.rpartition("\n//\n")
        if end:
            yield "".join([*pending, before, end])
            pending = []
        pending.append(after)
    if rest := "".join(pending).strip():
        yield rest
