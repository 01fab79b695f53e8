"""Gives each row's inserts padding of their own, so that a reader that ignores case sees no homology among them."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import closing

import numpy as np

from ..._frozen import replace
from ..._ndarrays import Bytes, Ints, Offsets
from ..spool import Spool
from .drafts import Draft

# The most residues in inserts, or the number of columns if that is more. Width times rows would else grow as a square.
_MOST_STAGGERED = 10_000
_INSERTED = 128  # the bit with which `spell` marks a symbol in a zone
_BYTES_PER_PART = 1 << 22


class Staggering:
    """Once `apply` is exhausted, `is_done` says whether the inserts were few enough to be staggered."""

    def __init__(self) -> None:
        self.is_done = True
        self._residues = 0
        # Per row with inserts: a digest of it, its number, its zones with inserts, and their lengths.
        self._inserts: list[tuple[bytes, int, Offsets, Offsets]] = []

    def apply(self, drafts: Iterable[Draft]) -> Iterator[Draft]:
        """The same rows. Within a zone the inserts follow in an order that does not depend on that of the rows."""
        with closing(Spool()) as spool:
            rows = zones = 0
            for draft in drafts:
                spool.append(draft, len(draft.text))
                self._collect(draft, rows)
                rows, zones = rows + len(draft), len(draft.widths)
            held = (spool[number] for number in range(len(spool)))
            yield from self._shifted(held, zones) if self.is_done and self._inserts else held

    def _collect(self, draft: Draft, first_row: int) -> None:
        for row in range(len(draft) if self.is_done else 0):
            line = _lines_of(draft, row)[0]
            zones, lengths = np.unique(_zones_of(line)[line >= _INSERTED], return_counts=True)
            if len(zones):
                self._inserts.append((hashlib.blake2b(line.tobytes()).digest(), first_row + row, zones, lengths))
                self._residues += int(lengths.sum())
        self.is_done = self._residues <= max(_MOST_STAGGERED, len(draft.widths))

    def _shifted(self, drafts: Iterable[Draft], zone_count: int) -> Iterator[Draft]:
        widths, shifts = np.zeros(zone_count, np.int32), {}
        for _, row, zones, lengths in sorted(self._inserts, key=lambda each: each[:2]):
            shifts[row] = zones, widths[zones]
            widths[zones] += lengths.astype(np.int32)
        width, done = int(widths.sum()) + zone_count - 1, 0
        step = _BYTES_PER_PART // width + 1
        for draft in drafts:
            for first in range(0, len(draft), step):
                part = draft.between(first, first + step)
                text = b"".join(
                    _spread(line, widths, shifts.get(done + row)).tobytes()
                    for row in range(len(part))
                    for line in _lines_of(part, row)
                )
                # The totals of the whole batch must be counted once.
                totals = [[0] * len(each) for each in part.column_posteriors] if first else part.column_posteriors
                bounds = np.arange(0, len(text) + 1, width)
                yield replace(part, text=text, bounds=bounds, widths=widths, column_posteriors=totals)
                done += len(part)


def _lines_of(draft: Draft, row: int) -> list[Bytes]:
    """The row, and its PP line if it has one."""
    per_row, text = 2 if draft.column_posteriors else 1, np.frombuffer(draft.text, np.uint8)
    return [text[draft.bounds[line] : draft.bounds[line + 1]] for line in range(per_row * row, per_row * (row + 1))]


def _zones_of(line: Bytes) -> Offsets:
    """For each symbol in a zone, that zone: the number of columns before it."""
    return np.cumsum(line < _INSERTED)


def _spread(line: Bytes, widths: Ints, shifts: tuple[Offsets, Ints] | None) -> Bytes:
    """The line with every zone filled up with dots. `shifts` has zones, and the dots before the insert in each."""
    starts = np.cumsum(widths + 1) - widths - 1
    spread = np.full(starts[-1] + widths[-1], ord(".") | _INSERTED, np.uint8)
    spread[(starts + widths)[:-1]] = line[line < _INSERTED]
    if shifts:
        starts[shifts[0]] += shifts[1]
        zones = _zones_of(line)[line >= _INSERTED]
        spread[starts[zones] + np.arange(len(zones)) - np.searchsorted(zones, zones)] = line[line >= _INSERTED]
    return spread
