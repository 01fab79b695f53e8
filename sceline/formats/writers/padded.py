"""What the formats with padded rows share: a first pass that sees every row, and the cutting into blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from operator import add

from ..._arrays import array_of, from_bytes, has_repeats
from .._row_text import block_of, pad
from ..spool import Spool
from .drafts import Draft

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_BYTES_PER_PART = 1 << 19
_BYTES_PER_HEADER = 150  # in memory, beside its text


class Padded:
    """All the rows of an alignment, with the width of each insert zone. They can be read any number of times."""

    def __init__(self, drafts: Iterable[Draft], spool: Spool) -> None:
        self._spool, self.count, self.name_width = spool, 0, 0
        self.has_accessions = self.has_descriptions = False
        self.column_posteriors: list[list[int]] = []
        widths, hashes = list[int](), bytearray()
        for draft in filter(len, drafts):
            widths = list(map(max, widths or draft.widths, draft.widths))
            if draft.column_posteriors and self.column_posteriors:
                pairs = zip(self.column_posteriors, draft.column_posteriors, strict=True)
                self.column_posteriors = [list(map(add, *pair)) for pair in pairs]
            self.column_posteriors = self.column_posteriors or draft.column_posteriors
            self.count += len(draft)
            self.name_width = max(self.name_width, *map(len, draft.names))
            self.has_accessions |= bool(draft.accessions)
            self.has_descriptions |= bool(draft.descriptions)
            hashes += array_of(map(hash, draft.names), "q").tobytes()
            texts = sum(map(len, draft.names)) + sum(map(len, draft.descriptions))
            spool.append(draft, texts + _BYTES_PER_HEADER * len(draft) + len(draft.text))
        self._widths, self.width = array_of(widths, "i"), len(widths) - 1 + sum(widths)
        self.names_repeat = has_repeats(from_bytes(hashes, self.count, "q"))

    def batches(self) -> Iterator[Draft]:
        """The rows, in the batches in which they came."""
        return (self._spool[number] for number in range(len(self._spool)))

    def parts(self) -> Iterator[Draft]:
        """The rows, in batches small enough to lay out at once however wide the alignment is."""
        step = _BYTES_PER_PART // (self.width + (self.width // 60 + 1) * self.name_width) + 1
        return (draft.between(first, first + step) for draft in self.batches() for first in range(0, len(draft), step))

    def lines(self, draft: Draft) -> bytes:
        """The padded lines of some rows, end to end. Each has `width` symbols."""
        return pad(draft.text, draft.bounds, self._widths)

    def at_columns(self, symbols: str) -> bytes:
        """An annotation line with these symbols at the model's columns, and dots elsewhere."""
        zones = zip(self._widths, [*symbols, ""], strict=True)
        return "".join(["." * width + symbol for width, symbol in zones]).encode()

    def column_marks(self, mask: str) -> dict[bytes, bytes]:
        """The RF line, and the MM line if the model has a mask, by their tags."""
        marks = {b"RF": self.at_columns("x" * (len(self._widths) - 1))}
        if mask:
            # hmmalign marks an unmasked column with a dash, but the last one with a dot.
            marks[b"MM"] = self.at_columns(mask[:-1].replace(".", "-") + mask[-1])
        return marks

    def write_blocks(
        self,
        stream: BinaryIO,
        step: int,
        lines_of: Callable[[Draft], tuple[bytes, bytes]],
        before: Callable[[slice], bytes] = lambda block: b"\n" * (block.start > 0),
        after: Callable[[slice], bytes] = lambda block: b"",
        labels_once: bool = False,
    ) -> None:
        """Blocks of `step` columns. `lines_of` gives the labels of some rows and their whole lines, each end to end."""
        first, *later = (slice(start, min(start + step, self.width)) for start in range(0, self.width, step))
        with closing(Spool()) as waiting:
            stream.write(before(first))
            for draft in self.parts():
                labels, lines = lines_of(draft)
                count = len(lines) // self.width
                stream.write(block_of(labels, lines, count, first.start, first.stop))
                for block in later:
                    text = block_of(b"" if labels_once else labels, lines, count, block.start, block.stop)
                    waiting.append(text, len(text))
            stream.write(after(first))
            for number, block in enumerate(later):
                stream.write(before(block))
                for piece in range(number, len(waiting), len(later)):
                    stream.write(waiting[piece])
                stream.write(after(block))


def labels_of(names: Iterable[bytes], width: int) -> bytes:
    """The names end to end, each padded with blanks."""
    return b"".join([name.ljust(width) for name in names])
