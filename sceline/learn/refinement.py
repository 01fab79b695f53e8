"""Aligns homologs and relearns from them in turn, keeping the seed's columns and the seed's own rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arrays import Flags
from ..model.hamiltonian import Hamiltonian
from .examples import Examples
from .homologs import Homologs
from .running import Runner

_MOST_ROUNDS = 6
# Every tenth homolog is not learned from until the end. Its score says whether a round helped.
_JUDGE_EVERY = 10
_LEAST_GAIN = 0.003  # nats per column


@dataclass(frozen=True, eq=False)
class Refined:
    examples: Examples  # the seed's, then the members
    rounds: int


def refine(
    seed: Examples, start: Hamiltonian, homologs: Homologs, learn: Callable[[Examples], Hamiltonian], runner: Runner
) -> Refined:
    if not homologs.sequences:
        return Refined(seed, 0)
    judges = np.arange(len(homologs.sequences)) % _JUDGE_EVERY == 0
    paths, rounds = runner.align_many("aligning homologs", start, seed.alphabet, homologs.sequences), 0

    def with_members(wanted: Flags) -> Examples:
        return seed.plus([homologs.sequences[row] for row in np.flatnonzero(wanted)], paths.pointers[wanted])

    while rounds < _MOST_ROUNDS:
        members = homologs.are_members(paths.free_entropy)
        if not (members & judges).any() or not (members & ~judges).any():
            break
        model = learn(with_members(members & ~judges))
        again = runner.align_many(f"refining, round {rounds + 1}", model, seed.alphabet, homologs.sequences)
        gain = (again.free_entropy - paths.free_entropy)[members & judges].mean() / seed.length
        if gain > 0:
            paths, rounds = again, rounds + 1
        if gain < _LEAST_GAIN:
            break
    return Refined(with_members(homologs.are_members(paths.free_entropy)), rounds)
