"""The model, and what can be done with it."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any, Literal

from .._errors import ScelineError
from .._ndarrays import Doubles
from .._notes import Notes
from .._output import open_output
from .._types import StrPath
from ..align.aligner import Aligner
from ..align.options import AlignOptions
from ..analysis import sampling
from ..analysis.energies import energy_table, nearest_table
from ..analysis.epsilon_scan import scan
from ..analysis.plots import coupling_norms, drawing
from ..coding.translation import translation_of
from ..formats.tsv import concatenate_tables
from ..model.alphabet import DNA
from ..model.family import FamilyModel
from ..model.file import write_model
from ..parallel.dispatch import run_sequence_job
from .alignments import Alignment, alignments_to_model, rows_from_file_or_alignments
from .domains import Domain
from .inputs import Sequences, batches_of, issue_warnings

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
        options = AlignOptions(
            method=method,
            exact=exact,
            beta=beta,
            anneal=anneal,
            damping=damping,
            ends=ends,
            decode=decode,
            both_strands=both_strands,
        )
        notes = Notes()
        translation = translation_of(translate, gencode, codons)
        batches = batches_of(sequences, DNA if translation else self._model.alphabet, notes)
        make_aligner = translation.aligner if translation else Aligner
        aligner = make_aligner(self._model, options, thermodynamics=True)
        alignments: list[Alignment] = []
        with closing(run_sequence_job(aligner, batches, notes, cpu, client)) as results:
            for aligned in results:
                notes.merge(aligned.notes)
                alignments += alignments_to_model(aligned, self._model)
        if translation:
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
        options = AlignOptions(method=method, exact=exact, beta=beta, anneal=anneal, damping=damping, ends=ends)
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
        options = AlignOptions(method=method, exact=exact, beta=beta, anneal=anneal, damping=damping, ends=ends)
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
        options = AlignOptions(
            method=method, exact=exact, beta=beta, anneal=anneal, damping=damping, ends=ends, decode=decode
        )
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

    def search(
        self,
        database: "StrPath | Sequences",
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
        ends: Ends = "auto",
        seed: int = 42,
        translate: bool = False,
        gencode: int | None = None,
        best: bool = False,
        gff: StrPath | None = None,
        tformat: str | None = None,
        cpu: int | None = None,
        client: Any = None,
    ) -> list[Domain]:
        """Search a file or a collection of sequences. Returns the domains that `sceline search` reports, in order."""
        from ..search.search_settings import SearchSettings
        from .searching import domains_by_model

        settings = SearchSettings(
            E=E,
            T=T,
            domE=domE,
            domT=domT,
            incE=incE,
            incT=incT,
            incdomE=incdomE,
            incdomT=incdomT,
            cutoffs=cutoffs,
            Z=Z,
            domZ=domZ,
            F1=F1,
            F2=F2,
            F3=F3,
            max=max,
            nobias=nobias,
            nonull2=nonull2,
            strand=strand,
            delta=delta,
            ends=ends,
            seed=seed,
            translate=translate,
            gencode=gencode,
            best=best,
        )
        notes = Notes()
        [(_, domains)] = domains_by_model(
            [self._model], database, settings, notes, tformat=tformat, gff=gff, cpu=cpu, client=client
        )
        issue_warnings(notes)
        return domains
