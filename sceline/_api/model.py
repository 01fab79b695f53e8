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
from ..formats.tsv import stacked
from ..model.family import FamilyModel
from ..model.file import write_model
from ..parallel.dispatch import run_sequence_job
from .alignments import Alignment, alignments_of, rows_in
from .domains import Domain, domains_of
from .inputs import Sequences, batches_of, database_of, warn_of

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
        batches, found = batches_of(sequences, self._model.alphabet, notes), list[Alignment]()
        with closing(
            run_sequence_job(Aligner(self._model, options, thermodynamics=True), batches, notes, cpu, client)
        ) as results:
            for aligned in results:
                notes.merge(aligned.notes)
                found += alignments_of(aligned, self._model)
        warn_of(notes)
        return found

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
        """(columns, residues + 1): [i, n] is the probability that column i has residue n, or a gap if n is 0."""
        options = AlignOptions(method=method, exact=exact, beta=beta, anneal=anneal, damping=damping, ends=ends)
        notes = Notes()
        [record] = batches_of([sequence], self._model.alphabet, notes)
        with drawing(plot) as picture:
            found = sampling.marginals(self._model, record, options, notes)
            if picture:
                picture.posterior(record.names[0], found)
        warn_of(notes)
        return found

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
        """`n` alignments of each sequence in turn, as `sceline sample` draws them."""
        options = AlignOptions(method=method, exact=exact, beta=beta, anneal=anneal, damping=damping, ends=ends)
        notes = Notes()
        batches = batches_of(sequences, self._model.alphabet, notes)
        with closing(sampling.sample(self._model, batches, options, n, seed, cpu, notes)) as results:
            found = [alignment for aligned in results for alignment in alignments_of(aligned, self._model)]
        warn_of(notes)
        return found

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
        """The columns of `sceline landscape` by name, and each row's `alignment`."""
        options = AlignOptions(
            method=method, exact=exact, beta=beta, anneal=anneal, damping=damping, ends=ends, decode=decode
        )
        notes = Notes()
        batches = batches_of(sequences, self._model.alphabet, notes)
        with drawing(plot) as picture, closing(scan(self._model, batches, options, epsilons, cpu, notes)) as scans:
            tables = [each.table | {"alignment": list(alignments_of(each.aligned, self._model))} for each in scans]
            if not tables:
                raise ScelineError("there are no sequences")
            if picture:
                picture.landscape(stacked(tables))
        warn_of(notes)
        return stacked(tables)

    def score(
        self, alignment: StrPath | Iterable[Alignment], *, training: StrPath | Iterable[Alignment] | None = None
    ) -> dict[str, Any]:
        """The columns of `sceline score`, by name."""
        notes = Notes()
        rows = rows_in(alignment, self._model, notes)
        nearest = {} if training is None else nearest_table(rows, rows_in(training, self._model, notes))
        warn_of(notes)
        return energy_table(self._model, rows) | nearest

    def coupling_map(self, *, plot: StrPath | None = None) -> Doubles:
        """(columns, columns): the norm of the coupling of each pair."""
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
        tformat: str | None = None,
        cpu: int | None = None,
        client: Any = None,
    ) -> list[Domain]:
        """The domains in a file, or in sequences, that `sceline search` reports, in the same order."""
        from ..search.finder import DomainFinder
        from ..search.searcher import search
        from ..search.settings import SearchSettings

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
        )
        notes = Notes()
        source = database_of(database, self._model.alphabet, notes, tformat)
        with search(DomainFinder(self._model, settings), source, notes, cpu, client) as results:
            warn_of(notes)
            return domains_of(results)
