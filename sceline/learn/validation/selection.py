"""Chooses a family's recipe by cross-validation, one setting at a time."""

from typing import Any

import numpy as np

from ..._frozen import Frozen, replace
from ..._ndarrays import Doubles
from ..anchored.recipe import Recipe
from ..anchored.structure import MAX_SEARCHED_COLUMNS
from ..examples import Examples
from .folds import CASE_WEIGHTS
from .trials import Validation

DEFAULT_PATTERNS = 16
NO_COUPLINGS = Recipe(strength=0.0)

# Held-out errors are noisy. A change must gain this many standard errors, and this share of the error.
_MIN_STANDARD_ERRORS = 1.0
_MIN_RELATIVE_GAIN = 0.02
_RELATIVE_TIE = 0.005  # two changes that both gain are tied if their errors differ by at most this share
_EARLY_LOSS_IN_NOISES = 2  # how far behind the first folds may leave a change of a kind that often gains
_PROMISING_SHARE = 0.5  # of a clear gain: what the common cases must show of such a change
# A pair of protein columns has 400 parameters, which fewer effective rows cannot settle.
_MIN_ROWS_FOR_PROTEIN_PAIRS = 200
# Without cross-validation, these kinds of coupling are used from so many effective rows on.
MIN_ROWS_FOR_HELICES = 3
_MIN_ROWS_FOR_PATTERNS = 100

# The values that are tried, the more usual ones first.
_PATTERN_PENALTIES = 1.0, 5.0
_NUCLEIC_PAIRS_PER_COLUMN = 0.2, 0.5
_PROTEIN_PAIRS_PER_COLUMN = (1.0,)
_LAST_CHANGES = {"penalty": 0.3}, {"strength": 0.7}, {"strength": 1.4}


class _Gain(Frozen):
    """By how much one recipe's error is lower than another's, on the same rows. All are in percent of the columns."""

    mean: float
    noise: float  # how much chance could explain
    worthwhile: float  # how much is worth having

    @property
    def is_clear(self) -> bool:
        return self.mean > max(self.noise, self.worthwhile)


def untested_recipe(examples: Examples, has_structure: bool, fixed: dict[str, Any]) -> Recipe:
    """The recipe that usually does best for such a seed, with the settings in `fixed` kept."""
    effective_rows = examples.weights.sum()
    recipe = Recipe(patterns=DEFAULT_PATTERNS if effective_rows >= _MIN_ROWS_FOR_PATTERNS else 0)
    if has_structure:
        recipe = replace(recipe, base_pairs="seed")
    elif examples.alphabet.name == "rna" and effective_rows >= MIN_ROWS_FOR_HELICES:
        recipe = replace(recipe, base_pairs="found")
    return replace(recipe, **fixed)


def choose_recipe(validation: Validation, examples: Examples, has_structure: bool, fixed: dict[str, Any]) -> Recipe:
    """Start from the untested recipe without patterns, and keep each change that clearly lowers the held-out error.

    The settings in `fixed` stay. Unless they ask for couplings, there are none if the chain alone does better.
    """
    best = untested_recipe(examples, has_structure, {"patterns": 0} | fixed)
    for changes in _rounds_of_changes(examples, has_structure):
        candidates = [replace(best, **change | fixed) for change in changes]
        promising = [recipe for recipe in candidates if _is_promising(recipe, best, validation)]
        if promising:
            # The rare cases are most of a trial's work, so only one change of a round goes on to them.
            recipe = _first_with_lowest_error(promising, validation)
            if is_clearly_lower(validation.trial(recipe).errors, validation.trial(best).errors):
                best = recipe
    is_harmful = mean_error(validation.trial(best).errors) > mean_error(validation.trial(NO_COUPLINGS).errors)
    is_asked_for = replace(Recipe(), **fixed).is_coupled or "strength" in fixed
    return NO_COUPLINGS if is_harmful and not is_asked_for else best


def _rounds_of_changes(examples: Examples, has_structure: bool) -> list[list[dict[str, Any]]]:
    """The changes to a recipe that are tried. At most one of each round is kept."""
    is_nucleic = examples.alphabet.is_nucleic
    rounds: list[list[dict[str, Any]]] = []
    if is_nucleic:
        sources = ["none", "found", "both"] if has_structure else ["none", "found"]
        rounds.append([{"base_pairs": source} for source in sources])
    rounds.append([{"patterns": DEFAULT_PATTERNS, "penalty": penalty} for penalty in _PATTERN_PENALTIES])
    has_rows_for_pairs = is_nucleic or examples.weights.sum() >= _MIN_ROWS_FOR_PROTEIN_PAIRS
    if has_rows_for_pairs and examples.length <= MAX_SEARCHED_COLUMNS:
        pairs_per_column = _NUCLEIC_PAIRS_PER_COLUMN if is_nucleic else _PROTEIN_PAIRS_PER_COLUMN
        rounds.append([{"pairs": pairs} for pairs in pairs_per_column])
    rounds.append(list(_LAST_CHANGES))
    return rounds


def _is_promising(recipe: Recipe, best: Recipe, validation: Validation) -> bool:
    """Whether a recipe may have a clearly lower error than the best so far, to judge by the common cases.

    Most changes gain nothing, and the first folds often show that.
    """
    # Base pairs and patterns often gain, so they get the benefit of the doubt. The finer settings seldom do.
    often_gains = recipe.base_pairs != best.base_pairs or recipe.patterns != best.patterns

    gain = _gain(validation.errors_in_first_folds(recipe), validation.errors_in_first_folds(best))
    if gain.mean <= (-_EARLY_LOSS_IN_NOISES * gain.noise if often_gains else gain.worthwhile):
        return False
    gain = _gain(validation.errors_in_common_cases(recipe), validation.errors_in_common_cases(best))
    return gain.mean > _PROMISING_SHARE * max(gain.noise, gain.worthwhile) if often_gains else gain.is_clear


def _first_with_lowest_error(recipes: list[Recipe], validation: Validation) -> Recipe:
    """The first recipe that all but ties for the lowest error in the common cases. The usual settings come first."""
    errors = [mean_error(validation.errors_in_common_cases(recipe)) for recipe in recipes]
    tied_error = (1 + _RELATIVE_TIE) * min(errors)
    return next(recipe for recipe, error in zip(recipes, errors, strict=True) if error <= tied_error)


def mean_error(errors: Doubles) -> float:
    """The mean of a table of (rows, CASES), with the cases weighted by CASE_WEIGHTS."""
    return float(_row_means(errors).mean())


def is_clearly_lower(errors: Doubles, others: Doubles) -> bool:
    """Whether the first errors are lower by more than noise, and enough to matter. Both are of the same rows."""
    return _gain(errors, others).is_clear


def _gain(errors: Doubles, others: Doubles) -> _Gain:
    """By how much the first errors are lower than the others. Both are (rows, CASES), of the same rows."""
    row_gains = _row_means(others - errors)
    noise = _MIN_STANDARD_ERRORS * row_gains.std(ddof=1) / np.sqrt(len(row_gains))
    return _Gain(mean=float(row_gains.mean()), noise=float(noise), worthwhile=_MIN_RELATIVE_GAIN * mean_error(others))


def _row_means(errors: Doubles) -> Doubles:
    """Each row's weighted mean over the CASES, or over the first few if the table has only those."""
    means: Doubles = np.average(errors, axis=1, weights=CASE_WEIGHTS[: errors.shape[1]])
    return means
