"""Brings an anchored model from a file of format 1 up to date."""

import numpy as np

from .._frozen import replace
from .._ndarrays import Doubles, Floats
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel
from ..model.hamiltonian import FLANKED, FLUSH, II, Chain, Hamiltonian, as_scores
from ..scores.constants import EndConstants, constants_for
from ..scores.end_terms import PARTICLES, WHOLE_MODE_FLANK_PRIOR, WHOLE_MODE_FRAGMENT_PRIOR, with_end_terms

# So that a model of format 1 aligns whole domains as it did, an end inside it costs more than in a new model.
_CUT_END_COST_NATS = 3.0  # in the score
_PIECE_COST_NATS = 1.5  # in the decision on ends
# For the same reason, these keep their stored scores.
_MAX_UNCHANGED_INSERT_RESIDUES = 6
_MAX_UNCHANGED_MISSING_COLUMNS = 6  # at an end
# The end terms are estimated at every opening, so with fewer random paths than in a build.
_PARTICLES_AT_OPENING = PARTICLES // 4

# A table of end terms has the shape (2, L, 2): begin or end, the column, and FLUSH or FLANKED.
# This indexes its terms for a first match in the first column, and for a last match in the last.
_OUTERMOST = [0, 1], [0, -1]


def upgrade_model(model: FamilyModel) -> FamilyModel:
    """Add the end terms that format 1 lacks. With those, the stored calibration of E-values is not needed."""
    hamiltonian = _upgrade_hamiltonian(model.hamiltonian, model.alphabet, constants_for(model.alphabet).ends)
    return replace(model, hamiltonian=hamiltonian, significance=None)


def _upgrade_hamiltonian(old: Hamiltonian, alphabet: Alphabet, tuned: EndConstants) -> Hamiltonian:
    """Add ends that follow the evidence, and long insertions. A whole domain keeps its row and its energy."""
    stored_terms = np.array([old.chain.begin, old.chain.end], np.float64)
    new = _with_current_end_terms(old, stored_terms, alphabet, tuned)
    assert new.ends
    new_terms = np.array([new.chain.begin, new.chain.end], np.float64)
    excess = _shift_to_match(new_terms, stored_terms)

    # `--ends auto` keeps the stored terms, except where the domain is cut short and the new ones score higher.
    missing_columns = np.array([np.arange(old.length), np.arange(old.length)[::-1]])  # (2, L): beyond each end
    has_flank = np.arange(2) == FLANKED
    is_cut = (missing_columns > _MAX_UNCHANGED_MISSING_COLUMNS)[:, :, None] & has_flank
    auto_terms = np.where(is_cut, np.maximum(new_terms + excess - _CUT_END_COST_NATS, stored_terms), stored_terms)
    refund = None
    if new.chain.refund is not None:
        new_refund = np.asarray(new.chain.refund)
        relative_refund = new_refund - new_refund[_OUTERMOST][:, None]
        refund = as_scores(np.where(is_cut, np.maximum(relative_refund, stored_terms - auto_terms), 0))
    begin, end = auto_terms
    chain = replace(
        new.chain,
        begin=as_scores(begin),
        end=as_scores(end),
        long_insertions=_long_insertions(old.chain, new.chain),
        refund=refund,
    )

    # In the decision on ends, the stored terms stand for the hypothesis of a whole domain.
    whole_hypothesis, piece_hypothesis = np.asarray(new.ends.hypotheses, np.float64)
    piece_hypothesis = piece_hypothesis + _shift_to_match(whole_hypothesis, stored_terms) - _PIECE_COST_NATS
    ends = replace(
        new.ends,
        whole=as_scores(stored_terms),
        whole_reach=0.0,
        local=as_scores(np.asarray(new.ends.local) + excess),
        hypotheses=as_scores([stored_terms, piece_hypothesis]),
    )
    return replace(new, chain=chain, ends=ends, excess=float(excess.sum()))


def _with_current_end_terms(
    old: Hamiltonian, stored_terms: Doubles, alphabet: Alphabet, tuned: EndConstants
) -> Hamiltonian:
    """The Hamiltonian with the end terms and long insertions that a build would give it."""
    # `with_end_terms` starts from end terms that hold no prior for a flank.
    begin, end = stored_terms[:, :, [FLANKED, FLANKED]] - np.log(WHOLE_MODE_FLANK_PRIOR)
    bare = replace(old, chain=replace(old.chain, begin=as_scores(begin), end=as_scores(end)))
    return with_end_terms(bare, alphabet, tuned, WHOLE_MODE_FRAGMENT_PRIOR, _PARTICLES_AT_OPENING)


def _shift_to_match(terms: Doubles, stored_terms: Doubles) -> Doubles:
    """(2, 1, 1): what to add to each side's terms, so that its outermost one without a flank equals the stored one."""
    shift: Doubles = (stored_terms[_OUTERMOST] - terms[_OUTERMOST])[:, FLUSH, None, None]
    return shift


def _long_insertions(old: Chain, new: Chain) -> Floats:
    """The new chain's long insertions, with openings that cost enough for short insertions to keep their scores."""
    scores: Floats = np.array(new.long_insertion_scores())
    max_openings = _MAX_UNCHANGED_INSERT_RESIDUES * np.asarray(old.transitions)[:, II]
    scores[:, 0] = np.minimum(scores[:, 0], max_openings)
    return scores
