"""Brings an anchored model from a file of format 1 up to date."""

import numpy as np

from .._frozen import replace
from .._ndarrays import Doubles
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel
from ..model.hamiltonian import FLANKED, FLUSH, II, Hamiltonian, as_scores
from ..scores.constants import EndConstants, constants_for
from ..scores.end_terms import PARTICLES, WHOLE_FLANK, WHOLE_FRAGMENT, with_end_terms

# So that a model of format 1 aligns whole domains as it did, an end inside it costs more than in a new model: so many
# nats in the score, and in the decision on ends.
_CUT_COST, _PIECE_COST = 3.0, 1.5
_SHORT = 6  # and so many inserted residues, or columns lacking at an end, keep their scores


def migrated(model: FamilyModel) -> FamilyModel:
    """The model with the end terms that it lacks. Those make its calibration of E-values needless."""
    hamiltonian = _with_new_terms(model.hamiltonian, model.alphabet, constants_for(model.alphabet).ends)
    return replace(model, hamiltonian=hamiltonian, significance=None)


def _with_new_terms(old: Hamiltonian, alphabet: Alphabet, tuned: EndConstants) -> Hamiltonian:
    """With ends that follow the evidence, and long insertions. A whole domain keeps its row and its energy."""
    stored = np.array([old.chain.begin, old.chain.end], np.float64)
    begin, end = map(as_scores, stored[:, :, [FLANKED, FLANKED]] - np.log(WHOLE_FLANK))
    bare = replace(old, chain=replace(old.chain, begin=begin, end=end))
    new = with_end_terms(bare, alphabet, tuned, WHOLE_FRAGMENT, PARTICLES // 4)
    assert new.ends
    outermost = [0, 1], [0, -1]  # a first match in the first column, and a last one in the last

    def shifts(terms: Doubles) -> Doubles:
        """(2, 1, 1): what brings each side's outermost term without a flank to the stored one."""
        found: Doubles = (stored[outermost] - terms[outermost])[:, FLUSH, None, None]
        return found

    auto = np.array([new.chain.begin, new.chain.end], np.float64)
    excess = shifts(auto)
    lacking = np.array([np.arange(old.length), np.arange(old.length)[::-1]])  # columns beyond each end
    is_cut = (lacking > _SHORT)[:, :, None] & (np.arange(2) == FLANKED)
    auto = np.where(is_cut, np.maximum(auto + excess - _CUT_COST, stored), stored)
    refund = None
    if new.chain.refund is not None:
        usual = np.asarray(new.chain.refund)
        refund = as_scores(np.where(is_cut, np.maximum(usual - usual[outermost][:, None], stored - auto), 0))
    whole, piece = np.asarray(new.ends.hypotheses, np.float64)
    hypotheses = as_scores([stored, piece + shifts(whole) - _PIECE_COST])
    long_insertions = np.array(new.chain.second_piece())
    long_insertions[:, 0] = np.minimum(long_insertions[:, 0], _SHORT * np.asarray(old.chain.transitions)[:, II])
    return replace(
        new,
        chain=replace(
            new.chain, begin=as_scores(auto[0]), end=as_scores(auto[1]), long_insertions=long_insertions, refund=refund
        ),
        ends=replace(
            new.ends,
            whole=as_scores(stored),
            whole_reach=0.0,
            local=as_scores(np.asarray(new.ends.local) + excess),
            hypotheses=hypotheses,
        ),
        excess=float(excess.sum()),
    )
