"""`align --translate`: reads each gene or read, and aligns its protein."""

import numpy as np

from .._errors import ScelineError
from .._frozen import replace
from ..align.aligner import Aligner
from ..align.options import AlignOptions
from ..align.results import Aligned, BaseSpans
from ..formats._codes import matched_spans
from ..formats.records import Records
from ..formats.rows import Rows
from ..model.family import FamilyModel
from ..parallel.job_bases import BatchJob
from .codon_rows import as_codons, note_faults, note_stop_codons, proteins_to_align, with_stops_restored
from .frames import FrameFinder, chain_of
from .genetic_code import genetic_code
from .readings import Reading


class GeneAligner(BatchJob):
    """An `Aligner` of DNA to a protein model. Its results have the protein rows, and with `codons` those too."""

    def __init__(
        self, model: FamilyModel, options: AlignOptions, gencode: int | None, codons: bool, thermodynamics: bool
    ) -> None:
        self._codons = codons
        self._frames = FrameFinder(chain_of(model), genetic_code(gencode))
        self._aligner = Aligner(model, replace(options, both_strands=False), thermodynamics)  # both are always tried
        self.residues_per_item = self._aligner.residues_per_item

    def cancel(self) -> None:
        self._aligner.cancel()

    def do(self, genes: Records) -> Aligned:
        """Align one batch, and note its frameshifts and inner stops."""
        readings = [self._read(genes, index) for index in range(len(genes))]
        aligned = self._aligner.do(proteins_to_align(genes, readings))
        note_faults(aligned.rows, readings, aligned.notes)
        rows = with_stops_restored(aligned.rows, readings)
        if self._codons:
            note_stop_codons(rows, readings, aligned.notes)
        return replace(
            aligned,
            rows=rows,
            is_reversed=np.array([reading.strand.is_reversed for reading in readings]),
            codon_rows=as_codons(rows, readings) if self._codons else None,
            in_bases=_spans_in_bases(rows, readings),
        )

    def _read(self, genes: Records, index: int) -> Reading:
        bases = np.asarray(genes.sequence(index))
        if not self._frames.can_read(len(bases)):
            raise ScelineError(f"sequence {genes.names[index]} has {len(bases)} bases, too many for this model")
        return self._frames.read(bases)


def _spans_in_bases(rows: Rows, readings: list[Reading]) -> BaseSpans:
    firsts, lasts = matched_spans(rows.pointers)
    return BaseSpans(
        lengths=[len(reading.strand.bases) for reading in readings],
        firsts=[int(each.starts[first - 1]) + 1 if first else 0 for each, first in zip(readings, firsts, strict=True)],
        lasts=[int(each.stops[last - 1]) if last else 0 for each, last in zip(readings, lasts, strict=True)],
    )
