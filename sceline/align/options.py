"""How the user asks for sequences to be aligned."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .._errors import ScelineError
from .._frozen import Frozen
from .._options import ENDS_HELP, option
from ..engine.settings import METHODS
from ..model.family import MAX_BEAM, FamilyModel
from ..model.hamiltonian import check_end_mode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .engine import Engine


def numbers(text: str) -> list[float]:
    """Parse a list of numbers, separated by commas or blanks. A usage error quotes this function's name."""
    return [float(word) for word in text.replace(",", " ").split()]


class AlignOptions(Frozen):
    """The engine options of `sceline align` and its kin. None stands for the model's own setting."""

    both_strands: bool = option("input", False, "align the reverse complement if it fits better")
    ends: str = option("engine", "auto", ENDS_HELP, metavar="MODE")
    method: str = option("engine", "sce", "sce (default), meanfield, or chain for no long-range couplings")
    exact: bool = option("engine", False, "prune no path; very much slower")
    beta: float | None = option("engine", None, "the inverse temperature (default: the model's)")
    anneal: Sequence[float] | None = option(
        "engine", None, "the values that lead up to it", type=numbers, metavar="X,X,..."
    )
    damping: float | None = option("engine", None, "the share of the old fields kept at first")
    decode: str | None = option("engine", None, "viterbi, nucleation, marginal or mea", metavar="NAME")

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ScelineError(f"unknown method {self.method!r}: choose one of {', '.join(METHODS)}")
        check_end_mode(self.ends)
        if self.beta is not None and not 0 <= self.beta < math.inf:
            raise ScelineError("β must be a finite number of 0 or more")

    def engine(self, model: FamilyModel, preset: str, **changes: object) -> Engine:
        """The Engine of one of the PRESETS, with these options in place of the model's settings, and then `changes`."""
        from .engine import Engine  # not sooner, as the help needs only the options

        if self.both_strands and not model.alphabet.is_nucleic:
            raise ScelineError("a protein model has no strands to choose from")
        stored = model.inference
        *stored_earlier_betas, stored_beta = stored.betas
        beta = stored_beta if self.beta is None else self.beta
        if self.anneal is None:  # scale the model's schedule, so that it leads up to this β
            earlier_betas = [earlier * beta / (stored_beta or 1) for earlier in stored_earlier_betas]
        else:
            earlier_betas = list(self.anneal)
        given = {
            "method": self.method,
            "exact": self.exact,
            "ends": self.ends,
            "betas": (*earlier_betas, beta),
            "damping": stored.damping if self.damping is None else self.damping,
            "decoder": self.decode or stored.decoder,
            "beam": self.beam(model),
        }
        return Engine(model, preset, **(given | changes))

    def beam(self, model: FamilyModel) -> float:
        """The model's beam. At a lower β than its own, poorer paths matter, so the beam widens in proportion."""
        if self.beta == 0:
            return MAX_BEAM
        factor = 1 if self.beta is None else max(model.inference.betas[-1] / self.beta, 1)
        return min(model.inference.beam * factor, MAX_BEAM)
