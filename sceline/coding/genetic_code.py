"""NCBI's genetic codes as lookup tables, what random DNA translates to, and which code fits some genes best."""

from contextlib import suppress
from functools import cache, cached_property

import numpy as np
from pyhmmer import easel

from .._errors import ScelineError
from .._frozen import Frozen
from .._ndarrays import Bytes, Doubles, Offsets
from .._notes import Notes, RunNote, Tally
from ..model.alphabet import AMINO, DNA

CODON = 3  # bases
STANDARD = 1
_HIGHEST_NUMBER = 33  # of NCBI's tables; pyhmmer lacks some
BASES = DNA.gap
CODONS = BASES**CODON
UNKNOWN_RESIDUE = AMINO.symbols.index("X")
_PSEUDOCOUNTS_PER_BASE = 5
# Where several tables fit equally well, these are named first, as the most widely used.
_COMMON_TABLES = (1, 4, 5, 2, 6)
# Another table is advised if the inner stops are too many for pseudogenes, and it would leave hardly any.
_MIN_STOPS_FOR_ADVICE = 3
_MIN_STOPS_PER_CODON = 0.002
_MAX_SHARE_OF_STOPS_LEFT = 0.15


class GeneticCode(Frozen, eq=False):
    """One of NCBI's translation tables. `genetic_code` makes it."""

    number: int
    description: str
    # By the codes of three bases, the code of their residue or of `*`. A codon with ambiguous bases has the residue
    # that all its meanings have, or else X.
    residues: Bytes

    @cached_property
    def by_codon(self) -> Bytes:
        """The residue of each of the 64 codons, in the order of `count_codons`."""
        return self.residues[:BASES, :BASES, :BASES].ravel()

    def coding_odds(self, bases: Bytes) -> Doubles:
        """By residue code, its log-odds in a protein against random DNA with the composition of these bases, in nats.

        They are 0 for X and `*`. As proteins have no stops, the others are a little above 0 on average even where the
        two compositions agree.
        """
        counts = np.bincount(bases, minlength=BASES)[:BASES] + _PSEUDOCOUNTS_PER_BASE
        frequencies = counts / counts.sum()
        of_codons = (frequencies[:, None, None] * frequencies[:, None] * frequencies).ravel()
        by_chance = np.bincount(self.by_codon, of_codons)[: AMINO.gap]
        odds = np.zeros(len(AMINO.symbols))
        odds[: AMINO.gap] = np.log(np.asarray(AMINO.background) / by_chance)
        return odds


@cache
def genetic_code(number: int | None) -> GeneticCode:
    """The table of this number. None is the standard one."""
    number = STANDARD if number is None else number
    if number not in _available_numbers():
        choices = ", ".join(map(str, _available_numbers()))
        raise ScelineError(f"there is no genetic code {number!r} here: choose one of NCBI's tables {choices}")
    table = easel.GeneticCode(number)
    symbols = len(DNA.symbols)
    triples = np.indices((symbols,) * 3, np.uint8).reshape(3, -1).T.ravel()
    triples[(triples == DNA.gap) | (triples == DNA.stop)] = DNA.symbols.index("N")
    residues = np.array(table.translate(triples.tobytes()), np.uint8).reshape((symbols,) * 3)
    return GeneticCode(number, table.description, residues)


@cache
def _available_numbers() -> list[int]:
    numbers = []
    for number in range(1, _HIGHEST_NUMBER + 1):
        with suppress(ValueError):
            easel.GeneticCode(number)
            numbers.append(number)
    return numbers


def count_codons(bases: Bytes, starts: Offsets, stops: Offsets) -> Offsets:
    """How often each of the 64 codons is among these stretches. One that is short or ambiguous is left out."""
    triples = bases[starts[stops - starts == CODON, None] + np.arange(CODON)].astype(np.int64)
    is_plain = (triples < BASES).all(axis=1)
    return np.bincount(triples[is_plain] @ [BASES**2, BASES, 1], minlength=CODONS)


def advise_on_genetic_code(code: GeneticCode, notes: Notes) -> None:
    """Name a table that fits better, if the codons that the notes have tallied hold many stops under this one."""
    counts = np.array(notes.tally(Tally.INNER_CODONS) or [0] * CODONS)

    def stops_under(number: int) -> int:
        return int(counts[genetic_code(number).by_codon == AMINO.stop].sum())

    stops = stops_under(code.number)
    if notes.has_remark(RunNote.NOT_ONE_FAMILY):  # then the frames are guesses
        return
    if stops < max(_MIN_STOPS_FOR_ADVICE, _MIN_STOPS_PER_CODON * counts.sum()):
        return
    best = min([*_COMMON_TABLES, *_available_numbers()], key=stops_under)
    if stops_under(best) <= _MAX_SHARE_OF_STOPS_LEFT * stops:
        equals = [str(each) for each in _available_numbers() if each != best and stops_under(each) == stops_under(best)]
        others = f"; table {' or '.join(equals)} fits as well" if equals else ""
        notes.remark(
            RunNote.OTHER_GENETIC_CODE,
            f"genetic code {code.number} gives {stops} inner stop codons, and table {best} "
            f"({genetic_code(best).description}) would give {stops_under(best)}: try --gencode {best}{others}",
        )
