"""The first step of writing: turns a batch of rows into text without padding.

That needs no other batch, so the workers do it. The padding depends on the widest insert in all the batches.
"""

from __future__ import annotations

from ..._frozen import Frozen, replace
from ..._notes import Notes, SequenceNote
from .._row_text import column_posteriors, posterior_symbols, unpadded_text, wrap_rows
from ..rows import CLEAR_INSERT_BIT, Rows
from .layout import Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..._types import IntBuffer, OffsetBuffer

LINE_WIDTH = 60  # symbols, in all formats but Stockholm
_FORMATS_WITH_PP = "stockholm", "pfam"
FORMATS_WITH_MARKUP = "stockholm", "pfam", "selex"
# In A2M, O marks a free insertion module, * is not a residue, and nothing is padded. `wrap_rows` drops a zero.
_AS_A2M = CLEAR_INSERT_BIT.replace(b"O", b"X").replace(b"*", b"\0").replace(b".", b"\0")


class Draft(Frozen, eq=False):
    """A batch of rows as text that lacks only its padding."""

    names: list[bytes]
    accessions: list[bytes]  # empty if no row has one
    descriptions: list[bytes]  # empty if no row has one
    text: bytes  # as `unpadded_text` gives it: each row, and then its PP line if it has one
    bounds: OffsetBuffer  # line k is text[bounds[k]:bounds[k + 1]]
    widths: IntBuffer  # the widest insert in each zone
    column_posteriors: list[list[int]]  # the sums and the counts, as that function gives them; empty without PP
    marks_missing: bool  # as in Layout

    def __len__(self) -> int:
        return len(self.names)

    @property
    def lines_per_row(self) -> int:
        """2 if a PP line follows each row, and else 1."""
        return 2 if self.column_posteriors else 1

    def between(self, first: int, last: int) -> Draft:
        """The rows from `first` to `last` - 1, for writing. They keep the whole batch's text, widths and PP sums."""
        return Draft(
            names=self.names[first:last],
            accessions=self.accessions[first:last],
            descriptions=self.descriptions[first:last],
            text=self.text,
            bounds=self.bounds[self.lines_per_row * first : self.lines_per_row * last + 1],
            widths=self.widths,
            column_posteriors=self.column_posteriors,
            marks_missing=self.marks_missing,
        )

    def fasta_headers(self) -> list[bytes]:
        """Each row's header line: its name, and its accession and description if it has them."""
        fields = [field for field in (self.names, self.accessions, self.descriptions) if field]
        return [b">%b\n" % b" ".join(filter(None, words)) for words in zip(*fields, strict=True)]


def make_draft(rows: Rows, layout: Layout, notes: Notes) -> Draft | bytes:
    """Turn a batch of rows into a Draft. A2M has no padding, so for that format the result is the finished text."""
    if layout.alphabet:
        rows = replace(rows, alphabet=layout.alphabet)
    records = rows.records
    names = _escape_markup(records.names, notes) if layout.format in FORMATS_WITH_MARKUP else records.names
    with_pp = layout.format in _FORMATS_WITH_PP and not layout.noprob
    posteriors = rows.posteriors if with_pp else None
    text, bounds, widths = unpadded_text(
        rows.letters(),
        marks=None if posteriors is None else posterior_symbols(posteriors),
        pointers=rows.pointers,
        inserts=rows.inserts,
        with_flanks=not (layout.trim or layout.matchonly),
        with_inserts=not layout.matchonly,
    )
    draft = Draft(
        names=_encode_if_any(names),
        accessions=_encode_if_any(records.accessions),
        descriptions=_encode_if_any(records.descriptions),
        text=text,
        bounds=bounds,
        widths=widths,
        column_posteriors=[] if posteriors is None else column_posteriors(posteriors, records.offsets, rows.pointers),
        marks_missing=layout.marks_missing and rows.posteriors is not None,  # a seed's rows have none
    )
    if layout.format == "a2m":
        return wrap_rows(draft.fasta_headers(), text, bounds, _AS_A2M, LINE_WIDTH)
    return draft


def _encode_if_any(texts: list[str]) -> list[bytes]:
    return list(map(str.encode, texts)) if any(texts) else []


def _escape_markup(names: list[str], notes: Notes) -> list[str]:
    """A name that starts with # or // would pass for markup, so its first symbol is written as in a URL."""
    escaped = {name: f"%{ord(name[0]):X}{name[1:]}" for name in names if name.startswith(("#", "//"))}
    if not escaped:
        return names
    notes.add_flagged(SequenceNote.NAME_LIKE_MARKUP, names, [name in escaped for name in names])
    return [escaped.get(name, name) for name in names]
