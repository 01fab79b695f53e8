"""Gives a model its hypothesis of a distant member: softer scores, with ends that cover the whole domain.

The hypothesis is derived from what every model file holds, and is not stored.
"""

import math

from .._frozen import replace
from ..model.alphabet import Alphabet
from ..model.hamiltonian import FLUSH, Chain, Couplings, DistanceWeights, Distant, Hamiltonian
from ._terms import charged, long_insertions, natural_ends, softened, whole_priors
from .constants import Constants
from .end_terms import WHOLE_FLANK, WHOLE_PARTIAL, whole_fragment_prior
from .gains import random_gains


def with_distant(hamiltonian: Hamiltonian, alphabet: Alphabet, constants: Constants, is_plain: bool) -> Hamiltonian:
    """For an anchored model that has its end terms. `is_plain` says that its chain is a profile HMM's."""
    assert hamiltonian.ends
    tuned, own = constants.plain_distant if is_plain else constants.distant, hamiltonian.chain
    fields, steps = softened(own, alphabet.background, tuned.field_scale, tuned.background_share, tuned.step_scale)
    whole_fragment = whole_fragment_prior(alphabet, is_plain)
    begin, end = natural_ends(hamiltonian.ends.whole, whole_fragment, WHOLE_PARTIAL, WHOLE_FLANK)
    bare = Chain(fields, steps, begin, end, long_insertions(steps, tuned.long_opening))
    uncoupled = Couplings.none(alphabet.gap + 1)
    gains = random_gains(Hamiltonian(bare, uncoupled), alphabet, 1)
    gain = gains[0][0] + gains[1][-1]

    # A distant protein belongs to none of the seed's subfamilies, but a distant RNA keeps its base pairs.
    couplings = hamiltonian.couplings if alphabet.is_nucleic else uncoupled
    if own.refund is not None and alphabet.is_nucleic:
        gain += own.refund[0][0][FLUSH] + own.refund[1][-1][FLUSH]

    # The ends are not charged the gain. A weak member would escape the charge by giving up columns.
    begin, end = charged(whole_priors(bare, tuned.fragment, tuned.partial, tuned.flank), gains, 0, 0)
    weights = DistanceWeights(
        constant=math.log(tuned.prior),
        score=tuned.score_weight,
        fit=tuned.fit_weight,
        match=tuned.match_weight,
        flank=tuned.flank_weight,
    )
    distant = Distant(
        chain=replace(bare, begin=begin, end=end),
        couplings=couplings,
        gain=gain / hamiltonian.length,
        sharpness=tuned.sharpness,
        weights=weights,
        beam_share=tuned.beam_share,
    )
    return replace(hamiltonian, distant=distant)
