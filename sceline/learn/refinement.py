"""Aligns homologs and relearns from them in turn, keeping the seed's columns and the seed's own rows."""

from collections.abc import Callable

import numpy as np

from .._frozen import Frozen
from .._ndarrays import Doubles, Flags, Ints
from ..align.runner import Runner
from ..model.hamiltonian import Hamiltonian
from ..scores.constants import usual_model
from .examples import Examples
from .homologs import Homologs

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
    """The homologs as one round's model aligns them, with an entry for each."""

    pointers: Ints
    scores: Doubles  # in nats
    is_member: Flags


def refine(
    seed: Examples, start: Hamiltonian, homologs: Homologs, learn: Callable[[Examples], Hamiltonian], runner: Runner
) -> Refinement:
    """Align the homologs to the model `start`, then `learn` from the members and realign in turn, while that helps."""
    if not homologs.sequences:
        return Refinement(seed, rounds=0)
    is_held_out = np.arange(len(homologs.sequences)) % _HOLD_OUT_ONE_IN == 0
    null_sample = homologs.null_sample()

    def align_homologs(stage: str, model: Hamiltonian) -> _Round:
        # If homologs could give up their diverged ends, the model would learn only from those that already fit there.
        model = model.with_ends("whole")
        paths = runner.align(stage, (usual_model(model, seed.alphabet), homologs.sequences))
        scores = np.asarray(paths.free_entropy)
        null_scores = np.asarray(runner.align("", (usual_model(model, seed.alphabet), null_sample)).free_entropy)
        return _Round(np.asarray(paths.pointers), scores, homologs.are_members(scores, null_scores))

    def seed_with(aligned: _Round, is_wanted: Flags) -> Examples:
        return seed.plus([homologs.sequences[row] for row in np.flatnonzero(is_wanted)], aligned.pointers[is_wanted])

    best = align_homologs("aligning homologs", start)
    rounds = 1
    is_deep = len(seed) > 0 and seed.weights.sum() >= _DEEP_SEED_ROWS
    max_rounds = 1 if is_deep else _MAX_ROUNDS
    while rounds < max_rounds:
        training = best.is_member & ~is_held_out
        tested = best.is_member & is_held_out
        if not training.any() or not tested.any():
            break
        new = align_homologs(f"refining, round {rounds + 1}", learn(seed_with(best, training)))
        gain = (new.scores - best.scores)[tested].mean() / seed.length
        if gain > 0:
            best = new
            rounds += 1
        if gain < _MIN_GAIN_NATS_PER_COLUMN:
            break
    return Refinement(seed_with(best, best.is_member), rounds)
