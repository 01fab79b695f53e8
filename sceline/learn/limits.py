"""How many match columns a build can take, so that it refuses a seed before any long work."""

from .._errors import ScelineError
from .._frozen import Frozen
from ..model.alphabet import Alphabet
from ..model.hamiltonian import MAX_COLUMNS
from .anchored.structure import MAX_SEARCHED_COLUMNS
from .paper.fitting import MAX_POTTS_FIELDS


class ColumnLimit(Frozen):
    """The largest number of match columns that a build can take."""

    columns: int = MAX_COLUMNS
    cause: str = ""  # the end of the error message, which says what sets the limit

    def check(self, columns: int, label: str) -> None:
        """Refuse the input named `label` if its number of match columns is past the limit."""
        if columns > self.columns:
            raise ScelineError(f"{label} has {columns} match columns, past the limit of {self.columns}{self.cause}")


ANY_MODEL = ColumnLimit()


def column_limit_for(alphabet: Alphabet, learns_potts_model: bool, has_further_pairs: bool) -> ColumnLimit:
    """The limit of a build, which is lower if it learns a full Potts model or searches for further pairs."""
    if learns_potts_model:
        return ColumnLimit(MAX_POTTS_FIELDS // (alphabet.gap + 1), " for learning a full Potts model")
    if has_further_pairs:
        return ColumnLimit(MAX_SEARCHED_COLUMNS, " for --pairs")
    return ANY_MODEL
