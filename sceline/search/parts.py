"""Cuts a stream of records into units of work: batches of whole records, and overlapping pieces of long ones."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .._arrays import Bytes
from .._frozen import replace
from ..formats.records import Records


@dataclass(frozen=True, eq=False)
class Part:
    """One item of a search's work: some whole records, or a piece of one long record."""

    records: Records
    start: int = 0  # where a piece starts in its record. The last piece is not `records.unfinished`.


def cut_into_parts(batches: Iterable[Records], residues: int, step: int, overlap: int) -> Iterator[Part]:
    """A batch has about `residues`. A piece starts at a multiple of `step`, however the records were read."""
    pending: Bytes | None = None
    start = 0
    for batch in batches:
        in_pieces = np.diff(batch.offsets) > step + overlap
        in_pieces[:1] |= pending is not None
        in_pieces[-1:] |= batch.unfinished
        first = 0
        for index in np.flatnonzero(in_pieces).tolist():
            yield from map(Part, batch.between(first, index).split(residues))
            first, record = index + 1, batch.between(index, index + 1)
            pending = record.codes if pending is None else np.concatenate([pending, record.codes])
            while len(pending) > step + overlap:
                yield Part(_with_codes(record, pending[: step + overlap], True), start)
                pending, start = pending[step:], start + step
            if not record.unfinished:
                yield Part(_with_codes(record, pending, False), start)
                pending, start = None, 0
        yield from map(Part, batch.between(first, len(batch)).split(residues))


def _with_codes(record: Records, codes: Bytes, unfinished: bool) -> Records:
    return replace(record, codes=codes, offsets=np.array([0, len(codes)]), unfinished=unfinished)
