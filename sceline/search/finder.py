"""Finds the domains in one part of a database."""

import math
import threading
from collections.abc import Iterable, Iterator

import numpy as np

from .._errors import ScelineError
from .._frozen import replace
from .._ndarrays import Bytes, Offsets
from ..align.engine import MAX_CELLS
from ..formats._codes import reverse_complements
from ..formats.records import Records
from ..model.family import FamilyModel
from .candidates import Candidate, ProfileStage
from .evidence._composition import CONTEXT_RESIDUES
from .evidence.combined import CombinedCollector
from .evidence.scoring import Scorer
from .first_look import SearchEngine
from .hits import PartResult, StrandDomain, TargetDomain, query_of
from .parts import MAX_HMMSEARCH_RESIDUES, MIN_STEP_RESIDUES, Part, cut_into_parts
from .query import QueryProfile, cutoffs_of
from .search_settings import SearchSettings
from .strand import StrandSearch, hmmer_bits, longest_usual_domain

# Columns times residues in a batch, with the filters and with `--max`: some tens of milliseconds of work.
_FILTERED_CELLS_PER_PART = 60_000_000
_UNFILTERED_CELLS_PER_PART = 200_000
# The pieces of a long record overlap by so many usual domains, and by the context of the composition on both sides.
_DOMAINS_PER_OVERLAP = 4
_OVERLAPS_PER_STEP = 10  # so that little is searched twice


class DomainFinder:
    """Finds and aligns the domains in each Part of a database. It is a `searcher.Finder`.

    The pieces of a long record start every `step` residues, and each shares `overlap` residues with the next.
    """

    def __init__(self, model: FamilyModel, settings: SearchSettings) -> None:
        self._model = model
        self.settings = settings
        self._profile = QueryProfile(model)
        self.query = query_of(model)
        self._strands = settings.strands(model.alphabet)
        self._domain_residues = longest_usual_domain(model, settings.delta)
        if 2 * self._domain_residues * model.length > MAX_CELLS:  # a window of two domains must fit
            raise ScelineError(f"a model of {model.length} columns is too long to search with")
        self.overlap = _DOMAINS_PER_OVERLAP * self._domain_residues + 2 * CONTEXT_RESIDUES
        self.step = max(MIN_STEP_RESIDUES, _OVERLAPS_PER_STEP * self.overlap)
        if not model.alphabet.is_nucleic:
            self.step = min(self.step, MAX_HMMSEARCH_RESIDUES - self.overlap)
        self.cutoffs = cutoffs_of(self._profile.hmm, settings.cutoffs) if settings.cutoffs else None
        self.scorer = Scorer(model, self._profile, settings)
        self._engine = SearchEngine(self.scorer.model, settings)
        self._per_thread = threading.local()

    def __reduce__(self) -> tuple[object, ...]:
        return DomainFinder, (self._model, self.settings)

    @property
    def residues_per_item(self) -> int:
        return (_UNFILTERED_CELLS_PER_PART if self.settings.max else _FILTERED_CELLS_PER_PART) // self._model.length

    def items_of(self, batches: Iterable[Records]) -> Iterator[Part]:
        return cut_into_parts(batches, self.residues_per_item, self.step, self.overlap)

    def cancel(self) -> None:
        self._engine.cancel()

    def collector(self) -> CombinedCollector:
        """A new collector for the results of this finder."""
        return CombinedCollector(self.scorer, self.settings, self.cutoffs)

    def do(self, part: Part) -> PartResult:
        return part.result([(part.target(index), domains) for index, domains in self.find(part)])

    def find(self, part: Part) -> Iterator[tuple[int, list[TargetDomain]]]:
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
            self._per_thread.stage = ProfileStage(self._profile, self.settings)
        stage: ProfileStage = self._per_thread.stage
        return stage

    def _find_on_strand(self, part: Part, index: int, strand: str, candidates: list[Candidate]) -> list[TargetDomain]:
        """The domains on one strand of the part's record of that index."""
        if not candidates and not self.settings.max:
            return []
        record = np.asarray(part.records.sequence(index))
        # Gap symbols are not aligned, but coordinates count them. So each residue of the strand keeps its position.
        positions = np.flatnonzero(record != self._model.alphabet.gap)
        search = self._search_strand(part, record[positions], strand, candidates)
        if strand == "-":
            positions = positions[::-1]

        owned = owned_positions(part, len(record), self.overlap, self._domain_residues)
        domains = []
        for alignment, hmm_bits in zip(search.domains, hmmer_bits(search.domains, candidates), strict=True):
            middle = int(positions[alignment.start] + positions[alignment.stop - 1]) // 2
            has_score = max(alignment.nats, hmm_bits) > -math.inf
            if middle in owned and has_score:
                scored = self._with_hmmer_scores(alignment, hmm_bits, search.neighbourhood(alignment), candidates)
                domains.append(_in_record_coordinates(scored, strand, positions, part.start))
        return domains

    def _search_strand(self, part: Part, codes: Bytes, strand: str, candidates: list[Candidate]) -> StrandSearch:
        """The finished StrandSearch of one strand of `codes`, which are a record of the part without gap symbols."""
        is_cut_at_start = part.start > 0
        is_cut_at_end = part.records.unfinished
        if strand == "-":
            codes = np.asarray(reverse_complements(codes, np.array([0, len(codes)]), self._model.alphabet.complements))
            is_cut_at_start, is_cut_at_end = is_cut_at_end, is_cut_at_start
        search = StrandSearch(
            codes,
            self.scorer,
            self.settings,
            self._engine,
            is_cut_at_start=is_cut_at_start,
            is_cut_at_end=is_cut_at_end,
        )
        if self.settings.max and not self.cutoffs:
            search.align_candidates(each for each in candidates if each.is_confident)  # the scan comes before the rest
        else:
            search.align_candidates(candidates)
        if self.settings.max:
            search.scan(candidates)
        return search

    def _with_hmmer_scores(
        self, alignment: StrandDomain, hmm_bits: float, neighbourhood: Bytes, candidates: list[Candidate]
    ) -> StrandDomain:
        """A copy that has HMMER's scores. `hmm_bits` is that of this domain, and `candidates` are all of its strand."""
        is_protein = not self._model.alphabet.is_nucleic
        return replace(
            alignment,
            hmm_bits=hmm_bits,
            hmm_sequence_bits=candidates[0].sequence_bits if candidates and is_protein else hmm_bits,
            hmm_score=hmm_bits if hmm_bits > -math.inf else self._profile_stage().unfiltered_bits(neighbourhood),
        )


