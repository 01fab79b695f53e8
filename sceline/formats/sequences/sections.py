"""Reads a byte range of a plain FASTA file, so that many readers can share the file without an index."""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from ..._errors import ScelineError
from ..._output import Path
from ...model.alphabet import Alphabet
from ..records import Notes, Records, with_nucleotides_noted
from ..text import Input, decoded
from .fasta import fasta_batches

_HEADER = re.compile(rb"[\n\r]>")
_STEP = 1 << 16


def fingerprint(path: Path) -> str | None:
    """Tells whether two machines see the same file. None unless it is uncompressed FASTA with one byte per residue."""
    try:
        if not os.path.isfile(path):
            return None
        with open(path, "rb") as stream:
            start, size = stream.read(_STEP), stream.seek(0, os.SEEK_END)
            stream.seek(max(size - _STEP, 0))
            digest = hashlib.sha256(start + stream.read()).hexdigest()
    except OSError:
        return None
    return f"{size} {digest}" if start.startswith(b">") and b"\0" not in start else None


@dataclass(frozen=True)
class Section:
    """The FASTA records whose headers start in bytes `start` to `stop` - 1 of a file: one task of a cluster."""

    path: str
    label: str
    fingerprint: str
    start: int
    stop: int

    def batches(
        self, alphabet: Alphabet, notes: Notes, longest: int | None, keep_gaps: bool = False
    ) -> Iterator[Records]:
        """Read them as `read_batches` would, after checking that this machine sees the same file."""
        if fingerprint(self.path) != self.fingerprint:
            raise ScelineError(f"{self.label} has changed, or a worker does not see the same file there")
        with open(self.path, "rb") as stream:
            start = _next_header(stream, self.start, self.stop)
            if start >= self.stop:
                return
            stop = _next_header(stream, self.stop, stream.seek(0, os.SEEK_END))

            def read(line: int) -> Iterator[Records]:
                found = fasta_batches(
                    self._text(stream, start, stop), alphabet, notes, self.label, line, longest, keep_gaps
                )
                return with_nucleotides_noted(found, alphabet, notes)

            try:
                yield from read(1)
            except ScelineError:
                # Only a message needs the line's number, which takes reading all that comes before.
                for _ in read(1 + sum(piece.count("\n") for piece in self._text(stream, 0, start))):
                    pass
                raise

    def _text(self, stream: BinaryIO, start: int, stop: int) -> Iterator[str]:
        stream.seek(start)
        return decoded(Input(_Until(stream, stop), self.label), self.label)


@dataclass(frozen=True)
class _Until:
    stream: BinaryIO
    stop: int

    def read(self, size: int) -> bytes:
        return self.stream.read(min(size, self.stop - self.stream.tell()))


def _next_header(stream: BinaryIO, start: int, stop: int) -> int:
    """Where the first header from `start` on begins; at least `stop` if none does before that."""
    if not start:
        return 0
    for place in range(start - 1, stop, _STEP):
        stream.seek(place)
        if found := _HEADER.search(stream.read(_STEP + 1)):
            return place + found.start() + 1
    return stop
