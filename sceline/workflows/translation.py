"""The options of `align` and `msa` for coding DNA, and what those two commands run with and without them."""

from __future__ import annotations

from .._errors import ScelineError
from .._frozen import Frozen
from .._notes import Notes, SequenceNote
from .._options import GENCODE, TRANSLATE, option

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from contextlib import AbstractContextManager

    from ..align.options import AlignOptions
    from ..align.results import Aligned
    from ..coding.gene_family import GeneFamily
    from ..formats.records import Records
    from ..formats.writers.layout import Layout
    from ..model.family import FamilyModel
    from ..parallel.jobs import SequenceJob
    from ..seedless.msa_pipeline import FamilyAlignment, MsaRequest


class Translation(Frozen):
    """What `--translate` is to do, if anything."""

    translate: bool = TRANSLATE
    gencode: int | None = GENCODE
    codons: bool = option("coding DNA", False, "write the rows as DNA, three columns per residue", since=(0, 3))

    def __post_init__(self) -> None:
        if not self.translate and (self.codons or self.gencode is not None):
            raise ScelineError(f"--{'codons' if self.codons else 'gencode'} needs --translate")

    def aligner(self, model: FamilyModel, options: AlignOptions, thermodynamics: bool) -> SequenceJob[Records, Aligned]:
        """The job of `align`."""
        if not self.translate:
            from ..align.aligner import Aligner

            return Aligner(model, options, thermodynamics)
        from ..coding.gene_aligner import GeneAligner

        return GeneAligner(model, options, self.gencode, self.codons, thermodynamics)

    def aligned_family(
        self, batches: Iterable[Records], request: MsaRequest, notes: Notes
    ) -> AbstractContextManager[FamilyAlignment | GeneFamily]:
        """The work of `msa`."""
        if not self.translate:
            from ..seedless.msa_pipeline import aligned_family

            return aligned_family(batches, request, notes)
        from ..coding.gene_family import aligned_genes

        return aligned_genes(batches, request, notes, self.gencode, self.codons)

    def finish_notes(self, notes: Notes, layout: Layout | None = None) -> None:
        """Once all is aligned: advise on the genetic code, and drop the note on stop codons if `layout` omits them."""
        if not self.translate:
            return
        from ..coding.genetic_code import advise_on_genetic_code, genetic_code

        advise_on_genetic_code(genetic_code(self.gencode), notes)
        if layout and (layout.matchonly or (layout.trim and not notes.count(SequenceNote.INNER_STOP))):
            notes.discard(SequenceNote.STOP_IN_CODON_ROW)
