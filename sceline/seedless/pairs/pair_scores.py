"""The scores of the pair HMM, at each level of closeness."""

from functools import cache

import numpy as np

from ..._frozen import Frozen, as_dict
from ..._ndarrays import Doubles, Floats
from ...engine.interface import portable_is_forced
from ...model.alphabet import Alphabet
from ._band import Band
from ._pair_hmm import PairHMM
from .pair_constants import PAIR_CONSTANTS

LEAST_PROBABILITY = 0.03
_CHANCE_SCORE, _CHANCE_PER_RESIDUE = 4.0, 0.02  # nats
# Of one comparison, outside its anchors. A cell takes 4 bytes, or 8 with profiles.
_MOST_CELLS = 20_000_000
_LEVELS = 21
_MOST_CONSERVED = 0.97
# PFASUM31 (Keul et al. 2017) aligns distant proteins better than any BLOSUM. VTML is of Müller et al. 2002.
_DISTANT_MATRIX, _NEAR_MATRIX, _ANCHOR_MATRIX = "PFASUM31", "VTML120", "PFASUM60"
# In nats: for the same base, a transition and a transversion; and in anchors, for bases alike or not, or ambiguous.
_BASE_SCORES = 0.85, -0.2, -0.75
_ANCHOR_SAME, _ANCHOR_OTHER, _ANCHOR_AMBIGUOUS = 1.1, -1.2, -0.5
# Beside a ragged end's weight: how it falls with each residue left out, and what is left for a flank of any length.
_END_DECAY, _FLANK, _LONGEST_RAGGED = 0.93, 0.05, 100
_SHORTEST_FLANK = 30


class PairScores(Frozen, eq=False):
    """The arguments of a PairHMM."""

    odds: Floats
    gaps: Floats
    ends: Floats
    anchor_scores: Floats
    related_gain: float

    def pair_hmm(self) -> PairHMM:
        """A PairHMM for one thread."""
        band = Band(self.anchor_scores, _MOST_CELLS)
        return PairHMM(
            self.odds, self.gaps, self.ends, band, LEAST_PROBABILITY, self.related_gain, portable_is_forced()
        )


@cache
def pair_scores(alphabet: Alphabet, profiles: int) -> PairScores:
    """For comparisons in which so many of the two sides are profiles."""
    tuned, background = PAIR_CONSTANTS[alphabet.name], np.asarray(alphabet.background)
    bonus = np.interp(profiles, (0, 2), (tuned.match_bonus, tuned.profile_bonus))
    odds, gaps, ends = [], [], []
    for identity in np.linspace(0, 1, _LEVELS):
        nearness = min(identity / tuned.near_from, 1)
        conserved = _MOST_CONSERVED * max(identity - tuned.conserved_from, 0) / (1 - tuned.conserved_from)
        scores = (1 - nearness) * tuned.distant_sharpness * _log_odds(alphabet, _DISTANT_MATRIX)
        scores += nearness * tuned.near_sharpness * _log_odds(alphabet, _NEAR_MATRIX)
        scores *= tuned.profile_sharpness ** (profiles / 2)
        changed = _even_odds(scores, background) * np.exp(bonus)
        odds.append((1 - conserved) * changed + conserved * np.diag(1 / background))

        distant, near = list(as_dict(tuned.distant).values()), list(as_dict(tuned.near).values())
        between = np.power(distant, 1 - nearness) * np.power(near, nearness)
        short_open, short_extend, long_open, long_extend, ragged_end = between
        rarity = (1 - conserved) * tuned.profile_gap_factor ** (profiles / 2)
        gaps.append([short_open * rarity, short_extend, long_open * rarity, long_extend, long_open])
        ends.append(np.append(1, ragged_end * (_END_DECAY ** np.arange(1, _LONGEST_RAGGED) + _FLANK)))
    # Charging every residue but those of a long flank is the same as granting these the drift.
    charge, residues = np.exp(-tuned.drift), np.minimum(np.arange(_LONGEST_RAGGED), _SHORTEST_FLANK)
    return PairScores(
        odds=np.multiply(odds, charge**2, dtype=np.float32),
        gaps=np.multiply(gaps, charge, dtype=np.float32),
        ends=np.multiply(ends, charge**residues, dtype=np.float32),
        related_gain=tuned.related_gain + 2 * tuned.drift - float(bonus),
        anchor_scores=_anchor_scores(alphabet).astype(np.float32),
    )


def chance_score(shorter: int) -> float:
    """A score that unrelated sequences seldom reach, if the shorter of them has this length."""
    return _CHANCE_SCORE + _CHANCE_PER_RESIDUE * shorter


def _even_odds(scores: Doubles, background: Doubles) -> Doubles:
    """The odds of these scores in nats, scaled to a mean of 1 in every row and column over the background."""
    odds: Doubles = np.exp(scores)
    for _ in range(12):
        root = np.sqrt(odds @ background)
        odds /= np.outer(root, root)
    return odds


def _anchor_scores(alphabet: Alphabet) -> Doubles:
    scores = np.full((alphabet.gap + 1, alphabet.gap + 1), _ANCHOR_AMBIGUOUS)
    if alphabet.is_nucleic:
        scores[:-1, :-1] = np.where(np.eye(alphabet.gap), _ANCHOR_SAME, _ANCHOR_OTHER)
    else:
        scores[:-1, :-1] = _log_odds(alphabet, _ANCHOR_MATRIX)
    return scores


@cache
def _log_odds(alphabet: Alphabet, matrix_name: str) -> Doubles:
    """In nats: at the scale at which unrelated residues have mean odds of 1. The matrix is for proteins only."""
    if alphabet.is_nucleic:
        steps = np.subtract.outer(np.arange(4), np.arange(4))
        return np.select([steps == 0, steps % 2 == 0, True], _BASE_SCORES)
    from scoring_matrices.lib import ScoringMatrix

    matrix, background = ScoringMatrix.from_name(matrix_name), np.asarray(alphabet.background)
    scores = np.array([[matrix[one, other] for other in alphabet.residues] for one in alphabet.residues], np.float64)
    low, high = 0.01, 3.0
    for _ in range(30):
        scale = (low + high) / 2
        low, high = (low, scale) if background @ np.exp(scale * scores) @ background > 1 else (scale, high)
    return scale * scores
