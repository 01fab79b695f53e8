"""`msa --translate`: reads each gene or read, and aligns the proteins to each other.

There is no model to read them by. A complete coding sequence needs none. For the others, one is learned from a sample,
in which each sequence is cut to its most protein-like stretch.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import islice

import numpy as np

from .._errors import ScelineError
from .._frozen import replace
from .._ndarrays import Bytes, Flags
from .._notes import Notes
from ..align.results import RowScores
from ..align.runner import Runner
from ..formats.records import Records, as_records
from ..formats.rows import Rows
from ..formats.spool import Spool
from ..learn.anchored.recipe import NO_PAIRS, Learner
from ..learn.validation.selection import NO_COUPLINGS
from ..model.alphabet import AMINO, DNA
from ..model.hamiltonian import MAX_COLUMNS, Chain
from ..seedless.msa_pipeline import FamilyAlignment, MsaRequest, aligned_family
from ..seedless.sampled_input import SampledInput
from ._open_frames import best_stretch
from .codon_rows import as_codons, note_faults, note_stop_codons, proteins_to_align, with_stops_restored
from .frames import FrameFinder, likeliest_frame, odds_with_stops
from .genetic_code import CODON, GeneticCode, genetic_code
from .readings import Reading, reading_in_frame, strand_of

_START_CODONS = [codon.translate(DNA.encoding) for codon in (b"ATG", b"GTG", b"TTG")]
_MODEL_SEQUENCES = 50  # that the model is learned from
_LONGEST_MODEL_SEQUENCES = 10  # beside those: among reads, they cover most
_BASES_PER_TASK = 20_000
_BYTES_PER_BASE = 10  # of a Reading


class GeneFamily:
    """The alignment of the proteins of some genes, with their readings. Its rows can be read any number of times."""

    def __init__(self, proteins: FamilyAlignment, readings: Spool, codons: bool) -> None:
        self.proteins = proteins
        self.name = proteins.name
        self.structure = proteins.structure
        self._readings = readings  # of pairs: a batch of genes, and their readings
        self._codons = codons

    def rows(self) -> Iterator[Rows]:
        """Batches of rows in the input's order: of proteins, or of codons."""
        return (self._finished(rows, readings) for rows, readings in self._rows_with_readings())

    def finish_each(self, scored: Iterable[tuple[Rows, Flags, RowScores]]) -> Iterator[tuple[Rows, Flags, RowScores]]:
        """From what `RowScorer.scored` gives of the `proteins`, the same for the rows that the user gets."""
        readings = self._each_reading()
        for rows, _, scores in scored:
            own = list(islice(readings, len(rows)))
            yield self._finished(rows, own), np.array([reading.strand.is_reversed for reading in own]), scores

    def add_notes(self, notes: Notes) -> None:
        """Note the sequences that were turned round, or that have a frameshift or a stop."""
        for rows, readings in self._rows_with_readings():
            note_faults(rows, readings, notes)
            if self._codons:
                note_stop_codons(rows, readings, notes)

    def _rows_with_readings(self) -> Iterator[tuple[Rows, list[Reading]]]:
        readings = self._each_reading()
        return ((rows, list(islice(readings, len(rows)))) for rows in self.proteins.rows())

    def _each_reading(self) -> Iterator[Reading]:
        return (reading for _, batch in self._readings for reading in batch)

    def _finished(self, rows: Rows, readings: list[Reading]) -> Rows:
        rows = with_stops_restored(rows, readings)
        return as_codons(rows, readings) if self._codons else rows


@contextmanager
def aligned_genes(
    batches: Iterable[Records], request: MsaRequest, notes: Notes, gencode: int | None, codons: bool
) -> Iterator[GeneFamily]:
    """As `aligned_family`, for coding DNA. The sequences are read on this machine, even with a client."""
    if request.alphabet is AMINO:
        raise ScelineError("--translate takes DNA or RNA, so it excludes --amino")
    code = genetic_code(gencode)
    runner = Runner(request.cpu, request.progress)
    with ExitStack() as stack:
        readings = stack.enter_context(closing(Spool("the sequences", "align fewer at once")))
        with closing(SampledInput(request.path, random_seed=request.seed)) as source:
            source.read(batches, DNA, notes, runner.progress)
            for genes, batch in _read_genes(source, code, runner, request.cpu):
                readings.append((genes, batch), _BYTES_PER_BASE * len(genes.codes))
        proteins = (proteins_to_align(genes, batch) for genes, batch in readings)
        aligned_proteins = stack.enter_context(aligned_family(proteins, replace(request, alphabet=AMINO), notes))
        family = GeneFamily(aligned_proteins, readings, codons)
        family.add_notes(notes)
        yield family


