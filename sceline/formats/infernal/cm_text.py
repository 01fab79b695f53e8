"""Reads one covariance model in the text format of Infernal 1.1, from its version line to its `//`."""

from ..._errors import ScelineError
from ...model.covariance import BASES, NO_COLUMN, NODE_NAMES, CovarianceHeader, CovarianceModel, Node, nodes_of
from .listed_model import ListedState, Naming, checked_model

_VERSION = "INFERNAL1/a"
_STATE_FIELDS = 10  # before a state's scores
_CHILD_COUNT_FIELD = 5
# Where a node's line has the symbol of its left column, after its `]`. That of its right column follows.
_MAP_FIELD, _CONSENSUS_FIELD, _REFERENCE_FIELD = 0, 2, 4
_NODE_FIELDS = 6
_MAX_DIGITS = 10
# Infernal's values for the lines that a file may lack.
_DEFAULTS = {
    "PBEGIN": "0.05",
    "PEND": "0.05",
    "N3OMEGA": "1.52588e-05",
    "ELSELF": "-0.08926734",
    "NULL": "0 0 0 0",
    "CKSUM": "0",
}


def text_naming(text: str) -> Naming:
    """What the header says of the model. The rest is not read."""
    values, _ = _split_header(text)
    return Naming(values["NAME"], values.get("ACC", ""), values.get("DESC", ""), _whole_number(values["CLEN"], "CLEN"))


def parse_text(text: str) -> CovarianceModel:
    """Parse and check the model."""
    values, body = _split_header(text)
    background = [2**bits / BASES for bits in _numbers(values["NULL"].split(), "NULL")]
    pair_background = [left * right for left in background for right in background]
    kinds: dict[int, int] = {}  # these three are by the nodes' numbers, which are not in the order of the file
    symbols: dict[int, list[str]] = {}
    states: dict[int, list[ListedState]] = {}
    number = None
    for line in body.splitlines():
        line = line.strip()
        if line.startswith("["):
            number, kind, node_symbols = _parse_node(line)
            if number in kinds:
                raise ScelineError(f"node {number} is there twice")
            kinds[number], symbols[number], states[number] = kind, node_symbols, []
        elif line and not line.startswith(("#", "//")):
            if number is None:
                raise ScelineError("it has a state before its first node")
            states[number].append(_parse_state(line, background, pair_background))

    numbers = range(len(kinds))
    if sorted(kinds) != list(numbers):
        raise ScelineError("a node is missing")
    node_kinds = tuple(kinds[number] for number in numbers)
    nodes = nodes_of(node_kinds)
    if nodes[0].stop != _whole_number(values["CLEN"], "CLEN"):
        raise ScelineError(f"its nodes have {nodes[0].stop} columns, and CLEN says {values['CLEN']}")
    has_reference = values.get("RF", "").lower() == "yes"
    seed_columns = _annotation(nodes, symbols, _MAP_FIELD) if values.get("MAP", "").lower() == "yes" else []
    header = CovarianceHeader(
        node_kinds=node_kinds,
        consensus="".join(_annotation(nodes, symbols, _CONSENSUS_FIELD)),
        reference="".join(_annotation(nodes, symbols, _REFERENCE_FIELD)) if has_reference else "",
        seed_columns=tuple(_whole_number(word, "MAP") - 1 for word in seed_columns),
        checksum=_whole_number(values["CKSUM"], "CKSUM"),
        background=tuple(background),
        local_begin=_first_number(values, "PBEGIN")[0],
        local_end=_first_number(values, "PEND")[0],
        local_end_bits=_first_number(values, "ELSELF")[0],
        composition_prior=_first_number(values, "N3OMEGA")[0],
        ga=_first_number(values, "GA"),
        tc=_first_number(values, "TC"),
        nc=_first_number(values, "NC"),
    )
    return checked_model(header, [states[number] for number in numbers])


def _split_header(text: str) -> tuple[dict[str, str], str]:
    """The rest of each header line by its tag, and the text after the header."""
    version = text[:80].split()[0]
    if version != _VERSION:
        raise ScelineError(f"it starts with {version[:20]!r}, and only the format {_VERSION} is known")
    values = dict(_DEFAULTS)
    start = 0
    while (stop := text.find("\n", start)) >= 0:
        match text[start:stop].split(maxsplit=1):
            case ["CM"]:
                break
            case [tag, value]:
                values[tag] = value.rstrip()
        start = stop + 1
    else:
        raise ScelineError("it has no line `CM` after its header")
    for tag in "NAME", "CLEN", "ALPH":
        if tag not in values:
            raise ScelineError(f"it has no {tag} line")
    if values["ALPH"].upper() not in ("RNA", "DNA"):
        raise ScelineError("its alphabet is not RNA")
    return values, text[stop:]


def _parse_node(line: str) -> tuple[int, int, list[str]]:
    """The number, the kind and the annotation of a line such as `[ MATP 2 ] 1 117 G C - -`."""
    bracketed, _, annotation = line[1:].partition("]")
    symbols = annotation.split()
    match bracketed.split():
        case [name, number] if name in NODE_NAMES and number.isdecimal() and len(symbols) == _NODE_FIELDS:
            return _whole_number(number, "the number of a node"), NODE_NAMES.index(name), symbols
    raise ScelineError(f"{' '.join(line.split())[:40]!r} is not the line of a node")


def _parse_state(line: str, background: list[float], pair_background: list[float]) -> ListedState:
    fields = line.split()
    if len(fields) < _STATE_FIELDS or not fields[1].isdecimal():
        raise ScelineError(f"{' '.join(fields)[:40]!r} is not the line of a state")
    state_type, number = fields[:2]
    odds = [2**bits for bits in _numbers(fields[_STATE_FIELDS:], f"state {number}")]
    # A B state has its right child in place of a count.
    children = 0 if state_type == "B" else _whole_number(fields[_CHILD_COUNT_FIELD], f"a count of state {number}")
    shares = pair_background if state_type == "MP" else background
    if len(odds) - children not in (0, len(shares)):
        raise ScelineError(f"state {number} has too many or too few scores")
    return state_type, odds[:children], [each * share for each, share in zip(odds[children:], shares, strict=False)]


def _numbers(words: list[str], owner: str) -> list[float]:
    """Scores in bits, where `*` stands for a probability of 0. None is so high that 2 to its power overflows."""
    try:
        return [float("-inf") if word == "*" else min(float(word), 1000) for word in words]
    except ValueError:
        raise ScelineError(f"{owner} has a score that is not a number") from None


def _whole_number(word: str, tag: str) -> int:
    if not word.isdecimal() or len(word) > _MAX_DIGITS:
        raise ScelineError(f"{tag} is not a whole number")
    return int(word)


def _first_number(values: dict[str, str], tag: str) -> tuple[float, ...]:
    """The number on a header line, or nothing if there is no such line."""
    try:
        return (float(values[tag].split()[0].removesuffix(";")),) if tag in values else ()
    except ValueError:
        raise ScelineError(f"{tag} is not a number") from None


def _annotation(nodes: list[Node], symbols: dict[int, list[str]], field: int) -> list[str]:
    """One word per column, from this field of the nodes' lines and the next."""
    line = [""] * nodes[0].stop
    for number, node in enumerate(nodes):
        if node.left != NO_COLUMN:
            line[node.left] = symbols[number][field]
        if node.right != NO_COLUMN:
            line[node.right] = symbols[number][field + 1]
    return line
