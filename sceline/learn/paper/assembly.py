"""The paper's model: a full Potts model, with insertion costs per column and two gap costs."""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np

from ..._errors import ScelineError
from ..._frozen import Frozen
from ..._types import StrPath
from ...align.runner import Runner
from ...formats.dca_parameters import PottsFile
from ...model.family import Inference
from ...model.hamiltonian import Couplings, Hamiltonian, as_scores
from ...model.potts import Potts, potts_chain
from ..examples import Examples
from ..weights import neighbour_weights
from .fitting import LEARNERS, WeightedRows, by_boltzmann, by_pseudolikelihood
from .imported import in_our_letters
from .insertions import insertion_costs

Costs = tuple[float, float]  # μ_int and μ_ext

INFERENCE = Inference(betas=(0.5, 0.75, 1.0), damping=0.2, beam=20.0, decoder="viterbi")
_GAP_COSTS = 0.0, 1.0, 2.0, 3.0, 4.0
_USUAL_GAP_COST = 2.0  # which settles ties
# Rows times columns squared, for each point of the grid.
_REALIGNED_CELLS = 400_000
_LEAST_REALIGNED, _MOST_REALIGNED = 6, 200


class PaperSettings(Frozen):
    """The options of `sceline build` for the paper's model. None is the default, or is learned."""

    learner: str | None = None
    potts: StrPath | None = None
    letters: str | None = None
    mu_int: float | None = None
    mu_ext: float | None = None

    def __post_init__(self) -> None:
        if self.learner not in (None, *LEARNERS):
            raise ScelineError(f"the learner may be {' or '.join(LEARNERS)}, but not {self.learner!r}")
        if self.learner and self.potts is not None:
            raise ScelineError("a learner has nothing to do when the Potts parameters are given")
        if self.letters and self.potts is None:
            raise ScelineError("a letter order is only for a file of Potts parameters")
        if not all(cost is None or abs(cost) <= 30 for cost in (self.mu_int, self.mu_ext)):
            raise ScelineError("a gap cost must be from -30 to 30")


def learn_paper_model(
    examples: Examples, settings: PaperSettings, penalty: float, file: PottsFile | None, runner: Runner
) -> tuple[Hamiltonian, dict[str, Any]]:
    """The paper's Hamiltonian, and the findings for the build's record. A `file` supplies h and J."""
    weights = neighbour_weights(examples.letters, examples.residues + 1)
    rows = WeightedRows(examples.letters, weights, examples.residues + 1)
    potts, record = _potts(examples, rows, settings, penalty, file, runner)
    opening, extension = map(as_scores, insertion_costs(examples, weights))

    def assembled(potts: Potts, costs: Costs) -> Hamiltonian:
        chain, guide = (
            potts_chain(as_scores(fields), opening, extension, *costs)
            for fields in (potts.fields, np.log(rows.frequencies))
        )
        return Hamiltonian(chain, Couplings(potts.pairs, potts.blocks), guide)

    centred = potts.centred(rows.frequencies)
    costs, found = _gap_costs(lambda costs: assembled(centred, costs), examples, settings, runner)
    return assembled(potts, costs), {"effective_rows": round(float(weights.sum()), 1), "paper": record | found}


def _gap_costs(
    model_with: Callable[[Costs], Hamiltonian], examples: Examples, settings: PaperSettings, runner: Runner
) -> tuple[Costs, dict[str, Any]]:
    """Those with which the realigned seed is closest to the seed: on a grid, then half a step around its best."""
    count = int(np.clip(_REALIGNED_CELLS // examples.length**2, _LEAST_REALIGNED, _MOST_REALIGNED))
    tested = examples.take(np.arange(0, len(examples), math.ceil(len(examples) / count)))
    errors: dict[Costs, float] = {}

    def error(costs: Costs) -> float:
        paths = runner.align(model_with(costs), examples.alphabet, tested.sequences, INFERENCE)
        return float((np.asarray(paths.pointers) != tested.pointers).mean())

    def best_of(*grids: Sequence[float]) -> Costs:
        given = settings.mu_int, settings.mu_ext
        inner, outer = (grid if cost is None else [cost] for grid, cost in zip(grids, given, strict=True))
        new = sorted(set(product(inner, outer)) - set(errors))
        errors.update(zip(new, runner.map("choosing the gap costs", error, new), strict=True))
        return min(errors, key=lambda costs: (errors[costs], math.dist(costs, [_USUAL_GAP_COST] * 2)))

    best = best_of(*([max(cost - 0.5, 0), cost, cost + 0.5] for cost in best_of(_GAP_COSTS, _GAP_COSTS)))
    return best, {"mu_int": best[0], "mu_ext": best[1], "rows": len(tested), "hamming": round(errors[best], 4)}


def _potts(
    examples: Examples,
    rows: WeightedRows,
    settings: PaperSettings,
    penalty: float,
    file: PottsFile | None,
    runner: Runner,
) -> tuple[Potts, dict[str, Any]]:
    if file:
        potts, order = in_our_letters(file, settings.letters, examples.alphabet, rows)
        return potts, {"learner": "imported", "letters": order}
    if settings.learner == "boltzmann":
        potts, fit = by_boltzmann(rows, penalty, runner)
        return potts, {"learner": "boltzmann"} | fit
    runner.progress("maximising the pseudolikelihood", 0, 0)
    return by_pseudolikelihood(rows, penalty), {"learner": "pseudolikelihood"}
