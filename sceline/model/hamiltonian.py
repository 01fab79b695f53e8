"""The score of an alignment path, in nats; higher is better. docs/method.md defines each term."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, Ints
from .._errors import ScelineError

# Columns of Chain.transitions. M is a match and D an inner gap; MI and DI cover the first inserted
# residue and the return to a match, and II each further residue.
MM, MD, MI, DM, DD, DI, II = range(7)
# Columns of Chain.begin and Chain.end: whether residues remain beyond the outermost match.
FLUSH, FLANKED = range(2)

MAX_COLUMNS = 20_000
MAX_PATTERNS = 256
# Far beyond any learned score, and small enough that no sum of scores overflows.
MAX_SCORE = 1e6


def check_scores(name: str, scores: Floats, shape: tuple[int, ...]) -> None:
    if scores.shape != shape:
        raise ScelineError(f"{name} has shape {scores.shape}, not {shape}")
    if scores.size and not -MAX_SCORE <= scores.min() <= scores.max() <= MAX_SCORE:
        raise ScelineError(f"{name} holds a value that is not finite, or is beyond {MAX_SCORE:g}")


def as_scores(values: ArrayLike) -> Floats:
    return np.ascontiguousarray(values, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Chain:
    """Every term but the couplings, for L columns and q letters, the gap last."""

    fields: Floats  # (L, q)
    transitions: Floats  # (L - 1, 7), from each column to the next
    begin: Floats  # (L, 2), for the first match lying in each column
    end: Floats  # (L, 2), for the last match

    def __post_init__(self) -> None:
        if self.fields.ndim != 2 or not 1 <= len(self.fields) <= MAX_COLUMNS:
            raise ScelineError(f"fields must be a table of 1 to {MAX_COLUMNS} columns")
        length = len(self.fields)
        check_scores("fields", self.fields, self.fields.shape)
        check_scores("transitions", self.transitions, (length - 1, 7))
        check_scores("begin", self.begin, (length, 2))
        check_scores("end", self.end, (length, 2))


@dataclass(frozen=True, eq=False)
class Couplings:
    """J_ij(a, b) is the pair's block, if it has one, plus patterns[i, a] . patterns[j, b]."""

    pairs: Ints  # (P, 2): 0-based columns i < j, each pair once
    blocks: Floats  # (P, q, q): [letter at i, letter at j]
    patterns: Floats | None = None  # (L, q, K)
    outer_gaps: bool = True  # whether a gap beyond the outermost matches is coupled, as an inner one is

    @classmethod
    def none(cls, letters: int) -> "Couplings":
        return cls(np.zeros((0, 2), np.int32), np.zeros((0, letters, letters), np.float32))

    def check(self, length: int, letters: int) -> None:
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
class Hamiltonian:
    chain: Chain
    couplings: Couplings
    # Chooses the lattice in place of `chain`, whose fields may mean little without the couplings.
    guide: Chain | None = None

    def __post_init__(self) -> None:
        self.couplings.check(*self.chain.fields.shape)
        if self.guide is not None:
            check_scores("the guide's fields", self.guide.fields, self.chain.fields.shape)

    @property
    def length(self) -> int:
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
