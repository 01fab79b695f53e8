"""Sequencing reads, in FASTQ, SAM or BAM, through pysam."""

import itertools
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import pysam

from ..._errors import ScelineError
from ..records import Record


def fastq_records(pieces: Iterable[str], label: str) -> Iterator[Record]:
    """The reads in the pieces of a FASTQ text, without their qualities."""
    number = 0
    for part in _fastq_parts(iter(pieces)):
        with _as_file(piece.encode() for piece in part) as path, pysam.FastxFile(path) as reads:
            try:
                for read in reads:
                    if not read.name or len(read.quality or "") != len(read.sequence or ""):
                        raise ValueError("it has no name or no qualities")
                    number += 1
                    yield Record(read.name, read.sequence or "", (read.comment or "").strip())
            except ValueError as error:
                raise ScelineError(f"{label}: FASTQ record {number + 1} is damaged: {error}") from None


def _fastq_parts(pieces: Iterator[str]) -> Iterator[Iterable[str]]:
    """Whole records a few at a time, for as long as each has four lines; then all the rest."""
    rest = ""
    for piece in pieces:
        rest += piece
        *lines, _ = rest.split("\n")
        del lines[len(lines) // 4 * 4 :]
        regular = all(line.startswith("@") for line in lines[::4]) and all(line.startswith("+") for line in lines[2::4])
        if not regular or list(map(len, lines[1::4])) != list(map(len, lines[3::4])):
            break
        size = sum(map(len, lines)) + len(lines)
        if size:
            yield [rest[:size]]
        rest = rest[size:]
    yield itertools.chain([rest], pieces)


def aligned_reads(source: str | Iterable[bytes], label: str) -> Iterator[Record]:
    """Each read of a SAM or BAM file once, as it was sequenced. The source is a path, or the file's bytes."""
    verbosity = pysam.set_verbosity(0)
    try:
        with _as_file(source) as path, pysam.AlignmentFile(path, check_sq=False) as reads:
            for read in reads.fetch(until_eof=True):
                if not (read.is_secondary or read.is_supplementary):
                    mate = "/1" * read.is_read1 + "/2" * read.is_read2 if read.is_paired else ""
                    yield Record(f"{read.query_name}{mate}", read.get_forward_sequence() or "")
    except ScelineError:
        raise
    except (OSError, ValueError) as error:
        raise ScelineError(f"{label} is damaged or truncated: {error}") from None
    finally:
        pysam.set_verbosity(verbosity)


@contextmanager
def _as_file(source: str | Iterable[bytes]) -> Iterator[str]:
    """pysam takes only a path, and the data may have come from a pipe or another encoding."""
    if isinstance(source, str):
        yield os.path.abspath(source)  # htslib would take some relative names for addresses
        return
    with tempfile.NamedTemporaryFile(prefix="sceline-") as copy:
        copy.writelines(source)
        copy.flush()
        yield copy.name
