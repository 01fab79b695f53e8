"""`sceline compare`: the paper's measures of how two alignments of the same sequences differ.

Each row of the target is first paired with a row of the reference. The two may hold different stretches of one
sequence, as a search hit and a whole sequence do, so the pairing also finds how their positions correspond.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from .._errors import ScelineError
from .._frozen import Frozen
from .._ndarrays import Flags, Ints
from .._notes import Notes, SequenceNote
from ..formats.rows import Rows
from ..formats.tsv import Table
from ..model.family import FamilyModel
from .energies import potts_energies

_NAME_WITH_COORDINATES = re.compile(r"(?P<name>.+)/(?P<first>\d{1,12})-(?P<last>\d{1,12})")
# Stockholm numbers repeated names with such a prefix, and so do sampling and the ε scan.
_NUMBERING_PREFIX = re.compile(r"^(?:\d+|sample\d+|epsilon[\d.e+-]+)\|")
# Writers respell these letters, so rows are compared in one spelling.
_COMMON_SPELLING = bytes.maketrans(b"UO", b"TX")
_MIN_SHARED_SHARE = 1 / 3  # of the shorter of two rows, for them to be of the same sequence


class _Row(Frozen):
    """One row of either alignment, in the form in which it is compared."""

    number: int  # its index in its alignment
    name: str  # without a numbering prefix
    sequence: str  # the name without coordinates
    start: int | None  # the position in that sequence of its first residue, from 1; None if it has no coordinates
    direction: int  # 1, or -1 on the reverse strand
    letters: bytes  # without any `*`
    pointers: Ints  # into `letters`


class _Pair(Frozen):
    """A row of the reference and one of the target that are of the same sequence."""

    reference: _Row
    target: _Row
    shift: int  # added to a position in the target's residues, it gives the position in the reference's


def compare(reference: Rows, target: Rows, model: FamilyModel | None, notes: Notes) -> Table:
    """The table of `sceline compare`, with a row for each row of the target that has a partner in the reference.

    With a model, it also has `delta_e`: the reference's Potts energy less the target's, in nats per column.
    """
    columns = reference.pointers.shape[1]
    if columns != target.pointers.shape[1]:
        raise ScelineError(
            f"the reference has {columns} match columns and the target {target.pointers.shape[1]}; "
            "if one is a model's seed, give that model"
        )
    pairs = _pair_rows(_comparable_rows(reference), _comparable_rows(target), notes)
    if not pairs:
        raise ScelineError("no row of the target has the name and the residues of a row of the reference")

    reference_pointers = np.array([pair.reference.pointers for pair in pairs])
    target_pointers = np.array([pair.target.pointers for pair in pairs])
    shifts = np.array([pair.shift for pair in pairs])
    is_same_residue = reference_pointers == target_pointers + shifts[:, None]
    table = {"name": [target.records.names[pair.target.number] for pair in pairs]}
    table |= _distances(reference_pointers != 0, target_pointers != 0, is_same_residue)
    if model:
        reference_energies = potts_energies(model, reference)[[pair.reference.number for pair in pairs]]
        target_energies = potts_energies(model, target)[[pair.target.number for pair in pairs]]
        return table | {"delta_e": (reference_energies - target_energies) / columns}
    return table


def column_means(table: Table) -> Table:
    """A table of one row, named `mean`, with the mean of each column of a comparison."""
    return {name: ["mean"] if name == "name" else column.mean(keepdims=True) for name, column in table.items()}


def _distances(reference_has_residue: Flags, target_has_residue: Flags, is_same_residue: Flags) -> Table:
    """For each row, the shares of its columns that differ in each way. The arguments are (rows, columns)."""
    gap_plus = reference_has_residue & ~target_has_residue
    gap_minus = ~reference_has_residue & target_has_residue
    mismatch = reference_has_residue & target_has_residue & ~is_same_residue
    return {
        "hamming": (gap_plus | gap_minus | mismatch).mean(axis=1),
        "gap_plus": gap_plus.mean(axis=1),
        "gap_minus": gap_minus.mean(axis=1),
        "mismatch": mismatch.mean(axis=1),
    }


def _comparable_rows(rows: Rows) -> list[_Row]:
    all_letters = rows.letters().translate(_COMMON_SPELLING)
    offsets = rows.records.offsets.tolist()
    comparable = []
    for number, full_name in enumerate(rows.records.names):
        letters = all_letters[offsets[number] : offsets[number + 1]]
        pointers = np.asarray(rows.pointers[number])
        if b"*" in letters:  # A2M drops it, so the other alignment may lack it
            is_kept = np.frombuffer(letters, np.uint8) != ord("*")
            new_pointer_by_old = np.append(0, np.cumsum(is_kept)).astype(np.int32)
            pointers = new_pointer_by_old[pointers]
            letters = letters.replace(b"*", b"")
        name = _NUMBERING_PREFIX.sub("", full_name)
        sequence, start, direction = _parse_coordinates(name)
        comparable.append(
            _Row(number, name, sequence, start=start, direction=direction, letters=letters, pointers=pointers)
        )
    return comparable


def _parse_coordinates(name: str) -> tuple[str, int | None, int]:
    """The `sequence`, `start` and `direction` of a _Row, from the `/from-to` at the end of its name.

    A hit in a subsequence has two pairs of coordinates, the second relative to the first.
    """
    match = _NAME_WITH_COORDINATES.fullmatch(name)
    if not match:
        return name, None, 1
    sequence, outer_start, outer_direction = _parse_coordinates(match["name"])
    if outer_start is None:
        outer_start = 1
    first, last = int(match["first"]), int(match["last"])
    start = outer_start + outer_direction * (first - 1)
    direction = outer_direction if first <= last else -outer_direction
    return sequence, start, direction


def _pair_rows(reference: list[_Row], target: list[_Row], notes: Notes) -> list[_Pair]:
    """Find each target row's partner: by its name, or else by that name without coordinates. The rest are noted."""
    by_name = defaultdict(list)
    by_sequence = defaultdict(list)
    for row in reference:
        by_name[row.name].append(row)
        by_sequence[row.sequence].append(row)

    pairs = []
    times_seen: Counter[str] = Counter()
    for row in target:
        if namesakes := by_name.get(row.name):
            # Rows of one name are paired in their order, if their residues allow it.
            next_namesake = namesakes[times_seen[row.name] % len(namesakes)]
            times_seen[row.name] += 1
            pair = _best_pair([next_namesake], row) or _best_pair(namesakes, row)
        else:
            pair = _best_pair(by_sequence.get(row.sequence, []), row)
        if pair:
            pairs.append(pair)
        else:
            notes.add(SequenceNote.ONLY_IN_TARGET, row.name)

    paired_numbers = {pair.reference.number for pair in pairs}
    for row in reference:
        if row.number not in paired_numbers:
            notes.add(SequenceNote.ONLY_IN_REFERENCE, row.name)
    return pairs


