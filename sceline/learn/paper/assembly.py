"""Learns the parts of the paper's model in turn: a full Potts model, insertion costs per column, and two gap costs."""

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
from ...formats.records import as_records
from ...model.family import Inference, ScoringModel
from ...model.hamiltonian import Couplings, Hamiltonian, as_scores
from ...model.potts import Potts, potts_chain
from ..examples import Examples
from ..weights import neighbour_weights
from .fitting import LEARNERS, WeightedRows, fit_by_boltzmann, fit_by_pseudolikelihood
from .imported import reorder_to_alphabet
from .insertions import insertion_costs

GapCosts = tuple[float, float]  # μ_int and μ_ext: the costs in nats of an inner and of an outer gap

PAPER_INFERENCE = Inference(betas=(0.5, 0.75, 1.0), damping=0.2, beam=20.0, decoder="viterbi")
_MAX_GAP_COST = 30  # that the user may give, with either sign
# The gap costs are tried on this grid, and then one fine step to either side of its best point.
_GAP_COST_GRID = 0.0, 1.0, 2.0, 3.0, 4.0
_FINE_GAP_COST_STEP = 0.5
_TYPICAL_GAP_COSTS = 2.0, 2.0  # a tie goes to the costs nearest these
# How much of the seed is realigned for each point. Cells are rows times columns squared.
_REALIGNED_CELLS = 400_000
_MIN_REALIGNED_ROWS = 6
_MAX_REALIGNED_ROWS = 200
_RECORDED_DECIMALS = 4


class PaperSettings(Frozen):
    """The options of `sceline build` for the paper's model. None stands for the default, or for a learned value."""

    learner: str | None = None
    potts: StrPath | None = None  # another program's file of fields and couplings
    letters: str | None = None  # the order of the letters in that file
    mu_int: float | None = None
    mu_ext: float | None = None

    def __post_init__(self) -> None:
        if self.learner not in (None, *LEARNERS):
            raise ScelineError(f"the learner may be {' or '.join(LEARNERS)}, but not {self.learner!r}")
        if self.learner and self.potts is not None:
            raise ScelineError("a learner has nothing to do when the Potts parameters are given")
        if self.letters and self.potts is None:
            raise ScelineError("a letter order is only for a file of Potts parameters")
        if not all(cost is None or abs(cost) <= _MAX_GAP_COST for cost in (self.mu_int, self.mu_ext)):
            raise ScelineError(f"a gap cost must be from -{_MAX_GAP_COST} to {_MAX_GAP_COST}")


def learn_paper_model(
    examples: Examples, settings: PaperSettings, penalty: float, file: PottsFile | None, runner: Runner
) -> tuple[Hamiltonian, dict[str, Any]]:
    """The paper's Hamiltonian, and the findings for the build's record. A `file` supplies h and J, if there is one."""
    q = examples.residues + 1
    rows = WeightedRows(examples.letters, neighbour_weights(examples.letters, q), q)
    if file:
        potts, order = reorder_to_alphabet(file, settings.letters, examples.alphabet, rows)
        potts_findings: dict[str, Any] = {"learner": "imported", "letters": order}
    else:
        potts, potts_findings = _fit_potts(rows, settings.learner, penalty, runner)
    opening, extension = map(as_scores, insertion_costs(examples, rows.weights))

    def assemble(potts: Potts, gap_costs: GapCosts) -> Hamiltonian:
        chain = potts_chain(as_scores(potts.fields), opening, extension, *gap_costs)
        guide = potts_chain(as_scores(np.log(rows.frequencies)), opening, extension, *gap_costs)
        return Hamiltonian(chain, Couplings(potts.pairs, potts.blocks), guide)

    centred = potts.centred(rows.frequencies)  # the same energies, in the gauge that the iteration needs
    gap_costs, gap_findings = _choose_gap_costs(lambda costs: assemble(centred, costs), examples, settings, runner)
    findings = {"effective_rows": round(float(rows.weights.sum()), 1), "paper": potts_findings | gap_findings}
    return assemble(potts, gap_costs), findings


def _fit_potts(rows: WeightedRows, learner: str | None, penalty: float, runner: Runner) -> tuple[Potts, dict[str, Any]]:
    """The fields and couplings of the rows, and the findings for the build's record."""
    if learner == "boltzmann":
        potts, correlations = fit_by_boltzmann(rows, penalty, runner)
        return potts, {"learner": "boltzmann"} | correlations
    runner.progress("maximising the pseudolikelihood", 0, 0)
    return fit_by_pseudolikelihood(rows, penalty), {"learner": "pseudolikelihood"}


def _choose_gap_costs(
    model_with: Callable[[GapCosts], Hamiltonian], examples: Examples, settings: PaperSettings, runner: Runner
) -> tuple[GapCosts, dict[str, Any]]:
    """The gap costs with which realigned seed rows come closest to the seed, and the findings for the build's record.

    A cost that the settings give is kept.
    """
    row_count = int(np.clip(_REALIGNED_CELLS // examples.length**2, _MIN_REALIGNED_ROWS, _MAX_REALIGNED_ROWS))
    tested = examples.take(np.arange(0, len(examples), math.ceil(len(examples) / row_count)))
    distances: dict[GapCosts, float] = {}

    def hamming_distance(costs: GapCosts) -> float:
        engine = runner.engine(ScoringModel(examples.alphabet, model_with(costs), PAPER_INFERENCE))
        paths = engine.align(as_records(tested.sequences))
        return float((np.asarray(paths.pointers) != tested.pointers).mean())

    def search_grid(inner_costs: Sequence[float], outer_costs: Sequence[float]) -> GapCosts:
        """Try the points of this grid that are new, and return the best of all so far."""
        if settings.mu_int is not None:
            inner_costs = [settings.mu_int]
        if settings.mu_ext is not None:
            outer_costs = [settings.mu_ext]
        untried = sorted(set(product(inner_costs, outer_costs)) - set(distances))
        distances.update(zip(untried, runner.map("choosing the gap costs", hamming_distance, untried), strict=True))
        return min(distances, key=lambda costs: (distances[costs], math.dist(costs, _TYPICAL_GAP_COSTS)))

    inner, outer = search_grid(_GAP_COST_GRID, _GAP_COST_GRID)
    inner, outer = search_grid(_fine_grid_around(inner), _fine_grid_around(outer))
    hamming = round(distances[inner, outer], _RECORDED_DECIMALS)
    return (inner, outer), {"mu_int": inner, "mu_ext": outer, "rows": len(tested), "hamming": hamming}


def _fine_grid_around(cost: float) -> list[float]:
    return [max(cost - _FINE_GAP_COST_STEP, 0), cost, cost + _FINE_GAP_COST_STEP]
