"""Cuts a stream of records into units of work: batches of whole records, and overlapping pieces of long ones."""

from collections.abc import Iterable, Iterator
from typing import Any

from .._arrays import array_of, from_bytes
from .._frozen import Frozen, replace
from ..formats.records import Records
from .hits import PartResult, Target

MAX_HMMSEARCH_RESIDUES = 100_000  # the longest sequence that hmmsearch's pipeline takes
MIN_STEP_RESIDUES = 40_000  # from one piece to the next; so a record of up to this length is never cut


class Part(Frozen, eq=False):
    """One item of a search's work: some whole records, or a piece of one long record."""

    records: Records  # `records.unfinished` is true of every piece but a record's last
    start: int = 0  # where a piece starts in its record, from 0

    @property
    def is_piece(self) -> bool:
        return self.start > 0 or self.records.unfinished

    def cut_ends(self, strand: str) -> tuple[bool, bool]:
        """Whether the record goes on beyond the start, and beyond the end, of this strand of the part."""
        return (self.start > 0, self.records.unfinished) if strand == "+" else (self.records.unfinished, self.start > 0)

    def target(self, index: int) -> Target:
        """The Target of one of its records. For a piece, the length is that of the record up to the piece's end."""
        records = self.records
        length = self.start + int(records.offsets[index + 1] - records.offsets[index])
        return Target(records.names[index], records.accessions[index], records.descriptions[index], length, index)

    def result(self, matches: dict[int, list[Any]], filter_counts: tuple[int, ...] = ()) -> PartResult:
        """The PartResult of the matches of its records, by their indices. A long record counts with its last piece."""
        indices = [0] if self.is_piece else sorted(matches)
        targets = [(self.target(index), matches.get(index, [])) for index in indices]
        if self.records.unfinished:
            return PartResult(targets, sequences=0, residues=0, unfinished=True, filter_counts=filter_counts)
        residues = self.start + len(self.records.codes)
        return PartResult(targets, len(self.records), residues, unfinished=False, filter_counts=filter_counts)


class Pieces(Frozen):
    """How a long record is cut: a piece starts every `step` residues, and shares `overlap` with the next."""

    step: int
    overlap: int
    # A piece leaves to its neighbour, which has the better view, the domains whose middles are this near to a cut.
    # Both report those near the middle of the overlap, and the collector keeps the better.
    margin: int

    def reports(self, part: Part, middle: int) -> bool:
        """Whether the part is to report a domain whose middle is at this position of its record or piece, from 0."""
        is_near_start = part.start > 0 and middle < self.margin
        is_near_end = part.records.unfinished and middle >= len(part.records.codes) - self.margin
        return not (is_near_start or is_near_end)


def cut_into_parts(batches: Iterable[Records], residues_per_part: int, pieces: Pieces) -> Iterator[Part]:
    """Regroup a reader's batches into Parts, in the same order.

    Whole records come about `residues_per_part` at a time. A record of more than `step + overlap` residues is cut into
    pieces of that length. They start at the multiples of `step`, however the record was read.
    """
    step = pieces.step
    piece_length = step + pieces.overlap
    pending: bytes | None = None  # the codes of a long record from `start` on, while more of it is to come
    start = 0
    for batch in batches:
        lengths = batch.lengths()
        long_records = set()
        if max(lengths, default=0) > piece_length:  # which spares most batches the loop
            long_records = {index for index, length in enumerate(lengths) if length > piece_length}
        if pending is not None and len(batch):
            long_records.add(0)
        if batch.unfinished:
            long_records.add(len(batch) - 1)
        next_record = 0
        for index in sorted(long_records):
            yield from map(Part, batch.between(next_record, index).split(residues_per_part))
            next_record = index + 1
            record = batch.between(index, index + 1)
            codes = memoryview((pending or b"") + record.codes.tobytes())
            while len(codes) > piece_length:
                yield Part(_with_codes(record, codes[:piece_length], unfinished=True), start)
                codes = codes[step:]
                start += step
            if record.unfinished:
                pending = codes.tobytes()
            else:
                yield Part(_with_codes(record, codes, unfinished=False), start)
                pending = None
                start = 0
        yield from map(Part, batch.between(next_record, len(batch)).split(residues_per_part))


def _with_codes(record: Records, codes: memoryview, unfinished: bool) -> Records:
    """A batch of one record, with these codes in place of its own."""
    offsets = array_of([0, len(codes)], "q")
    return replace(record, codes=from_bytes(codes.tobytes(), len(codes), "B"), offsets=offsets, unfinished=unfinished)
