"""What a search is asked to do. The names and meanings are HMMER's."""

import math
from typing import Any

from .._errors import ScelineError
from .._frozen import Frozen, as_dict
from ..model.alphabet import Alphabet
from ..model.hamiltonian import check_end_mode

CUTOFFS = {"ga": "gathering", "tc": "trusted", "nc": "noise"}
STRANDS = {"both": "+-", "watson": "+", "crick": "-"}

_HMMSEARCH_FILTERS, _NHMMER_FILTERS = (0.02, 1e-3, 1e-5), (0.02, 3e-3, 3e-5)
# Looser than HMMER's, so that couplings can rescue what the profile alone scores poorly.
_PROTEIN_FILTERS = 0.02, 0.01, 3e-4
_NUCLEIC_FILTERS = 0.15, 0.05, 5e-3
# Past this length a profile needs less help, and each false candidate costs more.
_SHORT_MODEL = 150
_LEAST_F3 = 3e-5
_EVERY_SCORE = -1e6  # bits
_DEFAULT_EVALUES = {"": 10.0, "dom": 10.0, "inc": 0.01, "incdom": 0.01}
_ABOVE_ZERO = "E", "domE", "incE", "incdomE", "Z", "domZ"


class Threshold(Frozen):
    """A limit on the E-value or on the score in bits. By default everything passes."""

    evalue: float = math.inf
    bits: float = -math.inf

    def admits(self, evalue: float, bits: float) -> bool:
        """Whether a hit passes both limits."""
        return evalue <= self.evalue and bits >= self.bits


class SearchSettings(Frozen):
    """The options of the two commands that search, by their names, checked against each other. None is the default."""

    E: float | None = None
    T: float | None = None
    domE: float | None = None
    domT: float | None = None
    incE: float | None = None
    incT: float | None = None
    incdomE: float | None = None
    incdomT: float | None = None
    cutoffs: str | None = None
    Z: float | None = None
    domZ: float | None = None
    F1: float | None = None
    F2: float | None = None
    F3: float | None = None
    max: bool = False
    nobias: bool = False
    nonull2: bool = False
    strand: str | None = None
    delta: int = 20
    ends: str = "auto"
    seed: int = 42  # of HMMER's random numbers; 0 for any

    def __post_init__(self) -> None:
        given = {name: value for name, value in as_dict(self).items() if value is not None}
        for name, value in given.items():
            if name in _ABOVE_ZERO and not value > 0:
                raise ScelineError(f"{name} must be a number above 0")
            if isinstance(value, float) and math.isnan(value):
                raise ScelineError(f"{name} must be a number")
        exclusive = [(f"{level}E", f"{level}T", "cutoffs") for level in _DEFAULT_EVALUES]
        for names in exclusive + [("max", name) for name in ("F1", "F2", "F3", "nobias")]:
            if len(both := [name for name in names if given.get(name, False) is not False]) > 1:
                raise ScelineError(f"{both[0]} and {both[1].replace('cutoffs', 'a cut-off')} exclude each other")
        for name, choices in ("cutoffs", CUTOFFS), ("strand", STRANDS):
            if name in given and given[name] not in choices:
                raise ScelineError(f"{name} may be {', '.join(choices)}, but not {given[name]!r}")
        check_end_mode(self.ends)
        if not 0 <= self.seed < 2**32:
            raise ScelineError("the seed must be from 0 to 4294967295")
        if not 0 <= self.delta <= 1000:
            raise ScelineError("delta must be from 0 to 1000")

    def threshold(self, level: str) -> Threshold:
        """Of sequences (""), domains ("dom"), and the inclusion of each ("inc", "incdom")."""
        if self.cutoffs:
            return Threshold()
        if (bits := getattr(self, level + "T")) is not None:
            return Threshold(bits=bits)
        return Threshold(evalue=getattr(self, level + "E") or _DEFAULT_EVALUES[level])

    def filters(self, alphabet: Alphabet, length: int) -> dict[str, float]:
        """The P-values F1, F2 and F3 of `sceline search`, for a model of so many columns."""
        if self.max or self.cutoffs:  # cut-offs were set on what HMMER's own filters let through
            return self.hmmer_filters(is_like_nhmmer=alphabet.is_nucleic)
        first, second, third = _NUCLEIC_FILTERS if alphabet.is_nucleic else _PROTEIN_FILTERS
        return self._given_or(first, second, max(third * min(1, _SHORT_MODEL / length) ** 2, _LEAST_F3))

    def hmmer_filters(self, is_like_nhmmer: bool) -> dict[str, float]:
        """The same as hmmsearch or nhmmer has them."""
        if self.max:
            return {"F1": 0.3 if is_like_nhmmer else 1.0, "F2": 1.0, "F3": 1.0}
        return self._given_or(*_NHMMER_FILTERS if is_like_nhmmer else _HMMSEARCH_FILTERS)

    def _given_or(self, *usual: float) -> dict[str, float]:
        given = {"F1": self.F1, "F2": self.F2, "F3": self.F3}
        pairs = zip(given.items(), usual, strict=True)
        return {name: default if value is None else min(value, 1.0) for (name, value), default in pairs}

    def pipeline_options(self, filters: dict[str, float]) -> dict[str, Any]:
        """The keywords of a pyhmmer pipeline that reports all that passes these filters."""
        switches = {"bias_filter": not (self.nobias or self.max), "null2": not self.nonull2, "seed": self.seed}
        return {"T": _EVERY_SCORE, "domT": _EVERY_SCORE, **filters, **switches}

    def strands(self, alphabet: Alphabet) -> str:
        """The strands to search: `+`, `-` or `+-`."""
        if not alphabet.is_nucleic and self.strand:
            raise ScelineError("a protein model has no strands to choose from")
        return STRANDS[self.strand or "both"] if alphabet.is_nucleic else "+"
