"""The scores that the Python call gives with each row. They are of a model that is learned from the alignment."""

import hashlib
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from .._frozen import replace
from .._ndarrays import Flags
from ..align.options import AlignOptions
from ..align.results import RowScores
from ..align.runner import Runner
from ..align.workspaces import Workspaces
from ..analysis.energies import energy_table
from ..formats.rows import Rows
from ..formats.writers.masking import masked_rows
from ..model.hamiltonian import MAX_COLUMNS
from .msa_pipeline import FamilyAlignment
from .placing.scoring_models import MOST_MODEL_CELLS, members_model, plain_chain

_ROWS_PER_TASK = 50


class RowScorer:
    """Sums over each sequence's alignments to the model. Where that would take too long, its row alone is scored."""

    def __init__(self, family: FamilyAlignment, cpu: int | None) -> None:
        self._family, self._runner, self._model = family, Runner(cpu), None
        self._kept, examples = family.well_filled
        self.digest = hashlib.blake2b(family.examples.letters.tobytes()).digest()  # tells one alignment from another
        if examples.length <= MAX_COLUMNS and len(examples):
            self._model = members_model(examples, plain_chain(examples), family.name)
            settings = replace(AlignOptions().for_engine(self._model), thermodynamics=True)
            self._workspaces = Workspaces(self._model, settings)

    def scored(self) -> Iterator[tuple[Rows, Flags, RowScores]]:
        """The family's batches, each with which rows are reverse complements, and with their scores."""
        with closing(self._runner.stream(self._with_scores, self._parts())) as results:
            yield from results

    def _parts(self) -> Iterator[tuple[Rows, Flags]]:
        for rows, turned in self._family.batches():
            for number, part in enumerate(rows.in_parts(_ROWS_PER_TASK)):
                yield part, turned[number * _ROWS_PER_TASK :][:_ROWS_PER_TASK]

    def _with_scores(self, batch: tuple[Rows, Flags]) -> tuple[Rows, Flags, RowScores]:
        rows, turned = batch
        count, lengths = len(rows), np.diff(rows.records.offsets)
        energy = (
            energy_table(self._model, masked_rows(rows, self._kept))["energy"]
            if self._model
            else np.full(count, np.nan)
        )
        figures: dict[str, Any] = {
            "free_entropy": -energy,
            "energy": energy.copy(),
            "internal_energy": energy.copy(),
            "entropy": np.where(np.isnan(energy), np.nan, 0),
            "converged": np.ones(count, bool),
            "iterations": np.zeros(count, np.int32),
        }
        if self._model and (fits := lengths * self._model.length <= MOST_MODEL_CELLS).any():
            codes = np.asarray(rows.records.codes)[np.repeat(fits, lengths)]
            summed = self._workspaces.for_this_thread().align(codes, np.append(0, np.cumsum(lengths[fits])))
            for name, values in figures.items():
                values[fits] = getattr(summed, name)
        return rows, turned, RowScores(**figures)
