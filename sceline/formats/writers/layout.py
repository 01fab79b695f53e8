"""How an alignment is to be written."""

from ..._errors import ScelineError
from ..._frozen import Frozen, replace
from ...model.alphabet import Alphabet

FORMATS = ("stockholm", "pfam", "a2m", "afa", "psiblast", "clustal", "clustallike", "phylip", "phylips", "selex")
_BASES_PER_CODON = 3


class Layout(Frozen):
    """The output options of an alignment. Most are those of `sceline align`, by the same names."""

    format: str = "stockholm"
    trim: bool = False  # leave out the flanks
    matchonly: bool = False  # leave out the flanks and the inserts
    noprob: bool = False  # leave out the PP lines
    mask: str = ""  # the MM line, per model column
    about: tuple[tuple[str, str], ...] = ()  # the tag and the text of each #=GF line
    structure: str = ""  # the SS_cons line, per model column
    # Give each insert columns of its own, if they are few enough; pad aligned FASTA with dashes in place of hmmalign's
    # dots; and do not wrap PHYLIP.
    for_tree_builders: bool = False
    codons: bool = False  # the rows are of codons: keep those whole, and lay the text out for tree builders
    # For `sceline-cmalign`:
    as_cmalign: bool = False  # Stockholm has no PP_cons and always PP's margin; SELEX has the structure too
    reference: str = ""  # the RF line, per model column, in place of x
    alphabet: Alphabet | None = None  # RNA or DNA, in whose letters to write rows of either
    marks_missing: bool = False  # ~ stands for each gap beyond the two ends of a sequence that we aligned

    def __post_init__(self) -> None:
        if self.format.lower() not in FORMATS:
            raise ScelineError(f"unknown output format {self.format!r}: choose one of {', '.join(FORMATS)}")
        object.__setattr__(self, "format", self.format.lower())

    @property
    def unit(self) -> int:
        """The number of symbols that stand for one residue."""
        return _BASES_PER_CODON if self.codons else 1


def codon_layout(layout: Layout) -> Layout:
    """Adapt the layout of some protein rows to their codons."""
    return replace(layout, codons=True, mask="".join(symbol * _BASES_PER_CODON for symbol in layout.mask))


def msa_layout(layout: Layout, structure: str) -> Layout:
    """Adapt a layout to the output of `msa`, which tree builders read. `structure` is its SS_cons line."""
    return replace(layout, structure=structure, for_tree_builders=True)
