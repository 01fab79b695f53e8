"""How an alignment is to be written."""

from ..._errors import ScelineError
from ..._frozen import Frozen, replace

FORMATS = ("stockholm", "pfam", "a2m", "afa", "psiblast", "clustal", "clustallike", "phylip", "phylips", "selex")


class Layout(Frozen):
    """The output options of an alignment. Most are those of `sceline align`, by the same names."""

    format: str = "stockholm"
    trim: bool = False  # leave out the flanks
    matchonly: bool = False  # and the inserts
    noprob: bool = False
    mask: str = ""  # the MM line, per model column
    about: tuple[tuple[str, str], ...] = ()  # the tag and the text of each #=GF line
    structure: str = ""  # the SS_cons line, per model column
    dashes: bool = False  # for tree builders: pad aligned FASTA with - for hmmalign's dots, and do not wrap PHYLIP
    staggered: bool = False  # no two rows' inserts share their padding, if they are few enough

    def __post_init__(self) -> None:
        if self.format.lower() not in FORMATS:
            raise ScelineError(f"unknown output format {self.format!r}: choose one of {', '.join(FORMATS)}")
        object.__setattr__(self, "format", self.format.lower())


def for_msa(layout: Layout, structure: str) -> Layout:
    """The layout of an alignment without a seed, which tree builders read."""
    return replace(layout, structure=structure, dashes=True, staggered=True)
