"""A family model: all that a model file holds."""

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

KINDS = ("anchored", "paper")
MAX_BEAM = 1000.0
DECODERS = ("viterbi", "mea", "nucleation", "marginal")
_NO_RECORD: "dict[str, Any]" = {}


class Inference(Frozen):
    """The settings of the iteration that suit a model. They are stored with it, and options override them."""

    # β of the pass without long-range couplings, then of each iteration. The last one stays.
    betas: tuple[float, ...] = (0.6, 1.0)
    damping: float = 0.0
    # The lattice keeps the paths within this many nats of the best one under the guide.
    beam: float = 12.0
    # If the couplings draw a sequence `widen_from` nats from that path (per 200 columns), its beam widens by this.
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
        if not 1 <= self.breadth <= 100_000:
            raise ScelineError("the breadth must be from 1 to 100000")
        if len(self.calibration) != 6 or not all(abs(value) <= 10 for value in self.calibration):
            raise ScelineError("the calibration needs six values from -10 to 10")


class SeedSummary(Frozen):
    """The seed's annotation. Lines span all of the seed's columns, and are empty if it had none."""

    rows: int
    width: int
    checksum: int
    match_columns: tuple[int, ...]  # 0-based
    accession: str = ""
    description: str = ""
    reference: str = ""
    structure: str = ""
    mask: str = ""

    def __post_init__(self) -> None:
        bounded = (-1, *self.match_columns, self.width)
        if any(left >= right for left, right in pairwise(bounded)):
            raise ScelineError("the seed's match columns must ascend within its width")
        for line in self.reference, self.structure, self.mask:
            if line and (len(line) != self.width or not line.isascii() or not line.isprintable()):
                raise ScelineError("an annotation line does not fit the seed's columns")

    def at_match_columns(self, line: str) -> str:
        """The symbols of one of the annotation lines that lie in the model's columns."""
        return line and "".join(line[column] for column in self.match_columns)


class FamilyModel(Frozen, eq=False):
    """A model of one family: its scores, how to align with them, and the profile HMM and seed that it came from."""

    name: str
    kind: str
    alphabet: Alphabet
    hamiltonian: Hamiltonian
    inference: Inference
    profile: bytes  # the profile HMM, as HMMER3 text
    seed: SeedSummary
    build: "dict[str, Any]" = _NO_RECORD  # settings and findings, for the record
    significance: Significance | None = None  # for the E-values of the paper's model

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ScelineError(f"unknown kind of model {self.kind!r}")
        if self.hamiltonian.chain.fields.shape[1] != self.alphabet.gap + 1:
            raise ScelineError(f"fields do not have the letters of the {self.alphabet.name} alphabet")
        if len(self.seed.match_columns) != self.length:
            raise ScelineError("the seed's match columns are not as many as the model's")
        header = [line.split() for line in self.profile.partition(b"\nHMM ")[0].upper().split(b"\n")]
        wanted = [b"LENG", b"%d" % self.length], [b"ALPH", self.alphabet.name.upper().encode()]
        is_whole = self.profile.startswith(b"HMMER3") and self.profile.endswith(b"//\n")
        if not is_whole or any(line not in header for line in wanted):
            raise ScelineError("the profile HMM does not have the model's length and alphabet")

    @property
    def length(self) -> int:
        """The number of match columns."""
        return self.hamiltonian.length
