"""The score of an alignment path, in nats; higher is better. docs/method.md defines each term."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Doubles, Floats, Ints
from .._errors import ScelineError

# Columns of Chain.transitions. M is a match and D an inner gap; MI and DI cover the first inserted
# residue and the return to a match, and II each further residue.
MM, MD, MI, DM, DD, DI, II = range(7)
# Columns of Chain.begin and Chain.end: whether residues remain beyond the outermost match.
FLUSH, FLANKED = range(2)

MAX_COLUMNS = 20_000
MAX_PATTERNS = 256
MAX_HYPOTHESES = 4
END_MODES = "auto", "whole", "local"
# Far beyond any learned score, and small enough that no sum of scores overflows.
MAX_SCORE = 1e6
_SHORT_MATCH = 10  # columns
_OVER_CHANCE = 1.4  # nats
_LEAST_MEMBER = -4.0  # the lowest threshold, in nats: for ends that leave short matches almost no weight


def check_scores(name: str, scores: Floats, shape: tuple[int, ...]) -> None:
    """Refuse a table of another shape, or with a score that is not finite or is beyond MAX_SCORE."""
    if scores.shape != shape:
        raise ScelineError(f"{name} has shape {scores.shape}, not {shape}")
    if scores.size and not -MAX_SCORE <= scores.min() <= scores.max() <= MAX_SCORE:
        raise ScelineError(f"{name} holds a value that is not finite, or is beyond {MAX_SCORE:g}")


def check_end_mode(mode: str) -> None:
    """Refuse a value of `--ends` that is not one of the END_MODES."""
    if mode not in END_MODES:
        raise ScelineError(f"the ends may be {', '.join(END_MODES)}, but not {mode!r}")


def _check_reach(reach: float) -> None:
    if reach != 0 and not 1 <= reach <= 1e12:
        raise ScelineError("the reach must be 0, or from 1 to 10^12 residues")


def as_scores(values: ArrayLike) -> Floats:
    """In the form that the kernels take: contiguous float32."""
    return np.ascontiguousarray(values, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Chain:
    """The terms of the score that involve one column or two neighbours, in nats. There are q letters, the gap last."""

    fields: Floats  # (L, q)
    transitions: Floats  # (L - 1, 7), from each column to the next
    begin: Floats  # (L, 2), for the first match lying in each column
    end: Floats  # (L, 2), for the last match
    # (L - 1, 2): an opening and an extension, which score an insertion in place of II if that is higher.
    long_insertions: Floats | None = None
    # A longer sequence offers more places to match by chance, so it pays log(residues / reach). With 0, none does.
    reach: float = 0.0
    # (2, L, 2): what `begin` and `end` charge for the couplings. It is given back wherever those are left out: in
    # choosing the lattice, and in the first pass. Otherwise both would favour short pieces.
    refund: Floats | None = None

    def __post_init__(self) -> None:
        if self.fields.ndim != 2 or not 1 <= len(self.fields) <= MAX_COLUMNS:
            raise ScelineError(f"fields must be a table of 1 to {MAX_COLUMNS} columns")
        length = len(self.fields)
        check_scores("fields", self.fields, self.fields.shape)
        check_scores("transitions", self.transitions, (length - 1, 7))
        check_scores("begin", self.begin, (length, 2))
        check_scores("end", self.end, (length, 2))
        if self.long_insertions is not None:
            check_scores("long_insertions", self.long_insertions, (length - 1, 2))
        if self.refund is not None:
            check_scores("refund", self.refund, (2, length, 2))
        _check_reach(self.reach)

    def length_cost(self, residues: int) -> float:
        """What every path of a sequence of this length pays, in nats."""
        return math.log(max(residues / self.reach, 1)) if self.reach else 0.0

    def second_piece(self) -> Floats:
        """`long_insertions`, or for a chain without them values that only repeat II."""
        if self.long_insertions is not None:
            return self.long_insertions
        return as_scores(np.column_stack([np.zeros(len(self.transitions)), self.transitions[:, II]]))


@dataclass(frozen=True, eq=False)
class Couplings:
    """J_ij(a, b) is the pair's block, if it has one, plus patterns[i, a] . patterns[j, b]."""

    pairs: Ints  # (P, 2): 0-based columns i < j, each pair once
    blocks: Floats  # (P, q, q): [letter at i, letter at j]
    patterns: Floats | None = None  # (L, q, K)
    outer_gaps: bool = True  # whether a gap beyond the outermost matches is coupled, as an inner one is

    @classmethod
    def none(cls, letters: int) -> "Couplings":
        """No couplings, for an alphabet of so many letters with the gap."""
        return cls(np.zeros((0, 2), np.int32), np.zeros((0, letters, letters), np.float32))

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
        first, second = self.pairs.T.astype(np.int64)
        if not ((first >= 0) & (first < second) & (second < length)).all():
            raise ScelineError(f"pairs must be columns i < j of the {length} that the model has")
        if not np.diff(np.sort(first * length + second)).all():
            raise ScelineError("pairs lists one pair twice")


