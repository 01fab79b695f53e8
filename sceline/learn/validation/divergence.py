"""Makes a distant member of a held-out row, by simulated evolution that keeps track of its true path.

A seed's rows are close relatives. Tested on those alone, a build would choose what suits only such sequences.
"""

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Bytes, Doubles, Ints
from ...scores.constants import NUCLEIC
from ..anchored.structure import find_helices
from ..examples import Examples
from ..hmmer import substitutions


class _Evolution(Frozen):
    """How far one kind of sequence is evolved."""

    # The range of the distance, in replacements per residue. A replacement may bring the same residue again.
    distances: tuple[float, float]
    indel_rate: float  # insertions, and as many deletions, per residue and unit of distance
    mean_indel_length: float


_PROTEIN_EVOLUTION = _Evolution(distances=(0.8, 2.4), indel_rate=0.01, mean_indel_length=4.0)
_NUCLEIC_EVOLUTION = _Evolution(distances=(0.2, 1.2), indel_rate=0.02, mean_indel_length=2.0)
# Stretches of about this many residues evolve at one rate, so that a motif may outlast the rest.
_MEAN_STRETCH_RESIDUES = 20
_RATE_GAMMA_SHAPE = 2.0  # of the distribution of those rates, whose mean is 1
_INVARIANT_COLUMN_RATE = 0.3  # of a column that has one residue in all rows, where one with no preference has 1
_BASE_PAIRS = np.array([[0, 3], [3, 0], [1, 2], [2, 1], [2, 3], [3, 2]], np.uint8)  # AU, UA, CG, GC, GU, UG
_BASE_PAIR_FREQUENCIES = np.array([0.2, 0.2, 0.25, 0.25, 0.05, 0.05])


class Divergence:
    """Evolves the rows of one seed, with random numbers of its own. `annotated` is the base pairs of its SS_cons."""

    def __init__(self, examples: Examples, annotated: Ints) -> None:
        self._alphabet = alphabet = examples.alphabet
        self._evolution = _NUCLEIC_EVOLUTION if alphabet.is_nucleic else _PROTEIN_EVOLUTION
        self._rng = np.random.default_rng(1)
        self._base_pairs = annotated
        if alphabet.is_nucleic and not len(annotated):
            self._base_pairs = find_helices(examples, annotated, NUCLEIC.base_pairs)
        self._background = np.asarray(alphabet.background) / sum(alphabet.background)
        self._cumulative_substitutions = np.cumsum(substitutions(alphabet), axis=1)
        conservation = np.square(examples.frequencies).sum(axis=1)  # the probability that two rows agree
        self._column_rates = 1 - (1 - _INVARIANT_COLUMN_RATE) * conservation

    def relative_of(self, codes: Bytes, pointers: Ints) -> tuple[Bytes, Ints]:
        """The codes and the true pointers of a distant relative of a row."""
        distance = self._rng.uniform(*self._evolution.distances)
        rates = distance * self._draw_relative_rates(len(codes), pointers)
        pair_pointers = pointers[self._base_pairs]
        paired = pair_pointers[pair_pointers.all(axis=1)] - 1
        codes = self._substitute(codes, rates, paired)
        rates[paired] = 0  # no insertion or deletion starts in a helix
        return self._insert_and_delete(codes, pointers, rates)

    def _draw_relative_rates(self, length: int, pointers: Ints) -> Doubles:
        """Each residue's rate: that of its stretch, and lower in a conserved column."""
        starts_stretch = self._rng.random(length) < 1 / _MEAN_STRETCH_RESIDUES
        stretch_numbers = np.cumsum(starts_stretch)
        stretch_rates = self._rng.gamma(_RATE_GAMMA_SHAPE, 1 / _RATE_GAMMA_SHAPE, stretch_numbers[-1] + 1)
        rates: Doubles = stretch_rates[stretch_numbers]
        matched = pointers > 0
        rates[pointers[matched] - 1] *= self._column_rates[matched]
        return rates

    def _substitute(self, codes: Bytes, rates: Doubles, paired: Ints) -> Bytes:
        """A copy in which each residue is replaced a Poisson number of times. Ambiguous letters stay.

        `paired` is (pairs, 2): the 0-based residues that are replaced together, and so stay complementary.
        """
        codes = codes.copy()
        residues = self._alphabet.gap
        replacements_left = np.where(codes < residues, self._rng.poisson(rates), 0)
        changed_pairs = paired[replacements_left[paired[:, 0]] > 0]
        replacements_left[paired] = 0
        while replacements_left.any():
            places = np.flatnonzero(replacements_left)
            uniforms = self._rng.random((len(places), 1))
            drawn = (self._cumulative_substitutions[codes[places]] < uniforms).sum(axis=1)
            codes[places] = np.minimum(drawn, residues - 1)
            replacements_left[places] -= 1
        codes[changed_pairs] = self._rng.choice(_BASE_PAIRS, len(changed_pairs), p=_BASE_PAIR_FREQUENCIES)
        return codes

    def _insert_and_delete(self, codes: Bytes, pointers: Ints, rates: Doubles) -> tuple[Bytes, Ints]:
        """The codes and pointers after random deletions, and insertions of background residues."""
        starts_indel = self._rng.random((2, len(codes))) < rates * self._evolution.indel_rate
        lengths = self._rng.geometric(1 / self._evolution.mean_indel_length, starts_indel.shape)
        # Per residue: the length of the deletion that starts with it, and of the insertion before it.
        deleted, inserted = np.where(starts_indel, lengths, 0)
        is_kept = np.ones(len(codes), bool)
        for place in np.flatnonzero(deleted):
            is_kept[place : place + deleted[place]] = False
        if not is_kept[pointers[pointers > 0] - 1].any():  # a path needs a match
            return codes, pointers
        inserted[0] = 0  # this one would be a flank

        new_positions = np.cumsum(np.where(is_kept, inserted + 1, inserted))  # from 1
        relative = self._rng.choice(len(self._background), new_positions[-1], p=self._background).astype(np.uint8)
        relative[new_positions[is_kept] - 1] = codes[is_kept]
        new_pointer_by_old = np.append(0, np.where(is_kept, new_positions, 0)).astype(np.int32)
        return relative, new_pointer_by_old[pointers]
