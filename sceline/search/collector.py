"""Holds hits until the search space is known, and applies the thresholds."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from .._frozen import replace
from ..formats.spool import Spool
from ..model.family import FamilyModel
from .hits import Hit, PartResult, Query, SearchResults, Target, TargetDomain, Widths
from .search_settings import SearchSettings
from .spans import are_same_domain

_BYTES_IN_MEMORY = 8 << 20  # further hits wait on disk
# An estimate of the memory that a domain takes: so much, and so much more for each column of the model.
_BYTES_PER_DOMAIN = 3000
_BYTES_PER_COLUMN = 12
_RESIDUES_PER_MEGABASE = 1e6


class HitCollector(ABC):
    """Keeps the hits of one query that may be reported. A subclass makes hits of its finder's kind of Match.

    Many hits wait on disk, with a few numbers each in memory. Close it when the results have been read.
    """

    def __init__(self, query: Query, model: FamilyModel | None, settings: SearchSettings, is_like_nhmmer: bool) -> None:
        self.query = query
        self.model = model
        self.settings = settings
        self.thresholds = settings.thresholds()
        self.is_like_nhmmer = is_like_nhmmer
        self._strand_count = len(settings.strands(query.alphabet)) if is_like_nhmmer else 1

        # What has been searched so far.
        self.sequences = 0
        self.residues = 0
        self._filter_counts: tuple[int, ...] = ()

        # Each of these has an entry for each hit that is kept.
        self._hits = Spool("the hits", "report fewer", _BYTES_IN_MEMORY)
        self._bits = array("d")
        self._pvalues = array("d")
        self._sort_keys: list[Any] = []
        self._widths = {field: array("I") for field in Widths.field_names}

    @abstractmethod
    def add(self, target: Target, matches: list[Any]) -> None:
        """Take all the matches of one target, and `keep` its hits. `count` must already have counted it."""

    @abstractmethod
    def is_better(self, match: Any, other: Any) -> bool:
        """Whether the first is to be kept, of two matches of one domain."""

    @abstractmethod
    def apply_domain_thresholds(self, domain: TargetDomain, conditional_evalue: float) -> tuple[bool, bool]:
        """Whether a domain of a reported sequence is reported, and whether it is included if its sequence is."""

    @abstractmethod
    def sort_key(self, target: Target, bits: float, pvalue: float) -> Any:
        """The key of a hit, or of a domain, with this score and P-value. They are listed in its ascending order."""

    def is_found_twice(self, match: Any, other: Any) -> bool:
        """Whether two matches in a long record are one domain, which two overlapping pieces both found."""
        one, two = match.place, other.place
        return one.strand == two.strand and are_same_domain((one.low, one.high), (two.low, two.high))

    def without_duplicates(self, matches: list[Any]) -> list[Any]:
        """The matches of all the pieces of a record, in order, with only the better of any that were found twice."""
        kept: list[Any] = []
        for match in sorted(matches, key=lambda each: (each.place.strand, each.place.low)):
            if not kept or not self.is_found_twice(kept[-1], match):
                kept.append(match)
            elif self.is_better(match, kept[-1]):
                kept[-1] = match
        return kept

    def table_name(self, target: Target) -> str:
        """The target's name in HMMER's tables."""
        return target.name

    def hits_for_widths(self, reported: list[int], kept: range) -> Sequence[int]:
        """The indices of the hits for whose names the outputs leave room, given those of the reported and the kept."""
        return reported

    def close(self) -> None:
        """Delete the hits that wait on disk."""
        self._hits.close()

    def count(self, part: PartResult) -> None:
        """Add a part of the database to the search space."""
        self.sequences += part.sequences
        self.residues += part.residues * self._strand_count
        pairs = zip_longest(self._filter_counts, part.filter_counts, fillvalue=0)
        self._filter_counts = tuple(so_far + new for so_far, new in pairs)

    @property
    def search_space(self) -> float:
        """The size of the search space so far. It only grows, so an E-value that is too high now stays too high."""
        if not self.is_like_nhmmer:
            return self.settings.Z or self.sequences
        if self.settings.Z:
            return self.settings.Z * _RESIDUES_PER_MEGABASE * self._strand_count
        return self.residues

    def keep(self, hit: Hit, min_search_space: float) -> None:
        """Hold on to the hit, unless it would not be reported even in a search space as small as that."""
        if not self.thresholds.report_sequence.admits(hit.pvalue * min_search_space, hit.bits):
            return
        target = hit.target
        self._hits.append(hit, len(hit.domains) * (_BYTES_PER_DOMAIN + _BYTES_PER_COLUMN * self.query.length))
        self._bits.append(hit.bits)
        self._pvalues.append(hit.pvalue)
        self._sort_keys.append(self.sort_key(target, hit.bits, hit.pvalue))
        self._widths["name"].append(len(target.name))
        self._widths["table_name"].append(len(self.table_name(target)))
        self._widths["accession"].append(len(target.accession))
        self._widths["accession_or_name"].append(len(target.accession or target.name))
        self._widths["length"].append(len(str(target.length)))

    def results(self) -> SearchResults:
        """The reported hits with their E-values, once the whole database has been counted."""
        search_space = self.search_space
        kept = range(len(self._hits))
        threshold = self.thresholds.report_sequence
        reported = [k for k in kept if threshold.admits(self._pvalues[k] * search_space, self._bits[k])]
        reported.sort(key=lambda k: self._sort_keys[k])
        # Their number is part of the conditional E-values, so a mere limit on the output must come after this line.
        domain_search_space = self.settings.domZ or len(reported)

        def hits() -> Iterator[Hit]:
            return (self._with_evalues(self._hits[k], search_space, domain_search_space) for k in reported)

        return SearchResults(
            query=self.query,
            model=self.model,
            settings=self.settings,
            hits=hits,
            table_name=self.table_name,
            sort_key=self.sort_key,
            hit_count=len(reported),
            widths=self._max_widths(self.hits_for_widths(reported, kept)),
            sequences=self.sequences,
            residues=self.residues,
            filter_counts=self._filter_counts,
            search_space=search_space,
            domain_search_space=domain_search_space,
            is_like_nhmmer=self.is_like_nhmmer,
        )

    def _max_widths(self, indices: Sequence[int]) -> Widths:
        return Widths(*(max((widths[k] for k in indices), default=0) for widths in self._widths.values()))

    def _with_evalues(self, hit: Hit, search_space: float, domain_search_space: float) -> Hit:
        """A copy of a reported hit in which it and its domains have their E-values, and are included or not.

        This runs for each hit and each output, so it copies each record only once.
        """
        hit_evalue = hit.pvalue * search_space
        hit_is_included = self.thresholds.include_sequence.admits(hit_evalue, hit.bits)
        domains = []
        for domain in hit.domains:
            if self.is_like_nhmmer:  # the hit is this one domain
                evalue = conditional_evalue = hit_evalue
                is_reported = is_included = True
            else:
                evalue = domain.pvalue * search_space
                conditional_evalue = domain.pvalue * domain_search_space
                is_reported, is_included = self.apply_domain_thresholds(domain, conditional_evalue)
            domains.append(
                replace(
                    domain,
                    evalue=evalue,
                    conditional_evalue=conditional_evalue,
                    is_reported=is_reported,
                    is_included=is_included and hit_is_included,
                )
            )
        return replace(hit, domains=domains, evalue=hit_evalue, is_included=hit_is_included)
