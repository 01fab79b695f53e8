"""A batch of rows as text, as far as that can be done without the other batches. Workers do this part."""

from __future__ import annotations

from ..._frozen import Frozen
from ..._notes import Notes, SequenceNote
from .._row_text import column_posteriors, posterior_symbols, spell, wrapped
from ..rows import UNMARKED, Rows
from .layout import Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..._types import IntBuffer, OffsetBuffer

LINE = 60  # symbols, in all formats but Stockholm
_HAVE_PP = "stockholm", "pfam"
HAVE_MARKUP = *_HAVE_PP, "selex"
# In A2M, O marks a free insertion module and * is not a residue.
_AS_A2M = UNMARKED.replace(b"O", b"X").replace(b"*", b"\0")


class Draft(Frozen, eq=False):
    """Rows that lack only their padding."""

    names: list[bytes]
    accessions: list[bytes]  # empty if no row has one
    descriptions: list[bytes]  # likewise
    text: bytes  # as `spell` gives it: each row, and then its PP line if it has one
    bounds: OffsetBuffer  # of those lines
    widths: IntBuffer  # that each insert zone needs
    column_posteriors: list[list[int]]  # empty if the rows have no PP

    def __len__(self) -> int:
        return len(self.names)

    def between(self, first: int, last: int) -> Draft:
        """The rows from `first` to `last` - 1, for writing. They share this batch's text and totals."""
        some, lines = slice(first, last), 1 + bool(self.column_posteriors)
        bounds = self.bounds[lines * first : lines * last + 1]
        headers = self.names[some], self.accessions[some], self.descriptions[some]
        return Draft(*headers, self.text, bounds, self.widths, self.column_posteriors)

    def fasta_headers(self) -> list[bytes]:
        """Each row's header line."""
        fields = zip(*filter(None, (self.names, self.accessions, self.descriptions)), strict=True)
        return [b">%b\n" % b" ".join(filter(None, words)) for words in fields]


def draft_of(rows: Rows, layout: Layout, notes: Notes) -> Draft | bytes:
    """A2M has no padding, so for that format it is the finished text."""
    records, posteriors = rows.records, None if layout.noprob or layout.format not in _HAVE_PP else rows.posteriors
    names = _without_markup(records.names, notes) if layout.format in HAVE_MARKUP else records.names
    marks = None if posteriors is None else posterior_symbols(posteriors)
    with_flanks = not (layout.trim or layout.matchonly)
    text, bounds, widths = spell(rows.letters(), marks, rows.pointers, rows.inserts, with_flanks, not layout.matchonly)
    totals = [] if posteriors is None else column_posteriors(posteriors, records.offsets, rows.pointers)
    headers = _encoded(names), _encoded(records.accessions), _encoded(records.descriptions)
    draft = Draft(*headers, text, bounds, widths, totals)
    return wrapped(draft.fasta_headers(), text, bounds, _AS_A2M, LINE) if layout.format == "a2m" else draft


def _encoded(texts: list[str]) -> list[bytes]:
    return list(map(str.encode, texts)) if any(texts) else []


def _without_markup(names: list[str], notes: Notes) -> list[str]:
    """A name that starts with # or // would pass for markup, so its first symbol is written as in a URL."""
    marked = {name: f"%{ord(name[0]):X}{name[1:]}" for name in names if name.startswith(("#", "//"))}
    if not marked:
        return names
    notes.add_flagged(SequenceNote.NAME_LIKE_MARKUP, names, [name in marked for name in names])
    return [marked.get(name, name) for name in names]
