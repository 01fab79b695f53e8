"""The hits of `search --translate`: domains whose residues are codons of the target."""

from typing import cast

from .._frozen import Frozen
from .._ndarrays import Offsets
from .._notes import Notes, Tally
from ..model.family import FamilyModel
from ..search.display import display_of
from ..search.evidence.combined import CombinedCollector
from ..search.matches import Display, Match, Place, StrandDomain
from ..search.query import Cutoffs
from ..search.steps import ResultsByModel
from .genetic_code import CODON, advise_on_genetic_code, genetic_code


class GeneMatch(Frozen, eq=False):
    """The Match of a domain in translated DNA. Its `alignment` is of the protein."""

    place: Place
    alignment: StrandDomain
    bits: float  # its combined score, after paying for its faults
    codons: Offsets  # (residues, 2): the first and the last base of each codon, counted as in `Place.span`
    frameshifts: int
    stops: int  # stop codons, which the alignment has as X
    codon_counts: list[int]  # of each of the 64 codons

    def span_of_residues(self, first: int, last: int) -> tuple[int, int]:
        return int(self.codons[first][0]), int(self.codons[last][1])

    def coding_facts(self, target_length: int) -> dict[str, int]:
        """The frame is its first codon's, as BLAST counts: 1 to 3 from the target's start, or -1 to -3 from its end."""
        place = self.place
        frame = place.low % CODON + 1 if place.strand == "+" else -((target_length - place.high) % CODON + 1)
        return {"frame": frame, "frameshifts": self.frameshifts, "stops": self.stops}

    def display(self, model: FamilyModel | None) -> Display:
        return display_of(self.alignment, model)


class GeneCollector(CombinedCollector):
    """The collector of GeneMatches. Each is a hit of its own, and yet one domain of a protein."""

    def _passes_cutoffs(self, matches: list[Match], cutoffs: Cutoffs) -> bool:
        return matches[0].alignment.hmm_bits >= cutoffs.domain_bits and super()._passes_cutoffs(matches, cutoffs)

    def _combined_bits(self, match: GeneMatch, target_length: int) -> float:
        return match.bits


def with_advice_on_code(gencode: int | None, notes: Notes, results_by_model: ResultsByModel) -> ResultsByModel:
    """A step that changes no result. After the last model, `notes` has any advice on the genetic code."""
    for results in results_by_model:
        for _, domain in results.domains():
            if domain.is_included:
                notes.add_to_tally(Tally.INNER_CODONS, cast(GeneMatch, domain.match).codon_counts)
        yield results
    advise_on_genetic_code(genetic_code(gencode), notes)
