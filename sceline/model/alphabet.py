"""The three alphabets, coded as Easel codes them: residues, the gap, ambiguous letters, then `*`."""

from __future__ import annotations

from functools import cached_property

from .._arrays import array_of
from .._errors import ScelineError
from .._frozen import Frozen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import DoubleBuffer

INVALID = 255  # the code of a byte that is not a symbol of the alphabet
GAP_SYMBOLS = "-._~"
_BYTE_VALUES = 256  # the length of a `bytes.translate` table
# HMMER's background frequencies, in the order of _AMINO_ACIDS.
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
        """Pickle by name. Alphabets are compared by identity, so unpickling must not make a second object."""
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
        frequencies = (1.0,) * len(self.residues) if self.is_nucleic else _AMINO_FREQUENCIES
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
        table = bytearray([INVALID]) * _BYTE_VALUES
        for symbol, code in codes.items():
            table[ord(symbol)] = code
            table[ord(symbol.lower())] = code
        return bytes(table)

    @cached_property
    def decoding(self) -> bytes:
        """A `bytes.translate` table from codes to upper-case symbols."""
        return self.symbols.encode().ljust(_BYTE_VALUES, b"?")

    @cached_property
    def complements(self) -> bytes:
        """A `bytes.translate` table from the code of a nucleotide, ambiguous or not, to that of its complement."""
        partners = self.symbols.translate(str.maketrans("ACGTURYMKHBVD", "TGCAAYRKMDVBH"))
        return partners.encode().translate(self.encoding).ljust(_BYTE_VALUES, bytes([INVALID]))

    @cached_property
    def shares(self) -> DoubleBuffer:
        """(symbols, residues + gap): the weight of each letter in a symbol, equal for all that it may mean."""
        letters = self.symbols[: self.gap + 1]
        shares = []
        for symbol in self.symbols:
            meanings = self.ambiguous.get(symbol, symbol)
            shares += [1 / len(meanings) if letter in meanings else 0.0 for letter in letters]
        return array_of(shares, "d", (len(self.symbols), len(letters)))


def _nucleic_alphabet(name: str, fourth_base: str, read_as_fourth: str) -> Alphabet:
    """RNA, whose fourth base is U and which reads T as U; or DNA, for which it is the other way round."""
    iupac = {"R": "AG", "Y": "CT", "M": "AC", "K": "GT", "S": "CG", "W": "AT"}
    iupac |= {"H": "ACT", "B": "CGT", "V": "ACG", "D": "AGT", "N": "ACGT"}
    ambiguous = {symbol: bases.replace("T", fourth_base) for symbol, bases in iupac.items()}
    return Alphabet(name, "ACG" + fourth_base, ambiguous, synonyms={read_as_fourth: fourth_base, "X": "N", "I": "A"})


_AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
_AMBIGUOUS_AMINO_ACIDS = {"B": "DN", "J": "IL", "Z": "EQ", "O": "K", "U": "C", "X": _AMINO_ACIDS}
AMINO = Alphabet("amino", _AMINO_ACIDS, _AMBIGUOUS_AMINO_ACIDS, synonyms={})
RNA = _nucleic_alphabet("rna", fourth_base="U", read_as_fourth="T")
DNA = _nucleic_alphabet("dna", fourth_base="T", read_as_fourth="U")


def alphabet_named(name: str) -> Alphabet:
    """The alphabet called `amino`, `rna` or `dna`."""
    for alphabet in AMINO, RNA, DNA:
        if alphabet.name == name:
            return alphabet
    raise ScelineError(f"unknown alphabet {name!r}: choose amino, rna or dna")
