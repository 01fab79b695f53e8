"""From candidates to domains: each is aligned in its neighbourhood, and no two share a residue unless HMMER's do."""

import bisect
import math
from collections.abc import Iterable, Iterator
from itertools import takewhile

import numpy as np

from .._frozen import replace
from .._ndarrays import Bytes
from ..model.family import FamilyModel
from .candidates import Candidate
from .evidence._composition import bias
from .evidence.scoring import Scorer
from .first_look import SearchEngine
from .hits import StrandDomain
from .settings import SearchSettings

_SPANS_PER_WINDOW = 4
# A window's best alignment is looked at closely if chance gives fewer than this many as good in it.
_PROMISING = 0.1
# The envelope takes in the flanking residues that are at least this likely to be in a column.
_ENVELOPE = 0.2
_SHORTEST_DOMAIN = 5  # residues, unless the model has fewer columns
# A domain with this share of the residues of HMMER's has its extent, as far as neighbours and better evidence allow.
_NEARLY_ALL = 0.9


def hmmer_bits(domains: list[StrandDomain], candidates: Iterable[Candidate]) -> list[float]:
    """Per domain, HMMER's best score of it, or minus infinity.

    A candidate's score goes to the one domain that has most of its residues. A mere piece of it gets only its share.
    """
    found = [-math.inf] * len(domains)
    for candidate in candidates if domains else []:
        shares = [_share_of(candidate, domain) for domain in domains]
        if (share := max(shares)) > 1 / 2:
            bits = candidate.bits if share >= _NEARLY_ALL else min(candidate.bits, share * candidate.bits)
            holder = shares.index(share)
            found[holder] = max(found[holder], bits)
    return found


def longest_usual_domain(model: FamilyModel, delta: int) -> int:
    """In residues, with the δ of its neighbourhood. It sets how far windows and pieces overlap."""
    return model.length * 5 // 4 + max(delta, 10)


