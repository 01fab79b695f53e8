"""The options of a search: their defaults, their checks, and what follows from them. The names are HMMER's.

To add one, declare its field in `SearchSettings`, with `since`; _options.py says what follows from that. Then read it
in the stage that it changes:

    candidates.py         what HMMER's pipeline proposes
    strand.py             how the candidates are aligned
    evidence/scoring.py   scores and P-values
    evidence/combined.py  `add` groups a target's domains into hits; one that is dropped there adds nothing to its
                          protein's score. `apply_domain_thresholds` only hides a protein's domain, as `domT` does.
    collector.py          which hits are reported and included, and in what order
    steps.py              what is done with the finished hits of all models
"""

import math
from collections.abc import Collection
from typing import Any, Literal

from .._errors import ScelineError
from .._frozen import Frozen, as_dict, replace
from .._options import CPU_HELP, ENDS_HELP, GENCODE, TRANSLATE, option
from .._types import StrPath
from ..model.alphabet import DNA, Alphabet
from ..model.hamiltonian import check_end_mode

# The values that the options `cutoffs` and `strand` may have, and what each stands for.
CUTOFF_NAMES = {"ga": "gathering", "tc": "trusted", "nc": "noise"}
_STRANDS = {"both": ("+", "-"), "watson": ("+",), "crick": ("-",)}
_CUTOFF_FLAGS = {
    f"--cut_{kind}": (kind, f"report and include by the {kind.upper()} cut-offs, on the score that they were set on")
    for kind in CUTOFF_NAMES
}
_STRAND_FLAGS = {
    "--watson": ("watson", "search only the given strand"),
    "--crick": ("crick", "search only the other strand"),
}

_POSITIVE_OPTIONS = ("E", "domE", "incE", "incdomE", "Z", "domZ")
# At most one option of each group may be given.
_EXCLUSIVE_OPTIONS = (
    ("E", "T", "cutoffs"),
    ("domE", "domT", "cutoffs"),
    ("incE", "incT", "cutoffs"),
    ("incdomE", "incdomT", "cutoffs"),
    ("max", "F1"),
    ("max", "F2"),
    ("max", "F3"),
    ("max", "nobias"),
)
_MAX_SEED = 2**32 - 1
_MAX_DELTA = 1000  # residues

_DEFAULT_REPORTING_EVALUE = 10.0
_DEFAULT_INCLUSION_EVALUE = 0.01
_REPORT_ALL_BITS = -1e6  # a threshold that every score passes


class Filters(Frozen):
    """The highest P-value that passes each of the three filters of HMMER's pipeline."""

    F1: float  # MSV, the ungapped filter, and the composition filter after it
    F2: float  # Viterbi
    F3: float  # Forward


# HMMER's own, by default and with `--max`.
_HMMSEARCH_FILTERS = Filters(F1=0.02, F2=1e-3, F3=1e-5)
_HMMSEARCH_MAX_FILTERS = Filters(F1=1.0, F2=1.0, F3=1.0)
_NHMMER_FILTERS = Filters(F1=0.02, F2=3e-3, F3=3e-5)
_NHMMER_MAX_FILTERS = Filters(F1=0.3, F2=1.0, F3=1.0)
# Ours are looser, so that couplings can rescue what the profile alone scores poorly.
_PROTEIN_FILTERS = Filters(F1=0.02, F2=0.01, F3=3e-4)
_NUCLEIC_FILTERS = Filters(F1=0.15, F2=0.05, F3=5e-3)
# Those of `cmsearch --rfam`, with which Rfam sets its cut-offs. Under a low one, members may be too weak for them.
_RFAM_FILTERS = Filters(F1=0.06, F2=0.02, F3=2e-4)
_LOW_CM_CUTOFF_BITS = 30
# Past this length our F3 falls as 1/L², since a profile then needs less help, and each false candidate costs more.
_SHORT_MODEL_COLUMNS = 150
_MIN_F3 = 3e-5


class Threshold(Frozen):
    """A limit on the E-value or on the score in bits. By default everything passes."""

    evalue: float = math.inf
    bits: float = -math.inf

    def admits(self, evalue: float, bits: float) -> bool:
        """Whether a hit passes both limits."""
        return evalue <= self.evalue and bits >= self.bits

    def tightened(self, evalue: float | None, bits: float | None) -> "Threshold":
        """The threshold that also has these limits, where they are not None."""
        return Threshold(
            evalue=self.evalue if evalue is None else min(evalue, self.evalue),
            bits=self.bits if bits is None else max(bits, self.bits),
        )