@dataclass(frozen=True, eq=False)
class Ends:
    """What a model knows of ends besides its chain's terms, which are those of `--ends auto`.

    A table of (2, L, 2) is the `begin` and the `end` of a Chain.
    """

    # (2, L): on random sequence, the paths from a match in column i to one in j gain up to [0, i] + [1, j].
    gains: Floats
    whole: Floats  # in place of the chain's, for `--ends whole`
    whole_reach: float
    local: Floats
    local_reach: float
    # (hypotheses, 2, L, 2), for the decision on ends. Each table includes its hypothesis's prior.
    hypotheses: Floats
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
        if not 1 <= self.background_weight <= 1e12:
            raise ScelineError("the weight of the background must be from 1 to 10^12 residues")


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """The whole score of a path: a chain and couplings. The paper's energy H is minus this score."""

    chain: Chain
    couplings: Couplings
    # Chooses the lattice in place of `chain`, whose fields may mean little without the couplings.
    guide: Chain | None = None
    ends: Ends | None = None  # the paper's model has only the ends of its chain
    # By so many nats every score exceeds a log-odds ratio. Only a model from a file of format 1 has any.
    excess: float = 0.0

    def __post_init__(self) -> None:
        self.couplings.check(*self.chain.fields.shape)
        if self.guide is not None:
            check_scores("the guide's fields", self.guide.fields, self.chain.fields.shape)
        if self.ends is not None:
            self.ends.check(self.length)
        if not abs(self.excess) <= MAX_SCORE:
            raise ScelineError(f"the excess is not finite, or is beyond {MAX_SCORE:g}")

    def with_ends(self, mode: str) -> "Hamiltonian":
        """The Hamiltonian for one of the END_MODES. Only that of `auto` keeps the decision on ends."""
        if mode == "auto" or (mode == "whole" and self.ends is None):
            return self
        if self.ends is None:
            raise ScelineError("the paper's model prices every column that a sequence lacks, so it has no local ends")
        if mode == "whole":  # whose terms charge every path alike
            (begin, end), reach, refund = self.ends.whole, self.ends.whole_reach, None
        else:
            (begin, end), reach, refund = self.ends.local, self.ends.local_reach, self.chain.refund
        chain = replace(self.chain, begin=begin, end=end, reach=reach, refund=refund)
        return replace(self, chain=chain, ends=replace(self.ends, hypotheses=self.ends.hypotheses[:0]))

    def end_priors(self) -> Doubles:
        """(2, L, 2): the end terms with what the columns gain on random sequence put back. These are log priors."""
        assert self.ends
        return np.array([self.chain.begin, self.chain.end], np.float64) + self.ends.gains[:, :, None]

    def member_threshold(self) -> tuple[float, float]:
        """Logs a and b: a sequence of N residues that scores under log(e^a + N e^b) nats is probably no member.

        That is before its length's cost. Every sequence matches a few columns somewhere, and those short matches add
        up to much the same score in all. Nine in ten unrelated sequences score less than `_OVER_CHANCE` above it.
        """
        first, last = self.end_priors()
        short = range(min(_SHORT_MATCH, self.length))
        pieces = np.vstack([first[: self.length - span, :, None] + last[span:, None] for span in short])
        by_flanks = np.logaddexp.reduce(pieces) + _OVER_CHANCE
        one_flank = np.logaddexp(by_flanks[FLUSH, FLANKED], by_flanks[FLANKED, FLUSH])
        return max(float(one_flank), _LEAST_MEMBER + self.excess), float(by_flanks[FLANKED, FLANKED])

    @property
    def length(self) -> int:
        """The number of columns, L."""
        return len(self.chain.fields)


def potts_chain(
    fields: Floats, insert_open: Floats, insert_extend: Floats, inner_gap: float, outer_gap: float
) -> Chain:
    """The paper's H, λ_o, λ_e (per column, for an insertion before it), μ_int and μ_ext as a chain."""
    length = len(fields)
    transitions = np.zeros((length - 1, 7))
    transitions[:, [MD, DD]] = -inner_gap
    transitions[:, [MI, DI]] = -insert_open[1:, None]
    transitions[:, II] = -insert_extend[1:]
    begin = np.repeat(-outer_gap * np.arange(length)[:, None], 2, axis=1)
    return Chain(as_scores(fields), as_scores(transitions), as_scores(begin), as_scores(begin[::-1]))
