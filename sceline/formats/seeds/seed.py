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
from .any_alignment import OTHER_FORMATS, parse_alignments
from .ditto import has_dittos, spelled_out
from .text_alignment import Header, TextAlignment

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..._types import ByteBuffer, StrPath

_MOST_COUNTED = 2_000_000  # symbols, to guess the alphabet
_CUTOFFS = re.compile(r"^#=GF[ \t]+(GA|TC|NC)[ \t]+(.*\S)", re.MULTILINE)


class Seed(Frozen, eq=False):
    """An alignment and its annotation. An absent line or field is empty."""

    label: str
    name: str
    alphabet: Alphabet
    rows: list[str]
    accession: str = ""
    description: str = ""
    reference: str = ""
    structure: str = ""
    mask: str = ""
    cutoffs: tuple[tuple[str, str], ...] = ()  # GA, TC and NC, as Stockholm writes them
    headers: tuple[Header, ...] = ()
    is_a2m: bool = False  # the RF line was made from the case of the letters

    @cached_property
    def codes(self) -> ByteBuffer:
        """(rows, columns)."""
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
    format, pieces = seed_format(format), read_text(path, notes)
    text = "".join(pieces) if select is None else _selected(pieces, readable(select), path)
    return parse_seed(text, path, alphabet, hand=hand, format=format, notes=notes)


def seed_format(name: str | None) -> str | None:
    """The name of an alignment format, checked and in lower case."""
    if name is not None and name.lower() not in ALIGNED_FASTA + OTHER_FORMATS:
        raise ScelineError(f"unknown seed format {name!r}: choose one of {', '.join(ALIGNED_FASTA + OTHER_FORMATS)}")
    return name and name.lower()


def _selected(pieces: Iterator[str], wanted: str, path: StrPath) -> str:
    heading = re.compile(
        rf"^[ \t]*#=GF[ \t]+(ID[ \t]+{re.escape(wanted)}|AC[ \t]+{re.escape(wanted)}(\.\d+)?)[ \t]*$", re.M
    )
    found = [
        entry
        for text in whole_entries(pieces)
        if wanted in text
        for entry in stockholm_entries(text)
        if heading.search(entry)
    ]
    if len(found) != 1:
        raise ScelineError(f"{label_of(path)} holds {len(found) or 'no'} alignments whose #=GF ID or AC is {wanted}")
    return found[0].lstrip()


def stockholm_entries(text: str) -> list[str]:
    """The text cut before each header, which may follow a // in its line if files were joined."""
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
    """As `read_seed`, from text. The path only names the seed and tells A2M by its suffix.

    With `literal`, a dot is always a gap and a consensus row is kept, as they are for hmmbuild.
    """
    label, format = label_of(path), seed_format(format)
    stem, suffix = split_suffix("seed" if path == "-" else readable(os.path.basename(path)))
    preamble = PREAMBLE.match(text)
    if preamble and text.startswith(">", preamble.end()):
        if format in OTHER_FORMATS:
            raise ScelineError(f"{label} holds FASTA, not the {format} format")
        is_a2m = (format or suffix[1:]) in ("a2m", "a3m") or (not format and _has_a3m_header(preamble[0]))
        alignments = iter([fasta_alignment(text, label, is_a2m, hand, literal)])
    elif format in ALIGNED_FASTA:
        raise ScelineError(f"{label} is not in {format} format")
    else:
        alignments = parse_alignments(text, label, format)
    first, second = next(alignments, None), next(alignments, None)
    if first is None:
        raise ScelineError(f"{label} holds no alignment")
    if second is not None:
        example = f", such as {first.name or first.accession}" * bool(first.name or first.accession)
        raise ScelineError(
            f"{label} holds several alignments: `build --all` builds them all, "
            f"and `build --select` picks one by name or accession{example}"
        )
    cutoffs = tuple(_CUTOFFS.findall(text)) if "#=GF" in text else ()
    if literal:
        first = replace(first, may_have_dittos=False)
    return seed_of(first, alphabet, notes or Notes(), label=label, fallback_name=stem, cutoffs=cutoffs)


def _has_a3m_header(preamble: str) -> bool:
    """HH-suite's mark, or ColabFold's lengths and copy numbers of the chains."""
    return bool(preamble) and bool(re.match(r"\s*#(A3M#|[0-9,]+\t[0-9,]+\s)", preamble))


def seed_of(
    alignment: TextAlignment,
    alphabet: Alphabet | None,
    notes: Notes,
    *,
    label: str,
    fallback_name: str,
    cutoffs: tuple[tuple[str, str], ...] = (),
) -> Seed:
    """An alignment with its letters checked. `label` names it in errors; `fallback_name` is for a missing ID."""
    rows = alignment.rows
    if not rows or not rows[0]:
        raise ScelineError(f"{label} holds no aligned residues")
    if alignment.may_have_dittos and has_dittos(rows):
        rows = [spelled_out(row, rows[0]) for row in rows]
        text = f'the dots in {label} were read as "same as the first row"; if they are gaps, write them as -'
        notes.remark(RunNote.DITTO_DOTS, text)
    rows = list(map(_with_missing_data, rows))
    alphabet = alphabet or guess_alphabet(rows, label)
    _check_letters([name for name, _, _ in alignment.headers], rows, alphabet, label)
    return Seed(
        label=label,
        name=alignment.name or fallback_name,
        alphabet=alphabet,
        rows=rows,
        accession=alignment.accession,
        description=alignment.description,
        reference=alignment.reference,
        structure=alignment.structure,
        mask=alignment.mask,
        cutoffs=cutoffs,
        headers=tuple(alignment.headers),
        is_a2m=alignment.is_a2m,
    )


def _with_missing_data(row: str) -> str:
    """HMMER writes missing data as `~`, and allows it only at the ends of a row. Elsewhere it becomes a gap."""
    if "?" not in row and "~" not in row:
        return row
    inner = row.strip("?~").replace("?", "-").replace("~", "-")
    return inner.rjust(len(row.rstrip("?~")), "~").ljust(len(row), "~")


def guess_alphabet(rows: list[str], label: str) -> Alphabet:
    """From the letters of up to 1,000 rows. Raises if they could be either a protein's or nucleotides."""
    letters = "".join(rows[:: len(rows) // 1000 + 1]).upper()
    letters = letters[:: len(letters) // _MOST_COUNTED + 1]
    counts = {symbol: letters.count(symbol) for symbol in AMINO.symbols if symbol.isalpha()}
    total = sum(counts.values())
    if not total:
        raise ScelineError(f"{label} holds no aligned residues")
    bases = sum(counts[symbol] for symbol in "ACGTUN")
    only_amino = sum(counts[symbol] for symbol in "EFJLOPQZ")
    if bases >= 0.9 * total and only_amino <= 0.01 * total:
        return RNA if counts["U"] > counts["T"] else DNA
    if only_amino or bases < 0.6 * total:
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
