"""The gain of a model's columns: the log of the mean of exp(score) over random sequences, summed over all paths.

If the scores were true log-odds, it would be 0. But the steps are scaled and the couplings shifted, because that aligns
best, and so even random sequence gains from every column that it spans. end_terms.py takes that gain off again.

The gain from column i to column j is split into a part that depends only on i and a part that depends only on j. So
each can go into the term of one end, and paths with the same ends pay alike.
"""

from ..model.alphabet import Alphabet
from ..model.hamiltonian import Chain, Couplings, Hamiltonian
from ._masses import chain_weights, exact_log_masses, gains_from_masses, sampled_log_masses

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import DoubleBuffer

# The first axis of a table of gains or of end terms: the side of a path's first match, and that of its last.
BEGIN, END = range(2)


def random_gains(hamiltonian: Hamiltonian, alphabet: Alphabet, particles: int, sharpness: float = 1.0) -> DoubleBuffer:
    """(2, L) in nats: the paths from a match in column i to one in j gain at most gains[BEGIN, i] + gains[END, j].

    The score is taken without end terms. It is multiplied by `sharpness`, and the gain is then divided by it. With
    couplings, the gain is estimated from `particles` random paths; without them it is exact.
    """
    forwards = _log_masses(hamiltonian, alphabet, particles, sharpness, mirrored=False)
    backwards = _log_masses(hamiltonian, alphabet, particles, sharpness, mirrored=True)
    odds, _ = chain_weights(hamiltonian.chain, alphabet.background, sharpness, mirrored=False)
    return gains_from_masses(odds, forwards, backwards, sharpness)


def uncoupled_gains(chain: Chain, alphabet: Alphabet) -> DoubleBuffer:
    """The `random_gains` of a chain without couplings, which are exact."""
    return random_gains(Hamiltonian(chain, Couplings.none(alphabet.gap + 1)), alphabet, particles=1)


def full_length_gain(gains: DoubleBuffer) -> float:
    """The gain of the paths from the first column to the last, in nats."""
    gain: float = gains[BEGIN][0] + gains[END][-1]
    return gain


def _log_masses(
    hamiltonian: Hamiltonian, alphabet: Alphabet, particles: int, sharpness: float, mirrored: bool
) -> DoubleBuffer:
    """Per column, the log of the mean of exp(sharpness * score), summed over the paths from the first column to it.

    If `mirrored`, the model is read from its last column to its first, and the result is in that order too.
    """
    odds, steps = chain_weights(hamiltonian.chain, alphabet.background, sharpness, mirrored)
    couplings = hamiltonian.couplings
    if couplings.is_empty:
        return exact_log_masses(odds, steps)
    return sampled_log_masses(odds, steps, couplings, sharpness, mirrored, particles)
