"""Finds the sequences whose one row misleads: those with a further copy, and those on the wrong strand."""

from __future__ import annotations

import math

from .._arrays import array_of
from .._frozen import replace
from ..engine.interface import Paths, Settings
from ..formats._codes import matched_spans
from ..formats.records import Records
from ..model.family import FamilyModel
from ..model.hamiltonian import Chain, Couplings, Hamiltonian
from .workspaces import Workspaces

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import ByteBuffer

# In nats. A further copy must also outscore the log of its flank's length, as chance gives that much.
_CLEARLY = 4.0
_SURE_PER_COLUMN = 0.2

Stretch = tuple[int, int, int]  # a record's index, and a range of the batch's codes


def _as_log_odds(guide: Chain) -> Chain:
    """A guide whose fields are log-frequencies, with each letter's set against its mean over the columns."""
    fields = guide.fields.tolist()
    means = []
    for scores in zip(*fields, strict=True):
        top = max(scores)
        means.append(top + math.log(sum(math.exp(score - top) for score in scores) / len(fields)))
    odds = [score - mean for row in fields for score, mean in zip(row, [*means[:-1], row[-1]], strict=True)]
    return replace(guide, fields=array_of(odds, "f", guide.fields.shape))


class SuspectCheck:
    """Looks for a second copy of the domain, and for a better fit on the other strand.

    It scores by the best path without couplings, which costs a fraction of an alignment.
    """

    def __init__(self, model: FamilyModel, aligning: Workspaces) -> None:
        self._model, self._aligning, self._looking = model, aligning, aligning
        if (guide := model.hamiltonian.guide) is not None:
            chain = Hamiltonian(_as_log_odds(guide), Couplings.none(model.alphabet.gap + 1))
            self._looking = Workspaces(replace(model, hamiltonian=chain), Settings(model.inference))

    def repeated(self, records: Records, paths: Paths) -> list[bool]:
        """Per record: whether one of its flanks holds a further copy of the domain."""
        offsets, shortest = records.offsets.tolist(), max(self._model.length // 2, 5)
        flanks = []
        for index, (first, last) in enumerate(zip(*matched_spans(paths.pointers), strict=True)):
            start, stop = offsets[index], offsets[index + 1]
            if first > shortest:
                flanks.append((index, start, start + first - 1))
            if first and stop - start - last >= shortest:
                flanks.append((index, start + last, stop))
        found = [False] * len(records)
        for (index, start, stop), score in self._scored(records.codes, flanks):
            found[index] |= score > _CLEARLY + math.log(stop - start)
        return found

    def reversed(self, records: Records, paths: Paths) -> list[bool]:
        """Per record: whether its reverse complement scores clearly higher."""
        found, offsets, scores = [False] * len(records), records.offsets.tolist(), paths.free_entropy.tolist()
        is_log_odds, columns = self._looking is self._aligning, self._model.length
        doubtful = [
            (index, offsets[index], offsets[index + 1])
            for index, length in enumerate(records.lengths())
            if not is_log_odds or scores[index] < _CLEARLY + _SURE_PER_COLUMN * min(length, columns)
        ]
        if not doubtful:
            return found
        other = records.reverse_complemented(self._model.alphabet)
        promising = {stretch: score for stretch, score in self._scored(other.codes, doubtful) if score > 0}
        for stretch, own_score in self._scored(records.codes, list(promising)):
            if promising[stretch] > own_score:
                index = stretch[0]
                free_entropy = self._aligning.align(other.between(index, index + 1)).free_entropy[0]
                found[index] = free_entropy > max(scores[index], 0) + _CLEARLY
        return found

    def _scored(self, codes: ByteBuffer, stretches: list[Stretch]) -> list[tuple[Stretch, float]]:
        if not stretches:
            return []
        _, starts, stops = (array_of(values, "q") for values in zip(*stretches, strict=True))
        scores = self._looking.for_this_thread().guide_scores(codes, starts, stops)
        return list(zip(stretches, scores.tolist(), strict=True))
