"""The two models of a family: one tells members from other sequences, and the other aligns members."""

import numpy as np

from .._arrays import Ints
from .._frozen import replace
from ..learn.anchored.recipe import NO_PAIRS, Learner, Recipe
from ..learn.examples import Examples
from ..learn.validation.selection import NO_COUPLINGS, USUAL_PATTERNS
from ..model.alphabet import Alphabet
from ..model.family import Inference
from ..model.hamiltonian import FLANKED, FLUSH, Hamiltonian, as_scores
from ..scores.constants import usual_inference

_ROWS_FOR_PATTERNS = 20
# At full strength, the patterns of a seed with clear subfamilies pull a distant sequence into the wrong one.
_STRENGTH = 0.5
# In nats: a flank beyond the model's own end; the end of a fragment; and an end that leaves both columns and residues
# out, which costs so much more for each of those columns.
_FLANK, _FRAGMENT, _PARTIAL, _PER_COLUMN = 2.0, 4.0, 14.0, 0.05


def inference_for(alphabet: Alphabet) -> Inference:
    """For proteins a narrow lattice. It is several times quicker, and leaves the patterns less room to go astray."""
    usual = usual_inference(alphabet)
    return usual if alphabet.is_nucleic else replace(usual, beam=5.0, breadth=12)


def plain_chain(examples: Examples) -> Hamiltonian:
    """The model without couplings. Its scores are log-odds."""
    return Learner(examples, NO_PAIRS).hamiltonian(NO_COUPLINGS)


def for_members(examples: Examples, base_pairs: Ints, chain: Hamiltonian) -> Hamiltonian:
    """The model with couplings, for sequences that are taken to belong: it aligns them as far as they go.

    Its ends are not charged what couplings gain on random sequence, so its scores are no log-odds.
    """
    if examples.alphabet.is_nucleic:  # where patterns gain nothing
        recipe = Recipe("seed" if len(base_pairs) else "none")
    else:
        recipe = Recipe(patterns=USUAL_PATTERNS * (len(examples) >= _ROWS_FOR_PATTERNS), strength=_STRENGTH)
    bare, whole = Learner(examples, base_pairs).bare(recipe), chain.with_ends("whole")
    # Columns that few rows fill are not missed at an end.
    filled = examples.weights @ (examples.pointers > 0) / examples.weights.sum()
    ends = []
    for shares in filled, filled[::-1]:
        lacking = np.cumsum(shares) - shares
        costs = np.empty((examples.length, 2))
        costs[:, FLUSH] = np.minimum(lacking, _FRAGMENT)
        costs[:, FLANKED] = _FLANK + np.minimum(2 * lacking, _PARTIAL - _FLANK) + _PER_COLUMN * lacking
        ends.append(-costs)
    own = replace(
        whole.chain, fields=bare.chain.fields, begin=as_scores(ends[0]), end=as_scores(ends[1][::-1]), reach=0
    )
    return replace(whole, chain=own, couplings=bare.couplings, distant=None)
