"""Chooses a family's recipe by cross-validation, one setting at a time."""

from typing import Any

import numpy as np

from ..._arrays import Doubles
from ..._frozen import replace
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
# With no rows to validate on, the effective rows from which these kinds of coupling are taken on trust.
_ROWS_FOR_HELICES = 3
_ROWS_FOR_PATTERNS = 100


def untested_recipe(examples: Examples, has_structure: bool, fixed: dict[str, Any]) -> Recipe:
    """The recipe that usually does best for such a seed, with the settings in `fixed` kept."""
    rows = examples.weights.sum()
    recipe = Recipe(patterns=USUAL_PATTERNS if rows >= _ROWS_FOR_PATTERNS else 0)
    if has_structure:
        recipe = replace(recipe, base_pairs="seed")
    elif examples.alphabet.name == "rna" and rows >= _ROWS_FOR_HELICES:
        recipe = replace(recipe, base_pairs="found")
    return replace(recipe, **fixed)


def choose_recipe(validation: Validation, examples: Examples, has_structure: bool, fixed: dict[str, Any]) -> Recipe:
    """From the usual recipe, keep each change that clearly lowers the held-out error. `fixed` settings stay."""
    best = untested_recipe(examples, has_structure, {"patterns": 0} | fixed)
    for changes in _alternatives(examples, has_structure):
        candidates = [replace(best, **change | fixed) for change in changes]
        errors = validation.trial(best).errors
        better = [recipe for recipe in candidates if clearly_lower(validation.trial(recipe).errors, errors)]
        best = min(better, key=lambda recipe: overall(validation.trial(recipe).errors).mean(), default=best)
    harmful = overall(validation.trial(best).errors).mean() > overall(validation.trial(NO_COUPLINGS).errors).mean()
    asked_for = replace(Recipe(), **fixed).is_coupled or "strength" in fixed
    return NO_COUPLINGS if harmful and not asked_for else best


def _alternatives(examples: Examples, has_structure: bool) -> list[list[dict[str, Any]]]:
    rounds: list[list[dict[str, Any]]] = []
    if examples.alphabet.is_nucleic:
        sources = ["none", "found", "both"] if has_structure else ["none", "found"]
        rounds.append([{"base_pairs": source} for source in sources])
    rounds.append([{"patterns": USUAL_PATTERNS, "penalty": penalty} for penalty in (1.0, 5.0)])
    if examples.length <= MOST_SEARCHED_COLUMNS:
        rounds.append([{"pairs": pairs} for pairs in ((0.2, 0.5) if examples.alphabet.is_nucleic else (1.0,))])
    rounds.append([{"penalty": 0.3}, {"strength": 0.7}, {"strength": 1.4}])
    return rounds


def overall(errors: Doubles) -> Doubles:
    """Each row's weighted mean over the cases."""
    means: Doubles = np.average(errors, axis=1, weights=CASE_WEIGHTS)
    return means


def clearly_lower(errors: Doubles, others: Doubles) -> bool:
    """Whether the first errors are lower by more than noise. Both are (rows, CASES), of the same rows."""
    gains = overall(others - errors)
    noise = gains.std(ddof=1) / np.sqrt(len(gains))
    return bool(gains.mean() > max(_STANDARD_ERRORS * noise, _LEAST_GAIN * overall(others).mean()))
