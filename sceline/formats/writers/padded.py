"""What the formats with padded rows share: a first pass that sees every row, and the cutting into blocks."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from operator import add

from ..._arrays import array_of, from_bytes, has_repeats
from .._row_text import format_block, pad
from ..spool import Spool
from .drafts import LINE_WIDTH, Draft
from .layout import Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_BYTES_PER_PART = 1 << 19  # of padded text that is laid out at once
_BYTES_PER_HEADER = 150  # the memory that a row's name and description take beyond their text


def _blank_line_between(block: slice) -> bytes:
    return b"\n" if block.start > 0 else b""


class PaddedAlignment:
    """All the rows of an alignment, with the width of each insert zone. They can be read any number of times."""

    def __init__(self, drafts: Iterable[Draft], spool: Spool, unit: int = 1) -> None:
        """Read all the drafts into the spool, and measure them. `unit` is the Layout's."""
        self._unit = unit
        self._spool = spool
        self.row_count = 0
        self.name_width = 0
        self.has_accessions = False
        self.has_descriptions = False
        self.column_posteriors: list[list[int]] = []  # as in Draft, over all the rows
        zone_widths: list[int] = []
        name_hashes = bytearray()
        for draft in drafts:
            if not len(draft):
                continue
            self._add(draft)
            zone_widths = list(map(max, zone_widths, draft.widths, strict=True)) if zone_widths else list(draft.widths)
            name_hashes += array_of(map(hash, draft.names), "q").tobytes()
        self._zone_widths = array_of(zone_widths, "i")
        self._model_length = len(zone_widths) - 1
        self.width = self._model_length + sum(zone_widths)
        self.names_repeat = has_repeats(from_bytes(name_hashes, self.row_count, "q"))

    def _add(self, draft: Draft) -> None:
        self.row_count += len(draft)
        self.name_width = max(self.name_width, *map(len, draft.names))
        self.has_accessions |= bool(draft.accessions)
        self.has_descriptions |= bool(draft.descriptions)
        if not self.column_posteriors:
            self.column_posteriors = draft.column_posteriors
        elif draft.column_posteriors:
            pairs = zip(self.column_posteriors, draft.column_posteriors, strict=True)
            self.column_posteriors = [list(map(add, so_far, further, strict=True)) for so_far, further in pairs]
        header_bytes = sum(map(len, draft.names)) + sum(map(len, draft.descriptions)) + _BYTES_PER_HEADER * len(draft)
        self._spool.append(draft, header_bytes + len(draft.text))

    def batches(self) -> Iterator[Draft]:
        """The rows, in the batches in which they came."""
        return iter(self._spool)

    def parts(self) -> Iterator[Draft]:
        """The rows, in batches small enough to lay out at once however wide the alignment is."""
        block_count = self.width // LINE_WIDTH + 1
        bytes_per_row = self.width + block_count * self.name_width
        rows_per_part = _BYTES_PER_PART // bytes_per_row + 1
        for draft in self.batches():
            for first in range(0, len(draft), rows_per_part):
                yield draft.between(first, first + rows_per_part)

    def lines(self, draft: Draft) -> bytes:
        """The padded lines of some rows, end to end. Each has `width` symbols."""
        lines = pad(draft.text, draft.bounds, self._zone_widths, self._unit)
        return _with_missing_ends(lines, self.width, draft.lines_per_row) if draft.marks_missing else lines

    def annotation_line(self, symbols: str) -> bytes:
        """A line with these symbols at the model's columns, and dots in the insert zones."""
        zones = zip(self._zone_widths, [*symbols, ""], strict=True)  # no column follows the C flank
        return "".join(["." * width + symbol for width, symbol in zones]).encode()

    def model_annotation(self, layout: Layout) -> dict[bytes, bytes]:
        """The RF line, and the MM line if the model has a mask, by their tags."""
        annotation = {b"RF": self.annotation_line(layout.reference or "x" * self._model_length)}
        if mask := layout.mask:
            # hmmalign marks an unmasked column with a dash, but the last one with a dot.
            annotation[b"MM"] = self.annotation_line(mask[:-1].replace(".", "-") + mask[-1])
        return annotation

    def write_blocks(
        self,
        stream: BinaryIO,
        block_width: int,
        labels_and_lines: Callable[[Draft], tuple[bytes, bytes]],
        before: Callable[[slice], bytes] = _blank_line_between,
        after: Callable[[slice], bytes] = lambda block: b"",
        labels_once: bool = False,
    ) -> None:
        """Write the rows interleaved, in blocks of `block_width` columns.

        `labels_and_lines` gives the labels of some rows and their whole lines, each end to end. `before` and `after`
        give the text around a block, from its columns. With `labels_once`, only the first block has labels.
        """
        starts = range(0, self.width, block_width)
        first, *later = (slice(start, min(start + block_width, self.width)) for start in starts)
        # The rows are read and padded once. Their text for the later blocks waits in a spool, part by part.
        with closing(Spool()) as waiting:
            stream.write(before(first))
            for draft in self.parts():
                labels, lines = labels_and_lines(draft)
                line_count = len(lines) // self.width
                stream.write(format_block(labels, lines, line_count, first.start, first.stop))
                later_labels = b"" if labels_once else labels
                for block in later:
                    text = format_block(later_labels, lines, line_count, block.start, block.stop)
                    waiting.append(text, len(text))
            stream.write(after(first))
            for number, block in enumerate(later):
                stream.write(before(block))
                for index in range(number, len(waiting), len(later)):
                    stream.write(waiting[index])
                stream.write(after(block))


def _with_missing_ends(lines: bytes, width: int, lines_per_row: int) -> bytes:
    """Put ~ before the first residue of each row and after its last. The PP lines stay as they are."""
    marked = bytearray(lines)
    for start in range(0, len(lines), width * lines_per_row):
        row = lines[start : start + width]
        marked[start : start + width] = row.lstrip(b".-").rjust(width, b"~").rstrip(b".-").ljust(width, b"~")
    return bytes(marked)


def padded_labels(names: Iterable[bytes], width: int) -> bytes:
    """The names end to end, each padded with blanks to this width."""
    return b"".join([name.ljust(width) for name in names])
