"""A model's profile as HMMER's pipeline needs it, with the statistics that only a search reads."""

import math
from functools import cached_property
from typing import Any

from pyhmmer import easel, plan7

from .._errors import ScelineError
from .._types import DoubleBuffer
from ..formats.profiles.easel_hmm import hmm_in
from ..formats.profiles.profile import LEAST_PROBABILITY
from ..model.family import FamilyModel
from .settings import CUTOFFS

_SHORTEST_WINDOW, _LONGEST_WINDOW = 4, 100_000


def tail_of(hmm: Any, stage: str) -> tuple[float, float]:
    """The location in bits, and the slope, of the chance scores of HMMER's `msv` or `forward` stage."""
    # The named attributes of pyhmmer 0.12.3 fail for MSV.
    first = {"msv": 0, "forward": 4}[stage]
    location, slope = list(hmm.evalue_parameters.as_vector())[first : first + 2]
    if not math.isfinite(location + slope):
        raise ScelineError("a STATS line of the profile holds a value that is not a number")
    if slope <= 0:
        raise ScelineError("the profile has no STATS lines, which a search needs: hmmbuild writes them")
    return location, slope


def cutoffs_of(hmm: Any, kind: str) -> tuple[float, float]:
    """The `ga`, `tc` or `nc` scores of a pyhmmer HMM: of a sequence, and of a domain."""
    for_sequences, for_domains = (getattr(hmm.cutoffs, CUTOFFS[kind] + end) for end in "12")
    if for_sequences is None:
        raise ScelineError(f"the model has no {kind.upper()} cut-off: its seed had no #=GF {kind.upper()} line")
    cutoffs = for_sequences, for_sequences if for_domains is None else for_domains
    if any(map(math.isnan, cutoffs)):
        raise ScelineError(f"the model's {kind.upper()} cut-off is not a number")
    return cutoffs


class QueryProfile:
    """The profile of a model, as a pyhmmer HMM. Threads may share it, but a pipeline must get a copy of `hmm`."""

    def __init__(self, model: FamilyModel) -> None:
        self.hmm, self.alphabet, self.length = hmm_in(model.profile), model.alphabet, model.length

    @cached_property
    def log_odds(self) -> DoubleBuffer:
        """(L, residues): the emissions against the background, in nats. They are finite."""
        import numpy as np

        emissions = np.array(self.hmm.match_emissions, np.float64)[1:]
        log_odds: DoubleBuffer = np.log(emissions.clip(LEAST_PROBABILITY) / self.alphabet.background)
        return log_odds

    @cached_property
    def window(self) -> int:
        """The longest hit that nhmmer expects of a nucleotide profile: its MAXL, or what nhmmer works out."""
        hmm = self.hmm.copy()
        state = hmm.__getstate__()  # pyhmmer has no other way to MAXL
        if _SHORTEST_WINDOW <= state["max_length"] <= _LONGEST_WINDOW:
            return int(state["max_length"])
        # Given no window, the pipeline works one out and leaves it in the HMM. It needs some value to start with.
        hmm.__setstate__(state | {"max_length": _LONGEST_WINDOW})
        plan7.LongTargetsPipeline(hmm.alphabet).search_hmm(hmm, easel.DigitalSequenceBlock(hmm.alphabet))
        return int(hmm.__getstate__()["max_length"])
