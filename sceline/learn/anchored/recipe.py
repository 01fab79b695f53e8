"""Puts a Hamiltonian together from a chain and three kinds of couplings, as a recipe says."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..._errors import ScelineError
from ..._frozen import Frozen, replace
from ..._ndarrays import Floats, Ints
from ...formats.profiles.profile import Profile
from ...model.hamiltonian import MAX_PATTERNS, Chain, Couplings, Hamiltonian, as_scores
from ...scores.constants import Constants, constants_for
from ...scores.distant_scores import with_distant
from ...scores.end_terms import PARTICLES, whole_fragment_prior, with_end_terms
from ..examples import Examples
from .base_pairs import base_pair_scores
from .chain import learn_chain
from .further_pairs import Columns, choose_pairs, fit_blocks
from .patterns import Components, principal_components
from .structure import find_helices

BASE_PAIR_SOURCES = ("none", "seed", "found", "both")
NO_PAIRS: Ints = np.zeros((0, 2), np.int32)


class Recipe(Frozen):
    """Which couplings a model gets: the options of `sceline build` that cross-validation can choose."""

    base_pairs: str = "none"
    patterns: int = 0
    pairs: float = 0.0  # further coupled pairs, per column
    penalty: float = 1.0  # on patterns and further pairs, relative to the usual one
    strength: float = 1.0  # a factor on all couplings

    def __post_init__(self) -> None:
        if self.base_pairs not in BASE_PAIR_SOURCES:
            raise ScelineError(f"base pairs may be {', '.join(BASE_PAIR_SOURCES)}, but not {self.base_pairs!r}")
        if not isinstance(self.patterns, int) or not 0 <= self.patterns <= MAX_PATTERNS:
            raise ScelineError(f"the number of patterns must be a whole number from 0 to {MAX_PATTERNS}")
        if not 0 <= self.pairs < math.inf:
            raise ScelineError("the number of pairs per column must be 0 or more")
        if not 1e-3 <= self.penalty <= 1e6:
            raise ScelineError("the penalty must be from 0.001 to 1000000")
        if not 0 <= self.strength <= 10:
            raise ScelineError("the strength must be from 0 to 10")

    @property
    def is_coupled(self) -> bool:
        """Whether it asks for any couplings at all."""
        return bool(self.strength and (self.base_pairs != "none" or self.patterns or self.pairs))

    def simplified(self) -> "Recipe":
        """With the settings that have no effect at fixed values, so that equal models have equal recipes."""
        if not self.is_coupled:
            return Recipe(strength=0.0)
        return self if self.patterns or self.pairs else replace(self, penalty=1.0)


def fixed_choices(**settings: Any) -> dict[str, Any]:
    """The settings of a recipe that are not None, checked."""
    choices = {name: value for name, value in settings.items() if value is not None}
    Recipe(**choices)
    return choices


class Learner:
    """Learns from one set of examples, and keeps the costly parts from one recipe to the next."""

    def __init__(
        self, examples: Examples, annotated: Ints, prior: Profile | None = None, constants: Constants | None = None
    ) -> None:
        self._constants = constants or constants_for(examples.alphabet)
        self._examples, self._annotated, self._prior = examples, annotated, prior
        self._helices: dict[str, Ints] = {"none": NO_PAIRS, "seed": annotated}
        self._components: dict[int, Components] = {}
        self._pairs: dict[tuple[str, float], Ints] = {}
        self._blocks: dict[tuple[str, float, float], Floats] = {}

    @cached_property
    def _chain(self) -> Chain:
        return learn_chain(self._examples, self._constants.chain, self._prior)

    def hamiltonian(self, recipe: Recipe, particles: int = PARTICLES) -> Hamiltonian:
        """The model that the recipe asks for. Fewer `particles` make its end terms sooner, and less precisely."""
        alphabet = self._examples.alphabet
        fragment = whole_fragment_prior(alphabet, is_plain=False)
        close = with_end_terms(self.bare(recipe), alphabet, self._constants.ends, fragment, particles)
        return with_distant(close, alphabet, self._constants, is_plain=False)

    def bare(self, recipe: Recipe) -> Hamiltonian:
        """The same before `scores.end_terms` gives it its long insertions and end terms."""
        chain, letters = self._chain, self._examples.residues + 1
        if not recipe.is_coupled:
            return Hamiltonian(chain, Couplings.none(letters))
        pairs, blocks = self._base_pairs(recipe.base_pairs), np.zeros((0, letters, letters))
        if len(pairs):
            paired_fields, blocks = base_pair_scores(self._examples, pairs, self._constants.base_pairs)
            fields = np.array(chain.fields)
            fields[pairs, :-1] = paired_fields
            chain = replace(chain, fields=fields)
        if recipe.pairs:
            further_pairs, further_blocks = self._further_pairs(recipe)
            pairs = np.vstack([pairs, further_pairs])
            blocks = np.vstack([blocks, np.pad(further_blocks, ((0, 0), (0, 1), (0, 1)))])
        patterns = None
        if recipe.patterns:
            if recipe.patterns not in self._components:
                self._components[recipe.patterns] = principal_components(
                    self._examples, recipe.patterns, self._constants.couplings
                )
            patterns = self._components[recipe.patterns].patterns(recipe.penalty, recipe.strength)
        # A fragment must not pay for the columns that it lacks, so outer gaps are not coupled.
        return Hamiltonian(chain, Couplings(pairs, as_scores(recipe.strength * blocks), patterns, outer_gaps=False))

    def _base_pairs(self, source: str) -> Ints:
        if source not in self._helices:
            known = self._annotated if source == "both" else NO_PAIRS
            self._helices[source] = find_helices(self._examples, known, self._constants.base_pairs)
        pairs = self._helices[source]
        return pairs[~self._examples.masked[pairs].any(axis=1)]

    def _further_pairs(self, recipe: Recipe) -> tuple[Ints, Floats]:
        examples, taken = self._examples, self._base_pairs(recipe.base_pairs)
        columns = Columns(examples.letters, examples.weights, examples.residues)
        choice, penalty = (recipe.base_pairs, recipe.pairs), self._constants.couplings.pair_penalty
        if choice not in self._pairs:
            self._pairs[choice] = choose_pairs(columns, round(recipe.pairs * examples.length), taken, penalty)
        pairs, fit = self._pairs[choice], (*choice, recipe.penalty)
        if fit not in self._blocks:
            # The base pairs take part in the fit, so that the others do not explain the same covariation.
            self._blocks[fit] = fit_blocks(columns, np.vstack([pairs, taken]), penalty * recipe.penalty)[: len(pairs)]
        return pairs, self._blocks[fit]
