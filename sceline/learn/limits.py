"""How many match columns a build can take, so that it refuses a seed before any long work."""

from .._errors import ScelineError
from .._frozen import Frozen
from ..model.alphabet import Alphabet
from ..model.hamiltonian import MAX_COLUMNS
from .anchored.structure import MOST_SEARCHED_COLUMNS
from .paper.fitting import MOST_FEATURES


class ColumnLimit(Frozen):
    """The most match columns, and what sets that number."""

    columns: int = MAX_COLUMNS
    cause: str = ""

    def check(self, columns: int, label: str) -> None:
        """Raise if the input named `label` has too many."""
        if columns > self.columns:
            raise ScelineError(f"{label} has {columns} match columns, past the limit of {self.columns}{self.cause}")


ANY_MODEL = ColumnLimit()


def column_limit(alphabet: Alphabet, learns_potts_model: bool, has_further_pairs: bool) -> ColumnLimit:
    """The limit of a build that must do these things."""
    if learns_potts_model:
        return ColumnLimit(MOST_FEATURES // (alphabet.gap + 1), " for learning a full Potts model")
    return ColumnLimit(MOST_SEARCHED_COLUMNS, " for --pairs") if has_further_pairs else ANY_MODEL
