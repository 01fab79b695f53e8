"""Alignments by way of pyhmmer: its objects, and any Stockholm file."""

import io
import re
from collections.abc import Iterator

from pyhmmer.easel import MSAFile, TextMSA

from ..._errors import ScelineError
from ..records import header_of
from .text_alignment import TextAlignment, invalid

_ROW_MARKS = re.compile(r"^[ \t]+(?=#|//)|[ \t]+$", re.MULTILINE)


def text_alignment_of(alignment: TextMSA, label: str) -> TextAlignment:
    """Of a pyhmmer alignment, which errors call `label`."""
    try:
        headers, rows = [header_of(row, label) for row in alignment.sequences], list(alignment.alignment)
        about = alignment.name, alignment.accession, alignment.description
        lines = alignment.reference, alignment.secondary_structure, alignment.model_mask
    except UnicodeError:
        raise ScelineError(f"{label}: a row or an annotation line holds a symbol that is not ASCII") from None
    name, accession, description, reference, structure, mask = (text or "" for text in (*about, *lines))
    return TextAlignment(headers, rows, name, accession, description, reference, structure, mask)


def easel_alignments(text: str, label: str) -> Iterator[TextAlignment]:
    """Each alignment in the text."""
    # Joining files that lack a last newline puts a header straight after the //.
    text = _ROW_MARKS.sub("", text).replace("\n//# STOCKHOLM", "\n//\n# STOCKHOLM")
    try:
        with MSAFile(io.BytesIO(text.encode() + b"\n"), "stockholm") as file:
            for alignment in file:
                assert isinstance(alignment, TextMSA)
                yield text_alignment_of(alignment, label)
    except ScelineError:
        raise
    except (ValueError, EOFError) as error:
        raise invalid(label, "stockholm", str(error).removeprefix("Could not parse file: ")) from None
    except RuntimeError:  # Easel's internal checks, whose text says nothing about the file
        raise invalid(label, "stockholm", "its rows are missing or damaged") from None
