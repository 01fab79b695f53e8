"""Staggers inserts: gives each its own columns, so that a reader that ignores case sees no homology among them.

ACg.tDE           ACgt...DE
ACtcaDE  becomes  AC..tcaDE
"""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import closing

import numpy as np

from ..._frozen import Frozen, replace
from ..._ndarrays import Bytes, Ints, Offsets
from .._row_text import INSERT_BIT
from ..spool import Spool
from .drafts import Draft

# Inserts are staggered only up to this many residues in all, or the model's length if that is more. Otherwise the
# size of the alignment would grow with the square of its number of rows.
_MAX_STAGGERED_RESIDUES = 10_000
_BYTES_PER_PART = 1 << 22  # of padded text that is made at once


class _RowInserts(Frozen, eq=False):
    """The inserts of one row."""

    row: int  # its number in the whole alignment
    digest: bytes  # of its text
    zones: Offsets  # those in which it has residues
    lengths: Offsets  # the number of residues in each of those


class _Placement(Frozen, eq=False):
    """Where the inserts of one row go."""

    zones: Offsets  # those in which it has residues
    dots_before: Ints  # in each of those


class Staggering:
    """Staggers one alignment. Once `apply` is exhausted, `has_few_inserts` says whether that could be done."""

    def __init__(self, unit: int = 1) -> None:
        """`unit` is the Layout's."""
        self._max_symbols = unit * _MAX_STAGGERED_RESIDUES
        self.has_few_inserts = True
        self._inserted_residues = 0
        self._inserts: list[_RowInserts] = []

    def apply(self, drafts: Iterable[Draft]) -> Iterator[Draft]:
        """Yield the rows with their inserts staggered, or unchanged if those are too many."""
        with closing(Spool()) as spool:
            row_count = zone_count = 0
            for draft in drafts:
                spool.append(draft, len(draft.text))
                if self.has_few_inserts:
                    self._collect_inserts(draft, first_row=row_count)
                row_count += len(draft)
                zone_count = len(draft.widths)
            if self.has_few_inserts and self._inserts:
                widths, placements = _place_inserts(self._inserts, zone_count)
                yield from _staggered_drafts(spool, widths, placements)
            else:
                yield from spool

    def _collect_inserts(self, draft: Draft, first_row: int) -> None:
        for row in range(len(draft)):
            line = _lines_of(draft, row)[0]
            zones, lengths = np.unique(_zones_of_inserts(line), return_counts=True)
            if len(zones):
                digest = hashlib.blake2b(line.tobytes()).digest()
                self._inserts.append(_RowInserts(first_row + row, digest, zones, lengths))
                self._inserted_residues += int(lengths.sum())
        self.has_few_inserts = self._inserted_residues <= max(self._max_symbols, len(draft.widths))


def _place_inserts(inserts: list[_RowInserts], zone_count: int) -> tuple[Ints, dict[int, _Placement]]:
    """Put the inserts of each zone side by side. Returns the zones' widths, and the placements by row.

    They follow in the order of their rows' digests, so that the result does not depend on the order of the input.
    """
    widths = np.zeros(zone_count, np.int32)
    placements = {}
    for each in sorted(inserts, key=lambda each: (each.digest, each.row)):
        placements[each.row] = _Placement(each.zones, dots_before=widths[each.zones])
        widths[each.zones] += each.lengths.astype(np.int32)
    return widths, placements


def _staggered_drafts(drafts: Iterable[Draft], widths: Ints, placements: dict[int, _Placement]) -> Iterator[Draft]:
    """The rows with every zone filled to its width, so that the writers have no padding left to add."""
    line_width = int(widths.sum()) + len(widths) - 1
    rows_per_part = _BYTES_PER_PART // line_width + 1
    rows_done = 0
    for draft in drafts:
        for first in range(0, len(draft), rows_per_part):
            part = draft.between(first, first + rows_per_part)
            text = b"".join(
                _staggered_line(line, widths, placements.get(rows_done + row)).tobytes()
                for row in range(len(part))
                for line in _lines_of(part, row)
            )
            totals = part.column_posteriors
            if first > 0:  # they are those of the whole batch, and must be counted once
                totals = [[0] * len(each) for each in totals]
            bounds = np.arange(0, len(text) + 1, line_width)
            yield replace(part, text=text, bounds=bounds, widths=widths, column_posteriors=totals)
            rows_done += len(part)


def _lines_of(draft: Draft, row: int) -> list[Bytes]:
    """The unpadded text of a row, and of its PP line if it has one."""
    text = np.frombuffer(draft.text, np.uint8)
    count = draft.lines_per_row
    return [text[draft.bounds[line] : draft.bounds[line + 1]] for line in range(count * row, count * (row + 1))]


def _zones_of_inserts(line: Bytes) -> Offsets:
    """The zone of each inserted symbol of an unpadded line, which is the number of columns before it."""
    is_column = line < INSERT_BIT
    columns_before = np.cumsum(is_column, dtype=np.int64)
    return columns_before[~is_column]


def _staggered_line(line: Bytes, widths: Ints, placement: _Placement | None) -> Bytes:
    """The line with every zone filled up with dots, and its inserts, if it has any, at their places."""
    zone_starts = np.cumsum(widths + 1) - widths - 1  # a column follows each zone
    zone_stops = zone_starts + widths
    result = np.full(zone_stops[-1], ord(".") | INSERT_BIT, np.uint8)
    result[zone_stops[:-1]] = line[line < INSERT_BIT]
    if placement is not None:
        insert_starts = zone_starts.copy()
        insert_starts[placement.zones] += placement.dots_before
        zones = _zones_of_inserts(line)
        index_in_insert = np.arange(len(zones)) - np.searchsorted(zones, zones)
        result[insert_starts[zones] + index_in_insert] = line[line >= INSERT_BIT]
    return result
