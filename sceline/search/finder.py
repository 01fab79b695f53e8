"""Finds the domains in one part of a database."""

import math
import threading
from collections.abc import Iterable, Iterator

import numpy as np

from .._frozen import Frozen, replace
from .._ndarrays import Bytes, Offsets
from ..formats._codes import reverse_complements
from ..formats.records import Records
from ..model.family import FamilyModel
from ..scores.bit_scores import FLANK_RESIDUES, BitScorer
from .candidates import Candidate, ProfileStage
from .display import display_of
from .evidence._composition import CONTEXT_RESIDUES
from .evidence.combined import CombinedCollector
from .evidence.scoring import Scorer
from .hits import PartResult, query_of
from .joining import join_across_insertions
from .matches import Display, Place, StrandDomain
from .parts import MAX_HMMSEARCH_RESIDUES, MIN_STEP_RESIDUES, Part, Pieces
from .query import QueryProfile, cm_cutoffs, cutoffs_of
from .search_settings import SearchSettings
from .searcher import Finder
from .spans import MAX_INSERTION_RESIDUES, Span, longest_usual_domain, neighbourhood
from .strand import StrandSearch, hmmer_bits
from .strand_aligner import StrandAligner
from .windows import WindowAligner

# Columns times residues in a batch, with the filters and with `--max`: some tens of milliseconds of work.
_FILTERED_CELLS_PER_PART = 60_000_000
_UNFILTERED_CELLS_PER_PART = 200_000
# The pieces of a long record overlap by so many usual domains, and on both sides by the longest insertion or the
# context of the composition.
DOMAINS_PER_OVERLAP = 4
_OVERLAPS_PER_STEP = 10  # so that little is searched twice


class AlignedMatch(Frozen, eq=False):
    """The Match of `sceline search`: a domain as we aligned it."""

    place: Place
    alignment: StrandDomain
    neighbourhood: bytes  # the codes around it that a whole domain could have, for aligning it to another model

    def span_of_residues(self, first: int, last: int) -> tuple[int, int]:
        return self.place.step_in(first), self.place.step_in(last)

    def coding_facts(self, target_length: int) -> dict[str, int]:
        return {}

    def display(self, model: FamilyModel | None) -> Display:
        return display_of(self.alignment, model)


