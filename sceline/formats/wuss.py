"""Reads and writes the base pairs of an SS_cons line, which is in WUSS notation.

We write full WUSS, as cmalign does. A stem is `<>`, and one that closes a multiloop of such stems is `()`, then `[]`
and then `{}`. An unpaired column is `_` in a hairpin, `-` in a bulge or an interior loop, `,` in a multiloop, and `:`
at the two ends. Letters mark pseudoknots: the pairs that cross others.
"""

from collections.abc import Iterable, Sequence

from .._errors import ScelineError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..model.family import FamilyModel

type Pair = tuple[int, int]  # two columns, from 0, the lower first

_OPENING_BRACKETS, _CLOSING_BRACKETS = "<([{", ">)]}"  # by level
_KNOT_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_OPENER_OF = dict(zip(_CLOSING_BRACKETS + _KNOT_LETTERS.lower(), _OPENING_BRACKETS + _KNOT_LETTERS, strict=True))


def model_structure(model: FamilyModel) -> str:
    """The model's SS_cons line, with a symbol for each of its columns. It is empty if the model has no structure.

    It is the seed's, or for a seed without one shows the base pairs that the build found.
    """
    if not model.alphabet.is_nucleic:
        return ""
    if model.seed.structure:
        try:
            return structure_at(model.seed.structure, model.seed.match_columns)
        except ScelineError:  # it is unbalanced, which `build` has noted
            return ""
    pairs = _coupled_base_pairs(model)
    return structure_line(pairs, model.length) if pairs else ""


def _coupled_base_pairs(model: FamilyModel) -> list[Pair]:
    """The base pairs among the model's couplings, the strongest helix first. No others have a term for two gaps."""
    if model.kind != "anchored":  # the paper's model couples the gaps of any two columns
        return []
    couplings, gap = model.hamiltonian.couplings, model.alphabet.gap
    return [(i, j) for k, (i, j) in enumerate(couplings.pairs.tolist()) if couplings.blocks[k][gap][gap]]


def annotated_pairs(structure: str, match_columns: Iterable[int]) -> list[Pair]:
    """The model's columns that an SS_cons line pairs, pseudoknots included. An unbalanced line is an error.

    The line spans all of the seed's columns. A pair is left out unless both of its columns are match columns.
    """
    model_column = {seed_column: column for column, seed_column in enumerate(match_columns)}
    open_places: dict[str, list[int]] = {opener: [] for opener in _OPENER_OF.values()}
    pairs = []
    unmatched = []
    for place, mark in enumerate(structure):
        if mark in open_places:
            open_places[mark].append(place)
        elif mark in _OPENER_OF:
            partners = open_places[_OPENER_OF[mark]]
            if not partners:
                unmatched.append(place)
                continue
            partner = partners.pop()
            if partner in model_column and place in model_column:
                pairs.append((model_column[partner], model_column[place]))
    for places in open_places.values():
        unmatched += places
    if unmatched:
        first = min(unmatched)
        raise ScelineError(f"{structure[first]!r} in column {first + 1} of SS_cons has no partner")
    return pairs


def structure_at(structure: str, columns: Sequence[int]) -> str:
    """An SS_cons line cut down to these of its columns, in full WUSS. A base that loses its partner is unpaired.

    Pseudoknots keep their letters, so cmbuild, which ignores those, takes the same pairs from both lines.
    """
    pairs_by_opener: dict[str, list[Pair]] = {}
    for i, j in annotated_pairs(structure, columns):
        pairs_by_opener.setdefault(structure[columns[i]], []).append((i, j))
    knots = {letter: pairs_by_opener.pop(letter) for letter in _KNOT_LETTERS if letter in pairs_by_opener}
    # ViennaRNA lets brackets of different kinds cross. The rarer kind then gets letters.
    by_frequency = sorted(pairs_by_opener.values(), key=len, reverse=True)
    return structure_line([pair for pairs in by_frequency for pair in pairs], len(columns), knots)


def structure_line(pairs: Iterable[Sequence[int]], length: int, knots: dict[str, list[Pair]] | None = None) -> str:
    """Full WUSS for so many columns. `knots` has further pairs, by the capital letter that they must get.

    Each pair in turn gets brackets, or else the first letter with which it crosses no other pair.
    """
    nested = _Layer(length)
    lettered = {letter: _Layer(length, (knots or {}).get(letter, ())) for letter in _KNOT_LETTERS}
    layers = nested, *lettered.values()
    for i, j in pairs:
        for layer in layers:
            if not layer.is_crossed_by(i, j):
                layer.add(i, j)
                break
    symbols = _nested_symbols(nested)
    for letter, layer in lettered.items():
        for i, j in layer.closing.items():
            symbols[i], symbols[j] = letter, letter.lower()
    return "".join(symbols)


class _Layer:
    """Some pairs, of which no two cross."""

    def __init__(self, length: int, pairs: Iterable[Pair] = ()) -> None:
        self.is_paired = bytearray(length)
        self.closing: dict[int, int] = {}  # the second column of each pair, by its first
        for i, j in pairs:
            self.add(i, j)

    def add(self, i: int, j: int) -> None:
        self.is_paired[i] = self.is_paired[j] = True
        self.closing[i] = j

    def is_crossed_by(self, i: int, j: int) -> bool:
        """Whether a column between i and j has its partner outside them. Whole stems are stepped over."""
        place = i
        while (place := self.is_paired.find(True, place + 1, j)) >= 0:
            place = self.closing.get(place, j)
            if place >= j:
                return True
        return False

    def loop(self, start: int, stop: int) -> tuple[list[int], list[int]]:
        """The loop in these columns: the first column of each stem that branches off it, and its unpaired columns."""
        stems: list[int] = []
        unpaired: list[int] = []
        while start < stop:
            (stems if start in self.closing else unpaired).append(start)
            start = self.closing.get(start, start) + 1
        return stems, unpaired


def _nested_symbols(layer: _Layer) -> list[str]:
    """The symbol of each column, in full WUSS."""
    symbols = [":"] * len(layer.is_paired)
    levels: dict[int, int] = {}  # of each pair's brackets, by its first column
    for i, j in sorted(layer.closing.items(), reverse=True):  # so a pair comes after all those inside it
        stems, unpaired = layer.loop(i + 1, j)
        is_multiloop = len(stems) > 1
        level = max([levels[stem] for stem in stems], default=0) + is_multiloop
        levels[i] = level = min(level, len(_OPENING_BRACKETS) - 1)
        symbols[i], symbols[j] = _OPENING_BRACKETS[level], _CLOSING_BRACKETS[level]
        for place in unpaired:
            symbols[place] = _loop_mark(len(stems) + 1)
    # Unlike Easel, cmalign marks the columns between the outermost stems as a loop of those, and Rfam follows it.
    stems, unpaired = layer.loop(0, len(symbols))
    for place in unpaired:
        if stems and stems[0] < place < stems[-1]:
            symbols[place] = _loop_mark(len(stems))
    return symbols


def _loop_mark(stems: int) -> str:
    """The symbol of an unpaired column in a loop where so many stems meet."""
    return {1: "_", 2: "-"}.get(stems, ",")
