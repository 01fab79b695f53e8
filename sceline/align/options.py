"""How the user asks for sequences to be aligned."""

import math
from collections.abc import Sequence

from .._errors import ScelineError
from .._frozen import Frozen, replace
from ..engine.interface import METHODS, Settings
from ..model.family import MAX_BEAM, FamilyModel
from ..model.hamiltonian import check_end_mode


class AlignOptions(Frozen):
    """The engine options of `sceline align`, by the same names. None stands for the model's own setting."""

    method: str = "sce"
    exact: bool = False
    beta: float | None = None
    anneal: Sequence[float] | None = None  # the values of β before the last
    damping: float | None = None
    decode: str | None = None
    both_strands: bool = False
    ends: str = "auto"

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ScelineError(f"unknown method {self.method!r}: choose one of {', '.join(METHODS)}")
        check_end_mode(self.ends)
        if self.beta is not None and not 0 <= self.beta < math.inf:
            raise ScelineError("β must be a finite number of 0 or more")

    def for_engine(self, model: FamilyModel) -> Settings:
        """The engine's settings: the model's, with these options in their place."""
        if self.both_strands and not model.alphabet.is_nucleic:
            raise ScelineError("a protein model has no strands to choose from")
        own = model.inference
        *earlier, last = own.betas
        beta = last if self.beta is None else self.beta
        earlier = [each * beta / (last or 1) for each in earlier] if self.anneal is None else list(self.anneal)
        inference = replace(
            own,
            betas=(*earlier, beta),
            damping=own.damping if self.damping is None else self.damping,
            decoder=self.decode or own.decoder,
            # At a lower β, poorer paths matter.
            beam=min(own.beam * max(last / beta, 1), MAX_BEAM) if beta else MAX_BEAM,
        )
        return Settings(inference, self.method, self.exact, ends=self.ends)
