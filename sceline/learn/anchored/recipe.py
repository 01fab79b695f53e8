"""Puts a Hamiltonian together from a chain and three kinds of couplings, as a recipe says."""

import math
from functools import cached_property

import numpy as np

from ..._errors import ScelineError
from ..._frozen import Frozen, replace
from ..._ndarrays import Floats, Ints
from ...formats.profiles.profile import Profile
from ...model.hamiltonian import MAX_PATTERNS, Chain, Couplings, Hamiltonian, as_scores
from ...scores.constants import Constants, constants_for
from ...scores.distant_scores import with_distant_scores
from ...scores.end_terms import PARTICLES, whole_mode_fragment_prior, with_end_terms
from ..examples import Examples
from .base_pairs import base_pair_scores
from .chain import learn_chain
from .further_pairs import Columns, choose_pairs, fit_blocks
from .patterns import Components, principal_components
from .structure import find_helices

# "seed" is the pairs of its SS_cons line, and "found" those that its letters show.
BASE_PAIR_SOURCES = ("none", "seed", "found", "both")
NO_PAIRS: Ints = np.zeros((0, 2), np.int32)
_MIN_PENALTY = 0.001
_MAX_PENALTY = 1_000_000
_MAX_STRENGTH = 10


class Recipe(Frozen):
    """Which couplings a model gets: the options of `sceline build` that cross-validation can choose."""

    base_pairs: str = "none"  # one of the BASE_PAIR_SOURCES
    patterns: int = 0  # their number
    pairs: float = 0.0  # further coupled pairs, per column
    penalty: float = 1.0  # on patterns and further pairs, relative to the default
    strength: float = 1.0  # a factor on all couplings

    def __post_init__(self) -> None:
        if self.base_pairs not in BASE_PAIR_SOURCES:
            raise ScelineError(f"base pairs may be {', '.join(BASE_PAIR_SOURCES)}, but not {self.base_pairs!r}")
        if not isinstance(self.patterns, int) or not 0 <= self.patterns <= MAX_PATTERNS:
            raise ScelineError(f"the number of patterns must be a whole number from 0 to {MAX_PATTERNS}")
        if not 0 <= self.pairs < math.inf:
            raise ScelineError("the number of pairs per column must be 0 or more")
        if not _MIN_PENALTY <= self.penalty <= _MAX_PENALTY:
            raise ScelineError(f"the penalty must be from {_MIN_PENALTY} to {_MAX_PENALTY}")
        if not 0 <= self.strength <= _MAX_STRENGTH:
            raise ScelineError(f"the strength must be from 0 to {_MAX_STRENGTH}")

    @property
    def is_coupled(self) -> bool:
        """Whether it asks for any couplings at all."""
        return bool(self.strength and (self.base_pairs != "none" or self.patterns or self.pairs))

    def simplified(self) -> "Recipe":
        """The recipe with its ineffective settings reset, so that equal models have equal recipes."""
        if not self.is_coupled:
            return Recipe(strength=0.0)
        return self if self.patterns or self.pairs else replace(self, penalty=1.0)


