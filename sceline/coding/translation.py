"""The options of `align` and `msa` for coding DNA. It loads the rest of the package only when needed."""

from __future__ import annotations

from .._errors import ScelineError
from .._frozen import Frozen
from .._notes import Notes, SequenceNote

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..align.options import AlignOptions
    from ..formats.writers.layout import Layout
    from ..model.family import FamilyModel
    from .gene_aligner import GeneAligner


class Translation(Frozen):
    """What `--translate` is to do."""

    gencode: int | None = None  # the number of NCBI's table; None for the standard one
    codons: bool = False  # give the rows as DNA

    def aligner(self, model: FamilyModel, options: AlignOptions, thermodynamics: bool) -> GeneAligner:
        """The job that takes the place of an `Aligner`."""
        from .gene_aligner import GeneAligner

        return GeneAligner(model, options, self.gencode, self.codons, thermodynamics)

    def finish_notes(self, notes: Notes, layout: Layout | None = None) -> None:
        """Once all is aligned: advise on the genetic code, and drop the note on stop codons if `layout` omits them."""
        from .genetic_code import advise_on_genetic_code, genetic_code

        advise_on_genetic_code(genetic_code(self.gencode), notes)
        if layout and (layout.matchonly or (layout.trim and not notes.count(SequenceNote.INNER_STOP))):
            notes.discard(SequenceNote.STOP_IN_CODON_ROW)


def translation_of(translate: bool, gencode: int | None, codons: bool = False) -> Translation | None:
    """The Translation that these options ask for, or None without `translate`."""
    if translate:
        return Translation(gencode, codons)
    if codons or gencode is not None:
        raise ScelineError(f"--{'codons' if codons else 'gencode'} needs --translate")
    return None
