"""What the formats with padded rows share: a first pass that sees every row, and the cutting into blocks."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ..._arrays import Bytes, Ints
from ..records import Notes
from ..rows import Rows
from ..spool import Spool
from .layout import Layout

_BYTES_PER_PART = 2 << 20
_MARKUP = re.compile(r"^(?:#|/(?=/))", re.MULTILINE)
_HAVE_PP = "stockholm", "pfam"
_HAVE_MARKUP = *_HAVE_PP, "selex"


def shown_zones(layout: Layout, columns: int) -> Ints:
    """For each of the columns + 1 insert zones: 1 if the layout writes its residues, else 0."""
    shown = np.full(columns + 1, not layout.matchonly, np.int32)
    shown[[0, -1]] = not (layout.trim or layout.matchonly)
    return shown


class Padded:
    """All the rows of an alignment, with the width of each insert zone. They can be read any number of times."""

    def __init__(self, batches: Iterable[Rows], layout: Layout, spool: Spool, notes: Notes) -> None:
        self._spool, self.count, self.name_width = spool, 0, 0
        self.has_accessions = self.has_descriptions = False
        hashes = []
        for rows in filter(len, batches):
            rows = _without_markup(rows, notes) if layout.format in _HAVE_MARKUP else rows
            rows = replace(rows, posteriors=None) if layout.noprob or layout.format not in _HAVE_PP else rows
            records = rows.records
            if not self.count:
                self.widths = np.zeros_like(rows.inserts[0])
                self.posterior_totals = np.zeros((2, rows.pointers.shape[1]))
            np.maximum(self.widths, rows.inserts.max(axis=0), out=self.widths)
            rows.add_column_posteriors(self.posterior_totals)
            self.count += len(rows)
            self.name_width = max(self.name_width, *map(len, map(str.encode, records.names)))
            self.has_accessions |= any(records.accessions)
            self.has_descriptions |= any(records.descriptions)
            hashes.append(np.fromiter(map(hash, records.names), np.int64, len(rows)))
            texts = sum(map(len, records.names)) + sum(map(len, records.descriptions)) + 150 * len(rows)
            spool.append(rows, texts + 2 * rows.pointers.nbytes + 5 * len(records.codes))
        self.widths *= shown_zones(layout, len(self.widths) - 1)
        self.width = len(self.widths) - 1 + int(self.widths.sum())
        self.names_repeat = not np.diff(np.sort(np.concatenate(hashes))).all()

    def batches(self) -> Iterator[Rows]:
        """The rows, in the batches in which they came."""
        return (self._spool[number] for number in range(len(self._spool)))

    def parts(self) -> Iterator[Rows]:
        """The rows, in batches small enough to lay out at once however wide the alignment is."""
        lines = self.width // 60 + 1
        for rows in self.batches():
            yield from rows.in_parts(_BYTES_PER_PART // (self.width + lines * self.name_width) + 1)

    def at_columns(self, symbols: Bytes | int) -> Bytes:
        """An annotation line with these symbols at the model's columns, and dots elsewhere."""
        line = np.full(self.width, ord("."), np.uint8)
        line[np.cumsum(self.widths[:-1]) + np.arange(len(self.widths) - 1)] = symbols
        return line

    def column_marks(self, mask: str) -> dict[bytes, Bytes]:
        """The RF line, and the MM line if the model has a mask, by their tags."""
        marks = {b"RF": self.at_columns(ord("x"))}
        if mask:
            # hmmalign marks an unmasked column with a dash, but the last one with a dot.
            marks[b"MM"] = self.at_columns(np.frombuffer((mask[:-1].replace(".", "-") + mask[-1]).encode(), np.uint8))
        return marks

    def write_blocks(
        self,
        stream: BinaryIO,
        step: int,
        lines_of: Callable[[Rows], tuple[Bytes, Bytes]],
        before: Callable[[slice], bytes] = lambda block: b"\n" * (block.start > 0),
        after: Callable[[slice], bytes] = lambda block: b"",
        labels_once: bool = False,
    ) -> None:
        """Blocks of `step` columns. `lines_of` gives two tables for some rows: labels, and whole lines."""
        first, *later = (slice(start, start + step) for start in range(0, self.width, step))
        with closing(Spool()) as waiting:
            stream.write(before(first))
            for rows in self.parts():
                labels, lines = lines_of(rows)
                stream.write(_text(labels, lines[:, first]))
                for block in later:
                    text = _text(labels[:, :0] if labels_once else labels, lines[:, block])
                    waiting.append(text, len(text))
            stream.write(after(first))
            for number, block in enumerate(later):
                stream.write(before(block))
                for piece in range(number, len(waiting), len(later)):
                    stream.write(waiting[piece])
                stream.write(after(block))


def label_table(labels: Iterable[bytes], width: int) -> Bytes:
    """(labels, width) ASCII: each label padded with blanks."""
    return np.frombuffer(b"".join([label.ljust(width) for label in labels]), np.uint8).reshape(-1, width)


def _text(labels: Bytes, lines: Bytes) -> bytes:
    return np.hstack([labels, lines, np.full((len(lines), 1), ord("\n"), np.uint8)]).tobytes()


def _without_markup(rows: Rows, notes: Notes) -> Rows:
    """A name that starts with # or // would pass for markup, so its first symbol is written as in a URL."""
    names, count = _MARKUP.subn(lambda found: f"%{ord(found[0]):X}", "\n".join(rows.records.names))
    if not count:
        return rows
    first = next(filter(_MARKUP.match, rows.records.names))
    notes.add("had a name that starts with # or //, which now starts with %23 or %2F/", first, count)
    return replace(rows, records=replace(rows.records, names=names.split("\n")))
