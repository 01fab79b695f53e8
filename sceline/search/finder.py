"""Finds the domains in one part of a database."""

import math
import threading
from collections.abc import Iterable, Iterator

import numpy as np

from .._errors import ScelineError
from .._frozen import replace
from .._ndarrays import Bytes
from ..align.workspaces import MAX_CELLS
from ..formats._codes import reverse_complements
from ..formats.records import Records
from ..model.family import FamilyModel
from .candidates import Candidate, ProfileStage
from .evidence._composition import CONTEXT
from .evidence.combined import CombinedCollector
from .evidence.scoring import Scorer
from .first_look import SearchEngine
from .hits import PartResult, StrandDomain, TargetDomain, query_of
from .parts import LEAST_STEP, LONGEST_FOR_HMMER, Part, cut_into_parts
from .query import QueryProfile, cutoffs_of
from .settings import SearchSettings
from .strand import StrandSearch, hmmer_bits, longest_usual_domain

# Columns times residues in a batch: some tens of milliseconds of work.
_FILTERED_CELLS = 60_000_000
_UNFILTERED_CELLS = 200_000


class DomainFinder:
    """Finds and aligns the domains in each Part of a database. It is a `searcher.Finder`."""

    def __init__(self, model: FamilyModel, settings: SearchSettings) -> None:
        self._model, self._settings, self._profile = model, settings, QueryProfile(model)
        self.query = query_of(model)
        self._strands = settings.strands(model.alphabet)
        self._span = longest_usual_domain(model, settings.delta)
        if 2 * self._span * model.length > MAX_CELLS:
            raise ScelineError(f"a model of {model.length} columns is too long to search with")
        self.overlap = 4 * self._span + 2 * CONTEXT
        self.step = max(LEAST_STEP, 10 * self.overlap)
        if not model.alphabet.is_nucleic:
            self.step = min(self.step, LONGEST_FOR_HMMER - self.overlap)
        self.cutoffs = cutoffs_of(self._profile.hmm, settings.cutoffs) if settings.cutoffs else None
        self.scorer = Scorer(model, self._profile, settings)
        self._engine, self._local = SearchEngine(self.scorer.model, settings), threading.local()

    def __reduce__(self) -> tuple[object, ...]:
        return DomainFinder, (self._model, self._settings)

    @property
    def residues_per_item(self) -> int:
        return (_UNFILTERED_CELLS if self._settings.max else _FILTERED_CELLS) // self._model.length

    def items_of(self, batches: Iterable[Records]) -> Iterator[Part]:
        return cut_into_parts(batches, self.residues_per_item, self.step, self.overlap)

    def cancel(self) -> None:
        self._engine.cancel()

    def collector(self) -> CombinedCollector:
        """A new one, for the results of this finder."""
        return CombinedCollector(self.scorer, self._settings, self.cutoffs)

    def do(self, part: Part) -> PartResult:
        """Run HMMER's stage on a Part, and align around each candidate."""
        if not hasattr(self._local, "stage"):
            self._local.stage = ProfileStage(self._profile, self._settings)
        records = _without_gaps(part.records, self._model.alphabet.gap)
        candidates = self._local.stage.candidates(records)
        takes_all = self._settings.max or part.is_piece
        indices = range(len(records)) if takes_all else sorted({key[0] for key in candidates})
        targets = []
        for index in indices:
            found = (self._on_strand(part, index, strand, candidates[index, strand]) for strand in self._strands)
            targets.append((part.target(index), [domain for domains in found for domain in domains]))
        return part.result(targets)

    def _on_strand(self, part: Part, index: int, sign: str, candidates: list[Candidate]) -> list[TargetDomain]:
        if not candidates and not self._settings.max:
            return []
        codes, cut = np.asarray(part.records.sequence(index)), (part.start > 0, part.records.unfinished)
        # Near a cut, the neighbouring piece has the better view. Both keep what lies near the middle of the overlap.
        margin = self.overlap // 2 - self._span // 2
        owned = range(margin * cut[0], len(codes) - margin * cut[1])
        # Gap symbols are not aligned, but coordinates count them.
        places = np.flatnonzero(codes != self._model.alphabet.gap)
        codes = codes[places]
        if sign == "-":
            codes = np.asarray(reverse_complements(codes, np.array([0, len(codes)]), self._model.alphabet.complements))
            cut = cut[::-1]
        strand = StrandSearch(codes, cut, self.scorer, self._settings, self._engine)
        strand.place_all(each for each in candidates if each.is_sure or not self._settings.max or self.cutoffs)
        if self._settings.max:
            strand.scan(candidates)
        on_target = []
        for match, hmm_bits in zip(strand.domains, hmmer_bits(strand.domains, candidates), strict=True):
            before, after = match.margins
            # The first and last residues of the domain and of its envelope, as positions in the record.
            ends = np.array([match.start, match.stop - 1, match.start - before, match.stop - 1 + after])
            first, last, *envelope = (places if sign == "+" else places[::-1])[ends].tolist()
            if (first + last) // 2 in owned and max(match.nats, hmm_bits) > -math.inf:
                on_target.append(
                    TargetDomain(
                        strand=sign,
                        low=part.start + min(first, last),
                        high=part.start + max(first, last) + 1,
                        envelope=(part.start + envelope[0] + 1, part.start + envelope[1] + 1),
                        columns=match.columns,
                        accuracy=float(np.mean(match.posteriors)),
                        bias_bits=match.bias / math.log(2),
                        match=self._with_profile_scores(match, hmm_bits, strand.neighbourhood(match), candidates),
                    )
                )
        return on_target

    def _with_profile_scores(
        self, match: StrandDomain, bits: float, neighbourhood: Bytes, candidates: list[Candidate]
    ) -> StrandDomain:
        is_protein = not self._model.alphabet.is_nucleic
        return replace(
            match,
            hmm_bits=bits,
            hmm_sequence_bits=candidates[0].sequence_bits if candidates and is_protein else bits,
            hmm_score=bits if bits > -math.inf else self._local.stage.bits(neighbourhood),
        )


def _without_gaps(records: Records, gap: int) -> Records:
    codes, offsets = np.asarray(records.codes), np.asarray(records.offsets)
    gaps = np.flatnonzero(codes == gap)
    if not len(gaps):
        return records
    return replace(records, codes=np.delete(codes, gaps), offsets=offsets - np.searchsorted(gaps, offsets))
