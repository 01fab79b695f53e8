"""Aligns homologs and relearns from them in turn, keeping the seed's columns and the seed's own rows."""

from collections.abc import Callable

import numpy as np

from .._frozen import Frozen
from .._ndarrays import Doubles, Flags, Ints
from ..align.runner import Runner
from ..model.hamiltonian import Hamiltonian
from .examples import Examples
from .homologs import Homologs

_MOST_ROUNDS = 4
# A seed of so many effective rows aligns homologs as well as a model that has learned from them. Rounds only drift.
_DEEP_SEED = 100
# Every tenth homolog is not learned from until the end. Its score says whether a round helped.
_JUDGE_EVERY = 10
_LEAST_GAIN = 0.003  # nats per column


class Refined(Frozen, eq=False):
    """The rows to learn the final model from, and how often the homologs were aligned to get them."""

    examples: Examples  # the seed's, then the members
    rounds: int


def refine(
    seed: Examples, start: Hamiltonian, homologs: Homologs, learn: Callable[[Examples], Hamiltonian], runner: Runner
) -> Refined:
    """Starting from a model, align the homologs and `learn` from the members in turn, while that helps."""
    if not homologs.sequences:
        return Refined(seed, 0)
    judges = np.arange(len(homologs.sequences)) % _JUDGE_EVERY == 0
    null_sample = homologs.null_sample()

    def align(stage: str, model: Hamiltonian) -> tuple[Ints, Doubles, Flags]:
        """Each homolog's pointers and score, and whether it is a member."""
        # If homologs could give up their worn ends, the model would learn only from those that already fit there.
        model = model.with_ends("whole")
        paths = runner.align_many(stage, model, seed.alphabet, homologs.sequences)
        scores = np.asarray(paths.free_entropy)
        null_scores = np.asarray(runner.align_many("", model, seed.alphabet, null_sample).free_entropy)
        return np.asarray(paths.pointers), scores, homologs.are_members(scores, null_scores)

    def with_members(wanted: Flags) -> Examples:
        return seed.plus([homologs.sequences[row] for row in np.flatnonzero(wanted)], pointers[wanted])

    pointers, scores, members = align("aligning homologs", start)
    rounds = 1
    is_deep = len(seed) and seed.weights.sum() >= _DEEP_SEED
    most_rounds = 1 if is_deep else _MOST_ROUNDS
    while rounds < most_rounds and (members & judges).any() and (members & ~judges).any():
        model = learn(with_members(members & ~judges))
        new_pointers, new_scores, new_members = align(f"refining, round {rounds + 1}", model)
        gain = (new_scores - scores)[members & judges].mean() / seed.length
        if gain > 0:
            pointers, scores, members = new_pointers, new_scores, new_members
            rounds += 1
        if gain < _LEAST_GAIN:
            break
    return Refined(with_members(members), rounds)
