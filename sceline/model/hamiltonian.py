"""The score of an alignment path, in nats; higher is better. docs/method.md defines each term.

In the shapes of the tables, L is the number of columns, q of letters (the residues, and then the gap), P of coupled
pairs, and K of patterns.
"""

from __future__ import annotations

import math

from .._arrays import array_of, has_repeats, is_within, zeros
from .._errors import ScelineError
from .._frozen import Frozen, replace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._ndarrays import Floats
    from .._types import FloatBuffer, IntBuffer

# Columns of Chain.transitions. M is a match and D an inner gap; MI and DI cover the first inserted
# residue and the return to a match, and II each further residue.
TRANSITION_COUNT = 7
MM, MD, MI, DM, DD, DI, II = range(TRANSITION_COUNT)
# Columns of Chain.begin and Chain.end: whether residues remain beyond the outermost match.
FLUSH, FLANKED = range(2)

MAX_COLUMNS = 20_000
MAX_PATTERNS = 256
MAX_HYPOTHESES = 4
END_MODES = "auto", "whole", "local"
# Far beyond any learned score, and small enough that no sum of scores overflows.
MAX_SCORE = 1e6
_MAX_RESIDUES = 1e12  # of a reach, and of the weight of the background


def check_scores(name: str, scores: FloatBuffer, shape: tuple[int, ...]) -> None:
    """Refuse a table of another shape, or with a score that is not finite or is beyond MAX_SCORE."""
    if scores.shape != shape:
        raise ScelineError(f"{name} has shape {scores.shape}, not {shape}")
    if not is_within(scores, MAX_SCORE):
        raise ScelineError(f"{name} holds a value that is not finite, or is beyond {MAX_SCORE:g}")


def check_end_mode(mode: str) -> None:
    """Refuse a value of `--ends` that is not one of the END_MODES."""
    if mode not in END_MODES:
        raise ScelineError(f"the ends may be {', '.join(END_MODES)}, but not {mode!r}")


def _check_reach(reach: float) -> None:
    if reach != 0 and not 1 <= reach <= _MAX_RESIDUES:
        raise ScelineError("the reach must be 0, or from 1 to 10^12 residues")


def as_scores(values: object) -> Floats:
    """Convert an array to the form in which the kernels take scores: contiguous float32. It imports NumPy."""
    import numpy as np

    return np.ascontiguousarray(values, dtype=np.float32)


class Chain(Frozen, eq=False):
    """The terms of the score that involve one column or two neighbours, in nats: all that a profile HMM has."""

    fields: FloatBuffer  # (L, q): the score of each letter in each column
    transitions: FloatBuffer  # (L - 1, 7), from each column to the next
    begin: FloatBuffer  # (L, 2), for the first match lying in each column
    end: FloatBuffer  # (L, 2), for the last match
    # (L - 1, 2): an opening and an extension, which score an insertion in place of II if that is higher.
    long_insertions: FloatBuffer | None = None
    # A longer sequence offers more places to match by chance, so it pays log(residues / reach). With 0, none does.
    reach: float = 0.0
    # (2, L, 2): the part of `begin` and `end` that offsets the couplings' gain on random sequence. It is given back
    # wherever the couplings are left out: in choosing the lattice, and in the first pass. Otherwise both would favour
    # short pieces.
    refund: FloatBuffer | None = None

    def __post_init__(self) -> None:
        if self.fields.ndim != 2 or not 1 <= len(self.fields) <= MAX_COLUMNS:
            raise ScelineError(f"fields must be a table of 1 to {MAX_COLUMNS} columns")
        length = len(self.fields)
        check_scores("fields", self.fields, self.fields.shape)
        check_scores("transitions", self.transitions, (length - 1, TRANSITION_COUNT))
        check_scores("begin", self.begin, (length, 2))
        check_scores("end", self.end, (length, 2))
        if self.long_insertions is not None:
            check_scores("long_insertions", self.long_insertions, (length - 1, 2))
        if self.refund is not None:
            check_scores("refund", self.refund, (2, length, 2))
        _check_reach(self.reach)

    def length_cost(self, residues: int) -> float:
        """The penalty, in nats, that every path pays in a sequence of so many residues: see `reach`."""
        return math.log(max(residues / self.reach, 1)) if self.reach else 0.0

    def long_insertion_scores(self) -> FloatBuffer:
        """(L - 1, 2): `long_insertions`, or for a chain without them scores that equal an ordinary insertion's."""
        if self.long_insertions is not None:
            return self.long_insertions
        scores = []
        for transitions in self.transitions.tolist():
            scores += [0, transitions[II]]  # the opening and the extension
        return array_of(scores, "f", (len(self.transitions), 2))


