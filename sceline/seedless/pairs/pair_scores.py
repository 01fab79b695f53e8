"""The scores of the pair HMM, at each *level* of identity between the two sequences."""

from functools import cache

import numpy as np

from ..._frozen import Frozen, as_dict
from ..._ndarrays import Doubles, Floats
from ...model.alphabet import Alphabet
from ._band import Band
from ._pair_hmm import PairHMM
from .pair_constants import PAIR_CONSTANTS, GapOdds, PairConstants

_MIN_MATCH_PROBABILITY = 0.03  # to be reported
_CHANCE_SCORE = 4.0  # nats
_CHANCE_SCORE_PER_RESIDUE = 0.02  # nats
# For one comparison, outside its anchors. A cell takes 4 bytes, or 8 with profiles.
_MAX_CELLS = 20_000_000
_LEVELS = 21  # evenly spaced, from an identity of 0 to 1
_MAX_CONSERVED_SHARE = 0.97  # of the positions, that are taken not to have changed at all

# PFASUM31 (Keul et al. 2017) aligns distant proteins better than any BLOSUM. VTML is of Müller et al. 2002.
_DISTANT_MATRIX = "PFASUM31"
_NEAR_MATRIX = "VTML120"
_ANCHOR_MATRIX = "PFASUM60"
# The scores of two bases, in nats.
_SAME_BASE_SCORE = 0.85
_TRANSITION_SCORE = -0.2
_TRANSVERSION_SCORE = -0.75
# The scores in anchors, in nats. Those for ambiguous residues hold for proteins too.
_ANCHOR_SAME_BASE_SCORE = 1.1
_ANCHOR_OTHER_BASE_SCORE = -1.2
_ANCHOR_AMBIGUOUS_SCORE = -0.5

# Leaving n residues out at an end has the odds ragged_end * (_END_DECAY ** n + _FLANK_ODDS).
_END_DECAY = 0.93
_FLANK_ODDS = 0.05
_END_TABLE_LENGTH = 100  # residues. Any longer flank has the odds of the last entry.
_MIN_LONG_FLANK_RESIDUES = 30

_BALANCING_ROUNDS = 12
# The search for a substitution matrix's scale, in nats per unit of score.
_MIN_MATRIX_SCALE = 0.01
_MAX_MATRIX_SCALE = 3.0
_BISECTION_ROUNDS = 30


class PairScores(Frozen, eq=False):
    """The arguments of a PairHMM and of its Band, which describe them."""

    odds: Floats
    gaps: Floats
    ends: Floats
    anchor_scores: Floats
    related_gain: float

    def pair_hmm(self) -> PairHMM:
        """A new PairHMM, for one thread."""
        return PairHMM(
            odds=self.odds,
            gaps=self.gaps,
            ends=self.ends,
            band=Band(self.anchor_scores, _MAX_CELLS),
            min_probability=_MIN_MATCH_PROBABILITY,
            related_gain=self.related_gain,
        )


@cache
def pair_scores(alphabet: Alphabet, profiles: int) -> PairScores:
    """The scores for comparisons in which 0, 1 or 2 of the two sequences are profiles."""
    tuned = PAIR_CONSTANTS[alphabet.name]
    background = np.asarray(alphabet.background)
    match_bonus = np.interp(profiles, (0, 2), (tuned.match_bonus, tuned.profile_bonus))
    odds, gaps, ends = [], [], []
    for identity in np.linspace(0, 1, _LEVELS):
        nearness = min(identity / tuned.near_identity, 1)
        conserved = _MAX_CONSERVED_SHARE * max(identity - tuned.conserved_identity, 0) / (1 - tuned.conserved_identity)

        # A position is either conserved, or open to substitution.
        scores = _substitution_scores(alphabet, nearness, profiles)
        substitution_odds = _balanced_odds(scores, background) * np.exp(match_bonus)
        odds.append((1 - conserved) * substitution_odds + conserved * np.diag(1 / background))

        gap = _interpolate_gap_odds(tuned, nearness)
        open_factor = (1 - conserved) * tuned.profile_gap_factor ** (profiles / 2)
        short_open = gap.short_open * open_factor
        long_open = gap.long_open * open_factor
        long_switch = gap.long_open
        gaps.append([short_open, gap.short_extend, long_open, gap.long_extend, long_switch])  # as in SceGaps
        ends.append(np.append(1, gap.ragged_end * (_END_DECAY ** np.arange(1, _END_TABLE_LENGTH) + _FLANK_ODDS)))

    # Charging every residue but those of a long flank is the same as granting these the gain of chance.
    charge = np.exp(-tuned.chance_gain)
    charged_at_end = np.minimum(np.arange(_END_TABLE_LENGTH), _MIN_LONG_FLANK_RESIDUES)
    return PairScores(
        odds=np.multiply(odds, charge**2, dtype=np.float32),
        gaps=np.multiply(gaps, charge, dtype=np.float32),
        ends=np.multiply(ends, charge**charged_at_end, dtype=np.float32),
        related_gain=tuned.related_gain + 2 * tuned.chance_gain - float(match_bonus),
        anchor_scores=_anchor_scores(alphabet).astype(np.float32),
    )


