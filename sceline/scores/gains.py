"""What a model's columns gain on random sequence, couplings included.

Scaled steps and hand-shifted couplings are not probabilities, so the mean of exp(score) over random residues grows
along the model. The end terms charge that back, which makes the score a log-odds ratio.
"""

from .._arrays import Doubles
from ..model.alphabet import Alphabet
from ..model.hamiltonian import Couplings, Hamiltonian, as_scores
from ._masses import bounding_gains, chain_weights, exact_masses, match_masses


def random_gains(hamiltonian: Hamiltonian, alphabet: Alphabet, particles: int, sharpness: float = 1.0) -> Doubles:
    """(2, L) in nats: the paths from a match in column i to one in j gain at most [0, i] + [1, j].

    The gain is the log of the mean of exp(sharpness * score), without end terms, divided by the sharpness.
    Couplings are followed by so many random particles.
    """
    masses, couplings = [], hamiltonian.couplings
    for mirrored in True, False:
        odds, steps = chain_weights(hamiltonian.chain, alphabet.background, sharpness, mirrored)
        if couplings.is_empty:
            masses.append(exact_masses(odds, steps))
        else:
            seen = _mirrored(couplings, len(odds)) if mirrored else couplings
            masses.append(_sampled_masses(odds, steps, seen, sharpness, particles))
    return bounding_gains(odds, masses[1], masses[0], sharpness)


def _mirrored(couplings: Couplings, length: int) -> Couplings:
    patterns = None if couplings.patterns is None else couplings.patterns[::-1]
    return Couplings(length - 1 - couplings.pairs[:, ::-1], couplings.blocks.transpose(0, 2, 1), patterns)


def _sampled_masses(odds: Doubles, steps: Doubles, couplings: Couplings, sharpness: float, particles: int) -> Doubles:
    import numpy as np  # which a plain profile does without

    length, letters = odds.shape
    order = np.argsort(couplings.pairs[:, 1], kind="stable")
    earlier, later = np.ascontiguousarray(couplings.pairs[order].T, np.int32)
    patterns = np.zeros((length, letters, 0)) if couplings.patterns is None else couplings.patterns
    return match_masses(
        odds,
        steps,
        np.searchsorted(later, np.arange(length + 1)).astype(np.int32),
        earlier,
        as_scores(sharpness * couplings.blocks[order]),
        as_scores(np.sqrt(sharpness) * patterns.transpose(0, 2, 1)),
        np.random.default_rng(0).random((length, particles)),
    )
