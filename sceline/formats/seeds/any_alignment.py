"""Parses multiple alignments in any format but aligned FASTA."""

from collections.abc import Iterator

from .text_alignment import TextAlignment
from .usual_stockholm import usual_stockholm

FASTA_FORMATS = "afa", "a2m", "a3m"
OTHER_FORMATS = "stockholm", "pfam", "psiblast", "selex", "clustal", "clustallike", "phylip", "phylips"


def parse_alignments(text: str, label: str, known_format: str | None = None) -> Iterator[TextAlignment]:
    """Each alignment in the text. Its format is guessed, unless `known_format` gives Easel's name for it."""
    if known_format in (None, "stockholm") and (alignment := usual_stockholm(text)):
        return iter([alignment])
    from .easel_msa import easel_alignments

    return easel_alignments(text, label, known_format)