class Couplings(Frozen, eq=False):
    """The terms of the score that involve the letters of any two columns, in nats.

    For letter a in column i and b in j, J_ij(a, b) is the pair's block, if it has one, plus the dot product of
    patterns[i, a] and patterns[j, b].
    """

    pairs: IntBuffer  # (P, 2): 0-based columns i < j, each pair once
    blocks: FloatBuffer  # (P, q, q): [letter at i, letter at j]
    patterns: FloatBuffer | None = None  # (L, q, K)
    outer_gaps: bool = True  # whether a gap beyond the outermost matches is coupled, as an inner one is

    @classmethod
    def none(cls, letters: int) -> Couplings:
        """No couplings, for an alphabet of so many letters with the gap."""
        return cls(zeros((0, 2), "i"), zeros((0, letters, letters), "f"))

    @property
    def is_empty(self) -> bool:
        """Whether it couples no two columns."""
        return not len(self.pairs) and self.patterns is None

    def check(self, length: int, letters: int) -> None:
        """Refuse couplings that do not fit a chain of so many columns and letters."""
        if self.pairs.ndim != 2 or self.pairs.shape[1] != 2:
            raise ScelineError(f"pairs has shape {self.pairs.shape}, not (P, 2)")
        check_scores("blocks", self.blocks, (len(self.pairs), letters, letters))
        if self.patterns is not None:
            check_scores("patterns", self.patterns, (length, letters, self.patterns.shape[-1]))
            if not 1 <= self.patterns.shape[-1] <= MAX_PATTERNS:
                raise ScelineError(f"there must be 1 to {MAX_PATTERNS} patterns, if any")
        pair_numbers = [i * length + j for i, j in self.pairs.tolist() if 0 <= i < j < length]
        if len(pair_numbers) != len(self.pairs):
            raise ScelineError(f"pairs must be columns i < j of the {length} that the model has")
        if has_repeats(array_of(pair_numbers, "q")):
            raise ScelineError("pairs lists one pair twice")


class Ends(Frozen, eq=False):
    """The terms for `--ends whole` and `local`, and for the decision on ends. The chain has those of `--ends auto`.

    A table of shape (2, L, 2) holds the `begin` and then the `end` of a Chain, and each reach stands for the Chain's.
    """

    # (2, L): on random sequence, paths from a match in column i to one in j gain up to gains[0, i] + gains[1, j].
    gains: FloatBuffer
    whole: FloatBuffer  # (2, L, 2)
    whole_reach: float
    local: FloatBuffer  # (2, L, 2)
    local_reach: float
    # (hypotheses, 2, L, 2): the decision on ends weighs these, such as a whole domain against a piece. Each table
    # includes its hypothesis's prior.
    hypotheses: FloatBuffer
    # In that decision, so many residues of the background are added to a sequence's own composition.
    background_weight: float

    def check(self, length: int) -> None:
        """Refuse tables that do not fit a chain of so many columns."""
        check_scores("the gains", self.gains, (2, length))
        check_scores("the whole ends", self.whole, (2, length, 2))
        check_scores("the local ends", self.local, (2, length, 2))
        check_scores("the hypotheses", self.hypotheses, (min(len(self.hypotheses), MAX_HYPOTHESES), 2, length, 2))
        _check_reach(self.whole_reach)
        _check_reach(self.local_reach)
        if not 1 <= self.background_weight <= _MAX_RESIDUES:
            raise ScelineError("the weight of the background must be from 1 to 10^12 residues")


