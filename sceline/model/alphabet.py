"""The three alphabets, coded as Easel codes them: residues, the gap, ambiguous letters, then `*`."""

from __future__ import annotations

from functools import cached_property

from .._arrays import array_of
from .._errors import ScelineError
from .._frozen import Frozen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import DoubleBuffer

INVALID = 255
GAP_SYMBOLS = "-._~"
_AMINO_FREQUENCIES = (
    0.0787945, 0.0151600, 0.0535222, 0.0668298, 0.0397062, 0.0695071, 0.0229198, 0.0590092, 0.0594422, 0.0963728,
    0.0237718, 0.0414386, 0.0482904, 0.0395639, 0.0540978, 0.0683364, 0.0540687, 0.0673417, 0.0114135, 0.0304133,
)  # fmt: skip


class Alphabet(Frozen, eq=False):
    """The symbols of proteins, RNA or DNA. A code is a symbol's index in `symbols`."""

    name: str
    residues: str
    ambiguous: dict[str, str]  # symbol: the residues that it may stand for
    synonyms: dict[str, str]  # symbol: how it is respelled

    def __reduce__(self) -> tuple[object, tuple[str]]:
        """There is one of each, also in what comes back from a temporary file or a cluster."""
        return alphabet_named, (self.name,)

    @property
    def gap(self) -> int:
        """The code of the gap, which is also the number of residues."""
        return len(self.residues)

    @property
    def stop(self) -> int:
        """The code of `*`, the last one. It is kept in a sequence, but never fills a column."""
        return len(self.symbols) - 1

    @property
    def is_nucleic(self) -> bool:
        return self.name != "amino"

    @cached_property
    def background(self) -> DoubleBuffer:
        """The frequencies of the residues in unrelated sequences. They are HMMER's, so that scores compare."""
        frequencies = (1.0,) * 4 if self.is_nucleic else _AMINO_FREQUENCIES
        total = sum(frequencies)
        return array_of([frequency / total for frequency in frequencies], "d")

    @cached_property
    def symbols(self) -> str:
        """The residues, the gap, the ambiguous letters, and `*`."""
        return f"{self.residues}-{''.join(self.ambiguous)}*"

    @cached_property
    def encoding(self) -> bytes:
        """A `bytes.translate` table from symbols of either case to codes, or to INVALID."""
        codes = {symbol: code for code, symbol in enumerate(self.symbols)}
        codes |= {symbol: codes[meant] for symbol, meant in self.synonyms.items()}
        codes |= dict.fromkeys(GAP_SYMBOLS, self.gap)
        return bytes(codes.get(chr(byte).upper(), INVALID) if byte < 128 else INVALID for byte in range(256))

    @cached_property
    def decoding(self) -> bytes:
        """A `bytes.translate` table from codes to upper-case symbols."""
        return self.symbols.encode().ljust(256, b"?")

    @cached_property
    def complements(self) -> bytes:
        """A `bytes.translate` table from the code of a nucleotide, ambiguous or not, to that of its complement."""
        partners = self.symbols.translate(str.maketrans("ACGTURYMKHBVD", "TGCAAYRKMDVBH"))
        return partners.encode().translate(self.encoding).ljust(256, bytes([INVALID]))

    @cached_property
    def shares(self) -> DoubleBuffer:
        """(symbols, residues + gap): how each symbol divides among the letters that have parameters."""
        meanings = [self.ambiguous.get(symbol, symbol) for symbol in self.symbols]
        shares = [(letter in meant) / len(meant) for meant in meanings for letter in self.symbols[: self.gap + 1]]
        return array_of(shares, "d", (len(self.symbols), self.gap + 1))


def _nucleic(name: str, fourth: str, other_fourth: str) -> Alphabet:
    iupac = {"R": "AG", "Y": "CT", "M": "AC", "K": "GT", "S": "CG", "W": "AT"}
    iupac |= {"H": "ACT", "B": "CGT", "V": "ACG", "D": "AGT", "N": "ACGT"}
    ambiguous = {symbol: bases.replace("T", fourth) for symbol, bases in iupac.items()}
    return Alphabet(name, "ACG" + fourth, ambiguous, {other_fourth: fourth, "X": "N", "I": "A"})


_AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
AMINO = Alphabet("amino", _AMINO_ACIDS, {"B": "DN", "J": "IL", "Z": "EQ", "O": "K", "U": "C", "X": _AMINO_ACIDS}, {})
RNA = _nucleic("rna", "U", "T")
DNA = _nucleic("dna", "T", "U")


def alphabet_named(name: str) -> Alphabet:
    """The alphabet called `amino`, `rna` or `dna`."""
    for alphabet in AMINO, RNA, DNA:
        if alphabet.name == name:
            return alphabet
    raise ScelineError(f"unknown alphabet {name!r}: choose amino, rna or dna")
