"""Parses multiple alignments, in any format that pyhmmer reads."""

import re
import tempfile
from collections.abc import Iterator
from typing import Any

from pyhmmer.easel import MSAFile, TextMSA

from .._errors import ScelineError

_ROW_MARKS = re.compile(r"^[ \t]+(?=#|//)|[ \t]+$", re.MULTILINE)
_PHYLIP_SIZES = re.compile(r"^[^\S\n]*([-+]?[0-9]{1,20})\S*[^\S\n]+([-+]?[0-9]{1,20})", re.MULTILINE)


def _check_phylip_sizes(text: str, label: str) -> None:
    """Easel trusts them, and hangs or crashes on a size of zero."""
    if not _PHYLIP_SIZES.match(text.lstrip()):
        return
    for rows, columns in _PHYLIP_SIZES.findall(text):
        if not all(0 < int(size) <= len(text) for size in (rows, columns)):
            raise ScelineError(f"{label} is not valid phylip: it announces {rows} rows of {columns} columns")


def parse_alignments(text: str, label: str, known_format: Any = None) -> Iterator[TextMSA]:
    if not text.strip():
        raise ScelineError(f"{label} is empty")
    if text.lstrip().startswith("HMMER"):
        raise ScelineError(f"{label} is a HMMER profile, not sequences")
    if text.lstrip().startswith("# STOCKHOLM"):
        text, known_format = _ROW_MARKS.sub("", text), known_format or "stockholm"
    _check_phylip_sizes(text, label)
    try:
        # pyhmmer 0.12 crashes if it cannot tell the format of a file object, but not of a path.
        with tempfile.NamedTemporaryFile(prefix="sceline-") as copy:
            copy.write(text.encode() + b"\n")
            copy.flush()
            file = MSAFile(copy.name, known_format)
    except (ValueError, EOFError, RuntimeError):
        first = text.strip().partition("\n")[0][:30]
        raise ScelineError(
            f"{label} is not FASTA, Stockholm or another known format: it starts with {first!r}"
        ) from None
    with file:
        try:
            for alignment in file:
                assert isinstance(alignment, TextMSA)
                yield alignment
        except (ValueError, EOFError) as error:
            cause = str(error).removeprefix("Could not parse file: ")
            raise ScelineError(f"{label} is not valid {file.format}: {cause}") from None
        except RuntimeError:  # Easel's internal checks, whose text says nothing about the file
            raise ScelineError(f"{label} is not valid {file.format}: its rows are missing or damaged") from None