class Thresholds(Frozen):
    """HMMER's four thresholds. What is reported is listed in the outputs; what is included counts as a true member."""

    report_sequence: Threshold
    report_domain: Threshold
    include_sequence: Threshold
    include_domain: Threshold


class SearchSettings(Frozen):
    """The options that `sceline search` and its Python calls share. None stands for "not given"."""

    tformat: str | None = option("input", None, "check that the sequences have this format", metavar="FORMAT")

    # A score is in bits, and a domain's E-value is its conditional one.
    E: float | None = option("thresholds", None, "report sequences up to this E-value (default: 10)")
    T: float | None = option("thresholds", None, "report sequences from this score")
    domE: float | None = option("thresholds", None, "report domains up to this E-value (default: 10)")
    domT: float | None = option("thresholds", None, "report domains from this score")
    incE: float | None = option("thresholds", None, "include sequences up to this E-value (default: 0.01)")
    incT: float | None = option("thresholds", None, "include sequences from this score")
    incdomE: float | None = option("thresholds", None, "include domains up to this E-value (default: 0.01)")
    incdomT: float | None = option("thresholds", None, "include domains from this score")
    cutoffs: Literal["ga", "tc", "nc"] | None = option("thresholds", None, _CUTOFF_FLAGS)
    Z: float | None = option("thresholds", None, "the database's sequences, or megabases of one strand")
    domZ: float | None = option("thresholds", None, "the significant sequences, for c-Evalues")

    max: bool = option("stages", False, "use no filter: align everything; slow")
    F1: float | None = option("stages", None, "the P-value of the ungapped filter", metavar="P")
    F2: float | None = option("stages", None, "the P-value of the Viterbi filter", metavar="P")
    F3: float | None = option("stages", None, "the P-value of the Forward filter", metavar="P")
    nobias: bool = option("stages", False, "do without the composition filter")
    nonull2: bool = option("stages", False, "do not correct scores for composition")
    delta: int = option("stages", 20, "residues around a candidate (default: 20)")
    seed: int = option("stages", 42, "of HMMER's stage; 0 for any (default: 42)")
    ends: Literal["auto", "whole", "local"] = option("stages", "auto", ENDS_HELP, metavar="MODE")
    cpu: int | None = option("stages", None, CPU_HELP)
    strand: Literal["both", "watson", "crick"] | None = option("stages", None, _STRAND_FLAGS)

    translate: bool = TRANSLATE
    gencode: int | None = GENCODE

    best: bool = option(
        "annotation",
        False,
        "of the domains that overlap on a target, report only the one with the best E-value",
        since=(0, 3),
    )
    gff: StrPath | None = option("annotation", None, "write the domains as GFF3", metavar="FILE", since=(0, 3))

    def __post_init__(self) -> None:
        _check_numbers(self)
        _check_exclusive(self)
        _check_choice("cutoffs", self.cutoffs, CUTOFF_NAMES)
        _check_choice("strand", self.strand, _STRANDS)
        check_end_mode(self.ends)
        if self.gencode is not None and not self.translate:
            raise ScelineError("--gencode needs --translate")
        if not 0 <= self.seed <= _MAX_SEED:
            raise ScelineError(f"the seed must be from 0 to {_MAX_SEED}")
        if not 0 <= self.delta <= _MAX_DELTA:
            raise ScelineError(f"delta must be from 0 to {_MAX_DELTA}")

    def thresholds(self) -> Thresholds:
        """The four thresholds. With `cutoffs` they admit everything, as the cut-offs are each profile's own."""
        report_sequence = self._threshold(self.E, self.T, _DEFAULT_REPORTING_EVALUE)
        include_sequence = self._threshold(self.incE, self.incT, _DEFAULT_INCLUSION_EVALUE)
        if self.translate:  # a hit is then one domain, so it must pass any threshold that is given for those too
            report_sequence = report_sequence.tightened(self.domE, self.domT)
            include_sequence = include_sequence.tightened(self.incdomE, self.incdomT)
        return Thresholds(
            report_sequence=report_sequence,
            report_domain=self._threshold(self.domE, self.domT, _DEFAULT_REPORTING_EVALUE),
            include_sequence=include_sequence,
            include_domain=self._threshold(self.incdomE, self.incdomT, _DEFAULT_INCLUSION_EVALUE),
        )

    def filters(self, alphabet: Alphabet, columns: int) -> Filters:
        """The filters that `sceline search` uses for a model of so many columns."""
        if self.max or self.cutoffs:  # cut-offs were set on what HMMER's own filters let through
            return self.hmmer_filters(is_like_nhmmer=alphabet.is_nucleic)
        defaults = _NUCLEIC_FILTERS if alphabet.is_nucleic else _PROTEIN_FILTERS
        tightened = defaults.F3 * min(1, _SHORT_MODEL_COLUMNS / columns) ** 2
        return self._given_filters(replace(defaults, F3=max(tightened, _MIN_F3)))

    def for_cm_cutoff(self, bits: float) -> SearchSettings:
        """The settings that find the candidates for a covariance model's cut-off, which is not on HMMER's scale."""
        if self.max or bits < _LOW_CM_CUTOFF_BITS:
            return replace(self, cutoffs=None)
        return replace(self, cutoffs=None, **as_dict(self._given_filters(_RFAM_FILTERS)))

    @property
    def has_threshold_in_bits(self) -> bool:
        """Whether a score, and not only an E-value, decides which nucleotide hits are reported or included."""
        return bool(self.cutoffs) or self.T is not None or self.incT is not None

    def hmmer_filters(self, is_like_nhmmer: bool) -> Filters:
        """The filters that hmmsearch, or nhmmer, would use with these options."""
        if self.max:
            return _NHMMER_MAX_FILTERS if is_like_nhmmer else _HMMSEARCH_MAX_FILTERS
        return self._given_filters(_NHMMER_FILTERS if is_like_nhmmer else _HMMSEARCH_FILTERS)

    def pipeline_options(self, filters: Filters) -> dict[str, Any]:
        """The keywords of a pyhmmer pipeline that reports all that passes these filters."""
        return {
            "T": _REPORT_ALL_BITS,
            "domT": _REPORT_ALL_BITS,
            "F1": filters.F1,
            "F2": filters.F2,
            "F3": filters.F3,
            "bias_filter": not (self.nobias or self.max),
            "null2": not self.nonull2,
            "seed": self.seed,
        }

    def target_alphabet(self, alphabet: Alphabet) -> Alphabet:
        """The alphabet of the database, for a model of this one."""
        return DNA if self.translate else alphabet

    def strands(self, alphabet: Alphabet) -> tuple[str, ...]:
        """The strands to search: `+` is the sequence as given, and `-` its reverse complement."""
        if alphabet.is_nucleic or self.translate:
            return _STRANDS[self.strand or "both"]
        if self.strand:
            raise ScelineError("a protein model has no strands to choose from, but with --translate")
        return ("+",)

    def _threshold(self, evalue: float | None, bits: float | None, default_evalue: float) -> Threshold:
        if self.cutoffs:
            return Threshold()
        if bits is not None:
            return Threshold(bits=bits)
        return Threshold(evalue=default_evalue if evalue is None else evalue)

    def _given_filters(self, defaults: Filters) -> Filters:
        """The options F1, F2 and F3, with the default for each one that is not given."""
        return Filters(
            F1=defaults.F1 if self.F1 is None else min(self.F1, 1.0),
            F2=defaults.F2 if self.F2 is None else min(self.F2, 1.0),
            F3=defaults.F3 if self.F3 is None else min(self.F3, 1.0),
        )


def _check_numbers(settings: SearchSettings) -> None:
    for name, value in as_dict(settings).items():
        if name in _POSITIVE_OPTIONS and value is not None and not value > 0:
            raise ScelineError(f"{name} must be a number above 0")
        if isinstance(value, float) and math.isnan(value):
            raise ScelineError(f"{name} must be a number")


def _check_exclusive(settings: SearchSettings) -> None:
    given = {name for name, value in as_dict(settings).items() if value is not None and value is not False}
    for group in _EXCLUSIVE_OPTIONS:
        labels = ["a cut-off" if name == "cutoffs" else name for name in group if name in given]
        if len(labels) > 1:
            raise ScelineError(f"{labels[0]} and {labels[1]} exclude each other")


def _check_choice(name: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise ScelineError(f"{name} may be {', '.join(choices)}, but not {value!r}")
