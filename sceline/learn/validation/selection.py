"""Chooses a family's recipe by cross-validation, one setting at a time."""

from typing import Any

import numpy as np

from ..._frozen import replace
from ..._ndarrays import Doubles
from ..anchored.recipe import Recipe
from ..anchored.structure import MOST_SEARCHED_COLUMNS
from ..examples import Examples
from .folds import CASE_WEIGHTS
from .trials import Validation

USUAL_PATTERNS = 16
NO_COUPLINGS = Recipe(strength=0.0)

# Held-out errors are noisy. A change must gain this many standard errors, and this share of the error.
_STANDARD_ERRORS = 1.0
_LEAST_GAIN = 0.02
_TIE = 0.005  # of the error, between changes that both gain
# A pair of protein columns has 400 parameters, which fewer effective rows cannot settle.
_ROWS_FOR_PROTEIN_PAIRS = 200
# With no rows to validate on, the effective rows from which these kinds of coupling are taken on trust.
ROWS_FOR_HELICES = 3
_ROWS_FOR_PATTERNS = 100


def untested_recipe(examples: Examples, has_structure: bool, fixed: dict[str, Any]) -> Recipe:
    """The recipe that usually does best for such a seed, with the settings in `fixed` kept."""
    rows = examples.weights.sum()
    recipe = Recipe(patterns=USUAL_PATTERNS if rows >= _ROWS_FOR_PATTERNS else 0)
    if has_structure:
        recipe = replace(recipe, base_pairs="seed")
    elif examples.alphabet.name == "rna" and rows >= ROWS_FOR_HELICES:
        recipe = replace(recipe, base_pairs="found")
    return replace(recipe, **fixed)


def choose_recipe(validation: Validation, examples: Examples, has_structure: bool, fixed: dict[str, Any]) -> Recipe:
    """From the usual recipe, keep each change that clearly lowers the held-out error. `fixed` settings stay."""
    best = untested_recipe(examples, has_structure, {"patterns": 0} | fixed)
    for changes in _alternatives(examples, has_structure):
        candidates = [replace(best, **change | fixed) for change in changes]
        better = [recipe for recipe in candidates if _beats(recipe, best, validation)]
        best = _best_of(better, validation) if better else best
    harmful = overall(validation.trial(best).errors).mean() > overall(validation.trial(NO_COUPLINGS).errors).mean()
    asked_for = replace(Recipe(), **fixed).is_coupled or "strength" in fixed
    return NO_COUPLINGS if harmful and not asked_for else best


def _best_of(recipes: list[Recipe], validation: Validation) -> Recipe:
    """The first whose error all but ties with the lowest. The usual settings come first, and a tie is noise."""
    errors = [overall(validation.trial(recipe).errors).mean() for recipe in recipes]
    return next(recipe for recipe, error in zip(recipes, errors, strict=True) if error <= (1 + _TIE) * min(errors))


def _beats(recipe: Recipe, best: Recipe, validation: Validation) -> bool:
    """Most changes gain nothing, and a part of the trial shows that."""
    # Base pairs and patterns often gain, so they get the benefit of the doubt. The finer settings seldom do.
    is_likely = (recipe.base_pairs, recipe.patterns) != (best.base_pairs, best.patterns)
    gain, noise, least = _gain(validation.first_look(recipe), validation.first_look(best))
    if gain <= (-2 * noise if is_likely else least):
        return False
    gain, noise, least = _gain(validation.second_look(recipe), validation.second_look(best))
    if gain <= (0 if is_likely else max(noise, least)):
        return False
    return clearly_lower(validation.trial(recipe).errors, validation.trial(best).errors)


def _alternatives(examples: Examples, has_structure: bool) -> list[list[dict[str, Any]]]:
    rounds: list[list[dict[str, Any]]] = []
    if examples.alphabet.is_nucleic:
        sources = ["none", "found", "both"] if has_structure else ["none", "found"]
        rounds.append([{"base_pairs": source} for source in sources])
    rounds.append([{"patterns": USUAL_PATTERNS, "penalty": penalty} for penalty in (1.0, 5.0)])
    has_rows = examples.alphabet.is_nucleic or examples.weights.sum() >= _ROWS_FOR_PROTEIN_PAIRS
    if has_rows and examples.length <= MOST_SEARCHED_COLUMNS:
        rounds.append([{"pairs": pairs} for pairs in ((0.2, 0.5) if examples.alphabet.is_nucleic else (1.0,))])
    rounds.append([{"penalty": 0.3}, {"strength": 0.7}, {"strength": 1.4}])
    return rounds


def overall(errors: Doubles) -> Doubles:
    """Each row's weighted mean over the cases, or over the first few."""
    means: Doubles = np.average(errors, axis=1, weights=CASE_WEIGHTS[: errors.shape[1]])
    return means


def clearly_lower(errors: Doubles, others: Doubles) -> bool:
    """Whether the first errors are lower by more than noise. Both are (rows, CASES), of the same rows."""
    gain, noise, least = _gain(errors, others)
    return gain > max(noise, least)


def _gain(errors: Doubles, others: Doubles) -> tuple[float, float, float]:
    """By how much the first errors are lower, how much of that noise could explain, and how much is worth having."""
    gains = overall(others - errors)
    noise = _STANDARD_ERRORS * gains.std(ddof=1) / np.sqrt(len(gains))
    return float(gains.mean()), float(noise), _LEAST_GAIN * float(overall(others).mean())
