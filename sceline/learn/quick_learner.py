"""From aligned rows to a model that can search, in one cheap call: there is no cross-validation."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._frozen import Frozen, replace
from .._ndarrays import Ints
from ..formats.rows import Rows
from ..model.family import FamilyModel
from ..opening.plain_profile import plain_model
from ..scores.constants import default_inference
from .anchored.recipe import Learner
from .basis import Basis
from .examples import Examples, as_seed
from .hmmer import build_profile
from .validation.selection import untested_recipe

_MAX_PROFILE_ROWS = 2000  # more would hardly change the profile, which only filters


class QuickLearner(Frozen, eq=False):
    """Learns on the columns of a basis, from its examples and further rows. An iterated search is then:

    for _ in range(rounds):
        with search(DomainFinder(model, settings), database, notes) as results:
            model = learner.model_from(results.included_rows())
    """

    basis: Basis
    annotated: Ints  # the base pairs of its SS_cons line
    fixed: dict[str, Any]  # the settings of the Recipe that the user gave

    def examples_from(self, batches: Iterable[Rows]) -> Examples:
        """The examples of the basis, followed by these rows."""
        examples = self.basis.examples
        for rows in batches:
            sequences = np.split(np.asarray(rows.records.codes), np.asarray(rows.records.offsets)[1:-1])
            examples = examples.plus(sequences, np.asarray(rows.pointers))
        return examples

    def model_from(self, batches: Iterable[Rows]) -> FamilyModel:
        """The model of `examples_from` these rows, with a profile of them; or without any, of the basis's profile."""
        examples = self.examples_from(batches)
        profile = self.basis.profile
        if not len(examples):
            return plain_model(profile)
        if len(examples) > len(self.basis.examples):
            some = examples.take(np.arange(0, len(examples), len(examples) // _MAX_PROFILE_ROWS + 1))
            profile = build_profile(as_seed(some, profile.name), profile.name, hand=True)
        # Patterns would pull a homolog towards one subfamily's gaps, and the next patterns would learn that.
        recipe = replace(untested_recipe(examples, len(self.annotated) > 0, self.fixed), patterns=0, pairs=0.0)
        hamiltonian = Learner(examples, self.annotated, self.basis.prior).hamiltonian(recipe)
        return replace(self.basis, profile=profile).model("anchored", hamiltonian, default_inference(examples.alphabet))
