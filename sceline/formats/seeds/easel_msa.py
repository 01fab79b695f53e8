"""Reads any Stockholm text through pyhmmer, and converts pyhmmer's alignments to ours."""

import io
import re
from collections.abc import Iterator

from pyhmmer.easel import MSAFile, TextMSA

from ..._errors import ScelineError
from ..records import header_of
from .text_alignment import TextAlignment, format_error

# Blanks that indent markup or the //, or that end a line.
_STRAY_BLANKS = re.compile(r"^[ \t]+(?=#|//)|[ \t]+$", re.MULTILINE)


def from_easel_msa(alignment: TextMSA, label: str) -> TextAlignment:
    """Copy a pyhmmer alignment into a TextAlignment. `label` names it in errors."""
    try:
        return TextAlignment(
            headers=[header_of(row, label) for row in alignment.sequences],
            rows=list(alignment.alignment),
            name=alignment.name or "",
            accession=alignment.accession or "",
            description=alignment.description or "",
            reference=alignment.reference or "",
            structure=alignment.secondary_structure or "",
            mask=alignment.model_mask or "",
        )
    except UnicodeError:
        raise ScelineError(f"{label}: a row or an annotation line holds a symbol that is not ASCII") from None


def easel_alignments(text: str, label: str) -> Iterator[TextAlignment]:
    """Yield each alignment in a Stockholm text, as Easel parses it."""
    # Joining files that lack a last newline puts a header straight after the //.
    text = _STRAY_BLANKS.sub("", text).replace("\n//# STOCKHOLM", "\n//\n# STOCKHOLM")
    try:
        with MSAFile(io.BytesIO(text.encode() + b"\n"), "stockholm") as file:
            for alignment in file:
                assert isinstance(alignment, TextMSA)
                yield from_easel_msa(alignment, label)
    except ScelineError:
        raise
    except (ValueError, EOFError) as error:
        raise format_error(label, "stockholm", str(error).removeprefix("Could not parse file: ")) from None
    except RuntimeError:  # Easel's internal checks, whose text says nothing about the file
        raise format_error(label, "stockholm", "its rows are missing or damaged") from None
