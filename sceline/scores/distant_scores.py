"""Gives a model a second, softer set of scores: the hypothesis that a sequence is a whole but distant member.

A distant member fits poorly throughout, so the decision on ends (see end_terms.py) would take its true ends for
unrelated residues. engine/_distance.pyx therefore aligns a doubtful sequence again with these scores, whose ends favour
the whole domain, and mixes the two results by the odds that it is distant. See "Distant members" in docs/method.md.

The scores are derived from what every model file holds, and are not stored.
"""

import math

from .._frozen import replace
from ..model.alphabet import Alphabet
from ..model.hamiltonian import FLUSH, Chain, Couplings, DistanceWeights, Distant, Hamiltonian
from ._terms import long_insertions, natural_ends, natural_or_cut_priors, soften_scores, subtract_gains
from .constants import Constants, DistantConstants
from .end_terms import WHOLE_MODE_FLANK_PRIOR, WHOLE_MODE_PARTIAL_PRIOR, whole_mode_fragment_prior
from .gains import BEGIN, END, full_length_gain, uncoupled_gains


def with_distant_scores(
    hamiltonian: Hamiltonian, alphabet: Alphabet, constants: Constants, is_plain: bool
) -> Hamiltonian:
    """The Hamiltonian with its `distant` hypothesis. It must have its end terms already.

    `is_plain` says that its chain is a profile HMM's, not one that `sceline build` has learned.
    """
    tuned = constants.plain_distant if is_plain else constants.distant
    bare = _softer_bare_chain(hamiltonian, alphabet, tuned, is_plain)
    gains = uncoupled_gains(bare, alphabet)
    gain = full_length_gain(gains)

    # A distant RNA keeps its base pairs, but a distant protein belongs to none of the seed's subfamilies.
    if alphabet.is_nucleic:
        couplings = hamiltonian.couplings
        refund = hamiltonian.chain.refund  # which is what these couplings gain
        if refund is not None:
            gain += refund[BEGIN][0][FLUSH] + refund[END][-1][FLUSH]
    else:
        couplings = Couplings.none(alphabet.gap + 1)

    # These end terms are the priors alone. A weak member earns less than the gain, and would give up columns to avoid
    # paying it. The gain only counts in the odds that the sequence is distant.
    priors = natural_or_cut_priors(bare, tuned.fragment, tuned.partial, tuned.flank)
    begin, end = subtract_gains(priors, gains, share=0, shift=0)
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


def _softer_bare_chain(hamiltonian: Hamiltonian, alphabet: Alphabet, tuned: DistantConstants, is_plain: bool) -> Chain:
    """The model's chain with softer fields and steps, its own long insertions, and only natural ends."""
    assert hamiltonian.ends
    fields, steps = soften_scores(
        hamiltonian.chain, alphabet.background, tuned.field_scale, tuned.background_share, tuned.step_scale
    )
    # A model file does not hold the natural ends. They are worked out from the terms of `--ends whole`, whose priors
    # are the same in every model file.
    fragment_prior = whole_mode_fragment_prior(alphabet, is_plain)
    begin, end = natural_ends(hamiltonian.ends.whole, fragment_prior, WHOLE_MODE_PARTIAL_PRIOR, WHOLE_MODE_FLANK_PRIOR)
    return Chain(fields, steps, begin, end, long_insertions(steps, tuned.long_opening))
