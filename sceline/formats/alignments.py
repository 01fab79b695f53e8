"""Parses multiple alignments, in any format that pyhmmer reads."""

import re
import tempfile
from collections.abc import Iterator
from typing import Any

from pyhmmer.easel import MSAFile, TextMSA

from .._errors import ScelineError

_ROW_MARKS = re.compile(r"^[ \t]+(?=#|//)|[ \t]+$", re.MULTILINE)


def parse_alignments(text: str, label: str, known_format: Any = None) -> Iterator[TextMSA]:
    if not text.strip():
        raise ScelineError(f"{label} is empty")
    if text.lstrip().startswith("HMMER"):
        raise ScelineError(f"{label} is a HMMER profile, not sequences")
    if text.lstrip().startswith("# STOCKHOLM"):
        text, known_format = _ROW_MARKS.sub("", text), known_format or "stockholm"
    try:
        # pyhmmer 0.12 crashes if it cannot tell the format of a file object, but not of a path.
        with tempfile.NamedTemporaryFile(prefix="sceline-") as copy:
            copy.write(text.encode() + b"\n")
            copy.flush()
            file = MSAFile(copy.name, known_format)
    except (ValueError, EOFError):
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