def owned_positions(part: Part, length: int, overlap: int, domain_length: int) -> range:
    """Where the middle of a domain must lie, in a record or piece of that length, for this part to report it.

    Near a cut, the neighbouring piece has the better view. Both keep what lies near the middle of the overlap.
    """
    margin = overlap // 2 - domain_length // 2
    start = margin if part.start > 0 else 0
    stop = length - margin if part.records.unfinished else length
    return range(start, stop)


def _in_record_coordinates(alignment: StrandDomain, strand: str, positions: Offsets, piece_start: int) -> TargetDomain:
    """The domain, placed in its whole record. `positions` says where in the piece each residue of the strand is."""

    def in_record(residue: int) -> int:
        return piece_start + int(positions[residue])

    first, last = alignment.start, alignment.stop - 1
    left_margin, right_margin = alignment.envelope_margins
    low, high = sorted([in_record(first), in_record(last)])
    return TargetDomain(
        strand=strand,
        low=low,
        high=high + 1,
        envelope=(in_record(first - left_margin) + 1, in_record(last + right_margin) + 1),
        columns=alignment.columns,
        accuracy=float(np.mean(alignment.posteriors)),
        bias_bits=alignment.bias / math.log(2),
        alignment=alignment,
    )


def without_gaps(records: Records, gap_code: int) -> Records:
    """The records without the gap symbols that a search keeps for its coordinates."""
    codes = np.asarray(records.codes)
    if gap_code not in codes.tobytes():  # the quickest way to tell
        return records
    gaps = np.flatnonzero(codes == gap_code)
    offsets = np.asarray(records.offsets)
    return replace(records, codes=np.delete(codes, gaps), offsets=offsets - np.searchsorted(gaps, offsets))
