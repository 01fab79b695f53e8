"""`--best`: of the domains that overlap on a target, keeps the one with the best E-value, whatever their models.

No model's results are final until the last model has been searched, so all wait in a spool.
"""

from array import array
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import pairwise, product

from .._frozen import Frozen, replace
from ..formats.spool import Spool
from .hits import Hit, SearchResults, TargetDomain
from .spans import Span, shared_residues

# Neighbouring domains often share a few residues. Two overlap if they share more than this of the smaller one.
_MAX_SHARED_FRACTION = 1 / 3
_MIN_HOST_INSERTION = 10  # residues: from this length an insertion is no part of its domain, and may hold another
_BYTES_IN_MEMORY = 8 << 20
_BYTES_PER_DOMAIN = 6000
_BYTES_PER_COLUMN = 2000  # of a model


class _Claim(Frozen):
    """The part of a target that one reported domain takes."""

    rank: tuple[float, float]  # the lowest is the best
    stretches: list[Span]  # along the record, ascending
    place: tuple[int, int]  # of its hit in the spool, and of itself among that hit's domains

    def competes_with(self, other: "_Claim") -> bool:
        """Whether the two cannot both be right. Unlike `spans.are_same_domain`, it is for any two models."""
        shared = sum(shared_residues(*pair) for pair in product(self.stretches, other.stretches))
        return shared > _MAX_SHARED_FRACTION * min(self.size, other.size)

    @property
    def size(self) -> int:
        return sum(stop - start for start, stop in self.stretches)


def with_best_domains(results_by_model: Iterable[SearchResults]) -> Generator[SearchResults]:
    """Each model's results without the domains that lose, or the hits that have lost all. No E-value changes."""
    with closing(Spool("the hits", "report fewer", _BYTES_IN_MEMORY)) as spool:
        claims: dict[int, list[_Claim]] = defaultdict(list)  # by the number of the target
        model_places = array("q")  # each model's results follow its hits
        for results in results_by_model:
            for hit in results.hits():
                for index, domain in enumerate(hit.domains):
                    if domain.is_reported:
                        claim = _Claim((domain.evalue, -domain.bits), _stretches_of(domain), (len(spool), index))
                        claims[hit.target.number].append(claim)
                spool.append(hit, _BYTES_PER_DOMAIN * len(hit.domains))
            model_places.append(len(spool))
            model = results.model if results.hit_count else None
            spool.append(replace(results, hits=_no_hits, model=model), _BYTES_PER_COLUMN * results.query.length)

        losers = {place for rivals in claims.values() for place in _losing_places(rivals)}
        for before, place in pairwise([-1, *model_places]):
            hits = partial(_remaining_hits, spool, range(before + 1, place), losers)
            yield replace(spool[place], hits=hits, hit_count=sum(1 for _ in hits()))


def _no_hits() -> Iterator[Hit]:
    """It takes the place of a function that cannot be pickled."""
    return iter(())


def _stretches_of(domain: TargetDomain) -> list[Span]:
    """The domain's residues without its long insertions."""
    matched = [pointer - 1 for pointer in domain.match.alignment.pointers.tolist() if pointer]
    breaks = [pair for pair in pairwise(matched) if pair[1] - pair[0] > _MIN_HOST_INSERTION]
    firsts = [matched[0], *(after for _, after in breaks)]
    lasts = [*(before for before, _ in breaks), matched[-1]]
    spans = [sorted(domain.match.span_of_residues(first, last)) for first, last in zip(firsts, lasts, strict=True)]
    return sorted((low - 1, high) for low, high in spans)


def _losing_places(claims: list[_Claim]) -> Iterator[tuple[int, int]]:
    """The places of the claims on one target that overlap a better one which is kept."""
    for cluster in _clusters(claims):
        kept: list[_Claim] = []
        for claim in sorted(cluster, key=lambda claim: (claim.rank, claim.place)):
            if any(claim.competes_with(better) for better in kept):
                yield claim.place
            else:
                kept.append(claim)


def _clusters(claims: list[_Claim]) -> Iterator[list[_Claim]]:
    """Groups of claims that touch each other. A chromosome has too many claims to compare them all."""
    cluster: list[_Claim] = []
    reach = 0
    for claim in sorted(claims, key=lambda claim: claim.stretches[0]):
        if cluster and claim.stretches[0][0] >= reach:
            yield cluster
            cluster = []
        cluster.append(claim)
        reach = max(reach, claim.stretches[-1][1])
    yield cluster


def _remaining_hits(spool: Spool, places: range, losers: set[tuple[int, int]]) -> Iterator[Hit]:
    for place in places:
        hit: Hit = spool[place]
        domains = [domain for index, domain in enumerate(hit.domains) if (place, index) not in losers]
        if len(domains) == len(hit.domains):
            yield hit
        elif any(domain.is_reported for domain in domains):
            yield replace(hit, domains=domains)
