"""Calibrates E-values on random sequences."""

import numpy as np

from .._arrays import Doubles
from ..formats.profile import background
from ..model.family import FamilyModel
from ..model.potts import for_iteration
from ..model.significance import Significance
from .running import Runner

_SEQUENCES = 600
_LEAST_SEQUENCES = 40
# Columns times residues: of one sequence, and of all. Only short pieces of a long model ever match by chance.
_MOST_CELLS_EACH = 150_000
_MOST_CELLS = 8_000_000
_FULL_POTTS_COST = 50
_LEAST_LENGTH = 20
_TAIL = 0.05
_LEAST_IN_TAIL = 6
# The chain's log-odds give a slope of 1. Couplings flatten it, and the few scores in the tail are drawn to this.
_USUAL_SLOPE, _USUAL_SLOPE_SCORES = 0.7, 6
# Past this rarity, a flattened tail is found to steepen again.
_FAR = 9.0


def fit_significance(model: FamilyModel, runner: Runner) -> Significance:
    rng, alphabet = np.random.default_rng(0), model.alphabet
    length = max(min(model.length, _MOST_CELLS_EACH // model.length), _LEAST_LENGTH)
    cells = _MOST_CELLS // (_FULL_POTTS_COST if model.kind == "paper" else 1)
    count = int(np.clip(cells // (length * model.length), _LEAST_SEQUENCES, _SEQUENCES))
    whole, inner = (
        rng.choice(alphabet.gap, shape, p=background(alphabet)).astype(np.uint8)
        for shape in ((count, length), (count // 2, 7 * length // 2))
    )
    inner[:, [0, -1]] = alphabet.stop  # which no domain can end at
    sequences = [*whole, *inner]
    scores = runner.align_many(
        "calibrating E-values", for_iteration(model.hamiltonian), alphabet, sequences, model.inference
    ).free_entropy
    # A whole domain fits in fewer places than there are residues.
    stretch = inner.shape[1] - length * (length >= model.length)
    couplings = model.hamiltonian.couplings
    is_coupled = bool(len(couplings.pairs)) or couplings.patterns is not None
    rarities, slope, curves = _curves((scores[:count], scores[count:]), is_coupled)
    levels, first, second = (tuple(values.round(4).tolist()) for values in (rarities, *curves))
    return Significance(levels, round(slope, 4), length, first, stretch, second)


def _curves(samples: tuple[Doubles, Doubles], is_coupled: bool) -> tuple[Doubles, float, list[Doubles]]:
    """The rarities, the far slope, and each sample's scores at those rarities."""
    chances = np.append([0.99, 0.8], np.geomspace(0.5, max(_TAIL, _LEAST_IN_TAIL / len(samples[1])), 4))
    rarities = -np.log(-np.log1p(-chances))
    curves = [np.quantile(scores, 1 - chances) + 1e-3 * np.arange(len(chances)) for scores in samples]
    tails = [scores[scores > curve[-1]] - curve[-1] for scores, curve in zip(samples, curves, strict=True)]
    slopes = [_slope(own, other) if is_coupled else 1.0 for own, other in (tails, tails[::-1])]
    curves = [
        np.append(curve, curve[-1] + (_FAR - rarities[-1]) / slope) for curve, slope in zip(curves, slopes, strict=True)
    ]
    return np.append(rarities, _FAR), (sum(slopes) + 1) / 3, curves


def _slope(excess: Doubles, related: Doubles) -> float:
    count = len(excess) + len(related) / 2 + _USUAL_SLOPE_SCORES
    return min(float(count / (excess.sum() + related.sum() / 2 + _USUAL_SLOPE_SCORES / _USUAL_SLOPE)), 1.0)
