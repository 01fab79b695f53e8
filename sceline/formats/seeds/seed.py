"""Reads a seed alignment and settles its alphabet."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from ..._arrays import Bytes, from_bytes
from ..._errors import ScelineError
from ..._frozen import Frozen
from ..._output import Path
from ...model.alphabet import AMINO, DNA, GAP_SYMBOLS, INVALID, RNA, Alphabet
from .._codes import checksum
from ..records import Record
from ..sequences.fasta import PREAMBLE, fasta_records
from ..text import label_of, read_text, split_suffix, whole_entries
from .any_alignment import FASTA_FORMATS, OTHER_FORMATS, parse_alignments
from .text_alignment import Header, TextAlignment

_INSERTS = re.compile(r"[a-z.]")
# HH-suite keeps annotation in records with these names.
_ANNOTATION_RECORDS = {"ss_pred", "ss_conf", "ss_dssp", "sa_dssp", "aa_pred", "aa_dssp"}
_CUTOFFS = re.compile(r"^#=GF[ \t]+(GA|TC|NC)[ \t]+(.*)", re.MULTILINE)


class UnalignedError(ScelineError):
    """The rows of a seed differ in length. It keeps the records, as standard input cannot be read again."""

    def __init__(self, label: str, evidence: str, records: list[Record]) -> None:
        super().__init__(f"{label}: the rows must be aligned first: {evidence}")
        self.label, self.records = label, records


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

    @cached_property
    def codes(self) -> Bytes:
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
    path: Path,
    alphabet: Alphabet | None = None,
    hand: bool = False,
    select: str | None = None,
    format: str | None = None,
) -> Seed:
    """Read one alignment, guessing its alphabet and its format unless given.

    With `hand`, the case of A2M marks the match columns. `select` is the name or accession of one of several alignments
    in a Stockholm file.
    """
    format, pieces = seed_format(format), read_text(path)
    text = "".join(pieces) if select is None else _selected(pieces, select, path)
    return parse_seed(text, path, alphabet, hand, format)


def seed_format(name: str | None) -> str | None:
    """The name of an alignment format, checked and in lower case."""
    if name is not None and name.lower() not in FASTA_FORMATS + OTHER_FORMATS:
        raise ScelineError(f"unknown seed format {name!r}: choose one of {', '.join(FASTA_FORMATS + OTHER_FORMATS)}")
    return name and name.lower()


def _selected(pieces: Iterator[str], wanted: str, path: Path) -> str:
    heading = re.compile(
        rf"^[ \t]*#=GF[ \t]+(ID[ \t]+{re.escape(wanted)}|AC[ \t]+{re.escape(wanted)}(\.\d+)?)[ \t]*$", re.M
    )
    found = [
        entry for text in whole_entries(pieces) if wanted in text for entry in _entries(text) if heading.search(entry)
    ]
    if len(found) != 1:
        raise ScelineError(f"{label_of(path)} holds {len(found) or 'no'} alignments whose #=GF ID or AC is {wanted}")
    return found[0].lstrip()


def _entries(text: str) -> list[str]:
    return re.split(r"(?m)^(?=[ \t]*# STOCKHOLM)", text)


def parse_seed(text: str, path: Path, alphabet: Alphabet | None, hand: bool, format: str | None = None) -> Seed:
    """As `read_seed`, from text. The path only names the seed and tells A2M by its suffix."""
    label, format = label_of(path), seed_format(format)
    stem, suffix = split_suffix("seed" if path == "-" else os.path.basename(path))
    preamble = PREAMBLE.match(text)
    if preamble and text.startswith(">", preamble.end()):
        if format in OTHER_FORMATS:
            raise ScelineError(f"{label} holds FASTA, not the {format} format")
        records, rows, reference = _fasta_rows(text, label, a2m=hand or (format or suffix[1:]) in ("a2m", "a3m"))
        headers = [(record.name, record.description, "") for record in records]
        return seed_of(TextAlignment(headers, rows, reference=reference), alphabet, label, stem)
    if format in FASTA_FORMATS:
        raise ScelineError(f"{label} is not in {format} format")
    alignments = parse_alignments(text, label, format)
    first, second = next(alignments, None), next(alignments, None)
    if first is None:
        raise ScelineError(f"{label} holds no alignment")
    if second is not None:
        example = f", such as {first.name or first.accession}" * bool(first.name or first.accession)
        raise ScelineError(
            f"{label} holds several alignments: `build --select` picks one by name or accession{example}"
        )
    cutoffs = tuple(_CUTOFFS.findall(text))
    return seed_of(first, alphabet, label, stem, cutoffs)


def seed_of(
    alignment: TextAlignment,
    alphabet: Alphabet | None,
    label: str,
    fallback_name: str,
    cutoffs: tuple[tuple[str, str], ...] = (),
) -> Seed:
    """An alignment with its letters checked. `label` names it in errors; `fallback_name` replaces a missing ID."""
    rows = alignment.rows
    if not rows or not rows[0]:
        raise ScelineError(f"{label} holds no aligned residues")
    alphabet = alphabet or guess_alphabet(rows, label)
    _check_letters([name for name, _, _ in alignment.headers], rows, alphabet, label)
    return Seed(
        label, alignment.name or fallback_name, alphabet, rows, alignment.accession, alignment.description,
        alignment.reference, alignment.structure, alignment.mask, cutoffs, tuple(alignment.headers),
    )  # fmt: skip


def _fasta_rows(text: str, label: str, a2m: bool) -> tuple[list[Record], list[str], str]:
    """Records, rows of equal length, and the RF line if the file marks its match columns as A2M does."""
    records = [record for record in fasta_records(text, label) if record.name not in _ANNOTATION_RECORDS]
    names = [record.name for record in records]
    rows = ["".join(record.letters.split()) for record in records]
    if not any(rows):
        raise ScelineError(f"{label} holds no aligned residues")
    ragged = len(set(map(len, rows))) > 1
    match_counts = {len(_INSERTS.sub("", row)) for row in rows}
    if (a2m or ragged) and len(match_counts) == 1 and 0 not in match_counts:
        return records, *_with_inserts_padded(rows)
    if ragged:
        name, row = next(item for item in zip(names, rows, strict=True) if len(item[1]) != len(rows[0]))
        raise UnalignedError(label, f"{name} has {len(row)} columns, and {names[0]} has {len(rows[0])}", records)
    return records, rows, ""


def _with_inserts_padded(rows: list[str]) -> tuple[list[str], str]:
    # Splitting gives insert, match, insert, ..., insert.
    parts = [re.split(r"([^a-z])", row.replace(".", "")) for row in rows]
    widths = [max(map(len, column)) for column in zip(*parts, strict=True)]
    padded = ["".join(map(str.ljust, row, widths, "." * len(widths))) for row in parts]
    return padded, "x".join("." * width for width in widths[::2])


def guess_alphabet(rows: list[str], label: str) -> Alphabet:
    """From the letters of up to 1,000 rows. Raises if they could be either a protein's or nucleotides."""
    counts = Counter("".join(rows[:: len(rows) // 1000 + 1]).upper())
    total = sum(count for symbol, count in counts.items() if symbol.isalpha())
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
    # "replace" keeps one byte per symbol, and "?" is in no alphabet.
    symbols = "".join(rows).encode("ascii", "replace").translate(alphabet.encoding)
    if INVALID in symbols:
        row, column = divmod(symbols.index(INVALID), len(rows[0]))
        raise ScelineError(
            f"{label}, row {names[row]}, column {column + 1}: {rows[row][column]!r} is neither "
            f"in the {alphabet.name} alphabet nor one of the gaps {GAP_SYMBOLS}"
        )
