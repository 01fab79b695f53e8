"""Gives a chain its long insertions, and the end terms that make its score a log-odds ratio.

An end term is the log of a prior, less what the columns between the ends gain on random sequence (gains.py).
Both ends' terms are kept in one table of (2, L, 2): by the first or last match, its column, and FLUSH or FLANKED.
"""

from dataclasses import replace

import numpy as np

from .._arrays import Doubles, Floats
from ..model.alphabet import Alphabet
from ..model.hamiltonian import FLANKED, FLUSH, II, MI, Chain, Couplings, Ends, Hamiltonian, as_scores
from .constants import EndConstants
from .gains import random_gains

PARTICLES = 512
# A long insertion costs this per residue: the least that the guide's integers can hold.
_LONG_EXTENSION = -1 / 64
# In a model of fewer columns, a share of a prior would outweigh the model's own ends.
_LEAST_SHARES = 30
# The priors of `--ends whole`. They are those of model format 1, and so are not refitted.
WHOLE_FLANK, _WHOLE_PARTIAL = 1 / 30, 0.02
WHOLE_FRAGMENT, WHOLE_PROTEIN_FRAGMENT = 0.8, 9.0


def with_end_terms(
    bare: Hamiltonian, alphabet: Alphabet, tuned: EndConstants, whole_fragment: float, particles: int = PARTICLES
) -> Hamiltonian:
    """The ends of the bare chain are the log-probabilities of reaching each column through nothing but gaps."""
    natural = np.exp(np.array([bare.chain.begin, bare.chain.end], np.float64)[:, :, FLUSH])
    bare = replace(bare, chain=_with_long_insertions(bare.chain, tuned.long_opening))
    gains = random_gains(bare, alphabet, particles)
    auto = _priors(natural, tuned.fragment, tuned.partial, tuned.flank) - gains[:, :, None]
    whole = _priors(natural, whole_fragment, _WHOLE_PARTIAL, WHOLE_FLANK)
    (begin, end), reach = _normalised(auto, gains)
    whole, whole_reach = _normalised(whole, gains)
    local, local_reach = _normalised(-np.stack([gains, gains], axis=2), gains)
    hypotheses = _hypotheses(natural, random_gains(bare, alphabet, particles, tuned.sharpness), tuned)
    return replace(
        bare,
        chain=replace(
            bare.chain, begin=as_scores(begin), end=as_scores(end), reach=reach, refund=_refund(bare, alphabet, gains)
        ),
        ends=Ends(
            gains=as_scores(gains),
            whole=as_scores(whole),
            whole_reach=whole_reach,
            local=as_scores(local),
            local_reach=local_reach,
            hypotheses=as_scores(hypotheses),
            background_weight=tuned.background_weight,
        ),
    )


def _with_long_insertions(chain: Chain, opening: float) -> Chain:
    """One costs the same after any match, however rarely the seed has an insertion there."""
    steps = chain.transitions
    pieces = np.column_stack([-opening - steps[:, MI], np.maximum(steps[:, II], _LONG_EXTENSION)])
    return replace(chain, long_insertions=as_scores(pieces))


def _refund(bare: Hamiltonian, alphabet: Alphabet, gains: Doubles) -> Floats | None:
    """The part of the gains that the couplings bring. What the chain alone loses is not added to it."""
    if bare.couplings.is_empty:
        return None
    alone = random_gains(replace(bare, couplings=Couplings.none(alphabet.gap + 1)), alphabet, 1)
    refund = gains - alone * (alone[0, 0] + alone[1, -1] > 0)
    return as_scores(np.stack([refund, refund], axis=2))


def _priors(natural: Doubles, fragment: float, partial: float, flank: float) -> Doubles:
    shares = max(natural.shape[1], _LEAST_SHARES)
    return np.log(np.stack([natural + fragment / shares, (natural + partial / shares) * flank], axis=2))


def _hypotheses(natural: Doubles, sharp_gains: Doubles, tuned: EndConstants) -> Doubles:
    """(2, 2, L, 2): the tables of a whole domain and of a piece of one."""
    length = natural.shape[1]
    kept = np.array([np.arange(length, 0, -1), np.arange(1, length + 1)]) / length
    shares = (1 + tuned.piece_taper) * kept**tuned.piece_taper / max(length, _LEAST_SHARES)
    flanked = tuned.piece_partial * shares + tuned.piece_natural * natural
    piece = np.log(np.stack([tuned.piece_fragment * shares + tuned.piece_natural * natural, flanked], axis=2))
    whole = _priors(natural, tuned.whole_fragment, tuned.whole_partial, tuned.whole_flank)
    tables: Doubles = np.array([whole, piece]) - tuned.charge * sharp_gains[:, :, None]
    return tables


def _normalised(terms: Doubles, gains: Doubles) -> tuple[Doubles, float]:
    """Shifted so that exp(score) has a mean of at most 1 over random sequences of any length; and the reach."""
    first, last = terms + gains[:, :, None]
    # [FLUSH or FLANKED at the start, the same at the end]: the log of the sum over all columns i <= j.
    sums = np.logaddexp.reduce(np.logaddexp.accumulate(first)[:, :, None] + last[:, None, :])
    # With no flank, the sequence's length settles how many columns lie between the ends.
    top = first[:, FLUSH].max(), last[:, FLUSH].max()
    by_distance = np.correlate(np.exp(last[:, FLUSH] - top[1]), np.exp(first[:, FLUSH] - top[0]), "full")
    unflanked = np.log(by_distance[len(first) - 1 :].max()) + sum(top)
    # With one flank there is one place for a path, and with two there is one per residue.
    once = np.logaddexp.reduce([unflanked, sums[FLUSH, FLANKED], sums[FLANKED, FLUSH]])
    per_residue = sums[FLANKED, FLANKED]
    reach = max(float(np.exp(once - per_residue)) / 2, float(len(first)))
    return terms - np.logaddexp(once, per_residue + np.log(reach)) / 2, round(reach, 1)
