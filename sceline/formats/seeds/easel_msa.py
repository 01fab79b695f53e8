"""Parses multiple alignments, in any format that pyhmmer reads."""

import re
import tempfile
from collections.abc import Iterator
from typing import Any

from pyhmmer.easel import MSAFile, TextMSA

from ..._errors import ScelineError
from ..records import header_of
from .selex import parse_selex
from .text_alignment import TextAlignment

_ROW_MARKS = re.compile(r"^[ \t]+(?=#|//)|[ \t]+$", re.MULTILINE)
_PHYLIP_SIZES = re.compile(r"^[^\S\n]*([-+]?[0-9]{1,20})\S*[^\S\n]+([-+]?[0-9]{1,20})", re.MULTILINE)
_SAFE_TO_GUESS = 1_000_000  # symbols; Easel's test for SELEX has its parser's fault


def _check_phylip_sizes(text: str, label: str) -> None:
    """Easel trusts them, and hangs or crashes on a size of zero."""
    if not _PHYLIP_SIZES.match(text.lstrip()):
        return
    for rows, columns in _PHYLIP_SIZES.findall(text):
        if not all(0 < int(size) <= len(text) for size in (rows, columns)):
            raise ScelineError(f"{label} is not valid phylip: it announces {rows} rows of {columns} columns")


def _opened(text: str, known_format: Any) -> Any:
    # pyhmmer 0.12 crashes if it cannot tell the format of a file object, but not of a path.
    with tempfile.NamedTemporaryFile(prefix="sceline-") as copy:
        copy.write(text.encode() + b"\n")
        copy.flush()
        return MSAFile(copy.name, known_format)


def text_alignment_of(alignment: TextMSA, label: str) -> TextAlignment:
    """Of a pyhmmer alignment, which errors call `label`."""
    try:
        headers, rows = [header_of(row, label) for row in alignment.sequences], list(alignment.alignment)
        about = alignment.name, alignment.accession, alignment.description
        lines = alignment.reference, alignment.secondary_structure, alignment.model_mask
    except UnicodeError:
        raise ScelineError(f"{label}: a row or an annotation line holds a symbol that is not ASCII") from None
    return TextAlignment(headers, rows, *(text or "" for text in (*about, *lines)))


def easel_alignments(text: str, label: str, known_format: Any = None) -> Iterator[TextAlignment]:
    """Each alignment in the text. Its format is guessed, unless `known_format` gives Easel's name for it."""
    if not text.strip():
        raise ScelineError(f"{label} is empty")
    if text.lstrip().startswith("HMMER"):
        raise ScelineError(f"{label} is a HMMER profile, not sequences")
    if text.lstrip().startswith("# STOCKHOLM"):
        text, known_format = _ROW_MARKS.sub("", text), known_format or "stockholm"
    _check_phylip_sizes(text, label)
    try:
        if known_format is None and len(text) > _SAFE_TO_GUESS and not _PHYLIP_SIZES.match(text.lstrip()):
            with _opened(text[:_SAFE_TO_GUESS].rpartition("\n")[0] or text, None) as start:
                known_format = start.format
        file = _opened(text, known_format)
    except (ValueError, EOFError, RuntimeError):
        first = text.strip().partition("\n")[0][:30]
        raise ScelineError(
            f"{label} is not FASTA, Stockholm or another known format: it starts with {first!r}"
        ) from None
    with file:
        if file.format == "selex":
            yield _selex_alignment(text, label)
            return
        try:
            for alignment in file:
                assert isinstance(alignment, TextMSA)
                yield text_alignment_of(alignment, label)
        except ScelineError:
            raise
        except (ValueError, EOFError) as error:
            cause = str(error).removeprefix("Could not parse file: ")
            raise ScelineError(f"{label} is not valid {file.format}: {cause}") from None
        except RuntimeError:  # Easel's internal checks, whose text says nothing about the file
            raise ScelineError(f"{label} is not valid {file.format}: its rows are missing or damaged") from None


def _selex_alignment(text: str, label: str) -> TextAlignment:
    rows, marks = parse_selex(text, label)
    if not all(line.isascii() and line.isprintable() for line in [*marks.values(), *(row for _, row in rows)]):
        raise ScelineError(f"{label} is not valid selex: a row or an annotation line holds a symbol that is not ASCII")
    reference, structure, mask = (marks.get(tag, "") for tag in ("#=RF", "#=CS", "#=MM"))
    headers, lines = [(name, "", "") for name, _ in rows], [row for _, row in rows]
    return TextAlignment(headers, lines, reference=reference, structure=structure, mask=mask)
