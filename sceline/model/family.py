"""A family model: all that a model file holds.

file.py checks a file's values against the annotations of Inference and SeedSummary, so those must not be strings.
"""

import math
from itertools import pairwise

from .._errors import ScelineError
from .._frozen import Frozen
from .alphabet import Alphabet
from .hamiltonian import Hamiltonian
from .significance import Significance

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .covariance import CovarianceModel

KINDS = ("anchored", "paper")
# What a model's scores come from: rows that `sceline build` learned from, or the probabilities of a profile HMM or of
# a covariance model.
SOURCES = ("rows", "profile", "covariance")
MAX_BEAM = 1000.0  # nats
# See engine/_viterbi.pyx. "mea" stands for maximum expected accuracy.
DECODERS = ("viterbi", "mea", "nucleation", "marginal")
_MAX_BREADTH = 100_000  # edges per column
_CALIBRATION_WEIGHT_COUNT = 6
_MAX_CALIBRATION_WEIGHT = 10
_NO_BUILD_RECORD: "dict[str, Any]" = {}


class Inference(Frozen):
    """The settings of the iteration that suit a model. They are stored with it, and options override them.

    A new model does not get the defaults here, but `default_inference` of scores/constants.py, or PAPER_INFERENCE.
    """

    # The inverse temperature β of the pass without long-range couplings, then of each iteration. The last one stays.
    betas: tuple[float, ...] = (0.6, 1.0)
    damping: float = 0.0  # the share of the old fields that an iteration keeps, at first
    # The lattice keeps the paths within this many nats of the best path without couplings.
    beam: float = 12.0
    # If the couplings draw a sequence `widen_from` nats (per 200 columns) away from that path, it is aligned again with
    # a beam that is `widening` nats wider.
    widening: float = 0.0
    widen_from: float = 0.0
    # The beam narrows for a sequence that would get more edges per column than this.
    breadth: int = 1500
    decoder: str = "viterbi"
    # For PP: the weights of learn/validation/pp_evidence.py, for matched and then unmatched residues.
    calibration: tuple[float, ...] = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        if not self.betas or not all(0 <= beta < math.inf for beta in self.betas):
            raise ScelineError("the β schedule needs finite values of 0 or more")
        if not 0 <= self.damping < 1:
            raise ScelineError("damping must be at least 0 and below 1")
        if not 0 < self.beam <= MAX_BEAM:
            raise ScelineError(f"the beam must be above 0 and at most {MAX_BEAM:g}")
        if not (0 <= self.widening <= MAX_BEAM and self.widen_from >= 0):
            raise ScelineError(f"the beam must widen by 0 to {MAX_BEAM:g}, from a distance of 0 or more")
        if self.decoder not in DECODERS:
            raise ScelineError(f"unknown decoder {self.decoder!r}: choose one of {', '.join(DECODERS)}")
        if not 1 <= self.breadth <= _MAX_BREADTH:
            raise ScelineError(f"the breadth must be from 1 to {_MAX_BREADTH}")
        limit = _MAX_CALIBRATION_WEIGHT
        is_in_range = all(abs(weight) <= limit for weight in self.calibration)
        if len(self.calibration) != _CALIBRATION_WEIGHT_COUNT or not is_in_range:
            raise ScelineError(f"the calibration needs six values from -{limit} to {limit}")


class SeedSummary(Frozen):
    """The size and annotation of the seed alignment. An annotation line spans all its columns, or is empty."""

    rows: int
    width: int  # all its columns, inserts included
    checksum: int  # HMMER's, by which `--mapali` recognises the seed
    match_columns: tuple[int, ...]  # 0-based
    accession: str = ""
    description: str = ""
    reference: str = ""  # the RF line
    structure: str = ""  # the SS_cons line
    mask: str = ""  # the MM line

    def __post_init__(self) -> None:
        bounded = (-1, *self.match_columns, self.width)
        if any(left >= right for left, right in pairwise(bounded)):
            raise ScelineError("the seed's match columns must ascend within its width")
        for line in self.reference, self.structure, self.mask:
            if line and (len(line) != self.width or not line.isascii() or not line.isprintable()):
                raise ScelineError("an annotation line does not fit the seed's columns")

    def at_match_columns(self, line: str) -> str:
        """The symbols of one of the annotation lines that lie in the model's columns."""
        if not line:
            return ""
        return "".join(line[column] for column in self.match_columns)


class ScoringModel(Frozen, eq=False):
    """All that aligning needs. A FamilyModel has these fields too, and adds what searching and the file need."""

    alphabet: Alphabet
    hamiltonian: Hamiltonian
    inference: Inference

    @property
    def length(self) -> int:
        """The number of match columns."""
        return self.hamiltonian.length


class FamilyModel(Frozen, eq=False):
    """A model of one family: its scores, how to align with them, and the profile HMM and seed that it came from."""

    name: str
    kind: str  # one of KINDS
    source: str  # one of SOURCES
    alphabet: Alphabet
    hamiltonian: Hamiltonian
    inference: Inference
    profile: bytes  # the profile HMM, as HMMER3 text
    seed: SeedSummary
    build: "dict[str, Any]" = _NO_BUILD_RECORD  # the build's settings and findings, for `sceline info`
    significance: Significance | None = None  # for the E-values of the paper's model
    covariance: "CovarianceModel | None" = None  # if it was read from one or built on one, for Infernal's bit scores

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ScelineError(f"unknown kind of model {self.kind!r}")
        assert self.source in SOURCES
        if self.hamiltonian.chain.fields.shape[1] != self.alphabet.gap + 1:
            raise ScelineError(f"fields do not have the letters of the {self.alphabet.name} alphabet")
        if len(self.seed.match_columns) != self.length:
            raise ScelineError("the seed's match columns are not as many as the model's")
        if self.covariance and (self.covariance.length != self.length or not self.alphabet.is_nucleic):
            raise ScelineError("the covariance model does not have the model's length and alphabet")
        self._check_profile()

    def _check_profile(self) -> None:
        """Refuse a profile HMM that is cut off, or has another length or alphabet. Only its header is parsed."""
        is_whole = self.profile.startswith(b"HMMER3") and self.profile.endswith(b"//\n")
        header = self.profile.partition(b"\nHMM ")[0].upper()
        words_by_line = [line.split() for line in header.split(b"\n")]
        has_length = [b"LENG", b"%d" % self.length] in words_by_line
        has_alphabet = [b"ALPH", self.alphabet.name.upper().encode()] in words_by_line
        if not (is_whole and has_length and has_alphabet):
            raise ScelineError("the profile HMM does not have the model's length and alphabet")

    @property
    def length(self) -> int:
        """The number of match columns."""
        return self.hamiltonian.length

    @property
    def is_plain(self) -> bool:
        """Whether its scores are a profile HMM's, which have tuned constants of their own."""
        return self.source == "profile"


AnyModel = ScoringModel | FamilyModel
