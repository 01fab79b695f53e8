"""The scores of the pair HMM, with which a sequence is compared to a row of the seed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from .._arrays import Bytes, Doubles, Floats, Offsets
from ..model.alphabet import Alphabet
from ._pair_hmm import PairHMM

LEAST_PROBABILITY = 0.05
# Both the time and the memory of a comparison go as the square of this.
LONGEST_COMPARED = 3000


@dataclass(frozen=True)
class PairConstants:
    """`gaps` are the odds of opening and of extending a short gap, and then a long one."""

    gaps: tuple[float, float, float, float]
    # Factors on the log-odds of substitutions. A profile is smooth already, so its factor is the higher.
    sequence_sharpness: float
    profile_sharpness: float


PROTEIN_PAIRS = PairConstants((0.02, 0.7, 0.008, 0.93), 0.9, 1.3)
NUCLEIC_PAIRS = PairConstants((0.01, 0.5, 0.002, 0.88), 1.0, 1.3)
# The weight of leaving so many residues out at an end: none, a ragged few, or a flank of any length.
_ENDS = np.append(1, 0.03 * (0.93 ** np.arange(1, 100) + 0.05)).astype(np.float32)
_NUCLEIC_SCORES = 0.85, -0.25, -0.75  # nats, for the same base, a transition and a transversion


@cache
def substitution_odds(alphabet: Alphabet, sharpness: float) -> Doubles:
    """(residues, residues), with a mean of 1 in every row and column over the background."""
    background = np.asarray(alphabet.background)
    if alphabet.is_nucleic:
        steps = np.subtract.outer(np.arange(4), np.arange(4))
        scores = np.select([steps == 0, steps % 2 == 0, True], _NUCLEIC_SCORES)
    else:
        scores = _in_nats(_pfasum(alphabet), background)
    odds: Doubles = np.exp(sharpness * scores)
    for _ in range(50):
        root = np.sqrt(odds @ background)
        odds /= np.outer(root, root)
    return odds


def _pfasum(alphabet: Alphabet) -> Doubles:
    """PFASUM31 (Keul et al. 2017), which aligns distant proteins better than any BLOSUM."""
    from scoring_matrices.lib import ScoringMatrix

    matrix = ScoringMatrix.from_name("PFASUM31")
    return np.array([[matrix[one, other] for other in alphabet.residues] for one in alphabet.residues], np.float64)


def _in_nats(scores: Doubles, background: Doubles) -> Doubles:
    """At the scale at which unrelated residues have mean odds of 1."""
    low, high = 0.01, 3.0
    for _ in range(40):
        scale = (low + high) / 2
        low, high = (low, scale) if background @ np.exp(scale * scores) @ background > 1 else (scale, high)
    return scale * scores


def frequencies_of(sequences: Sequence[Bytes], alphabet: Alphabet) -> Floats:
    """(residues, kinds): the sequences end to end as profiles. An ambiguous letter is the background."""
    table = np.vstack([np.eye(alphabet.gap), alphabet.background]).astype(np.float32)
    profiles: Floats = table[np.minimum(np.concatenate(sequences), alphabet.gap)]
    return profiles


@dataclass(frozen=True, eq=False)
class Targets:
    """Profiles to compare sequences with, end to end."""

    odds: Floats
    offsets: Offsets
    gaps: tuple[float, ...]

    @classmethod
    def of(cls, frequencies: Floats, offsets: Offsets, alphabet: Alphabet, are_sequences: bool) -> "Targets":
        """From the frequencies of the residues at each position."""
        tuned = NUCLEIC_PAIRS if alphabet.is_nucleic else PROTEIN_PAIRS
        odds = substitution_odds(alphabet, tuned.sequence_sharpness if are_sequences else tuned.profile_sharpness)
        return cls(np.einsum("pa,ab->pb", frequencies, odds.astype(np.float32)), offsets, tuned.gaps)

    def pair_hmm(self) -> PairHMM:
        """A PairHMM for one thread."""
        return PairHMM(self.odds, self.offsets, self.gaps, _ENDS, LEAST_PROBABILITY)
