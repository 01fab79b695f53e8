"""Tells the format of a multiple alignment that is not in FASTA's layout, and has it parsed."""

from collections.abc import Iterator

from ..._errors import ScelineError
from ..text import split_suffix
from .text_alignment import MAX_QUOTED_TEXT_CHARS, TextAlignment, format_error
from .usual_stockholm import usual_stockholm

NON_FASTA_FORMATS = (
    "stockholm", "pfam", "psiblast", "selex", "clustal", "clustallike", "phylip", "phylips", "nexus", "msf", "mega"
)  # fmt: skip
_STOCKHOLM_LINES = "# STOCKHOLM", "#=GF", "#=GS", "#=GR", "#=GC"
_MAX_PROBED_CHARS = 20_000  # to guess the format
# The variants that another format's parser reads.
_READ_AS = {"pfam": "stockholm", "psiblast": "selex", "clustallike": "clustal", "phylips": "phylip"}


def parse_alignments(text: str, label: str, format: str | None = None) -> Iterator[TextAlignment]:
    """Yield each alignment in the text. Its format is guessed, unless one of NON_FASTA_FORMATS is given."""
    wanted = None if format is None else _READ_AS.get(format, format)
    if wanted in (None, "stockholm") and (usual := usual_stockholm(text)):
        yield usual
        return
    from . import clustal, mega, msf, nexus, phylip, selex

    found = guess_format(text, label)
    if wanted and found and wanted != found:
        raise ScelineError(f"{label} holds {found}, not the {format} format")
    match found or wanted:
        case "stockholm":
            from .easel_msa import easel_alignments

            yield from easel_alignments(text, label)
        case "clustal" if found:
            yield from clustal.clustal_alignments(text, label)
        case "phylip" if found:
            yield from phylip.phylip_alignments(text, label, format)
        case "nexus":
            yield from nexus.nexus_alignments(text, label)
        case "msf":
            yield from msf.msf_alignments(text, label)
        case "mega" if found:
            yield from mega.mega_alignments(text, label)
        case "clustal" | "phylip" | "mega":
            raise format_error(label, str(format), "its first line is not that format's header")
        case _:
            is_declared = format == "selex" or split_suffix(label)[1] in (".slx", ".selex")
            if not (format or is_declared or selex.looks_like_selex(text)):
                first = text.strip().partition("\n")[0][:MAX_QUOTED_TEXT_CHARS]
                raise ScelineError(f"{label} is not FASTA, Stockholm or another known format: it starts with {first!r}")
            yield selex.selex_alignment(text, label, is_declared=is_declared, is_psiblast=format == "psiblast")


def guess_format(text: str, label: str) -> str | None:
    """Tell an alignment's format from its header. Returns None if it has no known one, as SELEX does not."""
    from . import clustal, msf, phylip

    start = text.lstrip()[:_MAX_PROBED_CHARS]
    if not start:
        raise ScelineError(f"{label} is empty")
    if start.startswith(("HMMER2", "HMMER3")):
        raise ScelineError(f"{label} is a HMMER profile, not sequences")
    first_word = start[: len("#nexus")].lower().rstrip()
    if first_word == "#nexus":
        return "nexus"
    if first_word == "#mega":
        return "mega"
    if any(line.lstrip().startswith(_STOCKHOLM_LINES) for line in start.split("\n")):
        return "stockholm"
    if msf.starts_like_msf(start):
        return "msf"
    if clustal.starts_like_clustal(start):
        return "clustal"
    if phylip.starts_like_phylip(start):
        return "phylip"
    return None
