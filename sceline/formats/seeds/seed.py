"""Reads a seed alignment and settles its alphabet."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from functools import cached_property

from ..._arrays import from_bytes
from ..._errors import ScelineError
from ..._frozen import Frozen, replace
from ..._notes import Notes, RunNote
from ...model.alphabet import AMINO, DNA, GAP_SYMBOLS, INVALID, RNA, Alphabet
from .._codes import checksum
from ..sequences.fasta import ALIGNED_FASTA, PREAMBLE
from ..text import label_of, read_text, readable, split_suffix, whole_entries
from .a3m import UnalignedError as UnalignedError
from .a3m import fasta_alignment
from .any_alignment import NON_FASTA_FORMATS, parse_alignments
from .ditto import expand_dittos, has_dittos
from .text_alignment import Header, TextAlignment

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..._types import ByteBuffer, StrPath

# The alphabet is guessed from an even sample of at most so many rows and symbols.
_MAX_SAMPLED_ROWS = 1000
_MAX_SAMPLED_SYMBOLS = 2_000_000
# The shares of the sample's letters that settle the guess.
_MIN_BASE_SHARE_OF_NUCLEIC = 0.9
_MAX_AMINO_ONLY_SHARE_OF_NUCLEIC = 0.01
_MAX_BASE_SHARE_OF_AMINO = 0.6
_ANNOTATION = "accession", "description", "reference", "structure", "mask", "is_a2m"  # a Seed takes these over
_CUTOFFS = re.compile(r"^#=GF[ \t]+(GA|TC|NC)[ \t]+(.*\S)", re.MULTILINE)


class Seed(Frozen, eq=False):
    """An alignment and its annotation. An absent line or field is empty."""

    label: str  # names it in errors
    name: str
    alphabet: Alphabet
    rows: list[str]
    accession: str = ""
    description: str = ""
    reference: str = ""  # the RF line
    structure: str = ""  # SS_cons
    mask: str = ""  # MM
    cutoffs: tuple[tuple[str, str], ...] = ()  # the tag and the values of GA, TC and NC, as Stockholm writes them
    headers: tuple[Header, ...] = ()
    is_a2m: bool = False  # the RF line was made from the case of the letters

    @cached_property
    def codes(self) -> ByteBuffer:
        """(rows, columns): the code of each symbol in the alphabet."""
        codes = "".join(self.rows).encode().translate(self.alphabet.encoding)
        return from_bytes(codes, (len(self.rows), len(self.rows[0])), "B")

    @cached_property
    def checksum(self) -> int:
        """What hmmbuild records as CKSUM. Easel gives `~` a code of its own, after that of `*`."""
        encoding = bytearray(self.alphabet.encoding)
        encoding[ord("~")] = self.alphabet.stop + 1
        return checksum("".join(self.rows).encode().translate(encoding))


def read_seed(
    path: StrPath,
    alphabet: Alphabet | None = None,
    *,
    hand: bool = False,
    select: str | None = None,
    format: str | None = None,
    notes: Notes | None = None,
) -> Seed:
    """Read one alignment, guessing its alphabet and its format unless given.

    With `hand`, the case of A2M marks the match columns. `select` is the name or accession of one of several alignments
    in a Stockholm file.
    """
    format = seed_format(format)
    pieces = read_text(path, notes)
    text = "".join(pieces) if select is None else _select_entry(pieces, readable(select), path)
    return parse_seed(text, path, alphabet, hand=hand, format=format, notes=notes)


def seed_format(name: str | None) -> str | None:
    """The name of an alignment format, checked and in lower case."""
    if name is None:
        return None
    formats = ALIGNED_FASTA + NON_FASTA_FORMATS
    if name.lower() not in formats:
        raise ScelineError(f"unknown seed format {name!r}: choose one of {', '.join(formats)}")
    return name.lower()


def _select_entry(pieces: Iterator[str], wanted: str, path: StrPath) -> str:
    """The text of the one Stockholm alignment with this ID, or with this accession in any version."""
    name = re.escape(wanted)
    heading = re.compile(rf"^[ \t]*#=GF[ \t]+(ID[ \t]+{name}|AC[ \t]+{name}(\.\d+)?)[ \t]*$", re.MULTILINE)
    found = []
    for text in whole_entries(pieces):
        if wanted in text:  # much faster than the search
            found += [entry for entry in stockholm_entries(text) if heading.search(entry)]
    if len(found) != 1:
        raise ScelineError(f"{label_of(path)} holds {len(found) or 'no'} alignments whose #=GF ID or AC is {wanted}")
    return found[0].lstrip()


def stockholm_entries(text: str) -> list[str]:
    """Cut a text before each Stockholm header, which may follow a // in its line if files were joined."""
    return re.split(r"(?m)(?:^|(?<=^//))(?=[ \t]*# STOCKHOLM)", text)


