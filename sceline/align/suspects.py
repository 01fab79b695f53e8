"""Finds the sequences whose row could mislead: those with a further copy of the domain, or on the wrong strand."""

import math

from .._arrays import array_of
from .._frozen import replace
from ..engine.paths import Paths
from ..formats._codes import matched_spans
from ..formats.records import Records, as_records
from ..model.family import FamilyModel
from ..model.hamiltonian import Chain, Couplings, Hamiltonian
from .engine import Engine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import ByteBuffer

# The margin by which a further copy must outscore chance, and the other strand the given one.
_MIN_MARGIN_NATS = 4.0
# A sequence that scores that margin, plus this for each column that it could fill, is surely on the right strand.
_SURE_STRAND_NATS_PER_COLUMN = 0.2
# A flank is searched for a further copy if it has half the model's length, and at least so many residues.
_MIN_FLANK_RESIDUES = 5

# A record's index, and the start and stop of a part of it in the batch's codes. A plain tuple, as many are made.
Stretch = tuple[int, int, int]


class SuspectCheck:
    """Looks for a second copy of the domain, and for a better fit on the other strand.

    It screens by the score of the best path without couplings, which costs a fraction of an alignment.
    """

    def __init__(self, model: FamilyModel, engine: Engine) -> None:
        self._model = model
        self._engine = self._screen = engine
        guide = model.hamiltonian.guide
        # A model with a guide is a full Potts model. Its scores are not log-odds ratios, so it cannot screen itself.
        self._scores_are_log_odds = guide is None
        if guide is not None:
            uncoupled = Hamiltonian(_as_log_odds(guide), Couplings.none(model.alphabet.gap + 1))
            self._screen = Engine(replace(model, hamiltonian=uncoupled), "full beam")

    def have_further_copy(self, records: Records, paths: Paths) -> list[bool]:
        """Per record: whether one of its flanks holds a further copy of the domain."""
        has_copy = [False] * len(records)
        flanks = self._long_flanks(records, paths)
        for (index, start, stop), score in zip(flanks, self._screening_scores(records.codes, flanks), strict=True):
            chance_score = math.log(stop - start)  # a longer flank offers more places to match
            if score > _MIN_MARGIN_NATS + chance_score:
                has_copy[index] = True
        return has_copy

    def fit_other_strand_better(self, records: Records, paths: Paths) -> list[bool]:
        """Per record: whether its reverse complement scores clearly higher. Only the likely ones are aligned again."""
        is_better = [False] * len(records)
        scores = paths.free_entropy.tolist()
        doubtful = self._with_doubtful_strand(records, scores)
        if not doubtful:
            return is_better
        reverse = records.reverse_complemented(self._model.alphabet)
        reverse_screens = zip(doubtful, self._screening_scores(reverse.codes, doubtful), strict=True)
        promising = {stretch: score for stretch, score in reverse_screens if score > 0}
        forward_screens = self._screening_scores(records.codes, list(promising))
        for stretch, forward_screen in zip(promising, forward_screens, strict=True):
            if promising[stretch] > forward_screen:
                index, _, _ = stretch
                reverse_score = self._engine.align(reverse.between(index, index + 1)).free_entropy[0]
                is_better[index] = reverse_score > max(scores[index], 0) + _MIN_MARGIN_NATS
        return is_better

    def _long_flanks(self, records: Records, paths: Paths) -> list[Stretch]:
        """The stretches before each first match and after each last one that are long enough to hold a copy."""
        offsets = records.offsets.tolist()
        min_residues = max(self._model.length // 2, _MIN_FLANK_RESIDUES)
        first_matches, last_matches = matched_spans(paths.pointers)  # from 1; 0 for a row without a match
        flanks = []
        for index, (first, last) in enumerate(zip(first_matches, last_matches, strict=True)):
            start, stop = offsets[index], offsets[index + 1]
            if first - 1 >= min_residues:
                flanks.append((index, start, start + first - 1))
            if first > 0 and stop - start - last >= min_residues:
                flanks.append((index, start + last, stop))
        return flanks

    def _with_doubtful_strand(self, records: Records, scores: list[float]) -> list[Stretch]:
        """The whole of each record whose score, in nats, does not prove that it is on the right strand."""
        offsets = records.offsets.tolist()
        columns = self._model.length
        doubtful = []
        for index, length in enumerate(records.lengths()):
            sure_score = _MIN_MARGIN_NATS + _SURE_STRAND_NATS_PER_COLUMN * min(length, columns)
            if not self._scores_are_log_odds or scores[index] < sure_score:
                doubtful.append((index, offsets[index], offsets[index + 1]))
        return doubtful

    def _screening_scores(self, codes: ByteBuffer, stretches: list[Stretch]) -> list[float]:
        """The log-odds score of each stretch's best path without couplings, in nats."""
        return self._screen.guide_scores(as_records([codes[start:stop] for _, start, stop in stretches]))


def _as_log_odds(guide: Chain) -> Chain:
    """Convert a guide's fields from log-frequencies to log-odds against each residue's mean frequency. Gaps get 0."""
    fields = guide.fields.tolist()
    residues = range(guide.fields.shape[1] - 1)  # the gap is the last letter
    log_background = [_log_mean_exp([column[residue] for column in fields]) for residue in residues]
    log_odds = []
    for column in fields:
        log_odds += [column[residue] - log_background[residue] for residue in residues]
        log_odds.append(0.0)
    return replace(guide, fields=array_of(log_odds, "f", guide.fields.shape))


def _log_mean_exp(values: list[float]) -> float:
    largest = max(values)
    return largest + math.log(sum(math.exp(value - largest) for value in values) / len(values))
