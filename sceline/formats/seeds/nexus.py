"""Parses the DATA and CHARACTERS blocks of NEXUS."""

import re
from collections.abc import Iterator
from itertools import cycle

from ...model.alphabet import DNA
from .text_alignment import (
    SIZE_PATTERN,
    NamedRows,
    TextAlignment,
    format_error,
    from_named_rows,
    size_fault,
    with_standard_symbols,
)

_TOKEN = re.compile(r"[\n;\[]|'(?:[^'\n]|'')*'|[^\s;\[]+")
_BRACKET = re.compile(r"[\[\]]")
_SETTING = re.compile(r"""(\w+)(?:\s*=\s*("[^"]*"|'[^']*'|\S+))?""")
_SEVERAL_STATES = re.compile(r"[{(]([^{}()]*)[})]")
_IUPAC_CODES = {frozenset(bases): code for code, bases in DNA.ambiguous.items()}

Lines = list[list[str]]  # the words of each line


def nexus_alignments(text: str, label: str) -> Iterator[TextAlignment]:
    """Yield each matrix of sequences in the text. Trees and other blocks are skipped."""
    block = ""
    settings: dict[str, str] = {}
    taxa: list[str] = []
    has_matrix = False
    for command, lines in _commands(text, label):
        words = [word for line in lines for word in line]
        if command == "begin":
            block = "".join(words).lower()
            # The number of taxa carries over from a TAXA block.
            settings = {name: value for name, value in settings.items() if name == "ntax"}
        elif block not in ("taxa", "data", "characters"):
            continue
        elif command in ("dimensions", "format"):
            settings |= {name.lower(): value.strip("\"'") for name, value in _SETTING.findall(" ".join(words))}
        elif command == "taxlabels":
            taxa = words
        elif command == "matrix":
            has_matrix = True
            yield _parse_matrix(lines, settings, taxa, label)
    if not has_matrix:
        raise format_error(label, "nexus", "it has no MATRIX in a DATA or CHARACTERS block")


def _commands(text: str, label: str) -> Iterator[tuple[str, Lines]]:
    """Yield each command up to its semicolon: its name in lower case, and the rest of it without comments."""
    command = ""
    lines: Lines = [[]]
    position = 0
    while found := _TOKEN.search(text, position):
        token, position = found[0], found.end()
        if token == "[":
            position = _end_of_comment(text, position, label)
        elif token == "\n":
            lines.append([])
        elif token == ";":
            yield command, list(filter(None, lines))
            command = ""
            lines = [[]]
        elif command:
            lines[-1].append(token)
        elif token.upper() != "#NEXUS":
            command = token.lower()
    if command == "matrix":
        raise format_error(label, "nexus", "its matrix is cut off before the closing ;")


def _end_of_comment(text: str, position: int, label: str) -> int:
    """The position after the bracket that closes the comment which is open at this position. Comments may nest."""
    depth = 1
    for bracket in _BRACKET.finditer(text, position):
        depth += 1 if bracket[0] == "[" else -1
        if depth == 0:
            return bracket.end()
    line = text.count("\n", 0, position) + 1
    raise format_error(label, "nexus", f"the comment that opens in line {line} is never closed")


def _parse_matrix(lines: Lines, settings: dict[str, str], taxa: list[str], label: str) -> TextAlignment:
    """Parse the lines of a MATRIX command, under the settings of its block's DIMENSIONS and FORMAT."""
    datatype = settings.get("datatype", "").lower()
    if _is_set(settings, "transpose"):
        raise format_error(label, "nexus", "its matrix is transposed")
    if datatype in ("standard", "continuous", "restriction"):
        raise format_error(label, "nexus", f"it holds {datatype} characters, not sequences")
    if not all(re.fullmatch(SIZE_PATTERN, settings.get(name, "")) for name in ("ntax", "nchar")):
        raise format_error(label, "nexus", "NTAX and NCHAR must be given before the matrix")
    if _is_set(settings, "nolabels") or settings.get("labels", "").lower() == "no":
        lines = _with_taxon_names(lines, taxa)
    rows = _fitting_rows(lines, settings, label, is_nucleic=datatype in ("dna", "rna", "nucleotide"))
    rows = with_standard_symbols(
        rows, gap=settings.get("gap", ""), missing=settings.get("missing", ""), ditto=settings.get("matchchar", "")
    )
    return from_named_rows(rows, may_have_dittos=True)


def _is_set(settings: dict[str, str], name: str) -> bool:
    return settings.get(name, "no").lower() != "no"


def _with_taxon_names(lines: Lines, taxa: list[str]) -> Lines:
    """Start the lines of a matrix that has no labels with the names of the taxa, in turn."""
    return [[name, *line] for name, line in zip(cycle(taxa), lines)]


def _fitting_rows(lines: Lines, settings: dict[str, str], label: str, is_nucleic: bool) -> NamedRows:
    """The rows in the declared layout if that fits NTAX and NCHAR, or else in the other.

    Some files are interleaved without saying so.
    """
    count, width = int(settings["ntax"]), int(settings["nchar"])
    is_declared_interleaved = _is_set(settings, "interleave")
    layouts = (
        [_read_interleaved, _read_sequential] if is_declared_interleaved else [_read_sequential, _read_interleaved]
    )
    faults = {}
    for read in layouts:
        rows = read(lines, width, is_nucleic)
        faults[read] = size_fault(rows, count, width)
        if not faults[read]:
            return rows
    # With one line per row, the interleaved reading names a short row, which the sequential one joins to the next.
    likely_layout = _read_interleaved if is_declared_interleaved or len(lines) == count else _read_sequential
    raise format_error(label, "nexus", faults[likely_layout])


def _unquoted_name(word: str) -> str:
    is_quoted = len(word) > 1 and word[0] == word[-1] == "'"
    return "_".join(word[1:-1].replace("''", "'").split()) if is_quoted else word


def _join_symbols(words: list[str], is_nucleic: bool) -> str:
    """Join the words of a row, with one ambiguous letter for each list of states, such as {AG}."""

    def letter(found: re.Match[str]) -> str:
        states = frozenset(found[1].upper().replace(",", ""))
        if len(states) == 1:
            [state] = states
            return state
        if not is_nucleic:
            return "X"
        return _IUPAC_CODES.get(frozenset(state.replace("U", "T") for state in states), "N")

    return _SEVERAL_STATES.sub(letter, "".join(words))


def _read_interleaved(lines: Lines, width: int, is_nucleic: bool) -> NamedRows:
    """Each line starts with the name of the row that it continues. `width` is unused."""
    rows: dict[str, list[str]] = {}
    for name, *words in lines:
        rows.setdefault(_unquoted_name(name), []).extend(words)
    return [(name, _join_symbols(words, is_nucleic)) for name, words in rows.items()]


def _read_sequential(lines: Lines, width: int, is_nucleic: bool) -> NamedRows:
    """Each row starts with its name, and takes as many lines as it needs to reach the width."""
    rows = []
    remaining = iter(lines)
    for name, *words in remaining:
        pieces = [_join_symbols(words, is_nucleic)]
        size = len(pieces[0])
        while size < width and (words := next(remaining, [])):
            pieces.append(_join_symbols(words, is_nucleic))
            size += len(pieces[-1])
        rows.append((_unquoted_name(name), "".join(pieces)))
    return rows
