"""What a model's columns gain on random sequence, couplings included.

Scaled steps and hand-shifted couplings are not probabilities, so the mean of exp(score) over random residues grows
along the model. The end terms charge that back, which makes the score a log-odds ratio.
"""

from __future__ import annotations

from ..model.alphabet import Alphabet
from ..model.hamiltonian import Hamiltonian, as_scores
from ._masses import bounding_gains, chain_weights, exact_masses, match_masses

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import DoubleBuffer


def random_gains(hamiltonian: Hamiltonian, alphabet: Alphabet, particles: int, sharpness: float = 1.0) -> DoubleBuffer:
    """(2, L) in nats: the paths from a match in column i to one in j gain at most [0, i] + [1, j].

    The gain is the log of the mean of exp(sharpness * score), without end terms, divided by the sharpness.
    Couplings are followed by so many random particles.
    """
    forwards = _masses(hamiltonian, alphabet, particles, sharpness, mirrored=False)
    backwards = _masses(hamiltonian, alphabet, particles, sharpness, mirrored=True)
    odds, _ = chain_weights(hamiltonian.chain, alphabet.background, sharpness, False)
    return bounding_gains(odds, forwards, backwards, sharpness)


def _masses(
    hamiltonian: Hamiltonian, alphabet: Alphabet, particles: int, sharpness: float, mirrored: bool
) -> DoubleBuffer:
    """Per column, the log of that mean over the paths up to it: from the first column, or if `mirrored` the last."""
    odds, steps = chain_weights(hamiltonian.chain, alphabet.background, sharpness, mirrored)
    couplings = hamiltonian.couplings
    if couplings.is_empty:
        return exact_masses(odds, steps)
    import numpy as np  # which a plain profile does without

    length, letters = odds.shape
    pairs, blocks = np.asarray(couplings.pairs), np.asarray(couplings.blocks)
    patterns = np.zeros((length, letters, 0)) if couplings.patterns is None else np.asarray(couplings.patterns)
    if mirrored:
        pairs, blocks, patterns = length - 1 - pairs[:, ::-1], blocks.transpose(0, 2, 1), patterns[::-1]
    order = np.argsort(pairs[:, 1], kind="stable")
    earlier, later = np.ascontiguousarray(pairs[order].T, np.int32)
    return match_masses(
        odds=odds,
        steps=steps,
        partner_start=np.searchsorted(later, np.arange(length + 1)).astype(np.int32),
        partner=earlier,
        blocks=as_scores(sharpness * blocks[order]),
        patterns=as_scores(np.sqrt(sharpness) * patterns.transpose(0, 2, 1)),
        uniforms=np.random.default_rng(0).random((length, particles)),
    )