class StrandSearch:
    """Collects in `domains` the domains of one strand of a sequence, or of a piece of it."""

    def __init__(
        self, codes: Bytes, cut: tuple[bool, bool], scorer: Scorer, settings: SearchSettings, engine: SearchEngine
    ) -> None:
        """`cut` says at which ends the sequence goes on."""
        self.domains: list[StrandDomain] = []  # in order
        self._codes, self._cut, self._model, self._settings = codes, cut, scorer.model, settings
        self._engine, self._scorer = engine, scorer
        self._shortest = min(_SHORTEST_DOMAIN, scorer.model.length)

    def place_all(self, candidates: Iterable[Candidate]) -> None:
        """Align around each candidate, strongest first, staying clear of the sure candidates that are still to come."""
        waiting = sorted(candidates, key=lambda each: each.start)
        for candidate in sorted(waiting, key=lambda each: -each.bits):
            index = waiting.index(candidate)
            del waiting[index]
            whole, low = self._joined(candidate, reversed(waiting[:index]))
            whole, high = self._joined(whole, waiting[index:])
            pieces = [each for each in waiting if each.is_sure and whole.start <= each.start < whole.stop]
            self._place(candidate, whole, low.stop if low else 0, high.start if high else len(self._codes), pieces)

    def scan(self, candidates: Iterable[Candidate]) -> None:
        """For `--max`: align every stretch that no domain has taken, and again beside each domain that this finds.

        HMMER's weaker candidates then get their places, if those are still free.
        """
        stretches, rest = list(self._free(0, len(self._codes))), []
        while stretches:
            windows = [window for stretch in stretches for window in self._windows(*stretch)]
            found = [(domain, window) for window in windows if (domain := self._align(*window))]
            again = []
            for domain, (start, stop) in sorted(found, key=lambda pair: -pair[0].nats):
                if self._scorer.minus_log_chance(domain.nats, stop - start) < -math.log(_PROMISING):
                    rest.append(domain)
                    continue
                candidate = Candidate(domain.start, domain.stop, *domain.columns)
                self._place(candidate, candidate, 0, len(self._codes), known=(domain, start, stop))
                again.append((start, stop))
            stretches = sorted({stretch for window in again for stretch in self._free(*window)} - set(again))
        self.place_all(each for each in candidates if each.is_plausible and not each.is_sure)
        if rest and not self.domains:
            self.domains.append(rest[0])

    def neighbourhood(self, domain: StrandDomain) -> Bytes:
        """The codes of a domain with δ residues on each side."""
        return self._codes[max(domain.start - self._settings.delta, 0) : domain.stop + self._settings.delta]

    def _joined(self, whole: Candidate, others: Iterable[Candidate]) -> tuple[Candidate, Candidate | None]:
        """With the nearby candidates that carry on along the model; and the nearest sure one that does not."""
        for other in others:
            left, right = sorted([whole, other], key=lambda each: each.start)
            skipped_columns = right.first_column - left.last_column
            shorter = min(each.last_column - each.first_column for each in (left, right))
            # Halves of two tandem copies lie a whole model further apart than halves of one.
            inserted = right.start - left.stop - skipped_columns
            if skipped_columns > -shorter / 2 and inserted < self._model.length / 2:
                whole = Candidate(left.start, max(left.stop, right.stop), left.first_column, right.last_column)
            elif other.is_sure:
                return whole, other
        return whole, None

    def _place(
        self,
        core: Candidate,
        whole: Candidate,
        low: int,
        high: int,
        pieces: Iterable[Candidate] = (),
        known: tuple[StrandDomain, int, int] | None = None,
    ) -> None:
        """`whole` joins the core with other candidates, of which `pieces` are the sure ones.

        `known` is an alignment already made, and its window.
        """
        if core.is_sure and any(_share_of(core, placed) >= _NEARLY_ALL for placed in self.domains):
            return
        delta, columns = self._settings.delta, self._model.length
        start = max(whole.start - whole.first_column - delta, min(low, core.start), 0)
        stop = min(whole.stop + columns - whole.last_column + delta, max(high, core.stop), len(self._codes))
        shared, start, stop = max(
            (
                (min(last, core.stop) - max(first, core.start), first, last)
                for first, last in self._free(start, stop, 1)
            ),
            default=(0, 0, 0),
        )
        domain = None
        if 2 * shared > core.stop - core.start:
            domain = known[0] if known and known[1:] == (start, stop) else self._align(start, stop)
        elif not core.is_sure:
            return
        if core.is_sure:
            start, stop = 0, len(self._codes)  # HMMER's own domains may overlap, as in repeats
        if core.bits > -math.inf:
            domain = self._with_hmmers_extent(domain, core, pieces, start, stop)
        if domain:
            bisect.insort(self.domains, domain, key=lambda each: each.start)

    def _with_hmmers_extent(
        self, domain: StrandDomain | None, core: Candidate, pieces: Iterable[Candidate], start: int, stop: int
    ) -> StrandDomain | None:
        """Our domain, widened to HMMER's as far as `start` and `stop` allow; or HMMER's alone, if we see none there."""
        if domain is None or _share_of(core, domain) <= 1 / 2:
            held, domain = [core], None
            first, last = core.start, core.stop
        else:
            held = [core, *(piece for piece in pieces if _share_of(piece, domain) > 0)]
            if all(self._stands_for(domain, candidate) for candidate in held):
                return domain
            first, last = domain.start, domain.stop
        first = max(min(first, *(each.start for each in held)), start)
        last = min(max(last, *(each.stop for each in held)), stop)
        if domain and (first, last) == (domain.start, domain.stop):
            return domain  # its neighbours leave no more room
        # A neighbour may have cut the stretch at a `*`, which cannot fill a column.
        residues = np.flatnonzero(self._codes[first:last] != self._model.alphabet.stop)
        if len(residues) < self._shortest:
            return domain
        first, last = first + int(residues[0]), first + int(residues[-1]) + 1
        pinned = self._engine.align_pinned(self._codes[first:last], first)
        if domain is None:
            return pinned if _share_of(core, pinned) > 1 / 2 else None
        return replace(pinned, nats=domain.nats, free_entropy=domain.free_entropy, bias=domain.bias)

    def _stands_for(self, domain: StrandDomain, candidate: Candidate) -> bool:
        """Whether it has all of the candidate's residues; or nearly all, on better evidence than HMMER's."""
        share = _share_of(candidate, domain)
        if share < _NEARLY_ALL:
            return False
        return share == 1 or self._scorer.rests_on_ours(domain.nats, candidate.bits, len(self._codes))

    def _free(self, start: int, stop: int, least: int | None = None) -> Iterator[tuple[int, int]]:
        """The stretches of at least that length in no domain. By default, those long enough to hold one."""
        least = least or max(1, min(self._model.length // 3, 30, len(self._codes)))
        for domain in self.domains:
            if domain.start >= stop:
                break
            if domain.start - start >= least:
                yield start, domain.start
            start = max(start, domain.stop)
        if stop - start >= least:
            yield start, stop

    def _windows(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        overlap = longest_usual_domain(self._model, self._settings.delta)
        width = overlap * (_SPANS_PER_WINDOW if overlap < 1000 else 2)
        for first in range(start, max(stop - overlap, start + 1), width - overlap):
            yield first, min(first + width, stop)

    def _align(self, start: int, stop: int) -> StrandDomain | None:
        # A domain may end early for free only where the sequence ends. `*`, which never matches, marks a cut.
        mark = bytes([self._model.alphabet.stop])
        before = mark if start > 0 or self._cut[0] else b""
        after = mark if stop < len(self._codes) or self._cut[1] else b""
        codes = np.frombuffer(b"".join([before, self._codes[start:stop].data, after]), np.uint8)
        paths = self._engine.align(codes, unseen=len(self._codes) - (stop - start))
        pointers, posteriors = np.asarray(paths.pointers)[0], np.asarray(paths.posteriors)
        matched = pointers.nonzero()[0]
        if not len(matched):
            return None
        columns = int(matched[0]), int(matched[-1]) + 1
        first, last, shift = int(pointers[columns[0]]) - 1, int(pointers[columns[1] - 1]), start - len(before)
        if last - first < self._shortest:
            return None
        pointers[matched] -= first
        flanks = posteriors[len(before) : first][::-1], posteriors[last : len(codes) - len(after)]
        ahead, behind = (sum(1 for _ in takewhile(lambda p: p < 1 - _ENVELOPE, flank)) for flank in flanks)
        biased = 0.0
        if not self._settings.nonull2:
            # The worn ends of a distant member add nothing to its score, so their composition takes nothing off.
            scored = shift + int(paths.scored_from[0]) - 1, shift + int(paths.scored_to[0])
            biased = bias(self._codes, *scored, self._model.alphabet.background)
        free_entropy = float(paths.free_entropy[0])
        return StrandDomain(
            start=shift + first,
            stop=shift + last,
            columns=columns,
            margins=(ahead, behind),
            codes=codes[first:last],
            pointers=pointers,
            posteriors=posteriors[first:last],
            nats=self._scorer.log_odds(free_entropy, len(codes)) - biased,
            free_entropy=free_entropy,
            bias=biased,
            energy=float(paths.energy[0]),
            converged=bool(paths.converged[0]),
            iterations=int(paths.iterations[0]),
            thermodynamics=(float(paths.internal_energy[0]), float(paths.entropy[0])),
        )


def _share_of(candidate: Candidate, domain: StrandDomain) -> float:
    """The share of the candidate's residues that the domain has."""
    shared = min(domain.stop, candidate.stop) - max(domain.start, candidate.start)
    return max(shared, 0) / (candidate.stop - candidate.start)