def _best_pair(candidates: list[_Row], target: _Row) -> _Pair | None:
    """Pair the target with the candidate that has its residues; of several domains, with the one that overlaps most."""
    pairs = []
    for candidate in candidates:
        shift = _find_shift(candidate, target)
        if shift is not None:
            pairs.append(_Pair(candidate, target, shift))
    if len(pairs) == 1:  # the usual case, which needs no overlap
        return pairs[0]
    return max(pairs, key=_overlap, default=None)


def _overlap(pair: _Pair) -> int:
    """By how many residues the two rows' matched stretches overlap. It is negative if they lie apart."""
    reference = pair.reference.pointers[pair.reference.pointers > 0]
    target = pair.target.pointers[pair.target.pointers > 0] + pair.shift
    if not len(reference) or not len(target):
        return 0
    return int(min(reference[-1], target[-1]) - max(reference[0], target[0]))


def _find_shift(reference: _Row, target: _Row) -> int | None:
    """The `shift` of a _Pair with which the two rows have the same letters where they overlap, if there is one."""
    min_shared = _MIN_SHARED_SHARE * min(len(reference.letters), len(target.letters))
    for shift in _possible_shifts(reference, target):
        start = max(shift, 0)
        stop = min(len(reference.letters), len(target.letters) + shift)
        if stop - start >= min_shared and reference.letters[start:stop] == target.letters[start - shift : stop - shift]:
            return shift
    return None


def _possible_shifts(reference: _Row, target: _Row) -> Iterator[int]:
    """The shift that the names' coordinates give, then those that the letters suggest. The caller checks each."""
    if target.direction == reference.direction:
        yield ((target.start or 1) - (reference.start or 1)) * target.direction
    # Trimming leaves a name's coordinates as they were, so equal ones say no more than missing ones.
    if target.name == reference.name or target.start is None or reference.start is None:
        yield reference.letters.find(target.letters)
        yield -target.letters.find(reference.letters)
        quarter = len(target.letters) // 4
        middle_half = target.letters[quarter : len(target.letters) - quarter]
        yield reference.letters.find(middle_half) - quarter
