"""Infernal's bit score of a sequence that we have aligned: the scale of cmalign's table and of Rfam's cut-offs.

It is the covariance model's own Inside score, over the parses that lie within a few residues of our alignment. So it
takes linear time, and can only fall short of Infernal's. Residues beyond the best stretch cost nothing.
"""

import math
from collections.abc import Sequence
from itertools import pairwise, product

from .._arrays import array_of
from .._frozen import Frozen
from ..model.covariance import BASES, CovarianceModel
from ._inside import Inside
from .parse_tables import AMBIGUOUS, parse_tables

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import IntBuffer
    from ..formats.rows import Rows

_SLACK_RESIDUES = 4  # by which a parse may stray from our alignment
# Of a longer insert, so many residues at each end may be matched. The rest become one position, which never is.
_INSERT_END_RESIDUES = 12
_MAX_CUT_FLANK_RESIDUES = 10  # beyond our outermost match, in a sequence that is taken to be cut off there
FLANK_RESIDUES = _INSERT_END_RESIDUES + _SLACK_RESIDUES  # the most that a score reads beyond the outermost match
_TO_BASE_OR_AMBIGUOUS = bytes(code if code < BASES else AMBIGUOUS for code in range(256))


class BitScore(Frozen):
    """A score, and whether it takes the sequence to be cut off inside the RNA, at its 5' or its 3' end."""

    bits: float
    is_cut_at_start: bool = False
    is_cut_at_end: bool = False


class BitScorer:
    """Scores in Infernal's local or global mode, with or without truncation. Threads may share it."""

    def __init__(
        self,
        covariance: CovarianceModel,
        is_local: bool = True,
        allows_truncation: bool = True,
        is_search: bool = False,
    ) -> None:
        """With `is_search` the scores are cmsearch's, and otherwise cmalign's."""
        self._is_search = is_search
        self._header = covariance.header
        self._tables = parse_tables(covariance, is_local)
        self._allows_truncation = allows_truncation

    def scores(self, rows: Rows) -> list[BitScore]:
        """The score of each row."""
        sequences = (rows.records.sequence(index).tobytes() for index in range(len(rows)))
        return list(map(self.score, sequences, rows.pointers.tolist(), strict=True))

    def score(self, codes: bytes, pointers: Sequence[int], are_ends: tuple[bool, bool] = (True, True)) -> BitScore:
        """The score of one sequence with its pointers. `are_ends` is False on a side where it goes on."""
        matched = [column for column, pointer in enumerate(pointers) if pointer]
        if not matched:
            return BitScore(0.0)
        length = len(pointers)
        first, last = matched[0], matched[-1]
        # A side may be cut off if the sequence stops before the model could have ended.
        sides = zip(
            are_ends, (pointers[first] - 1, len(codes) - pointers[last]), (first, length - 1 - last), strict=True
        )
        may_be_cut = [
            self._allows_truncation and is_end and flank < lacking and flank <= _MAX_CUT_FLANK_RESIDUES
            for is_end, flank, lacking in sides
        ]
        codes = codes.translate(_TO_BASE_OR_AMBIGUOUS)
        short_codes, residues_before, short_pointers = _with_short_inserts(codes, pointers)

        found = []
        for is_cut in product(*({False, each} for each in may_be_cut)):
            # The residues beyond the outermost match of a side that is cut off fill the next columns.
            start = first - (pointers[first] - 1) if is_cut[0] else 0
            stop = last + 1 + len(codes) - pointers[last] if is_cut[1] else length
            bands = _bands(short_pointers, len(short_codes), start, stop)
            bits, low, high = Inside(self._tables, short_codes, residues_before, bands, (start, stop)).best_span()
            bits -= self._truncation_cost(length, cut_sides=sum(is_cut))
            found.append(BitScore(bits - self._bias(codes[low:high]) if self._is_search else bits, *is_cut))
        return max(found, key=lambda each: each.bits)

    def _truncation_cost(self, length: int, cut_sides: int) -> float:
        """The bits for choosing a fragment of the model. cmalign charges every sequence for two cut sides."""
        if self._allows_truncation and not self._is_search:
            cut_sides = 2
        return math.log2((1, length, length * (length + 1) / 2)[cut_sides])

    def _bias(self, codes: bytes) -> float:
        """Infernal's "null3": the log of 1 plus the odds that the bases are random, with their own composition."""
        counts = [codes.count(base) for base in range(BASES)]
        shares = zip(counts, self._header.background, strict=True)
        bits = sum(count * math.log2(count / sum(counts) / share) for count, share in shares if count)
        prior = self._header.composition_prior
        return max(bits + math.log2(2**-bits + prior), 0.0) if prior else 0.0


def _with_short_inserts(codes: bytes, pointers: Sequence[int]) -> tuple[bytes, IntBuffer, list[int]]:
    """The sequence with one position for the middle of each long insert, so that every band is narrow.

    Returns its codes, the number of residues before each position and after the last, and its pointers.
    """
    matches = [pointer for pointer in pointers if pointer]
    short_codes = bytearray(codes)
    residues_before = list(range(len(codes) + 1))
    for before, after in reversed(list(pairwise(matches))):
        start, stop = before + _INSERT_END_RESIDUES, after - 1 - _INSERT_END_RESIDUES
        if stop - start > 1:
            short_codes[start:stop] = [AMBIGUOUS]
            del residues_before[start + 1 : stop]
    if len(short_codes) < len(codes):
        position_of = {residues: position for position, residues in enumerate(residues_before)}
        pointers = [position_of[pointer] for pointer in pointers]
    return bytes(short_codes), array_of(residues_before, "i"), list(pointers)


def _bands(pointers: list[int], length: int, start: int, stop: int) -> IntBuffer:
    """(columns + 1, 2): the first and the last position at which a parse may cross each boundary between columns.

    The columns before `start`, and those from `stop` on, lie beyond the ends of a sequence that is cut off.
    """
    matches = [(column, pointer) for column, pointer in enumerate(pointers) if pointer]
    (first_column, first_pointer), (last_column, last_pointer) = matches[0], matches[-1]
    # The columns that our alignment leaves out at an end may yet take the residues there.
    before = first_pointer - 1 - min(first_column, _INSERT_END_RESIDUES)
    after = last_pointer + min(len(pointers) - 1 - last_column, _INSERT_END_RESIDUES)
    bands: list[int] = []
    for (column, pointer), (next_column, next_pointer) in pairwise(
        [(-1, before), *matches, (len(pointers), after + 1)]
    ):
        band = max(pointer - _SLACK_RESIDUES, 0), min(next_pointer - 1 + _SLACK_RESIDUES, length)
        bands += band * (next_column - column)
    if start > 0:
        bands[: 2 * (start + 1)] = [0, 0] * (start + 1)
    if stop < len(pointers):
        bands[2 * stop :] = [length, length] * (len(pointers) + 1 - stop)
    return array_of(bands, "i", (len(pointers) + 1, 2))
