"""Makes a distant member of a held-out row, by simulated evolution that keeps track of its true path.

A seed's rows are close relatives. Tested on those alone, a build would choose what suits only such sequences.
"""

import numpy as np

from ..._ndarrays import Bytes, Doubles, Ints
from ...scores.constants import NUCLEIC
from ..anchored.structure import find_helices
from ..examples import Examples
from ..hmmer import substitutions

# The range of the distance, in replacements per residue. A replacement may bring the same residue again.
_PROTEIN_DISTANCES, _NUCLEIC_DISTANCES = (0.8, 2.4), (0.2, 1.2)
# Stretches of about this many residues evolve at one rate, so that a motif may outlast the rest.
_STRETCH = 20
_STRETCH_SHAPE = 2.0  # of the gamma distribution of those rates
_INVARIANT_RATE = 0.3  # of a column that has one residue in all rows, beside 1 for one that has no preference
# Insertions, and as many deletions, per residue and unit of distance; and their mean lengths.
_PROTEIN_INDELS, _NUCLEIC_INDELS = 0.01, 0.02
_PROTEIN_INDEL_LENGTH, _NUCLEIC_INDEL_LENGTH = 4.0, 2.0
_BASE_PAIRS = np.array([[0, 3], [3, 0], [1, 2], [2, 1], [2, 3], [3, 2]], np.uint8)  # AU, UA, CG, GC, GU, UG
_BASE_PAIR_SHARES = np.array([0.2, 0.2, 0.25, 0.25, 0.05, 0.05])


class Divergence:
    """Evolves the rows of one seed, with random numbers of its own. `annotated` is the base pairs of its SS_cons."""

    def __init__(self, examples: Examples, annotated: Ints) -> None:
        self._alphabet = alphabet = examples.alphabet
        self._rng = np.random.default_rng(1)
        self._base_pairs = annotated
        if alphabet.is_nucleic and not len(annotated):
            self._base_pairs = find_helices(examples, annotated, NUCLEIC.base_pairs)
        self._background = np.asarray(alphabet.background) / sum(alphabet.background)
        self._replacements = np.cumsum(substitutions(alphabet), axis=1)
        frequencies = examples.counts / examples.counts.sum(axis=1, keepdims=True).clip(1e-9)
        conservation = np.square(frequencies).sum(axis=1)
        self._column_rates = 1 - (1 - _INVARIANT_RATE) * conservation

    def relative_of(self, codes: Bytes, pointers: Ints) -> tuple[Bytes, Ints]:
        """The codes and the true pointers of a distant relative of a row."""
        distance = self._rng.uniform(*(_NUCLEIC_DISTANCES if self._alphabet.is_nucleic else _PROTEIN_DISTANCES))
        rates = distance * self._rates(len(codes), pointers)
        paired = pointers[self._base_pairs]
        paired = paired[paired.all(axis=1)] - 1
        codes = self._substituted(codes, rates, paired)
        rates[paired] = 0  # no insertion or deletion starts in a helix
        return self._with_indels(codes, pointers, rates)

    def _rates(self, length: int, pointers: Ints) -> Doubles:
        stretch = np.cumsum(self._rng.random(length) < 1 / _STRETCH)
        rates: Doubles = self._rng.gamma(_STRETCH_SHAPE, 1 / _STRETCH_SHAPE, stretch[-1] + 1)[stretch]
        rates[pointers[pointers > 0] - 1] *= self._column_rates[pointers > 0]
        return rates

    def _substituted(self, codes: Bytes, rates: Doubles, paired: Ints) -> Bytes:
        """`paired` is (pairs, 2): the 0-based residues that stay complementary."""
        codes, kinds = codes.copy(), self._alphabet.gap
        remaining = self._rng.poisson(rates) * (codes < kinds)
        changed_pairs = paired[remaining[paired[:, 0]] > 0]
        remaining[paired] = 0
        while len(places := np.flatnonzero(remaining)):
            drawn = (self._replacements[codes[places]] < self._rng.random((len(places), 1))).sum(axis=1)
            codes[places] = np.minimum(drawn, kinds - 1)
            remaining[places] -= 1
        codes[changed_pairs] = self._rng.choice(_BASE_PAIRS, len(changed_pairs), p=_BASE_PAIR_SHARES)
        return codes

    def _with_indels(self, codes: Bytes, pointers: Ints, rates: Doubles) -> tuple[Bytes, Ints]:
        is_nucleic = self._alphabet.is_nucleic
        chances = rates * (_NUCLEIC_INDELS if is_nucleic else _PROTEIN_INDELS)
        mean_length = _NUCLEIC_INDEL_LENGTH if is_nucleic else _PROTEIN_INDEL_LENGTH
        starts = self._rng.random((2, len(codes))) < chances
        deleted, inserted = np.where(starts, self._rng.geometric(1 / mean_length, starts.shape), 0)
        kept = np.ones(len(codes), bool)
        for place in np.flatnonzero(deleted):
            kept[place : place + deleted[place]] = False
        if not kept[pointers[pointers > 0] - 1].any():  # a path needs a match
            return codes, pointers
        inserted[0] = 0  # an insertion precedes its residue, and this one would be a flank

        new_places = np.cumsum(inserted + kept)  # from 1
        relative = self._rng.choice(len(self._background), new_places[-1], p=self._background).astype(np.uint8)
        relative[new_places[kept] - 1] = codes[kept]
        moved = np.append(0, np.where(kept, new_places, 0)).astype(np.int32)
        return relative, moved[pointers]
