"""A model's profile as HMMER's pipeline needs it, with the statistics that only a search reads."""

import math
from functools import cached_property
from typing import Any

from pyhmmer import easel, plan7

from .._errors import ScelineError
from .._frozen import Frozen
from .._types import DoubleBuffer
from ..formats.profiles.easel_hmm import parse_hmm, pickled_number, with_ascii_names
from ..formats.profiles.profile import MIN_PROBABILITY
from ..model.family import FamilyModel
from .search_settings import CUTOFF_NAMES

# A profile's MAXL is used as nhmmer's window only within these limits.
_MIN_WINDOW_RESIDUES = 4
_MAX_WINDOW_RESIDUES = 100_000
# Where each stage's location and slope are among HMMER's six E-value parameters.
_EVALUE_PARAMETERS = {"msv": slice(0, 2), "forward": slice(4, 6)}


class Cutoffs(Frozen):
    """A profile's GA, TC or NC cut-offs: the lowest of HMMER's scores that count as a member's."""

    sequence_bits: float
    domain_bits: float
    is_of_cm: bool = False  # they are a covariance model's instead, and apply to Infernal's score


def null_distribution(hmm: Any, stage: str) -> tuple[float, float]:
    """The location in bits, and the slope λ, of the scores of random sequences in HMMER's `msv` or `forward` stage.

    They are those of the STATS lines of `hmm`, a pyhmmer HMM.
    """
    # The named attributes of pyhmmer 0.12.3 fail for MSV.
    location, slope = list(hmm.evalue_parameters.as_vector())[_EVALUE_PARAMETERS[stage]]
    if not math.isfinite(location + slope):
        raise ScelineError("a STATS line of the profile holds a value that is not a number")
    if slope <= 0:
        raise ScelineError("the profile has no STATS lines, which a search needs: hmmbuild writes them")
    return location, slope


def cutoffs_of(hmm: Any, kind: str) -> Cutoffs:
    """The `ga`, `tc` or `nc` cut-offs of a pyhmmer HMM. If it has only that of a sequence, domains get the same."""
    sequence_bits = getattr(hmm.cutoffs, f"{CUTOFF_NAMES[kind]}1")
    domain_bits = getattr(hmm.cutoffs, f"{CUTOFF_NAMES[kind]}2")
    if sequence_bits is None:
        raise ScelineError(f"the model has no {kind.upper()} cut-off: its seed had no #=GF {kind.upper()} line")
    if domain_bits is None:
        domain_bits = sequence_bits
    if math.isnan(sequence_bits) or math.isnan(domain_bits):
        raise ScelineError(f"the model's {kind.upper()} cut-off is not a number")
    return Cutoffs(sequence_bits, domain_bits)


def cm_cutoffs(model: FamilyModel, kind: str) -> Cutoffs:
    """The `ga`, `tc` or `nc` cut-off of the model's covariance model."""
    assert model.covariance
    values = getattr(model.covariance.header, kind)
    if not values:
        raise ScelineError(f"the covariance model {model.name} has no {kind.upper()} cut-off")
    return Cutoffs(values[0], values[0], is_of_cm=True)


class QueryProfile:
    """The profile of a model, as a pyhmmer HMM. Threads may share it, but a pipeline must get a copy of `hmm`."""

    def __init__(self, model: FamilyModel) -> None:
        self.hmm = parse_hmm(model.profile)
        self.alphabet = model.alphabet
        self.length = model.length

    @cached_property
    def log_odds(self) -> DoubleBuffer:
        """(L, residues): the log-odds of the match emissions against the background, in nats. They are finite."""
        import numpy as np

        emissions = np.array(self.hmm.match_emissions, np.float64)[1:]  # HMMER's row 0 is no column
        log_odds: DoubleBuffer = np.log(emissions.clip(MIN_PROBABILITY) / self.alphabet.background)
        return log_odds

    @cached_property
    def window(self) -> int:
        """The longest hit that nhmmer expects of a nucleotide profile: its MAXL, or what nhmmer works out."""
        hmm = with_ascii_names(self.hmm)
        if not _MIN_WINDOW_RESIDUES <= pickled_number(hmm, "max_length") <= _MAX_WINDOW_RESIDUES:
            # Given no window, the pipeline works one out and leaves it in the HMM. It needs some value to start with.
            hmm.__setstate__(hmm.__getstate__() | {"max_length": _MAX_WINDOW_RESIDUES})
            plan7.LongTargetsPipeline(hmm.alphabet).search_hmm(hmm, easel.DigitalSequenceBlock(hmm.alphabet))
        return pickled_number(hmm, "max_length")
