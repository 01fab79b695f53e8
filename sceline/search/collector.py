"""Holds hits until the search space is known, and applies the thresholds."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from .._frozen import replace
from ..formats.spool import Spool
from ..model.family import FamilyModel
from .hits import Hit, PartResult, Query, SearchResults, Target, TargetDomain, Widths
from .settings import SearchSettings

_BYTES_IN_MEMORY = 8 << 20
_BYTES_PER_DOMAIN, _BYTES_PER_COLUMN = 3000, 12


class HitCollector(ABC):
    """Keeps the hits of one query that may be reported. A subclass says how domains make a hit.

    Many hits wait on disk, with a few numbers each in memory. Close it when the results have been read.
    """

    def __init__(self, query: Query, model: FamilyModel | None, settings: SearchSettings, is_like_nhmmer: bool) -> None:
        self.query, self.model, self.settings, self.is_like_nhmmer = query, model, settings, is_like_nhmmer
        self.sequences = self.residues = 0
        self._strands = len(settings.strands(query.alphabet)) if is_like_nhmmer else 1
        self._passed: tuple[int, ...] = ()
        self._hits = Spool("the hits", "report fewer", _BYTES_IN_MEMORY)
        self._bits, self._chances, self._widths, self._ranks = array("d"), array("d"), array("I"), list[Any]()

    @abstractmethod
    def add(self, target: Target, domains: list[TargetDomain]) -> None:
        """Take all the domains of one target, and `keep` its hits. `count` must already have counted it."""

    @abstractmethod
    def judged(self, domain: TargetDomain, hit_is_included: bool) -> TargetDomain:
        """The domain, which has its E-values, marked as reported and included or not."""

    def table_name(self, target: Target) -> str:
        """The target's name in HMMER's tables."""
        return target.name

    def sizing_hits(self, reported: list[int], kept: int) -> list[int]:
        """The numbers of the hits for whose names the outputs leave room."""
        return reported

    def close(self) -> None:
        """Delete the hits that wait on disk."""
        self._hits.close()

    def count(self, part: PartResult) -> None:
        """Add a part of the database to the search space."""
        self.sequences += part.sequences
        self.residues += part.residues * self._strands
        self._passed = tuple(map(sum, zip_longest(self._passed, part.passed, fillvalue=0)))

    @property
    def space(self) -> float:
        """The size of the search space so far. It only grows, so a hit that it has outgrown stays so."""
        if not self.is_like_nhmmer:
            return self.settings.Z or self.sequences
        return self.settings.Z * 1e6 * self._strands if self.settings.Z else self.residues

    def keep(self, hit: Hit, space: float) -> None:
        """Hold on to the hit, unless it is not reported even in a search space of that size."""
        if not self._is_reported(hit.chance * space, hit.bits):
            return
        target = hit.target
        self._hits.append(hit, len(hit.domains) * (_BYTES_PER_DOMAIN + _BYTES_PER_COLUMN * self.query.length))
        self._bits.append(hit.bits)
        self._chances.append(hit.chance)
        self._ranks.append(hit.rank)
        shown = target.accession or target.name
        self._widths.extend(
            map(len, (target.name, self.table_name(target), target.accession, shown, str(target.length)))
        )

    def results(self) -> SearchResults:
        """The reported hits with their E-values, once the whole database has been counted."""
        space, kept, fields = self.space, len(self._bits), len(Widths.field_names)
        reported = [k for k in range(kept) if self._is_reported(self._chances[k] * space, self._bits[k])]
        reported.sort(key=self._ranks.__getitem__)
        sizing = self.sizing_hits(reported, kept)
        widths = [max((self._widths[k * fields + field] for k in sizing), default=0) for field in range(fields)]
        domain_space = self.settings.domZ or len(reported)

        def hits() -> Iterator[Hit]:
            return (self._with_evalues(self._hits[number], domain_space) for number in reported)

        return SearchResults(
            query=self.query,
            model=self.model,
            settings=self.settings,
            hits=hits,
            table_name=self.table_name,
            count=len(reported),
            widths=Widths(*widths),
            sequences=self.sequences,
            residues=self.residues,
            passed=self._passed,
            space=space,
            domain_space=domain_space,
            is_like_nhmmer=self.is_like_nhmmer,
        )

    def _is_reported(self, evalue: float, bits: float) -> bool:
        return self.settings.threshold("").admits(evalue, bits)

    def _with_evalues(self, hit: Hit, domain_space: float) -> Hit:
        evalue = hit.chance * self.space
        is_included = self.settings.threshold("inc").admits(evalue, hit.bits)
        if self.is_like_nhmmer:
            only = replace(
                hit.best, evalue=evalue, conditional_evalue=evalue, is_reported=True, is_included=is_included
            )
            return replace(hit, domains=[only], evalue=evalue, is_included=is_included)
        domains = []
        for domain in hit.domains:
            domain = replace(domain, evalue=domain.chance * self.space, conditional_evalue=domain.chance * domain_space)
            domains.append(self.judged(domain, is_included))
        return replace(hit, domains=domains, evalue=evalue, is_included=is_included)
