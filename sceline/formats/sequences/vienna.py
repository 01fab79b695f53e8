"""Parts an RNA in FASTA from the dots and brackets under it, as ViennaRNA writes them."""

import re

# The marks, and perhaps an energy: ( -1.20), or with `RNAfold -p` [-1.85] and {-1.20 d=0.91}. Letters are pseudoknots.
_STRUCTURE_LINE = re.compile(r"([-.,:_~|+()\[\]{}<>A-Za-z]+)(?:\s+((?:[(\[{]\s*)?[-+]?\d+\.\d.*))?")
_REMARKS = "frequency of mfe structure", "free energy of ensemble", "minimum free energy"
_BRACKETS = frozenset("()[]{}<>")


def split_structure(text: str) -> tuple[str, str]:
    """The letters of a record, which keep their line breaks, and its first structure without blanks.

    Only a bracket or an energy starts a structure, as dots alone may be gaps. If no residues come before it or more
    come after it, the text is left whole, and its brackets will be refused as residues.
    """
    lines = text.split("\n")
    first = len(lines)
    tail: list[tuple[str, bool]] = []  # each last line's marks, and whether they end in an energy
    for number in reversed(range(len(lines))):
        line = lines[number].strip()
        if not line or line.lower().startswith(_REMARKS):
            tail.append(("", False))
            continue
        parsed = _STRUCTURE_LINE.fullmatch(line)
        if not parsed or _has_residues(parsed[1]):
            break
        tail.append((parsed[1], bool(parsed[2])))
        if parsed[2] or not _BRACKETS.isdisjoint(parsed[1]):
            first = number
    tail.reverse()
    tail_start = len(lines) - len(tail)
    if first == len(lines) or not "".join(lines[:first]).strip():
        return text, ""

    # A wrapped structure may start with lines of dots. Those are told from gaps by making both halves equally long.
    length = len("".join("".join(lines[:first]).split()))
    structure = _first_structure(tail[first - tail_start :], length)
    moved = 0
    for start in reversed(range(tail_start, first)):
        marks, _ = tail[start - tail_start]
        if marks.strip("."):
            break
        moved += len(marks)
        if moved and length - moved == len(structure) + moved:
            return "\n".join(lines[:start]), _first_structure(tail[start - tail_start :], length - moved)
    return "\n".join(lines[:first]), structure


def _has_residues(marks: str) -> bool:
    """Whether there are letters other than the pairs of a pseudoknot, which lie among brackets."""
    letters = "".join(filter(str.isalpha, marks))
    return bool(letters) and (_BRACKETS.isdisjoint(marks) or sorted(letters) != sorted(letters.swapcase()))


def _first_structure(lines: list[tuple[str, bool]], length: int) -> str:
    """Join the marks of these lines, up to an energy or to the sequence's length."""
    structure = ""
    for marks, has_energy in lines:
        structure += marks
        if has_energy or len(structure) >= length:
            break
    return structure