class DomainFinder(Finder):
    """Finds and aligns the domains in each Part of a database."""

    def __init__(self, model: FamilyModel, settings: SearchSettings) -> None:
        self._model = model
        self.settings = settings
        self._profile = QueryProfile(model)
        self.query = query_of(model)
        self._strands = settings.strands(model.alphabet)
        domain_residues = longest_usual_domain(model.length, settings.delta)
        overlap = DOMAINS_PER_OVERLAP * domain_residues + 2 * max(MAX_INSERTION_RESIDUES, CONTEXT_RESIDUES)
        step = max(MIN_STEP_RESIDUES, _OVERLAPS_PER_STEP * overlap)
        if not model.alphabet.is_nucleic:
            overlap = min(overlap, MAX_HMMSEARCH_RESIDUES // 2)
            step = min(step, MAX_HMMSEARCH_RESIDUES - overlap)
        self.pieces = Pieces(step, overlap, margin=overlap // 2 - domain_residues // 2)
        cells = _UNFILTERED_CELLS_PER_PART if settings.max else _FILTERED_CELLS_PER_PART
        self.residues_per_item = cells // model.length
        self.cutoffs = None
        self._finding = settings  # those for finding and aligning the domains
        if settings.cutoffs and model.covariance:
            self.cutoffs = cm_cutoffs(model, settings.cutoffs)
            self._finding = settings.for_cm_cutoff(self.cutoffs.domain_bits)
        elif settings.cutoffs:
            self.cutoffs = cutoffs_of(self._profile.hmm, settings.cutoffs)
        self._cm_scorer = None
        if model.covariance and settings.has_threshold_in_bits:
            self._cm_scorer = BitScorer(model.covariance, is_search=True)
        self.scorer = Scorer(model, self._profile, settings)
        self._aligner = WindowAligner(self.scorer.model, settings)
        self._per_thread = threading.local()

    def cancel(self) -> None:
        self._aligner.cancel()

    def collector(self) -> CombinedCollector:
        return CombinedCollector(self.scorer, self.settings, self.cutoffs)

    def do(self, part: Part) -> PartResult:
        return part.result(dict(self.find(part)))

    def find(self, part: Part) -> Iterator[tuple[int, list[AlignedMatch]]]:
        """Run HMMER's stage on a Part, and align around each candidate. Yields a record's index and its domains."""
        records = without_gaps(part.records, self._model.alphabet.gap)
        candidates = self._profile_stage().candidates(records)
        indices: Iterable[int] = range(len(records))
        if not self.settings.max and not part.is_piece:
            indices = sorted({index for index, _ in candidates})
        for index in indices:
            domains = []
            for strand in self._strands:
                domains += self._find_on_strand(part, index, strand, candidates[index, strand])
            yield index, domains

    def _profile_stage(self) -> ProfileStage:
        """The calling thread's own ProfileStage."""
        if not hasattr(self._per_thread, "stage"):
            self._per_thread.stage = ProfileStage(self._profile, self._finding)
        stage: ProfileStage = self._per_thread.stage
        return stage

    def _find_on_strand(self, part: Part, index: int, strand: str, candidates: list[Candidate]) -> list[AlignedMatch]:
        """The domains on one strand of the part's record of that index."""
        if not candidates and not self.settings.max:
            return []
        record = np.asarray(part.records.sequence(index))
        # Gap symbols are not aligned, but coordinates count them. So each residue of the strand keeps its position.
        positions = np.flatnonzero(record != self._model.alphabet.gap)
        codes = record[positions]
        if strand == "-":
            codes = np.asarray(reverse_complements(codes, np.array([0, len(codes)]), self._model.alphabet.complements))
            positions = positions[::-1]
        domains = self._align_strand(part, codes, strand, candidates)

        matches = []
        for number, (domain, hmm_bits) in enumerate(zip(domains, hmmer_bits(domains, candidates), strict=True)):
            middle = int(positions[domain.start] + positions[domain.stop - 1]) // 2
            has_score = max(domain.nats, hmm_bits) > -math.inf
            if has_score and self.pieces.reports(part, middle):
                start, stop = self._neighbourhood(domain, domains[max(number - 1, 0) : number + 2])
                scored = self._with_hmmer_scores(domain, hmm_bits, codes, candidates)
                if self._cm_scorer:
                    scored = replace(scored, cm_bits=_cm_bits(self._cm_scorer, domain, codes, part.cut_ends(strand)))
                place = _place_of(domain, strand, positions, part.start)
                matches.append(AlignedMatch(place, scored, codes[start:stop].tobytes()))
        return matches

    def _neighbourhood(self, domain: StrandDomain, nearest: list[StrandDomain]) -> Span:
        """It stops short of a stronger domain among the `nearest`, which another model would align in its place."""
        start, stop = neighbourhood(domain.span, domain.columns, self._model.length, self.settings.delta)
        for other in nearest:
            if other.nats > domain.nats and other.start < domain.start:
                start = max(start, min(other.stop, domain.start))
            elif other.nats > domain.nats:
                stop = min(stop, max(other.start, domain.stop))
        return max(start, 0), stop

    def _align_strand(self, part: Part, codes: Bytes, strand: str, candidates: list[Candidate]) -> list[StrandDomain]:
        """The domains in the `codes` of one strand, without gap symbols, of a record of the part."""
        aligner = StrandAligner(codes, self.scorer, self.settings, self._aligner, part.cut_ends(strand))
        search = StrandSearch(aligner)
        if self.settings.max and not self._finding.cutoffs:
            search.align_candidates(each for each in candidates if each.is_confident)  # the scan comes before the rest
        else:
            search.align_candidates(candidates)
        if self.settings.max:
            search.scan(candidates)
        return join_across_insertions(aligner, search.domains, candidates)

    def _with_hmmer_scores(
        self, alignment: StrandDomain, hmm_bits: float, codes: Bytes, candidates: list[Candidate]
    ) -> StrandDomain:
        """A copy that has HMMER's scores. `hmm_bits` is this domain's; `codes` and `candidates` are its strand's."""
        nearby = codes[max(alignment.start - self.settings.delta, 0) : alignment.stop + self.settings.delta]
        is_protein = not self._model.alphabet.is_nucleic
        return replace(
            alignment,
            hmm_bits=hmm_bits,
            hmm_sequence_bits=candidates[0].sequence_bits if candidates and is_protein else hmm_bits,
            hmm_score=hmm_bits if hmm_bits > -math.inf else self._profile_stage().unfiltered_bits(nearby),
        )


def _cm_bits(scorer: BitScorer, domain: StrandDomain, codes: Bytes, cut_ends: tuple[bool, bool]) -> float:
    """Infernal's score of a domain in the `codes` of its strand, which has the `cut_ends` of its Part."""
    start, stop = max(domain.start - FLANK_RESIDUES, 0), min(domain.stop + FLANK_RESIDUES, len(codes))
    pointers = [pointer and pointer + domain.start - start for pointer in domain.pointers.tolist()]
    are_ends = start == 0 and not cut_ends[0], stop == len(codes) and not cut_ends[1]
    return scorer.score(codes[start:stop].tobytes(), pointers, are_ends).bits


def _place_of(alignment: StrandDomain, strand: str, positions: Offsets, piece_start: int) -> Place:
    """The domain's place in its whole record. `positions` says where in the piece each residue of the strand is."""

    def in_record(residue: int) -> int:
        return piece_start + int(positions[residue])

    first, last = alignment.start, alignment.stop - 1
    left_margin, right_margin = alignment.envelope_margins
    low, high = sorted([in_record(first), in_record(last)])
    envelope = in_record(first - left_margin) + 1, in_record(last + right_margin) + 1
    return Place(strand, low, high + 1, envelope, alignment.columns)


def without_gaps(records: Records, gap_code: int) -> Records:
    """The records without the gap symbols that a search keeps for its coordinates."""
    codes = np.asarray(records.codes)
    if gap_code not in codes.tobytes():  # the quickest way to tell
        return records
    gaps = np.flatnonzero(codes == gap_code)
    offsets = np.asarray(records.offsets)
    return replace(records, codes=np.delete(codes, gaps), offsets=offsets - np.searchsorted(gaps, offsets))
