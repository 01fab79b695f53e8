"""The scores that the Python call gives with each row. They are of a model that is learned from the alignment."""

import hashlib
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from .._ndarrays import Flags
from ..align.results import RowScores
from ..align.runner import Runner
from ..analysis.energies import energy_table
from ..formats.rows import Rows
from ..formats.writers.masking import masked_rows
from ..model.family import ScoringModel
from ..model.hamiltonian import MAX_COLUMNS
from .msa_pipeline import FamilyAlignment
from .placing.scoring_models import MAX_MODEL_CELLS, model_for_members, model_without_couplings

_ROWS_PER_TASK = 50


class RowScorer:
    """Scores each sequence by the sum over all its alignments to the model.

    Where that would take too long, only the alignment in its row is scored. If no model can be learned, scores are NaN.
    """

    def __init__(self, family: FamilyAlignment, cpu: int | None) -> None:
        self._family = family
        self._runner = Runner(cpu)
        self._model: ScoringModel | None = None
        examples = family.learnable_examples
        self.digest = hashlib.blake2b(family.examples.letters.tobytes()).digest()  # tells one alignment from another
        if examples.length <= MAX_COLUMNS and len(examples):
            self._model = model_for_members(examples, model_without_couplings(examples))
            self._engine = self._runner.engine(self._model, "thermodynamics")

    def scored(self) -> Iterator[tuple[Rows, Flags, RowScores]]:
        """The family's rows in batches, each with flags for the reverse complemented rows, and with their scores."""
        with closing(self._runner.stream(self._score_task, self._tasks())) as results:
            yield from results

    def _tasks(self) -> Iterator[tuple[Rows, Flags]]:
        for rows, is_reversed in self._family.batches():
            for number, part in enumerate(rows.in_parts(_ROWS_PER_TASK)):
                first = number * _ROWS_PER_TASK
                yield part, is_reversed[first : first + _ROWS_PER_TASK]

    def _score_task(self, task: tuple[Rows, Flags]) -> tuple[Rows, Flags, RowScores]:
        rows, is_reversed = task
        scores = self._scores_of_single_paths(rows)
        if self._model:
            is_affordable = np.diff(rows.records.offsets) * self._model.length <= MAX_MODEL_CELLS
            if is_affordable.any():
                over_all_paths = self._engine.align(rows.records.where(is_affordable))
                for name, values in scores.items():
                    values[is_affordable] = getattr(over_all_paths, name)
        return rows, is_reversed, RowScores(**scores)

    def _scores_of_single_paths(self, rows: Rows) -> dict[str, Any]:
        """The fields of RowScores, as if each row were its sequence's only alignment."""
        if self._model:
            energy = energy_table(self._model, masked_rows(rows, self._family.learnable_columns))["energy"]
        else:
            energy = np.full(len(rows), np.nan)
        return {
            "free_entropy": -energy,
            "energy": energy.copy(),
            "internal_energy": energy.copy(),
            "entropy": np.where(np.isnan(energy), np.nan, 0),
            "converged": np.ones(len(rows), bool),
            "iterations": np.zeros(len(rows), np.int32),
        }