def parse_seed(
    text: str,
    path: StrPath,
    alphabet: Alphabet | None,
    *,
    hand: bool = False,
    format: str | None = None,
    literal: bool = False,
    notes: Notes | None = None,
) -> Seed:
    """Parse the one alignment in a text, as `read_seed` does. The path only names it, and tells A2M by its suffix.

    With `literal`, a dot is always a gap and a consensus row is kept, as they are for hmmbuild.
    """
    label = label_of(path)
    format = seed_format(format)
    stem, suffix = split_suffix("seed" if path == "-" else readable(os.path.basename(path)))
    preamble = PREAMBLE.match(text)
    if preamble and text.startswith(">", preamble.end()):
        if format in NON_FASTA_FORMATS:
            raise ScelineError(f"{label} holds FASTA, not the {format} format")
        if format is None:
            is_a2m = suffix in (".a2m", ".a3m") or _has_a3m_header(preamble[0])
        else:
            is_a2m = format in ("a2m", "a3m")
        alignment = fasta_alignment(text, label, is_a2m=is_a2m, hand=hand, literal=literal)
    elif format in ALIGNED_FASTA:
        raise ScelineError(f"{label} is not in {format} format")
    else:
        alignment = _only_alignment(parse_alignments(text, label, format), label)
    cutoffs = tuple(_CUTOFFS.findall(text)) if "#=GF" in text else ()
    if literal:
        alignment = replace(alignment, may_have_dittos=False)
    return seed_from_alignment(alignment, alphabet, notes or Notes(), label=label, fallback_name=stem, cutoffs=cutoffs)


def _only_alignment(alignments: Iterator[TextAlignment], label: str) -> TextAlignment:
    first = next(alignments, None)
    if first is None:
        raise ScelineError(f"{label} holds no alignment")
    if next(alignments, None) is not None:
        name = first.name or first.accession
        example = f", such as {name}" if name else ""
        raise ScelineError(
            f"{label} holds several alignments: `build --all` builds them all, "
            f"and `build --select` picks one by name or accession{example}"
        )
    return first


def _has_a3m_header(preamble: str) -> bool:
    """Whether the text starts with HH-suite's `#A3M#`, or with ColabFold's lengths and copy numbers of the chains."""
    return bool(preamble) and bool(re.match(r"\s*#(A3M#|[0-9,]+\t[0-9,]+\s)", preamble))


def seed_from_alignment(
    alignment: TextAlignment,
    alphabet: Alphabet | None,
    notes: Notes,
    *,
    label: str,
    fallback_name: str,
    cutoffs: tuple[tuple[str, str], ...] = (),
) -> Seed:
    """Check a parsed alignment's letters, and make it a Seed. The alphabet is guessed unless given.

    `label` names the alignment in errors. `fallback_name` is its name if it has no ID.
    """
    rows = alignment.rows
    if not rows or not rows[0]:
        raise ScelineError(f"{label} holds no aligned residues")
    if alignment.may_have_dittos and has_dittos(rows):
        rows = [expand_dittos(row, rows[0]) for row in rows]
        text = f'the dots in {label} were read as "same as the first row"; if they are gaps, write them as -'
        notes.remark(RunNote.DITTO_DOTS, text)
    rows = list(map(_normalise_missing_data, rows))
    alphabet = alphabet or guess_alphabet(rows, label)
    _check_letters([name for name, _, _ in alignment.headers], rows, alphabet, label)
    annotation = {name: getattr(alignment, name) for name in _ANNOTATION}
    name = alignment.name or fallback_name
    return Seed(label, name, alphabet, rows, cutoffs=cutoffs, headers=tuple(alignment.headers), **annotation)


def _normalise_missing_data(row: str) -> str:
    """Write missing data as HMMER does: as `~` at the ends of the row, and as a gap inside it, where `~` is refused."""
    if "?" not in row and "~" not in row:
        return row
    inner = row.strip("?~").replace("?", "-").replace("~", "-")
    inner_stop = len(row.rstrip("?~"))
    return inner.rjust(inner_stop, "~").ljust(len(row), "~")


def guess_alphabet(rows: list[str], label: str) -> Alphabet:
    """Guess the alphabet from a sample of the rows' letters. Raises if they could be a protein's or nucleotides."""
    letters = "".join(rows[:: len(rows) // _MAX_SAMPLED_ROWS + 1]).upper()
    letters = letters[:: len(letters) // _MAX_SAMPLED_SYMBOLS + 1]
    counts = {symbol: letters.count(symbol) for symbol in AMINO.symbols if symbol.isalpha()}
    total = sum(counts.values())
    if not total:
        raise ScelineError(f"{label} holds no aligned residues")
    bases = sum(counts[symbol] for symbol in "ACGTUN")
    amino_only = sum(counts[symbol] for symbol in "EFJLOPQZ")
    if bases >= _MIN_BASE_SHARE_OF_NUCLEIC * total and amino_only <= _MAX_AMINO_ONLY_SHARE_OF_NUCLEIC * total:
        return RNA if counts["U"] > counts["T"] else DNA
    if amino_only or bases < _MAX_BASE_SHARE_OF_AMINO * total:
        return AMINO
    raise ScelineError(f"{label}: cannot tell the alphabet: give --amino, --dna or --rna")


def _check_letters(names: list[str], rows: list[str], alphabet: Alphabet, label: str) -> None:
    # "replace" keeps one byte per symbol, a "?", which is in no alphabet.
    symbols = "".join(rows).encode("ascii", "replace").translate(alphabet.encoding)
    if INVALID in symbols:
        row, column = divmod(symbols.index(INVALID), len(rows[0]))
        raise ScelineError(
            f"{label}, row {names[row]}, column {column + 1}: {rows[row][column]!r} is neither "
            f"in the {alphabet.name} alphabet nor one of the gaps {GAP_SYMBOLS}"
        )
