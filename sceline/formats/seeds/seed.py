"""Reads a seed alignment and settles its alphabet."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pyhmmer.easel import TextMSA

from ..._arrays import Bytes
from ..._errors import ScelineError
from ..._output import Path
from ...model.alphabet import AMINO, DNA, GAP_SYMBOLS, INVALID, RNA, Alphabet
from ..records import Record, header_of
from ..sequences.fasta import PREAMBLE, fasta_records
from ..text import label_of, read_text, whole_entries
from .easel_msa import parse_alignments

_COMPRESSION_SUFFIX = re.compile(r"\.(gz|bgz|bz2|xz)\Z", re.IGNORECASE)
_INSERTS = re.compile(r"[a-z.]")
# HH-suite keeps annotation in records with these names.
_ANNOTATION_RECORDS = {"ss_pred", "ss_conf", "ss_dssp", "sa_dssp", "aa_pred", "aa_dssp"}
_CUTOFFS = re.compile(r"^#=GF[ \t]+(GA|TC|NC)[ \t]+(.*)", re.MULTILINE)


class UnalignedError(ScelineError):
    """The rows of a seed differ in length. It keeps the records, as standard input cannot be read again."""

    def __init__(self, label: str, evidence: str, records: list[Record]) -> None:
        super().__init__(f"{label}: the rows must be aligned first: {evidence}")
        self.label, self.records = label, records


@dataclass(frozen=True, eq=False)
class Seed:
    """An alignment and its annotation. An absent line or field is empty."""

    label: str
    name: str
    alphabet: Alphabet
    rows: list[str]
    codes: Bytes  # (rows, columns)
    accession: str = ""
    description: str = ""
    reference: str = ""
    structure: str = ""
    mask: str = ""
    cutoffs: tuple[tuple[str, str], ...] = ()  # GA, TC and NC, as Stockholm writes them
    headers: tuple[tuple[str, str, str], ...] = ()  # each row's name, description and accession


def read_seed(path: Path, alphabet: Alphabet | None = None, hand: bool = False, select: str | None = None) -> Seed:
    """Read one alignment, guessing its alphabet unless given.

    With `hand`, the case of A2M marks the match columns. `select` is the name or accession of one of several alignments
    in a Stockholm file.
    """
    pieces = read_text(path)
    return parse_seed("".join(pieces) if select is None else _selected(pieces, select, path), path, alphabet, hand)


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


def parse_seed(text: str, path: Path, alphabet: Alphabet | None, hand: bool) -> Seed:
    """As `read_seed`, from text. The path only names the seed and tells A2M by its suffix."""
    label = label_of(path)
    stem, suffix = os.path.splitext(_COMPRESSION_SUFFIX.sub("", os.path.basename(path)))
    preamble = PREAMBLE.match(text)
    if preamble and text.startswith(">", preamble.end()):
        records, rows, reference = _fasta_rows(text, label, a2m=hand or suffix.lower() in (".a2m", ".a3m"))
        alphabet = alphabet or guess_alphabet(rows, label)
        codes = _coded([record.name for record in records], rows, alphabet, label)
        headers = tuple((record.name, record.description, "") for record in records)
        return Seed(label, "seed" if path == "-" else stem, alphabet, rows, codes, reference=reference, headers=headers)
    alignments = parse_alignments(text, label)
    first, second = next(alignments, None), next(alignments, None)
    if first is None:
        raise ScelineError(f"{label} holds no alignment")
    if second is not None:
        example = f", such as {first.name or first.accession}" * bool(first.name or first.accession)
        raise ScelineError(
            f"{label} holds several alignments: `build --select` picks one by name or accession{example}"
        )
    cutoffs = tuple(_CUTOFFS.findall(text))
    return seed_of(first, alphabet, label, "seed" if path == "-" else stem, cutoffs)


def seed_of(
    alignment: TextMSA,
    alphabet: Alphabet | None,
    label: str,
    fallback_name: str,
    cutoffs: tuple[tuple[str, str], ...] = (),
) -> Seed:
    """The Seed of a pyhmmer alignment. `label` names it in errors, and `fallback_name` stands in for a missing ID."""
    try:
        rows = list(alignment.alignment)
        lines = [alignment.reference, alignment.secondary_structure, alignment.model_mask]
        headers = tuple(header_of(row, label) for row in alignment.sequences)
    except UnicodeError:
        raise ScelineError(f"{label}: a row or an annotation line holds a symbol that is not ASCII") from None
    if not rows or not rows[0]:
        raise ScelineError(f"{label} holds no aligned residues")
    alphabet = alphabet or guess_alphabet(rows, label)
    codes = _coded([name for name, _, _ in headers], rows, alphabet, label)
    reference, structure, mask = (line or "" for line in lines)
    return Seed(
        label, alignment.name or fallback_name, alphabet, rows, codes,
        alignment.accession or "", alignment.description or "", reference, structure, mask, cutoffs, headers,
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


def _coded(names: list[str], rows: list[str], alphabet: Alphabet, label: str) -> Bytes:
    # "replace" keeps one byte per symbol, and "?" is in no alphabet.
    symbols = "".join(rows).encode("ascii", "replace").translate(alphabet.encoding)
    if INVALID in symbols:
        row, column = divmod(symbols.index(INVALID), len(rows[0]))
        raise ScelineError(
            f"{label}, row {names[row]}, column {column + 1}: {rows[row][column]!r} is neither "
            f"in the {alphabet.name} alphabet nor one of the gaps {GAP_SYMBOLS}"
        )
    return np.frombuffer(symbols, np.uint8).reshape(len(rows), -1)
