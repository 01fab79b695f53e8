"""The model that a search aligns with, and the scores and P-values of its hits.

A hit has two pieces of evidence: ours, and HMMER's own score of it. Each is turned into a P-value, which is kept as
minus its log. The hit's P-value is the harmonic mean of the two, as for a mean of likelihood ratios. So it is
at most twice HMMER's, whatever our model makes of the sequence. The score is that P-value in HMMER's bits.
"""

import math
from collections.abc import Iterable

import numpy as np

from ..._frozen import replace
from ...model.family import FamilyModel
from ...model.hamiltonian import as_scores
from ...model.significance import Significance
from ..query import QueryProfile, tail_of
from ..settings import SearchSettings
from .log_odds_tail import LogOddsTail, log_odds_tail

# A further domain counts for its protein only as far as it is rarer than one that chance gives once in 20.
_FURTHER_DOMAIN = math.log(20)


def model_for_search(model: FamilyModel, profile: QueryProfile, ends: str) -> FamilyModel:
    """A protein column scores by the mean of our log-odds and the profile's.

    The two are smoothed in different ways, and their mean finds more remote homologs than either.
    """
    hamiltonian, background = model.hamiltonian.with_ends(ends), model.alphabet.background
    if model.kind == "anchored" and not model.alphabet.is_nucleic:
        fields = np.array(hamiltonian.chain.fields, np.float64)
        mean = (fields[:, :-1] + profile.log_odds) / 2
        # Each column keeps its mean odds on random residues, for which the end terms were made.
        before, after = (np.logaddexp.reduce(each + np.log(background), axis=1) for each in (fields[:, :-1], mean))
        fields[:, :-1] = mean + (before - after)[:, None]
        hamiltonian = replace(hamiltonian, chain=replace(hamiltonian.chain, fields=as_scores(fields)))
    return replace(model, hamiltonian=hamiltonian)


class Scorer:
    """Turns our log-odds of a domain, and HMMER's score of it, into the reported score and its P-value.

    `model` is the one to align with.
    """

    def __init__(self, model: FamilyModel, profile: QueryProfile, settings: SearchSettings) -> None:
        self.model = model_for_search(model, profile, settings.ends)
        # From the profile's STATS line: HMMER's P-value is exp(-slope * (bits - location)).
        self._location, self._slope = tail_of(profile.hmm, "forward")
        # nhmmer's P-value is that of one window of so many residues, and hmmsearch's that of one protein.
        self.window = profile.window if model.alphabet.is_nucleic else 0
        self._tail: LogOddsTail | Significance
        if model.hamiltonian.ends is None:
            assert model.significance
            self._tail = model.significance
        else:
            self._tail = log_odds_tail(self.model.hamiltonian, model.alphabet)

    def log_odds(self, free_entropy: float, residues: int) -> float:
        """In nats, without what the length of the aligned stretch took off: the target's length counts instead."""
        hamiltonian = self.model.hamiltonian
        return free_entropy + hamiltonian.chain.length_cost(residues) - hamiltonian.excess

    def minus_log_chance(self, nats: float, length: int) -> float:
        """Of our score alone: minus the log of the number of chance domains this good in so many residues."""
        return self._tail.minus_log_chance(nats, length) if nats > -math.inf else nats

    def domain_bits(self, nats: float, hmm_bits: float, length: int) -> float:
        """The score of a domain in a target of that length. `hmm_bits` is minus infinity if HMMER found none."""
        return self._combined(self._ours(nats, length), hmm_bits)

    def rests_on_ours(self, nats: float, hmm_bits: float, length: int) -> bool:
        """Whether our P-value of that domain is the lower of the two."""
        return self._ours(nats, length) > self._slope * (hmm_bits - self._location)

    def protein_bits(self, domain_nats: Iterable[float], hmm_bits: float, length: int) -> float:
        """The score of a whole protein, from our log-odds of its domains and HMMER's score of the sequence."""
        *others, best = sorted(self.minus_log_chance(nats, length) for nats in domain_nats)
        return self._combined(best + sum(max(other - _FURTHER_DOMAIN, 0) for other in others), hmm_bits)

    def chance(self, bits: float) -> float:
        """The E-value per unit of the search space: per sequence for proteins, per residue for nucleotides."""
        return math.exp(-self._slope * max(bits - self._location, 0)) / (self.window or 1)

    def _ours(self, nats: float, length: int) -> float:
        """Minus the log of our P-value of a domain: per protein, or per window of nucleotides."""
        per_window = math.log(length / self.window) if self.window else 0
        return self.minus_log_chance(nats, length) + per_window

    def _combined(self, ours: float, hmm_bits: float) -> float:
        """The score in bits. `ours` and `hmmers` are minus the logs of the two P-values."""
        hmmers = self._slope * (hmm_bits - self._location)
        larger, smaller = max(ours, hmmers), min(ours, hmmers)
        mean = larger + (math.log1p(math.exp(smaller - larger)) if smaller > -math.inf else 0) - math.log(2)
        return self._location + mean / self._slope
