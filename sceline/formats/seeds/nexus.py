"""Parses the DATA and CHARACTERS blocks of NEXUS."""

import re
from collections.abc import Iterator

from ...model.alphabet import DNA
from .text_alignment import NamedRows, TextAlignment, alignment_of, invalid, size_fault, with_usual_marks

_TOKEN = re.compile(r"[\n;\[]|'(?:[^'\n]|'')*'|[^\s;\[]+")
_BRACKET = re.compile(r"[\[\]]")
_SETTING = re.compile(r"""(\w+)(?:\s*=\s*("[^"]*"|'[^']*'|\S+))?""")
_SEVERAL_STATES = re.compile(r"[{(]([^{}()]*)[})]")
_CODES = {frozenset(bases): code for code, bases in DNA.ambiguous.items()}

Lines = list[list[str]]  # the words of each


def nexus_alignments(text: str, label: str) -> Iterator[TextAlignment]:
    """Each matrix of sequences in the text. Trees and other blocks are skipped."""
    block, settings, taxa, has_matrix = "", dict[str, str](), list[str](), False
    for command, lines in _commands(text, label):
        words = [word for line in lines for word in line]
        if command == "begin":
            block = "".join(words).lower()
            settings = {name: value for name, value in settings.items() if name == "ntax"}
        elif block not in ("taxa", "data", "characters"):
            continue
        elif command in ("dimensions", "format"):
            settings |= {name.lower(): value.strip("\"'") for name, value in _SETTING.findall(" ".join(words))}
        elif command == "taxlabels":
            taxa = words
        elif command == "matrix":
            has_matrix = True
            yield _matrix(lines, settings, taxa, label)
    if not has_matrix:
        raise invalid(label, "nexus", "it has no MATRIX in a DATA or CHARACTERS block")


def _commands(text: str, label: str) -> Iterator[tuple[str, Lines]]:
    """The name of each in lower case, and the rest of it without comments."""
    command, lines, place = "", Lines([[]]), 0
    while found := _TOKEN.search(text, place):
        token, place = found[0], found.end()
        if token == "[":
            place = _end_of_comment(text, place, label)
        elif token == "\n":
            lines.append([])
        elif token == ";":
            yield command, list(filter(None, lines))
            command, lines = "", [[]]
        elif command:
            lines[-1].append(token)
        elif token.upper() != "#NEXUS":
            command = token.lower()
    if command == "matrix":
        raise invalid(label, "nexus", "its matrix is cut off before the closing ;")


def _end_of_comment(text: str, place: int, label: str) -> int:
    depth = 1
    for bracket in _BRACKET.finditer(text, place):
        if not (depth := depth + (1 if bracket[0] == "[" else -1)):
            return bracket.end()
    line = text.count("\n", 0, place) + 1
    raise invalid(label, "nexus", f"the comment that opens in line {line} is never closed")


def _matrix(lines: Lines, settings: dict[str, str], taxa: list[str], label: str) -> TextAlignment:
    def is_set(name: str) -> bool:
        return settings.get(name, "no").lower() != "no"

    kind = settings.get("datatype", "").lower()
    if kind in ("standard", "continuous", "restriction") or is_set("transpose"):
        raise invalid(
            label,
            "nexus",
            "its matrix is transposed" if is_set("transpose") else f"it holds {kind} characters, not sequences",
        )
    if not all(re.fullmatch("[0-9]{1,18}", settings.get(name, "")) for name in ("ntax", "nchar")):
        raise invalid(label, "nexus", "NTAX and NCHAR must be given before the matrix")
    count, width = int(settings["ntax"]), int(settings["nchar"])
    if is_set("nolabels") or settings.get("labels", "").lower() == "no":
        lines = [[taxa[number % len(taxa)], *line] for number, line in enumerate(lines if taxa else [])]
    is_nucleic = kind in ("dna", "rna", "nucleotide")
    # Some files are interleaved without saying so.
    readings = [_interleaved, _sequential] if is_set("interleave") else [_sequential, _interleaved]
    faults = []
    for read in readings:
        rows = read(lines, width, is_nucleic)
        faults.append(size_fault(rows, count, width))
        if not faults[-1]:
            marks = (settings.get(name, "") for name in ("gap", "missing", "matchchar"))
            return alignment_of(with_usual_marks(rows, *marks), may_have_dittos=True)
    raise invalid(label, "nexus", faults[len(lines) == count and not is_set("interleave")])


def _name(word: str) -> str:
    is_quoted = len(word) > 1 and word[0] == word[-1] == "'"
    return "_".join(word[1:-1].replace("''", "'").split()) if is_quoted else word


def _symbols(words: list[str], is_nucleic: bool) -> str:
    """With one ambiguous letter for each list of states, such as {AG}."""

    def letter(found: re.Match[str]) -> str:
        states = frozenset(found[1].upper().replace(",", ""))
        if len(states) == 1:
            return min(states)
        return _CODES.get(frozenset(state.replace("U", "T") for state in states), "N") if is_nucleic else "X"

    return _SEVERAL_STATES.sub(letter, "".join(words))


def _interleaved(lines: Lines, width: int, is_nucleic: bool) -> NamedRows:
    rows: dict[str, list[str]] = {}
    for name, *words in lines:
        rows.setdefault(_name(name), []).extend(words)
    return [(name, _symbols(words, is_nucleic)) for name, words in rows.items()]


def _sequential(lines: Lines, width: int, is_nucleic: bool) -> NamedRows:
    rows, remaining = [], iter(lines)
    for name, *words in remaining:
        pieces = [_symbols(words, is_nucleic)]
        size = len(pieces[0])
        while size < width and (words := next(remaining, [])):
            pieces.append(_symbols(words, is_nucleic))
            size += len(pieces[-1])
        rows.append((_name(name), "".join(pieces)))
    return rows
