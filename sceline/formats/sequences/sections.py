"""Cuts a plain FASTA file into byte ranges, so that many readers can share it without an index."""

import hashlib
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from ..._errors import ScelineError
from ..._frozen import Frozen, replace
from ..._notes import Notes
from ...model.alphabet import Alphabet
from ..records import Records, with_nucleotides_noted
from ..text import START_BYTES, Input, decode_text
from .any_format import is_dotted_fasta
from .fasta import fasta_batches

_HEADER = re.compile(rb"[\n\r]>")
_SEARCH_CHUNK_BYTES = 1 << 16
_DIGEST_CHUNK_BYTES = 1 << 20


class SectionMismatchError(ScelineError):
    """This machine lacks the file of a section, or has other bytes there."""


def can_be_sectioned(path: str, label: str) -> bool:
    """Whether the file is uncompressed FASTA with one byte per residue, whose records can be read on their own."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as stream:
        start = stream.read(START_BYTES)
        if not start.startswith(b">") or b"\0" in start:
            return False
        stream.seek(0)
        return not is_dotted_fasta(next(decode_text(Input(stream, label), label)), label)


class Section(Frozen):
    """Whole FASTA records, in bytes `start` to `stop` - 1 of a file: one task of a cluster."""

    path: str
    label: str
    start: int
    stop: int
    digest: bytes  # of all those bytes, so that a reader with another copy of the file cannot use it by mistake
    data: bytes | None = None  # the bytes themselves, for such a reader

    def with_data(self) -> "Section":
        """A copy of the section that carries its bytes, for a reader without the file."""
        with self._opened() as stream:
            return replace(self, data=stream.read(self.stop - self.start))

    def batches(
        self, alphabet: Alphabet, notes: Notes, longest: int | None, kept_gaps: str = "", line: int = 1
    ) -> Iterator[Records]:
        """Read the records as `read_batches` would. Errors count the lines from `line`."""
        with self._opened() as stream:
            text = _read_text(stream, self.stop - self.start, self.label, notes)
            found = fasta_batches(text, alphabet, notes, self.label, line=line, longest=longest, kept_gaps=kept_gaps)
            yield from with_nucleotides_noted(found, alphabet, notes)

    def first_line(self) -> int:
        """The number of the section's first line in the file. Finding it takes reading all that comes before."""
        with open(self.path, "rb") as stream:
            return 1 + sum(piece.count("\n") for piece in _read_text(stream, self.start, self.label, Notes()))

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        """Open a stream at the section's first byte, after checking its bytes against the digest."""
        if self.data is not None:
            yield io.BytesIO(self.data)
            return
        try:
            with open(self.path, "rb") as stream:
                if _digest(stream, self.start, self.stop) != self.digest:
                    raise SectionMismatchError(f"{self.label} has changed while it was read")
                stream.seek(self.start)
                yield stream
        except OSError as error:
            raise SectionMismatchError(f"{self.label}: {error.strerror}") from None


def sections_of(path: str, label: str, step: int) -> Iterator[Section]:
    """Divide a file that `can_be_sectioned` into sections that each end at the first header after `step` bytes."""
    with open(path, "rb") as stream:
        size = stream.seek(0, os.SEEK_END)
        start = 0
        while start < size:
            stop = _next_header(stream, start + step, size)
            yield Section(path, label, start, stop, _digest(stream, start, stop))
            start = stop


def _digest(stream: BinaryIO, start: int, stop: int) -> bytes:
    stream.seek(start)
    limited = _LimitedStream(stream, stop)
    digest = hashlib.sha256()
    while data := limited.read(_DIGEST_CHUNK_BYTES):
        digest.update(data)
    return digest.digest()


def _read_text(stream: BinaryIO, size: int, label: str, notes: Notes) -> Iterator[str]:
    """The text of the stream's next `size` bytes, in pieces."""
    return decode_text(Input(_LimitedStream(stream, stream.tell() + size), label), label, notes)


class _LimitedStream(Frozen):
    """A stream that ends before byte `stop` of another."""

    stream: BinaryIO
    stop: int

    def read(self, size: int) -> bytes:
        return self.stream.read(min(size, self.stop - self.stream.tell()))


def _next_header(stream: BinaryIO, start: int, size: int) -> int:
    """The position of the first `>` from `start` on that begins a line; or the file's size if there is none."""
    for position in range(start - 1, size, _SEARCH_CHUNK_BYTES):
        stream.seek(position)
        if found := _HEADER.search(stream.read(_SEARCH_CHUNK_BYTES + 1)):  # chunks overlap, as a match has two bytes
            return position + found.start() + 1
    return size
