"""Cuts a stream of records into units of work: batches of whole records, and overlapping pieces of long ones."""

from collections.abc import Iterable, Iterator

from .._arrays import array_of, from_bytes
from .._frozen import Frozen, replace
from ..formats.records import Records
from .hits import PartResult, Target, TargetDomain

LONGEST_FOR_HMMER = 100_000  # residues; the most that hmmsearch's pipeline takes
LEAST_STEP = 40_000  # so a record of up to this length is never cut into pieces


class Part(Frozen, eq=False):
    """One item of a search's work: some whole records, or a piece of one long record."""

    records: Records
    start: int = 0  # where a piece starts in its record. The last piece is not `records.unfinished`.

    @property
    def is_piece(self) -> bool:
        return self.start > 0 or self.records.unfinished

    def target(self, index: int) -> Target:
        """One of its records. The length of a piece's is counted up to the piece's end."""
        records = self.records
        length = self.start + int(records.offsets[index + 1] - records.offsets[index])
        return Target(records.names[index], records.accessions[index], records.descriptions[index], length)

    def result(self, targets: list[tuple[Target, list[TargetDomain]]], passed: tuple[int, ...] = ()) -> PartResult:
        """Of what was found in it. A record is counted with its last piece."""
        if self.records.unfinished:
            return PartResult(targets, sequences=0, residues=0, unfinished=True, passed=passed)
        residues = self.start + len(self.records.codes)
        return PartResult(targets, len(self.records), residues, unfinished=False, passed=passed)


def cut_into_parts(batches: Iterable[Records], residues: int, step: int, overlap: int) -> Iterator[Part]:
    """A batch has about `residues`. A piece starts at a multiple of `step`, however the records were read."""
    pending: bytes | None = None  # the codes of a long record from `start` on, while more of it is to come
    start = 0
    for batch in batches:
        in_pieces = {index for index, length in enumerate(batch.lengths()) if length > step + overlap}
        if pending is not None and len(batch):
            in_pieces.add(0)
        if batch.unfinished:
            in_pieces.add(len(batch) - 1)
        first = 0
        for index in sorted(in_pieces):
            yield from map(Part, batch.between(first, index).split(residues))
            first, record = index + 1, batch.between(index, index + 1)
            codes = memoryview((pending or b"") + record.codes.tobytes())
            while len(codes) > step + overlap:
                yield Part(_with_codes(record, codes[: step + overlap], unfinished=True), start)
                codes, start = codes[step:], start + step
            pending = codes.tobytes()
            if not record.unfinished:
                yield Part(_with_codes(record, codes, unfinished=False), start)
                pending, start = None, 0
        yield from map(Part, batch.between(first, len(batch)).split(residues))


def _with_codes(record: Records, codes: memoryview, unfinished: bool) -> Records:
    offsets = array_of([0, len(codes)], "q")
    return replace(record, codes=from_bytes(codes.tobytes(), len(codes), "B"), offsets=offsets, unfinished=unfinished)
