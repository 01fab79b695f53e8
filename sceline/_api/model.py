"""The model, and what can be done with it."""

import os
from contextlib import closing
from typing import Literal

from .._output import Path, open_output
from ..align.aligner import Aligner
from ..formats.records import Notes
from ..model.family import FamilyModel
from ..model.file import write_model
from .alignments import Alignment, alignments_of
from .domains import Domain, domains_of
from .inputs import Sequences, batches_of, warn_of


class Model:
    """A family model. `build` and `load` make one. It never changes, and threads may share it."""

    def __init__(self, _model: FamilyModel) -> None:
        self._model = _model

    def __repr__(self) -> str:
        return f"<sceline.Model {self.name}: {self.length} {self.alphabet} columns>"

    @property
    def name(self) -> str:
        return self._model.name

    @property
    def alphabet(self) -> str:
        """`amino`, `rna` or `dna`."""
        return self._model.alphabet.name

    @property
    def length(self) -> int:
        """The number of columns."""
        return self._model.length

    def save(self, path: Path) -> None:
        with open_output(path) as stream:
            write_model(self._model, stream)

    def align(
        self,
        sequences: Sequences,
        *,
        method: Literal["sce", "meanfield", "chain"] = "sce",
        exact: bool = False,
        cpu: int | None = None,
    ) -> list[Alignment]:
        """Align strings, (name, string) pairs or pyhmmer sequences, in order, as `sceline align` does."""
        aligner = Aligner(self._model, method, exact, cpu)
        with closing(aligner.align(batches_of(sequences, self._model.alphabet, aligner.notes))) as results:
            found = [alignment for aligned in results for alignment in alignments_of(aligned, self._model)]
        warn_of(aligner.notes.lines())
        return found

    def search(
        self,
        database: "Path | Sequences",
        *,
        E: float | None = None,
        T: float | None = None,
        domE: float | None = None,
        domT: float | None = None,
        incE: float | None = None,
        incT: float | None = None,
        incdomE: float | None = None,
        incdomT: float | None = None,
        cutoffs: Literal["ga", "tc", "nc"] | None = None,
        Z: float | None = None,
        domZ: float | None = None,
        F1: float | None = None,
        F2: float | None = None,
        F3: float | None = None,
        max: bool = False,
        nobias: bool = False,
        nonull2: bool = False,
        strand: Literal["both", "watson", "crick"] | None = None,
        delta: int = 20,
        cpu: int | None = None,
    ) -> list[Domain]:
        """The domains in a file, or in sequences, that `sceline search` reports, in the same order."""
        from ..formats.sequences import read_batches
        from ..search.searcher import LONGEST_READ, search
        from ..search.settings import SearchSettings

        settings = SearchSettings(
            E, T, domE, domT, incE, incT, incdomE, incdomT, cutoffs, Z, domZ, F1, F2, F3, max, nobias, nonull2, strand,
            delta,
        )  # fmt: skip
        notes, alphabet = Notes(), self._model.alphabet
        if isinstance(database, str | os.PathLike):
            batches = read_batches(database, alphabet, notes, LONGEST_READ)
        else:
            batches = batches_of(database, alphabet, notes)
        findings = search(self._model, batches, settings, cpu)
        warn_of(notes.lines())
        return domains_of(findings)