class Learner:
    """Learns Hamiltonians from one set of examples, and keeps the costly parts from one recipe to the next.

    `annotated` is the base pairs of the seed's SS_cons line. `prior` is a profile of other rows, for pseudocounts.
    """

    def __init__(
        self, examples: Examples, annotated: Ints, prior: Profile | None = None, constants: Constants | None = None
    ) -> None:
        self._constants = constants or constants_for(examples.alphabet)
        self._examples = examples
        self._annotated = annotated
        self._prior = prior
        # The keys of each cache are the settings of a recipe that its values depend on.
        self._base_pair_cache: dict[str, Ints] = {"none": NO_PAIRS, "seed": annotated}
        self._component_cache: dict[int, Components] = {}
        self._further_pair_cache: dict[tuple[str, float], Ints] = {}
        self._block_cache: dict[tuple[str, float, float], Floats] = {}

    @cached_property
    def _chain(self) -> Chain:
        return learn_chain(self._examples, self._constants.chain, self._prior)

    def hamiltonian(self, recipe: Recipe, particles: int = PARTICLES) -> Hamiltonian:
        """The model that the recipe asks for. Fewer `particles` make its end terms sooner, and less precisely."""
        alphabet = self._examples.alphabet
        fragment_prior = whole_mode_fragment_prior(alphabet, is_plain=False)
        hamiltonian = with_end_terms(self.bare(recipe), alphabet, self._constants.ends, fragment_prior, particles)
        return with_distant_scores(hamiltonian, alphabet, self._constants, is_plain=False)

    def bare(self, recipe: Recipe) -> Hamiltonian:
        """The recipe's chain and couplings, before scores/end_terms.py adds the long insertions and end terms."""
        chain = self._chain
        letters = self._examples.residues + 1
        if not recipe.is_coupled:
            return Hamiltonian(chain, Couplings.none(letters))
        pairs = self._base_pairs(recipe.base_pairs)
        blocks = np.zeros((0, letters, letters))
        if len(pairs):
            paired_fields, blocks = base_pair_scores(self._examples, pairs, self._constants.base_pairs)
            fields = np.array(chain.fields)
            fields[pairs, :-1] = paired_fields
            chain = replace(chain, fields=fields)
        if recipe.pairs:
            further_pairs, further_blocks = self._further_pairs(recipe)
            with_uncoupled_gap = np.pad(further_blocks, ((0, 0), (0, 1), (0, 1)))
            pairs = np.vstack([pairs, further_pairs])
            blocks = np.vstack([blocks, with_uncoupled_gap])
        patterns = self._patterns(recipe) if recipe.patterns else None
        # A fragment must not pay for the columns that it lacks, so outer gaps are not coupled.
        return Hamiltonian(chain, Couplings(pairs, as_scores(recipe.strength * blocks), patterns, outer_gaps=False))

    def _base_pairs(self, source: str) -> Ints:
        """The base pairs from one of the BASE_PAIR_SOURCES, without those that have a masked column."""
        if source not in self._base_pair_cache:
            known = self._annotated if source == "both" else NO_PAIRS
            self._base_pair_cache[source] = find_helices(self._examples, known, self._constants.base_pairs)
        pairs = self._base_pair_cache[source]
        return pairs[~self._examples.masked[pairs].any(axis=1)]

    def _patterns(self, recipe: Recipe) -> Floats:
        count = recipe.patterns
        if count not in self._component_cache:
            self._component_cache[count] = principal_components(self._examples, count, self._constants.couplings)
        return self._component_cache[count].patterns(recipe.penalty, recipe.strength)

    def _further_pairs(self, recipe: Recipe) -> tuple[Ints, Floats]:
        """The most strongly coupled pairs of columns besides the base pairs, and their couplings between residues."""
        examples = self._examples
        columns = Columns(examples.letters, examples.weights, examples.residues)
        base_pairs = self._base_pairs(recipe.base_pairs)
        default_penalty = self._constants.couplings.pair_penalty

        pair_key = recipe.base_pairs, recipe.pairs
        if pair_key not in self._further_pair_cache:
            count = round(recipe.pairs * examples.length)
            self._further_pair_cache[pair_key] = choose_pairs(columns, count, base_pairs, default_penalty)
        pairs = self._further_pair_cache[pair_key]

        block_key = recipe.base_pairs, recipe.pairs, recipe.penalty
        if block_key not in self._block_cache:
            # The base pairs take part in the fit, so that the others do not explain the same covariation.
            blocks = fit_blocks(columns, np.vstack([pairs, base_pairs]), default_penalty * recipe.penalty)
            self._block_cache[block_key] = blocks[: len(pairs)]
        return pairs, self._block_cache[block_key]
