"""An alignment as a parser found it."""

from ..._frozen import Frozen

Header = tuple[str, str, str]  # a row's name, description and accession


class TextAlignment(Frozen):
    """Rows of equal length, whose letters are still to be checked. An absent line or field is empty."""

    headers: list[Header]
    rows: list[str]
    name: str = ""
    accession: str = ""
    description: str = ""
    reference: str = ""  # the RF line
    structure: str = ""  # SS_cons
    mask: str = ""  # MM
