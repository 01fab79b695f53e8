"""Cross-validated alignment errors, of our recipes and of hmmalign."""

import numpy as np

from ..._frozen import Frozen, replace
from ..._ndarrays import Doubles, Flags, Ints, Offsets
from ...align.runner import Runner
from ...engine.interface import Paths
from ...formats.profiles.easel_hmm import hmm_in
from ...formats.profiles.profile import Profile
from ...formats.records import as_records
from ...formats.rows import Rows
from ...formats.seeds.seed import Seed
from ...model.hamiltonian import Hamiltonian
from ...scores.constants import usual_inference
from ..anchored.recipe import Learner, Recipe
from ..examples import Examples
from ..hmmer import build_profile, hmmalign
from .folds import CASES, USUAL_CASES, Fold, make_folds
from .pp_evidence import Evidence, evidence_of

# For a model that is only tried: the particles of its end terms, and the most edges per column.
_PARTICLES, _BREADTH = 64, 600
_FIRST_FOLDS = 2  # of at least four


class Trial(Frozen, eq=False):
    """How one recipe did on the held-out rows of all folds."""

    errors: Doubles  # (tested rows, CASES): the percentage of columns that are wrong
    evidence: Evidence
    right: Flags  # per residue: it is in its true column, or rightly in none


class Validation:
    """Tries recipes on the folds of one seed. `annotated` is the base pairs of its SS_cons line."""

    def __init__(self, examples: Examples, annotated: Ints, prior: Profile | None, runner: Runner) -> None:
        self._runner = runner
        self._folds = make_folds(examples, annotated)
        self._learners = [Learner(fold.training, annotated, prior) for fold in self._folds]
        # Remote rows would widen the beam in most trials, at several times the cost and with the same choice.
        self._inference = replace(usual_inference(examples.alphabet), widening=0.0, breadth=_BREADTH)
        self._models: dict[tuple[Recipe, int], Hamiltonian] = {}
        self._parts: dict[tuple[Recipe, range, range], Trial] = {}

    def first_look(self, recipe: Recipe) -> Doubles:
        """The errors of the rows of two folds in the USUAL_CASES: an eighth of a whole trial's work."""
        return self._part(recipe, range(_FIRST_FOLDS), USUAL_CASES).errors

    def second_look(self, recipe: Recipe) -> Doubles:
        """The same of all the folds."""
        return np.vstack([part.errors for part in self._usual_parts(recipe)])

    def trial(self, recipe: Recipe) -> Trial:
        """Learn from each fold and align its held-out rows, in all the cases. No work is done twice."""
        rare = self._part(recipe, range(len(self._folds)), range(len(USUAL_CASES), len(CASES)))
        parts = [*self._usual_parts(recipe), rare]
        evidence = Evidence(
            matched=np.concatenate([part.evidence.matched for part in parts]),
            odds=np.concatenate([part.evidence.odds for part in parts]),
            fit=np.concatenate([part.evidence.fit for part in parts]),
        )
        right = np.concatenate([part.right for part in parts])
        return Trial(np.hstack([self.second_look(recipe), rare.errors]), evidence, right)

    def _usual_parts(self, recipe: Recipe) -> list[Trial]:
        return [
            self._part(recipe, some, USUAL_CASES)
            for some in (range(_FIRST_FOLDS), range(_FIRST_FOLDS, len(self._folds)))
        ]

    def _part(self, recipe: Recipe, numbers: range, cases: range) -> Trial:
        recipe = recipe.simplified()
        if (recipe, numbers, cases) not in self._parts:
            stage = f"cross-validating model {len({recipe, *(key[0] for key in self._models)})}"
            self._runner.progress(stage, 0, 0)
            new = [(recipe, number) for number in numbers if (recipe, number) not in self._models]
            learned = self._runner.map("", lambda key: self._learners[key[1]].hamiltonian(recipe, _PARTICLES), new)
            self._models.update(zip(new, learned, strict=True))
            folds = [self._folds[number].only(cases) for number in numbers]
            groups = [(self._models[recipe, number], fold.queries) for number, fold in zip(numbers, folds, strict=True)]
            paths = self._runner.align_each(stage, groups, folds[0].training.alphabet, self._inference)
            self._parts[recipe, numbers, cases] = trial_of(paths, folds, len(cases))
        return self._parts[recipe, numbers, cases]

    def hmmalign_errors(self) -> Doubles:
        """(tested rows, CASES): the percentage of columns that hmmalign gets wrong."""
        # Finding the weight of the rows is most of hmmbuild's work, and the folds hardly differ in it.
        first = _profile_of(self._folds[0], None)
        weight = hmm_in(first.text).nseq_effective

        def aligned(fold: Fold) -> Ints:
            return hmmalign(first if fold is self._folds[0] else _profile_of(fold, weight), fold.queries)

        pointers = np.vstack(self._runner.map("cross-validating hmmalign", aligned, self._folds))
        return _errors(pointers, self._folds, len(CASES))


def trial_of(paths: Paths, folds: list[Fold], cases: int = len(CASES)) -> Trial:
    """From the alignments of all the folds' queries."""
    truth = np.vstack([fold.truth for fold in folds])
    offsets = np.asarray(as_records([query for fold in folds for query in fold.queries]).offsets)
    pointers = np.asarray(paths.pointers)
    is_right = columns_of_residues(pointers, offsets) == columns_of_residues(truth, offsets)
    return Trial(_errors(pointers, folds, cases), evidence_of(paths, offsets), is_right)


def _errors(pointers: Ints, folds: list[Fold], cases: int) -> Doubles:
    errors: Doubles = 100 * (pointers != np.vstack([fold.truth for fold in folds])).mean(axis=1).reshape(-1, cases)
    return errors


def columns_of_residues(pointers: Ints, offsets: Offsets) -> Ints:
    """For each residue of a batch, its column or -1."""
    columns = np.full(offsets[-1], -1, np.int32)
    query, column = np.nonzero(pointers)
    columns[offsets[query] + pointers[query, column] - 1] = column
    return columns


def _profile_of(fold: Fold, weight: float | None) -> Profile:
    """What hmmbuild makes of the fold's seed rows."""
    seed = as_seed(fold.training.take(np.arange(fold.training.seed_rows)))
    return build_profile(seed, "fold", hand=True, calibrated=False, weight=weight)


def as_seed(examples: Examples) -> Seed:
    """The examples as a padded alignment with an RF line, for hmmbuild."""
    rows, reference = Rows(examples.alphabet, as_records(examples.sequences), examples.pointers).padded()
    return Seed("a fold of the seed", "fold", examples.alphabet, rows, reference=reference)
