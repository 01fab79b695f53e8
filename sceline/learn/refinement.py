"""Aligns homologs and relearns from them in turn, keeping the seed's columns and the seed's own rows."""

from itertools import compress

import numpy as np

from .._frozen import Frozen
from .._ndarrays import Doubles, Flags, Ints
from ..align.runner import Runner
from ..formats.records import as_records
from ..formats.rows import Rows
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel
from ..scores.constants import usual_model
from .examples import Examples
from .homologs import Homologs
from .quick_learner import QuickLearner

_MAX_ROUNDS = 4
# A seed of so many effective rows aligns homologs as well as a model that has learned from them. Rounds only drift.
_DEEP_SEED_ROWS = 100
# One in so many homologs is held out of learning until the end. Their scores say whether a round helped.
_HOLD_OUT_ONE_IN = 10
_MIN_GAIN_NATS_PER_COLUMN = 0.003  # of a round, for another to follow


class Refinement(Frozen, eq=False):
    """The rows to learn the final model from, and how often the homologs were aligned to get them."""

    examples: Examples  # the seed's, then the members
    rounds: int


class _Round(Frozen, eq=False):
    """The homologs as one round's model aligns them, with an entry for each. Only the included ones have a path."""

    pointers: Ints
    scores: Doubles  # in nats
    homologs: Homologs  # with those included that this or an earlier model finds

    def rows(self, is_wanted: Flags, alphabet: Alphabet) -> list[Rows]:
        sequences = list(compress(self.homologs.sequences, is_wanted))
        return [Rows(alphabet, as_records(sequences), self.pointers[is_wanted])] if sequences else []


def refine(learner: QuickLearner, start: FamilyModel, homologs: Homologs, runner: Runner) -> Refinement:
    """Align the homologs to the model `start`, then learn from the members and realign in turn, while that helps."""
    seed = learner.basis.examples
    if not homologs.sequences:
        return Refinement(seed, rounds=0)
    is_held_out = np.arange(len(homologs.sequences)) % _HOLD_OUT_ONE_IN == 0

    def align_homologs(stage: str, model: FamilyModel, homologs: Homologs) -> _Round:
        # If homologs could give up their diverged ends, the model would learn only from those that already fit there.
        whole = usual_model(model.hamiltonian.with_ends("whole"), model.alphabet)
        pointers = np.zeros((len(homologs.sequences), model.length), np.int32)
        scores = np.full(len(pointers), -np.inf)
        if homologs.is_included.any():
            paths = runner.align(stage, (whole, list(compress(homologs.sequences, homologs.is_included))))
            pointers[homologs.is_included], scores[homologs.is_included] = paths.pointers, paths.free_entropy
        return _Round(pointers, scores, homologs)

    best = align_homologs("aligning homologs", start, homologs)
    rounds = 1
    is_deep = len(seed) > 0 and seed.weights.sum() >= _DEEP_SEED_ROWS
    max_rounds = 1 if is_deep else _MAX_ROUNDS
    while rounds < max_rounds:
        training = best.homologs.is_included & ~is_held_out
        tested = best.homologs.is_included & is_held_out
        if not training.any() or not tested.any():
            break
        model = learner.model_from(best.rows(training, seed.alphabet))
        new = align_homologs(f"refining, round {rounds + 1}", model, best.homologs.searched_again(model, runner))
        gain = (new.scores[tested] - best.scores[tested]).mean() / seed.length
        if gain > 0:
            best = new
            rounds += 1
        if gain < _MIN_GAIN_NATS_PER_COLUMN:
            break
    return Refinement(learner.examples_from(best.rows(best.homologs.is_included, seed.alphabet)), rounds)
