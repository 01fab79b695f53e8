"""Gives a chain its long insertions, and the end terms that make its score a log-odds ratio.

An end term is the log of a prior, less what the columns between the ends gain on random sequence (gains.py).
Both ends' terms are kept in one table of (2, L, 2): by the first or last match, its column, and FLUSH or FLANKED.
"""

from __future__ import annotations

from .._arrays import array_of, from_bytes, zeros
from .._frozen import replace
from ..model.alphabet import Alphabet
from ..model.hamiltonian import Couplings, Ends, Hamiltonian
from ._terms import charged, long_insertions, piece_priors, total_and_reach, whole_priors
from .constants import EndConstants
from .gains import random_gains

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import DoubleBuffer, FloatBuffer

PARTICLES = 512
# The priors of `--ends whole`. They are those of model format 1, and so are not refitted.
WHOLE_FLANK, WHOLE_PARTIAL = 1 / 30, 0.02
WHOLE_FRAGMENT, _WHOLE_PROTEIN_FRAGMENT = 0.8, 9.0


def whole_fragment_prior(alphabet: Alphabet, is_plain: bool) -> float:
    """The prior of a fragment under `--ends whole`. A built protein model has its own, as its steps are scaled."""
    return WHOLE_FRAGMENT if is_plain or alphabet.is_nucleic else _WHOLE_PROTEIN_FRAGMENT


def with_end_terms(
    bare: Hamiltonian, alphabet: Alphabet, tuned: EndConstants, whole_fragment: float, particles: int = PARTICLES
) -> Hamiltonian:
    """The ends of the bare chain are the log-probabilities of reaching each column through nothing but gaps."""
    chain = replace(bare.chain, long_insertions=long_insertions(bare.chain.transitions, tuned.long_opening))
    bare, length = replace(bare, chain=chain), bare.length
    gains = random_gains(bare, alphabet, particles)
    (begin, end), reach = _normalised(whole_priors(chain, tuned.fragment, tuned.partial, tuned.flank), gains)
    whole, whole_reach = _normalised(whole_priors(chain, whole_fragment, WHOLE_PARTIAL, WHOLE_FLANK), gains)
    local, local_reach = _normalised(zeros((2, length, 2), "d"), gains)
    sharp_gains = gains if tuned.sharpness == 1 else random_gains(bare, alphabet, particles, tuned.sharpness)
    hypotheses = (
        whole_priors(chain, tuned.whole_fragment, tuned.whole_partial, tuned.whole_flank),
        piece_priors(chain, tuned.piece_fragment, tuned.piece_partial, tuned.piece_natural, tuned.piece_taper),
    )
    tables = b"".join(charged(priors, sharp_gains, tuned.charge, 0).tobytes() for priors in hypotheses)
    return replace(
        bare,
        chain=replace(chain, begin=begin, end=end, reach=reach, refund=_refund(bare, alphabet, gains)),
        ends=Ends(
            gains=array_of([*gains[0], *gains[1]], "f", (2, length)),
            whole=whole,
            whole_reach=whole_reach,
            local=local,
            local_reach=local_reach,
            hypotheses=from_bytes(tables, (len(hypotheses), 2, length, 2), "f"),
            background_weight=tuned.background_weight,
        ),
    )


def _refund(bare: Hamiltonian, alphabet: Alphabet, gains: DoubleBuffer) -> FloatBuffer | None:
    """The part of the gains that the couplings bring. What the chain alone loses is not added to it."""
    if bare.couplings.is_empty:
        return None
    alone = random_gains(replace(bare, couplings=Couplings.none(alphabet.gap + 1)), alphabet, 1)
    refund = gains
    if alone[0][0] + alone[1][-1] > 0:  # from the first column to the last
        differences = [gains[side][column] - alone[side][column] for side in range(2) for column in range(bare.length)]
        refund = array_of(differences, "d", gains.shape)
    return charged(zeros((2, bare.length, 2), "d"), refund, -1, 0)


def _normalised(priors: DoubleBuffer, gains: DoubleBuffer) -> tuple[FloatBuffer, float]:
    """End terms with which exp(score) has a mean of at most 1 over random sequences of any length; and the reach."""
    total, reach = total_and_reach(priors)
    return charged(priors, gains, 1, total / 2), round(reach, 1)
