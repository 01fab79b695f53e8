"""How an alignment is to be written."""

from dataclasses import dataclass, field

from ..._errors import ScelineError

FORMATS = ("stockholm", "pfam", "a2m", "afa", "psiblast", "clustal", "clustallike", "phylip", "phylips", "selex")


@dataclass(frozen=True)
class Layout:
    """The output options of an alignment. Most are those of `sceline align`, by the same names."""

    format: str = "stockholm"
    trim: bool = False  # leave out the flanks
    matchonly: bool = False  # and the inserts
    noprob: bool = False
    mask: str = ""  # the MM line, per model column
    about: dict[str, str] = field(default_factory=dict)  # #=GF lines

    def __post_init__(self) -> None:
        if self.format.lower() not in FORMATS:
            raise ScelineError(f"unknown output format {self.format!r}: choose one of {', '.join(FORMATS)}")
        object.__setattr__(self, "format", self.format.lower())