class DistanceWeights(Frozen):
    """The coefficients of the logistic model that gives the log-odds that a sequence is a whole, distant member."""

    constant: float
    score: float  # per nat by which its score as a distant member exceeds its usual score, Φ
    fit: float  # subtracted, per nat that its matches gain if the fields are sharpened
    match: float  # per residue that it has in a column only as a distant member
    flank: float  # subtracted, per residue that is in no column even then


class Distant(Frozen, eq=False):
    """Softer scores for a distant member of the family, which the engine weighs against the model's own scores."""

    chain: Chain
    couplings: Couplings
    gain: float  # of these scores on random sequence, in nats per column; the chain's ends do not offset it
    sharpness: float  # the factor on the model's own fields that suits a close member
    weights: DistanceWeights
    beam_share: float  # its beam, as a fraction of the model's own


class Hamiltonian(Frozen, eq=False):
    """The whole score of a path: a chain and couplings. The paper's energy H is minus this score."""

    chain: Chain
    couplings: Couplings
    # Chooses the lattice in place of `chain`, whose fields may mean little without the couplings.
    guide: Chain | None = None
    ends: Ends | None = None  # the paper's model has only the ends of its chain
    # By so many nats every score exceeds a log-odds ratio. Only a model from a file of format 1 has any.
    excess: float = 0.0
    distant: Distant | None = None  # derived from the rest by scores/distant_scores.py, and not stored

    def __post_init__(self) -> None:
        self.couplings.check(*self.chain.fields.shape)
        if self.guide is not None:
            check_scores("the guide's fields", self.guide.fields, self.chain.fields.shape)
        if self.ends is not None:
            self.ends.check(self.length)
        if not abs(self.excess) <= MAX_SCORE:
            raise ScelineError(f"the excess is not finite, or is beyond {MAX_SCORE:g}")

    def with_ends(self, mode: str) -> Hamiltonian:
        """The Hamiltonian for one of the END_MODES. Only that of `auto` keeps the decision on ends.

        `local` also does without the hypothesis of a distant member.
        """
        if mode == "auto" or (mode == "whole" and self.ends is None):
            return self
        if self.ends is None:
            raise ScelineError("the paper's model prices every column that a sequence lacks, so it has no local ends")
        if mode == "whole":
            begin, end = self.ends.whole
            reach = self.ends.whole_reach
            # A model of format 1 has no reach. Its whole ends charge every path alike, so nothing is to be refunded.
            refund = self.chain.refund if reach else None
            # Flanks speak for a piece, and so against a distant member. Here there are no pieces.
            distant = self.distant
            if distant is not None:
                distant = replace(distant, weights=replace(distant.weights, flank=0.0))
        else:
            begin, end = self.ends.local
            reach = self.ends.local_reach
            refund = self.chain.refund
            distant = None
        chain = replace(self.chain, begin=begin, end=end, reach=reach, refund=refund)
        ends_without_hypotheses = replace(self.ends, hypotheses=self.ends.hypotheses[:0])
        return replace(self, chain=chain, ends=ends_without_hypotheses, distant=distant)

    def with_centred_couplings(self) -> Hamiltonian:
        """An equivalent Hamiltonian whose couplings have zero mean over the guide's frequencies. No energy changes.

        Their means move into the fields. The iteration starts without long-range couplings, and in another gauge that
        start could be far from any solution. Only a full Potts model is changed.
        """
        if self.guide is None or not self.couplings.outer_gaps:
            return self
        from ._gauge import centred, independent_frequencies

        frequencies = independent_frequencies(self.guide.fields)
        fields, blocks = centred(self.chain.fields, self.couplings.pairs, self.couplings.blocks, frequencies)
        return replace(self, chain=replace(self.chain, fields=fields), couplings=replace(self.couplings, blocks=blocks))

    @property
    def length(self) -> int:
        """The number of columns, L."""
        return len(self.chain.fields)