def chance_score(shorter: int) -> float:
    """A score in nats that unrelated sequences seldom reach, if the shorter of them has this length."""
    return _CHANCE_SCORE + _CHANCE_SCORE_PER_RESIDUE * shorter


def _substitution_scores(alphabet: Alphabet, nearness: float, profiles: int) -> Doubles:
    """(kinds, kinds) in nats: those for distant relatives at a `nearness` of 0, and for near ones at 1."""
    tuned = PAIR_CONSTANTS[alphabet.name]
    scores = (1 - nearness) * tuned.distant_sharpness * _log_odds(alphabet, _DISTANT_MATRIX)
    scores += nearness * tuned.near_sharpness * _log_odds(alphabet, _NEAR_MATRIX)
    scores *= tuned.profile_sharpness ** (profiles / 2)
    return scores


def _interpolate_gap_odds(tuned: PairConstants, nearness: float) -> GapOdds:
    """The geometric mean of the gap odds for distant and for near relatives, in which the second weigh `nearness`."""
    distant = list(as_dict(tuned.distant_gaps).values())
    near = list(as_dict(tuned.near_gaps).values())
    return GapOdds(*(np.power(distant, 1 - nearness) * np.power(near, nearness)))


def _balanced_odds(scores: Doubles, background: Doubles) -> Doubles:
    """The odds of these scores in nats, scaled to a mean of 1 in every row and column over the background."""
    odds: Doubles = np.exp(scores)
    for _ in range(_BALANCING_ROUNDS):
        root = np.sqrt(odds @ background)
        odds /= np.outer(root, root)
    return odds


def _anchor_scores(alphabet: Alphabet) -> Doubles:
    """(kinds + 1, kinds + 1) in nats, for the Band. The last row and column are for all ambiguous residues."""
    scores = np.full((alphabet.gap + 1, alphabet.gap + 1), _ANCHOR_AMBIGUOUS_SCORE)
    if alphabet.is_nucleic:
        scores[:-1, :-1] = np.where(np.eye(alphabet.gap), _ANCHOR_SAME_BASE_SCORE, _ANCHOR_OTHER_BASE_SCORE)
    else:
        scores[:-1, :-1] = _log_odds(alphabet, _ANCHOR_MATRIX)
    return scores


@cache
def _log_odds(alphabet: Alphabet, matrix_name: str) -> Doubles:
    """(kinds, kinds): substitution scores in nats. The named matrix is used for proteins only."""
    if alphabet.is_nucleic:
        codes = np.arange(alphabet.gap)
        is_purine = codes % 2 == 0  # the order is A, C, G, and T or U
        scores = np.where(np.equal.outer(is_purine, is_purine), _TRANSITION_SCORE, _TRANSVERSION_SCORE)
        np.fill_diagonal(scores, _SAME_BASE_SCORE)
        return scores
    from scoring_matrices.lib import ScoringMatrix

    matrix = ScoringMatrix.from_name(matrix_name)
    scores = np.array([[matrix[one, other] for other in alphabet.residues] for one in alphabet.residues], np.float64)
    return _matrix_scale(scores, np.asarray(alphabet.background)) * scores


def _matrix_scale(scores: Doubles, background: Doubles) -> float:
    """Karlin and Altschul's lambda: the factor on the scores at which unrelated residues have mean odds of 1."""
    low, high = _MIN_MATRIX_SCALE, _MAX_MATRIX_SCALE
    for _ in range(_BISECTION_ROUNDS):
        scale = (low + high) / 2
        if background @ np.exp(scale * scores) @ background > 1:
            high = scale
        else:
            low = scale
    return scale
