"""The model, and what can be done with it."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any, Literal

from .._errors import ScelineError
from .._ndarrays import Doubles
from .._notes import Notes
from .._options import record_from
from .._output import open_output
from .._types import StrPath
from ..align.options import AlignOptions
from ..analysis import sampling
from ..analysis.energies import energy_table, nearest_table
from ..analysis.epsilon_scan import scan
from ..analysis.plots import coupling_norms, drawing
from ..formats.tsv import concatenate_tables
from ..model.alphabet import DNA
from ..model.family import FamilyModel
from ..model.file import write_model
from ..parallel.dispatch import run_sequence_job
from ..search.search_settings import SearchSettings
from ..workflows.translation import Translation
from .alignments import Alignment, alignments_to_model, rows_from_file_or_alignments
from .domains import Domain
from .inputs import Sequences, batches_of, issue_warnings
from .searching import domains_by_model, settings_from, with_keywords_of

if TYPE_CHECKING:
    from pyhmmer.easel import Sequence as EaselSequence

Method = Literal["sce", "meanfield", "chain"]
Decoder = Literal["viterbi", "nucleation", "marginal", "mea"]
Ends = Literal["auto", "whole", "local"]


class Model:
    """A family model. `build` and `load` make one. It never changes, and threads may share it."""

    def __init__(self, _model: FamilyModel) -> None:
        self._model = _model

    def __repr__(self) -> str:
        return f"<sceline.Model {self.name}: {self.length} {self.alphabet} columns>"

    @property
    def name(self) -> str:
        """The seed's ID, or the name given to `build`."""
        return self._model.name

    @property
    def alphabet(self) -> str:
        """`amino`, `rna` or `dna`."""
        return self._model.alphabet.name

    @property
    def length(self) -> int:
        """The number of columns."""
        return self._model.length

    def save(self, path: StrPath) -> None:
        """Write the model file, whole or not at all."""
        with open_output(path) as stream:
            write_model(self._model, stream)

    def save_potts(self, path: StrPath) -> None:
        """Write the fields and couplings as adabmDCA text."""
        from ..formats.dca_parameters import write_potts

        with open_output(path) as stream:
            write_potts(self._model, stream)

    def align(
        self,
        sequences: Sequences,
        *,
        method: Method = "sce",
        exact: bool = False,
        beta: float | None = None,
        anneal: Sequence[float] | None = None,
        damping: float | None = None,
        ends: Ends = "auto",
        decode: Decoder | None = None,
        both_strands: bool = False,
        translate: bool = False,
        gencode: int | None = None,
        codons: bool = False,
        cpu: int | None = None,
        client: Any = None,
    ) -> list[Alignment]:
        """Align strings, (name, string) pairs or pyhmmer sequences, in order, as `sceline align` does."""
        options = record_from(AlignOptions, locals())
        notes = Notes()
        translation = Translation(translate, gencode, codons)
        batches = batches_of(sequences, DNA if translate else self._model.alphabet, notes)
        aligner = translation.aligner(self._model, options, thermodynamics=True)
        alignments: list[Alignment] = []
        with closing(run_sequence_job(aligner, batches, notes, cpu, client)) as results:
            for aligned in results:
                notes.merge(aligned.notes)
                alignments += alignments_to_model(aligned, self._model)
        translation.finish_notes(notes)
        issue_warnings(notes)
        return alignments

    def marginals(
        self,
        sequence: "str | tuple[str, str] | EaselSequence",
        *,
        method: Method = "sce",
        exact: bool = False,
        beta: float | None = None,
        anneal: Sequence[float] | None = None,
        damping: float | None = None,
        ends: Ends = "auto",
        plot: StrPath | None = None,
    ) -> Doubles:
        """The posterior probabilities of one sequence's alignment, as an array of shape (columns, residues + 1).

        Entry [i, n] is the probability that column i has residue n, counted from 1, or a gap if n is 0.
        """
        options = record_from(AlignOptions, locals())
        notes = Notes()
        [record] = batches_of([sequence], self._model.alphabet, notes)
        with drawing(plot) as picture:
            probabilities = sampling.marginals(self._model, record, options, notes)
            if picture:
                picture.posterior(record.names[0], probabilities)
        issue_warnings(notes)
        return probabilities

    def sample(
        self,
        sequences: Sequences,
        n: int = 100,
        *,
        seed: int = 0,
        method: Method = "sce",
        exact: bool = False,
        beta: float | None = None,
        anneal: Sequence[float] | None = None,
        damping: float | None = None,
        ends: Ends = "auto",
        cpu: int | None = None,
    ) -> list[Alignment]:
        """Draw `n` alignments of each sequence in turn, as `sceline sample` does."""
        options = record_from(AlignOptions, locals())
        notes = Notes()
        batches = batches_of(sequences, self._model.alphabet, notes)
        samples = sampling.sample(self._model, batches, options, count=n, seed=seed, cpu=cpu, notes=notes)
        alignments: list[Alignment] = []
        with closing(samples):
            for aligned in samples:
                alignments += alignments_to_model(aligned, self._model)
        issue_warnings(notes)
        return alignments

    def landscape(
        self,
        sequences: Sequences,
        epsilons: Sequence[float] | None = None,
        *,
        method: Method = "sce",
        exact: bool = False,
        beta: float | None = None,
        anneal: Sequence[float] | None = None,
        damping: float | None = None,
        ends: Ends = "auto",
        decode: Decoder | None = None,
        cpu: int | None = None,
        plot: StrPath | None = None,
    ) -> dict[str, Any]:
        """Run the ε-coupling scan. Returns the columns of `sceline landscape` by name, and each row's `alignment`."""
        options = record_from(AlignOptions, locals())
        notes = Notes()
        batches = batches_of(sequences, self._model.alphabet, notes)
        with drawing(plot) as picture:
            tables = []
            with closing(scan(self._model, batches, options, epsilons=epsilons, cpu=cpu, notes=notes)) as scans:
                for sequence_scan in scans:
                    alignments = list(alignments_to_model(sequence_scan.aligned, self._model))
                    tables.append(sequence_scan.table | {"alignment": alignments})
            if not tables:
                raise ScelineError("there are no sequences")
            if picture:
                picture.landscape(concatenate_tables(tables))
        issue_warnings(notes)
        return concatenate_tables(tables)

    def score(
        self, alignment: StrPath | Iterable[Alignment], *, training: StrPath | Iterable[Alignment] | None = None
    ) -> dict[str, Any]:
        """The energy of each row of an alignment, term by term: the columns of `sceline score`, by name."""
        notes = Notes()
        rows = rows_from_file_or_alignments(alignment, self._model, notes)
        distances = {}
        if training is not None:
            distances = nearest_table(rows, rows_from_file_or_alignments(training, self._model, notes))
        issue_warnings(notes)
        return energy_table(self._model, rows) | distances

    def coupling_map(self, *, plot: StrPath | None = None) -> Doubles:
        """The Frobenius norm of the coupling of each pair of columns, as an array of shape (columns, columns)."""
        with drawing(plot) as picture:
            norms = coupling_norms(self._model)
            if picture:
                picture.couplings(self.name, norms)
        return norms

    @with_keywords_of(SearchSettings)
    def search(self, database: "StrPath | Sequences", *, client: Any = None, **options: Any) -> list[Domain]:
        """Search a file or a collection of sequences. Returns the domains that `sceline search` reports, in order."""
        notes = Notes()
        [(_, domains)] = domains_by_model([self._model], database, settings_from(options), notes, client)
        issue_warnings(notes)
        return domains
