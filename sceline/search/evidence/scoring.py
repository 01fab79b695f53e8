"""The model that a search aligns with, and the scores and P-values of its hits.

A hit has two pieces of evidence: ours, and HMMER's own score of it. Each is turned into a P-value, which is kept as
minus its log. The hit's P-value is the harmonic mean of the two, as for a mean of likelihood ratios. So it is
at most twice HMMER's, whatever our model makes of the sequence. The score is that P-value in HMMER's bits.
"""

import copy
import math
from collections.abc import Iterable

import numpy as np

from ..._frozen import replace
from ...model.family import FamilyModel
from ...model.hamiltonian import as_scores
from ...model.significance import Significance
from ..query import QueryProfile, null_distribution
from ..search_settings import SearchSettings
from .log_odds_tail import LogOddsTail, log_odds_tail

# A further domain counts for its protein only as far as it is rarer than one that chance gives once in 20.
_FURTHER_DOMAIN_COST_NATS = math.log(20)


def model_for_search(model: FamilyModel, profile: QueryProfile, ends: str) -> FamilyModel:
    """The model with the end terms of `ends`, in which a protein column scores by the mean of two log-odds.

    They are ours and the profile's. The two are smoothed in different ways, and their mean finds more remote homologs
    than either.
    """
    hamiltonian = model.hamiltonian.with_ends(ends)
    if model.kind == "anchored" and not model.alphabet.is_nucleic:
        fields = np.array(hamiltonian.chain.fields, np.float64)  # the last letter is the gap
        mean_fields = (fields[:, :-1] + profile.log_odds) / 2
        # Each column keeps its mean odds on random residues, for which the end terms were made.
        log_background = np.log(model.alphabet.background)
        log_odds_before = np.logaddexp.reduce(fields[:, :-1] + log_background, axis=1)
        log_odds_after = np.logaddexp.reduce(mean_fields + log_background, axis=1)
        fields[:, :-1] = mean_fields + np.expand_dims(log_odds_before - log_odds_after, 1)
        hamiltonian = replace(hamiltonian, chain=replace(hamiltonian.chain, fields=as_scores(fields)))
    return replace(model, hamiltonian=hamiltonian)


class Scorer:
    """Turns our log-odds of a domain, and HMMER's score of it, into the reported score and its P-value.

    `model` is the one to align with. In the methods, `nats` is our log-odds and `hmm_bits` is HMMER's score; either is
    minus infinity if only the other sees a domain. `length` is the target's, in residues.
    """

    def __init__(self, model: FamilyModel, profile: QueryProfile, settings: SearchSettings) -> None:
        self.model = model_for_search(model, profile, settings.ends)
        # From the profile's STATS line: HMMER's P-value is exp(-slope * (bits - location)).
        self._location, self._slope = null_distribution(profile.hmm, "forward")
        # nhmmer's P-value is that of one window of so many residues, and hmmsearch's that of one protein.
        self._window = profile.window if model.alphabet.is_nucleic else None
        self._null_tail: LogOddsTail | Significance
        if model.hamiltonian.ends is None:  # the paper's model, whose score is no log-odds ratio
            assert model.significance
            self._null_tail = model.significance
        else:
            self._null_tail = log_odds_tail(self.model.hamiltonian, model.alphabet)

    def per_window(self, residues: int) -> "Scorer":
        """The same for translated DNA: its P-values are those of a window of so many residues, as for nucleotides."""
        scorer = copy.copy(self)
        scorer._window = residues
        return scorer

    def hmmer_bits_per_window(self, hmm_bits: float, length: int) -> float:
        """HMMER's score in a protein of this length, as the score that is as rare per residue in a window."""
        assert self._window
        return hmm_bits + math.log(length / self._window) / self._slope

    def log_odds(self, free_entropy: float, residues: int) -> float:
        """Our log-odds in nats, from the free entropy of a window of so many residues.

        What the window's length took off is given back, since the target's length counts instead.
        """
        hamiltonian = self.model.hamiltonian
        return free_entropy + hamiltonian.chain.length_cost(residues) - hamiltonian.excess

    def minus_log_pvalue(self, nats: float, length: int) -> float:
        """Minus the log of our P-value: of the number of domains this good that chance gives in so many residues."""
        return self._null_tail.minus_log_chance(nats, length) if nats > -math.inf else nats

    def domain_bits(self, nats: float, hmm_bits: float, length: int) -> float:
        """The combined score of a domain, in bits."""
        return self._combined_bits(self._our_evidence(nats, length), self._hmmers_evidence(hmm_bits))

    def domain_pvalue(self, nats: float, hmm_bits: float, length: int) -> float:
        """The combined P-value of a domain: per protein, or per window of nucleotides."""
        return self.pvalue(self.domain_bits(nats, hmm_bits, length)) * (self._window or 1)

    def ours_is_stronger(self, nats: float, hmm_bits: float, length: int) -> bool:
        """Whether our P-value of a domain is lower than HMMER's."""
        return self._our_evidence(nats, length) > self._hmmers_evidence(hmm_bits)

    def protein_bits(self, domain_nats: Iterable[float], hmm_bits: float, length: int) -> float:
        """The combined score of a whole protein, from our log-odds of its domains and HMMER's score of the sequence."""
        *others, best = sorted(self.minus_log_pvalue(nats, length) for nats in domain_nats)
        ours = best + sum(max(other - _FURTHER_DOMAIN_COST_NATS, 0) for other in others)
        return self._combined_bits(ours, self._hmmers_evidence(hmm_bits))

    def pvalue(self, bits: float) -> float:
        """A combined score's E-value per unit of the search space: per protein, or per residue for nucleotides."""
        pvalue = math.exp(-self._slope * max(bits - self._location, 0))
        return pvalue / self._window if self._window else pvalue

    def _our_evidence(self, nats: float, length: int) -> float:
        """Minus the log of our P-value of a domain: per protein, or per window of nucleotides."""
        log_windows = math.log(length / self._window) if self._window else 0
        return self.minus_log_pvalue(nats, length) + log_windows

    def _hmmers_evidence(self, hmm_bits: float) -> float:
        """Minus the log of HMMER's P-value."""
        return self._slope * (hmm_bits - self._location)

    def _combined_bits(self, ours: float, hmmers: float) -> float:
        """The score that HMMER would give the harmonic mean of two P-values, which are given as minus their logs."""
        larger, smaller = max(ours, hmmers), min(ours, hmmers)
        log_sum = larger + math.log1p(math.exp(smaller - larger)) if smaller > -math.inf else larger
        return self._location + (log_sum - math.log(2)) / self._slope
