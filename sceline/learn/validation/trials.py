"""Measures the cross-validated alignment errors of a recipe, and those of hmmalign to compare with."""

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Doubles, Flags, Ints, joined
from ...align.runner import Runner
from ...engine.paths import Paths
from ...formats.pointers import columns_from_pointers
from ...formats.profiles.easel_hmm import parse_hmm
from ...formats.profiles.profile import Profile
from ...formats.records import as_records
from ...model.family import ScoringModel
from ...scores.constants import usual_model
from ..anchored.recipe import Learner, Recipe
from ..examples import Examples, as_seed
from ..hmmer import build_profile, hmmalign
from .folds import CASES, COMMON_CASES, RARE_CASES, Fold, make_folds
from .pp_evidence import Evidence, evidence_from_paths

_TRIAL_PARTICLES = 64  # a model that is only tried gets rougher end terms
_FIRST_FOLDS = range(2)  # of at least four


class Trial(Frozen, eq=False):
    """How one recipe did on the held-out rows of some folds."""

    errors: Doubles  # (tested rows, CASES): the percentage of columns that are wrong
    evidence: Evidence
    right: Flags  # per residue: it is in its true column, or rightly in none


class Validation:
    """Tries recipes on the folds of one seed. A trial is made in parts, and no model or part is computed twice.

    `annotated` is the base pairs of its SS_cons line. `prior` is a profile of other rows, for pseudocounts.
    """

    def __init__(self, examples: Examples, annotated: Ints, prior: Profile | None, runner: Runner) -> None:
        self._runner = runner
        self._alphabet = examples.alphabet
        self._folds = make_folds(examples, annotated)
        self._learners = [Learner(fold.training, annotated, prior) for fold in self._folds]
        self._models: dict[Recipe, dict[int, ScoringModel]] = {}  # by the recipe, then by the number of the fold
        self._parts: dict[tuple[Recipe, range, range], Trial] = {}  # by the recipe, the folds and the cases

    def errors_in_first_folds(self, recipe: Recipe) -> Doubles:
        """The errors of the rows of two folds in the COMMON_CASES: an eighth of a whole trial's work."""
        return self._part(recipe, _FIRST_FOLDS, COMMON_CASES).errors

    def errors_in_common_cases(self, recipe: Recipe) -> Doubles:
        """The errors of the rows of all folds in the COMMON_CASES."""
        return np.vstack([part.errors for part in self._common_parts(recipe)])

    def trial(self, recipe: Recipe) -> Trial:
        """Learn the recipe from each fold, and align its held-out rows in all the CASES."""
        rare = self._part(recipe, range(len(self._folds)), RARE_CASES)
        parts = [*self._common_parts(recipe), rare]
        return Trial(
            errors=np.hstack([self.errors_in_common_cases(recipe), rare.errors]),
            evidence=joined([part.evidence for part in parts]),
            right=np.concatenate([part.right for part in parts]),
        )

    def hmmalign_errors(self) -> Doubles:
        """(tested rows, CASES): the percentage of columns that hmmalign gets wrong."""
        # Finding the effective number of rows is most of hmmbuild's work, and the folds hardly differ in it.
        first_profile = _build_fold_profile(self._folds[0], effective_rows=None)
        effective_rows = parse_hmm(first_profile.text).nseq_effective

        def align_fold(fold: Fold) -> Ints:
            profile = first_profile if fold is self._folds[0] else _build_fold_profile(fold, effective_rows)
            return hmmalign(profile, fold.queries)

        pointers = np.vstack(self._runner.map("cross-validating hmmalign", align_fold, self._folds))
        return _percent_wrong(pointers, _true_pointers(self._folds), len(CASES))

    def _common_parts(self, recipe: Recipe) -> list[Trial]:
        later_folds = range(len(_FIRST_FOLDS), len(self._folds))
        return [self._part(recipe, _FIRST_FOLDS, COMMON_CASES), self._part(recipe, later_folds, COMMON_CASES)]

    def _part(self, recipe: Recipe, fold_numbers: range, cases: range) -> Trial:
        """The trial of a recipe on these folds, in these of the CASES."""
        recipe = recipe.simplified()
        key = recipe, fold_numbers, cases
        if key not in self._parts:
            self._parts[key] = self._run_part(recipe, fold_numbers, cases)
        return self._parts[key]

    def _run_part(self, recipe: Recipe, fold_numbers: range, cases: range) -> Trial:
        models = self._models.setdefault(recipe, {})
        stage = f"cross-validating model {len(self._models)}"
        self._runner.progress(stage, 0, 0)

        def learn(number: int) -> ScoringModel:
            return usual_model(self._learners[number].hamiltonian(recipe, _TRIAL_PARTICLES), self._alphabet)

        missing = [number for number in fold_numbers if number not in models]
        models.update(zip(missing, self._runner.map("", learn, missing), strict=True))

        folds = [self._folds[number].with_cases(cases) for number in fold_numbers]
        groups = [(models[number], fold.queries) for number, fold in zip(fold_numbers, folds, strict=True)]
        paths = self._runner.align(stage, *groups, preset="cross-validate")
        return trial_from_paths(paths, folds, len(cases))


def trial_from_paths(paths: Paths, folds: list[Fold], cases: int = len(CASES)) -> Trial:
    """Compare the alignments of all the folds' queries with the truth. Each tested row has `cases` queries."""
    truth = _true_pointers(folds)
    queries = [query for fold in folds for query in fold.queries]
    offsets = np.asarray(as_records(queries).offsets)
    pointers = np.asarray(paths.pointers)
    is_right = columns_from_pointers(pointers, offsets) == columns_from_pointers(truth, offsets)
    return Trial(_percent_wrong(pointers, truth, cases), evidence_from_paths(paths, offsets), is_right)


def _true_pointers(folds: list[Fold]) -> Ints:
    return np.vstack([fold.truth for fold in folds])


def _percent_wrong(pointers: Ints, truth: Ints, cases: int) -> Doubles:
    """(tested rows, cases): the percentage of each query's columns that differ from the truth."""
    errors: Doubles = 100 * (pointers != truth).mean(axis=1).reshape(-1, cases)
    return errors


def _build_fold_profile(fold: Fold, effective_rows: float | None) -> Profile:
    """The profile that hmmbuild makes of the fold's seed rows. With None, it finds their effective number itself."""
    seed = as_seed(fold.training.take(np.arange(fold.training.seed_rows)), "a fold of the seed")
    return build_profile(seed, "fold", hand=True, calibrated=False, weight=effective_rows)
