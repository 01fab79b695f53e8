"""Calibrates the E-values of the paper's model on random sequences."""

from dataclasses import replace

import numpy as np

from .._arrays import Doubles
from ..align.runner import Runner
from ..model.family import FamilyModel
from ..model.potts import for_iteration
from ..model.significance import Significance

_SEQUENCES = 600
_LEAST_SEQUENCES = 40
# Columns times residues: of one sequence, and of all. Only short pieces of a long model ever match by chance.
_MOST_CELLS_EACH = 150_000
_MOST_CELLS = 160_000
_LEAST_LENGTH = 20
_TAIL = 0.05
_LEAST_IN_TAIL = 6
# Log-odds would give a slope of 1. Couplings flatten it, and the few scores in the tail are drawn to this.
_USUAL_SLOPE, _USUAL_SLOPE_SCORES = 0.7, 8
# The fit is noisy, and an E-value that is too low does more harm than one too high. This raises them by a fifth.
_CAUTION = 0.2
# Past this rarity, a flattened tail is found to steepen again.
_FAR = 9.0


def with_evalues(model: FamilyModel, runner: Runner) -> FamilyModel:
    """A newly built model, ready to search with. Only the paper's model needs calibrating."""
    return replace(model, significance=_fit(model, runner)) if model.kind == "paper" else model


def _fit(model: FamilyModel, runner: Runner) -> Significance:
    rng, alphabet = np.random.default_rng(0), model.alphabet
    length = max(min(model.length, _MOST_CELLS_EACH // model.length), _LEAST_LENGTH)
    affordable = max(_MOST_CELLS // (length * model.length), _LEAST_SEQUENCES)
    count, inner_count = min(affordable, _SEQUENCES), min(affordable // 2, _SEQUENCES)  # the longer ones cost most
    whole, inner = (
        rng.choice(alphabet.gap, shape, p=alphabet.background).astype(np.uint8)
        for shape in ((count, length), (inner_count, 7 * length // 2))
    )
    inner[:, [0, -1]] = alphabet.stop  # which no domain can end at
    sequences = [*whole, *inner]
    scores = runner.align_many(
        "calibrating E-values", for_iteration(model.hamiltonian), alphabet, sequences, model.inference
    ).free_entropy
    # A whole domain fits in fewer places than there are residues.
    stretch = inner.shape[1] - length * (length >= model.length)
    rarities, slope, curves = _curves((scores[:count], scores[count:]))
    levels, first, second = (tuple(values.round(4).tolist()) for values in (rarities, *curves))
    return Significance(levels, round(slope, 4), length, first, stretch, second)


def _curves(samples: tuple[Doubles, Doubles]) -> tuple[Doubles, float, list[Doubles]]:
    """The rarities, the far slope, and each sample's scores at those rarities."""
    chances = np.append([0.99, 0.8], np.geomspace(0.5, max(_TAIL, _LEAST_IN_TAIL / len(samples[1])), 4))
    counted = -np.log(-np.log1p(-chances))
    beyond = np.linspace(counted[-1], _FAR, 6)[1:]
    curves, slopes = [], []
    for scores in samples:
        curve = np.quantile(scores, 1 - chances) + 1e-3 * np.arange(len(chances))
        # Very many short matches add up to much the same score in every sequence. That floor would make the tail
        # look steep, so the tail is fitted to what a score has besides the median.
        floor = float(np.median(scores))
        start = _less(curve[-1:], floor)
        slopes.append(_slope(_less(scores[scores > curve[-1]], floor) - start))
        curves.append(np.append(curve, np.logaddexp(floor, start + (beyond - counted[-1] + _CAUTION) / slopes[-1])))
    return np.append(counted, beyond), (sum(slopes) + 1) / 3, curves


def _less(scores: Doubles, floor: float) -> Doubles:
    """The inverse of logaddexp."""
    return scores + np.log(-np.expm1(floor - scores))


def _slope(excess: Doubles) -> float:
    return min(float((len(excess) + _USUAL_SLOPE_SCORES) / (excess.sum() + _USUAL_SLOPE_SCORES / _USUAL_SLOPE)), 1.0)