def _read_genes(
    source: SampledInput, code: GeneticCode, runner: Runner, cpu: int | None
) -> Iterator[tuple[Records, list[Reading]]]:
    """All the input in batches, each with the readings of its sequences."""

    def sequences_of(genes: Records) -> Iterator[Bytes]:
        return (np.asarray(genes.sequence(index)) for index in range(len(genes)))

    all_are_whole = all(_as_whole_gene(bases, code) for genes in source.batches() for bases in sequences_of(genes))
    finder = None if all_are_whole else _frame_finder(source, code, cpu)

    def read(bases: Bytes) -> Reading:
        if reading := _as_whole_gene(bases, code):
            return reading
        return finder.read(bases) if finder and finder.can_read(len(bases)) else likeliest_frame(bases, code)

    def read_batch(genes: Records) -> tuple[Records, list[Reading]]:
        return genes, [read(bases) for bases in sequences_of(genes)]

    tasks = (part for genes in source.batches() for part in genes.split(_BASES_PER_TASK))
    done = 0
    with closing(runner.stream(read_batch, tasks)) as results:
        for genes, readings in results:
            done += len(genes)
            runner.progress("finding frames", done, source.count)
            yield genes, readings


def _as_whole_gene(bases: Bytes, code: GeneticCode) -> Reading | None:
    """The reading of bases that run from a start codon to their only stop codon, on either strand; or else None."""
    for is_reversed in (False, True) if len(bases) % CODON == 0 else ():
        strand = strand_of(bases, code, is_reversed)
        stops = np.flatnonzero(strand.residues[::CODON] == AMINO.stop).tolist()
        if strand.bases[:CODON].tobytes() in _START_CODONS and stops == [len(bases) // CODON - 1]:
            return reading_in_frame(strand, 0)
    return None


def _frame_finder(source: SampledInput, code: GeneticCode, cpu: int | None) -> FrameFinder | None:
    """A FrameFinder with a model of the family, or None if no model can be learned."""

    def learn(proteins: list[Bytes]) -> FrameFinder | None:
        chain = _chain_of_family(proteins, source.random_seed, cpu)
        return FrameFinder(chain, code) if chain else None

    longest = sorted(source.sample, key=len)[-_LONGEST_MODEL_SEQUENCES:]
    sample = list({bases.tobytes(): bases for bases in [*longest, *source.sample[:_MODEL_SEQUENCES]]}.values())
    proteins = [_most_protein_like(likeliest_frame(bases, code), code) for bases in sample]
    # A sequence in a wrong frame would confirm itself. So each half is read again by a model of the other.
    for half in 0, 1:
        finder = learn(proteins[1 - half :: 2])
        for index in range(half, len(sample), 2):
            if finder and finder.can_read(len(sample[index])):
                proteins[index] = _most_protein_like(finder.read(sample[index]), code)
    return learn(proteins)


def _chain_of_family(proteins: list[Bytes], seed: int, cpu: int | None) -> Chain | None:
    """The chain of an alignment of these proteins, or None if there is none."""
    if not any(map(len, proteins)):
        return None
    with aligned_family([as_records(proteins)], MsaRequest(alphabet=AMINO, seed=seed, cpu=cpu), Notes()) as family:
        examples = family.learnable_examples
    if not len(examples) or examples.length > MAX_COLUMNS:
        return None
    return Learner(examples, NO_PAIRS).bare(NO_COUPLINGS).chain


def _most_protein_like(reading: Reading, code: GeneticCode) -> Bytes:
    """The reading's protein; or if that has a stop outside its core, only its best stretch."""
    protein = reading.protein_to_align()
    if AMINO.stop not in protein:
        return protein
    _, start, stop = best_stretch(protein, odds_with_stops(code, reading.strand.bases))
    return protein[start:stop]
