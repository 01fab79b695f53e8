"""Finds the sequences whose one row misleads: those with a further copy, and those on the wrong strand."""

from dataclasses import replace

import numpy as np

from .._arrays import Bytes, Doubles, Flags, Offsets
from ..engine.interface import Paths, Settings
from ..formats.records import Records
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel
from ..model.hamiltonian import Couplings, Hamiltonian, as_scores
from .results import matched_spans
from .workspaces import Workspaces

# In nats. A further copy must also outscore the log of its flank's length, as chance gives that much.
_CLEARLY = 4.0
_SURE_PER_COLUMN = 0.2


def reverse_complemented(records: Records, alphabet: Alphabet) -> Records:
    """The same records in the same order, each as its reverse complement."""
    starts, stops = records.offsets[:-1], records.offsets[1:]
    mirrored = np.repeat(starts + stops - 1, stops - starts) - np.arange(len(records.codes))
    return replace(records, codes=alphabet.reverse_complement(records.codes)[::-1][mirrored])


class SuspectCheck:
    """Looks for a second copy of the domain, and for a better fit on the other strand.

    It scores by the best path without couplings, which costs a fraction of an alignment.
    """

    def __init__(self, model: FamilyModel, aligning: Workspaces) -> None:
        self._model, self._aligning, self._looking = model, aligning, aligning
        if (guide := model.hamiltonian.guide) is not None:
            odds = guide.fields - np.logaddexp.reduce(guide.fields.astype(np.float64), axis=0) + np.log(model.length)
            odds[:, -1] = 0
            chain = Hamiltonian(replace(guide, fields=as_scores(odds)), Couplings.none(odds.shape[1]))
            self._looking = Workspaces(replace(model, hamiltonian=chain), Settings(model.inference))

    def repeated(self, records: Records, paths: Paths) -> Flags:
        """Per record: whether one of its flanks holds a further copy of the domain."""
        (first, last), starts = matched_spans(paths.pointers), records.offsets[:-1]
        found = np.zeros(len(records), bool)
        for start, stop in (starts, starts + first - 1), (starts + last, records.offsets[1:]):
            (some,) = np.nonzero((stop - start >= max(self._model.length // 2, 5)) & (first > 0))
            scores = self._best_scores(records.codes, start[some], stop[some])
            found[some] |= scores > _CLEARLY + np.log((stop - start)[some])
        return found

    def reversed(self, records: Records, paths: Paths) -> Flags:
        """Per record: whether its reverse complement scores clearly higher."""
        found, lengths = np.zeros(len(records), bool), np.diff(records.offsets)
        sure = _CLEARLY + _SURE_PER_COLUMN * np.minimum(lengths, self._model.length)
        (some,) = np.nonzero((paths.free_entropy < sure) | (self._looking is not self._aligning))
        if not len(some):
            return found
        other = reverse_complemented(records, self._model.alphabet)
        bounds = records.offsets[some], records.offsets[some + 1]
        scores = self._best_scores(other.codes, *bounds)
        some, bounds = some[scores > 0], (bounds[0][scores > 0], bounds[1][scores > 0])
        for index in some[scores[scores > 0] > self._best_scores(records.codes, *bounds)].tolist():
            free_entropy = self._aligning.align(other.between(index, index + 1)).free_entropy[0]
            found[index] = free_entropy > max(paths.free_entropy[index], 0) + _CLEARLY
        return found

    def _best_scores(self, codes: Bytes, starts: Offsets, stops: Offsets) -> Doubles:
        return self._looking.for_this_thread().guide_scores(codes, starts, stops)
