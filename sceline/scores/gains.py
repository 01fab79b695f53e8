"""What a model's columns gain on random sequence, couplings included.

Scaled steps and hand-shifted couplings are not probabilities, so the mean of exp(score) over random residues grows
along the model. The end terms charge that back, which makes the score a log-odds ratio.
"""

import numpy as np

from .._arrays import Doubles
from ..model.alphabet import Alphabet
from ..model.hamiltonian import DD, DI, DM, II, MD, MI, MM, Couplings, Hamiltonian, as_scores
from ._particles import match_masses

_LARGEST_SCORE = 100  # far beyond any learned one; it keeps exp() finite and above 0


def random_gains(hamiltonian: Hamiltonian, alphabet: Alphabet, particles: int, sharpness: float = 1.0) -> Doubles:
    """(2, L) in nats: the paths from a match in column i to one in j gain at most [0, i] + [1, j].

    The gain is the log of the mean of exp(sharpness * score), without end terms, divided by the sharpness.
    Couplings are followed by so many random particles.
    """
    chain, couplings = hamiltonian.chain, hamiltonian.couplings

    def exp(scores: Doubles) -> Doubles:
        weights: Doubles = np.exp((sharpness * scores).clip(-_LARGEST_SCORE, _LARGEST_SCORE))
        return weights

    odds = exp(chain.fields.astype(np.float64)) * np.append(alphabet.background, 1)
    steps, (opening, extension) = exp(chain.transitions.astype(np.float64)), exp(chain.second_piece().T.astype(float))
    inserts = 1 / (1 - steps[:, II]).clip(1e-9)  # summed over their lengths
    if chain.long_insertions is not None:
        inserts += opening / (1 - extension).clip(1e-9)
    to_match = steps[:, [MM, DM]] + steps[:, [MI, DI]] * inserts[:, None]
    between = np.stack([to_match, steps[:, [MD, DD]]], axis=2)  # [column, from a gap, to a gap]

    # The paths from i to j are among those from the first column to j, and among those from i to the last.
    # Each gives a bound. Their mean charges a coupling to both of its columns alike.
    mirrored = Couplings(
        len(odds) - 1 - couplings.pairs[:, ::-1],
        couplings.blocks.transpose(0, 2, 1),
        None if couplings.patterns is None else couplings.patterns[::-1],
    )
    up_to = _masses(odds, between, couplings, sharpness, particles)
    onwards = _masses(odds[::-1], between[::-1].transpose(0, 2, 1), mirrored, sharpness, particles)[::-1]
    own = np.log(odds[:, :-1].sum(axis=1))
    gains: Doubles = np.array([own + onwards - up_to, own + up_to - onwards]) / (2 * sharpness)
    return gains


def _masses(odds: Doubles, between: Doubles, couplings: Couplings, sharpness: float, particles: int) -> Doubles:
    """Per column, the log of the mean weight of the paths from a match in the first column to one in this."""
    length, letters = odds.shape
    steps = np.concatenate([[[[1.0, 0.0], [1.0, 0.0]]], between])
    if couplings.is_empty:
        return _exact_masses(steps * np.column_stack([odds[:, :-1].sum(axis=1), odds[:, -1]])[:, None])
    order = np.argsort(couplings.pairs[:, 1], kind="stable")
    earlier, later = np.ascontiguousarray(couplings.pairs[order].T, np.int32)
    patterns = np.zeros((length, letters, 0)) if couplings.patterns is None else couplings.patterns
    return match_masses(
        np.ascontiguousarray(odds),
        np.ascontiguousarray(steps),
        np.searchsorted(later, np.arange(length + 1)).astype(np.int32),
        earlier,
        as_scores(sharpness * couplings.blocks[order]),
        as_scores(np.sqrt(sharpness) * patterns.transpose(0, 2, 1)),
        np.random.default_rng(0).random((length, particles)),
    )


def _exact_masses(steps: Doubles) -> Doubles:
    """Without couplings, all that matters of a path is whether it is in a gap."""
    in_gap, growths = 0.0, []  # the weight in a gap is relative to that in a match
    for (match_match, match_gap), (gap_match, gap_gap) in steps.tolist():
        growths.append(match_match + in_gap * gap_match)
        in_gap = min((match_gap + in_gap * gap_gap) / growths[-1], 1e100)
    return np.cumsum(np.log(growths))
