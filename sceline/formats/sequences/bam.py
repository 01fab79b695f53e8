"""The reads of a BAM file, streamed through pysam."""

import os
import threading
from collections import deque
from collections.abc import Generator
from contextlib import suppress

import pysam

from ..._errors import ScelineError
from ..text import Input
from .sam import Read

_CHUNK_BYTES = 1 << 18


def bam_reads(source: Input, label: str) -> Generator[Read]:
    """The reads in the decompressed bytes of a BAM file.

    pysam needs a descriptor, so a thread has it read a pipe. The caller's thread fills the pipe, as only that one can
    be interrupted while it waits for input.
    """
    reader, writer = os.pipe()
    parsed: deque[Read] = deque()
    faults: list[Exception] = []
    thread = threading.Thread(target=_parse_pipe, args=(reader, parsed, faults), daemon=True)
    verbosity = pysam.set_verbosity(0)
    thread.start()
    try:
        with open(writer, "wb") as pipe:
            while not faults and (data := source.read(_CHUNK_BYTES)):
                pipe.write(data)
                while parsed:
                    yield parsed.popleft()
    finally:
        thread.join()
        pysam.set_verbosity(verbosity)
    if faults:
        raise ScelineError(f"{label} is damaged or truncated: {faults[0]}")
    if source.lacks_bgzf_end():
        raise ScelineError(f"{label} is damaged or truncated: it lacks the end mark of BAM")
    yield from parsed


def _parse_pipe(reader: int, parsed: deque[Read], faults: list[Exception]) -> None:
    """Have pysam read the pipe, and add its reads to `parsed`, or its error to `faults`."""
    with open(reader, "rb", buffering=0) as pipe:
        try:
            file = pysam.AlignmentFile(pipe, check_sq=False)
            try:
                for read in file.fetch(until_eof=True):
                    is_hard_clipped = "H" in (read.cigarstring or "")
                    parsed.append(Read(read.query_name or "*", read.flag, read.query_sequence or "", is_hard_clipped))
            finally:
                with suppress(OSError):  # it would hide the fault that was met in reading
                    file.close()
        except Exception as error:
            faults.append(error)
        while pipe.read(_CHUNK_BYTES):  # the other thread must never wait for room
            pass
