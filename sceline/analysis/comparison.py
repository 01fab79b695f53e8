"""The paper's measures of how two alignments of the same sequences differ."""

import re
from collections import Counter, defaultdict

import numpy as np

from .._errors import ScelineError
from .._frozen import Frozen
from .._ndarrays import Ints
from .._notes import Notes, SequenceNote
from ..formats.rows import Rows
from ..formats.tsv import Table
from ..model.family import FamilyModel
from .energies import potts_energies

_COORDINATES = re.compile(r"(.+)/(\d{1,12})-(\d{1,12})")
# Stockholm numbers repeated names, and so do sampling and the ε scan.
_NUMBERING = re.compile(r"^(?:\d+|sample\d+|epsilon[\d.e+-]+)\|")
# Writers respell these.
_SPELLING = bytes.maketrans(b"UO", b"TX")


class _Row(Frozen):
    number: int
    name: str
    source: str  # the name without coordinates
    start: int | None  # the place of its first residue in the source, and the direction
    step: int
    letters: bytes
    pointers: Ints


def differences(reference: Ints, target: Ints, matched: tuple[Ints, Ints] | None = None) -> Table:
    """From (rows, columns) of residue positions. `matched` is 0 at the gaps, if the positions are not."""
    here, there = (table != 0 for table in matched or (reference, target))
    kinds = {"gap_plus": here & ~there, "gap_minus": ~here & there, "mismatch": here & there & (reference != target)}
    return {name: kind.mean(axis=1) for name, kind in {"hamming": np.any([*kinds.values()], axis=0), **kinds}.items()}


def compare(reference: Rows, target: Rows, model: FamilyModel | None, notes: Notes) -> Table:
    """A row for each row of the target that has a partner in the reference."""
    if (columns := reference.pointers.shape[1]) != target.pointers.shape[1]:
        raise ScelineError(
            f"the reference has {columns} match columns and the target {target.pointers.shape[1]}; "
            "if one is a model's seed, give that model"
        )
    pairs = _paired(_rows(reference), _rows(target), notes)
    if not pairs:
        raise ScelineError("no row of the target has the name and the residues of a row of the reference")
    ours, theirs, shifts = zip(*pairs, strict=True)
    here, there = (np.array([row.pointers for row in rows]) for rows in (ours, theirs))
    table = {"name": [target.records.names[row.number] for row in theirs]}
    table |= differences(here, there + np.array(shifts)[:, None], (here, there))
    if model:
        first, second = (
            potts_energies(model, rows)[[row.number for row in some]]
            for rows, some in ((reference, ours), (target, theirs))
        )
        return table | {"delta_e": (first - second) / columns}
    return table


def summary_of(table: Table) -> Table:
    """A table of one row, named `mean`, with the mean of each column of a comparison."""
    return {name: ["mean"] if name == "name" else column.mean(keepdims=True) for name, column in table.items()}


def _rows(rows: Rows) -> list[_Row]:
    found, letters, offsets = [], rows.letters().translate(_SPELLING), rows.records.offsets.tolist()
    for number, name in enumerate(rows.records.names):
        own, pointers = letters[offsets[number] : offsets[number + 1]], np.asarray(rows.pointers[number])
        if b"*" in own:  # which A2M drops
            pointers = np.cumsum([False, *(symbol != ord("*") for symbol in own)], dtype=np.int32)[pointers]
        name = _NUMBERING.sub("", name)
        found.append(_Row(number, name, *_place(name), own.replace(b"*", b""), pointers))
    return found


def _place(name: str) -> tuple[str, int | None, int]:
    """A hit in a subsequence has two pairs of coordinates."""
    if not (found := _COORDINATES.fullmatch(name)):
        return name, None, 1
    (source, start, step), first, last = _place(found[1]), int(found[2]), int(found[3])
    return source, (1 if start is None else start) + step * (first - 1), step * (1 if first <= last else -1)


def _paired(reference: list[_Row], target: list[_Row], notes: Notes) -> list[tuple[_Row, _Row, int]]:
    by_name, by_source = defaultdict(list), defaultdict(list)
    for row in reference:
        by_name[row.name].append(row)
        by_source[row.source].append(row)
    pairs, times = [], Counter[str]()
    for row in target:
        namesakes, pair = by_name.get(row.name), None
        if namesakes:  # repeated names are taken in their order
            pair = _best_partner([namesakes[times[row.name] % len(namesakes)]], row)
            times[row.name] += 1
        if pair := pair or _best_partner(namesakes or by_source.get(row.source, []), row):
            pairs.append(pair)
        else:
            notes.add(SequenceNote.ONLY_IN_TARGET, row.name)
    used = {partner.number for partner, _, _ in pairs}
    for row in reference:
        if row.number not in used:
            notes.add(SequenceNote.ONLY_IN_REFERENCE, row.name)
    return pairs


def _best_partner(candidates: list[_Row], row: _Row) -> tuple[_Row, _Row, int] | None:
    """Of several domains of one sequence, the one whose matched residues overlap this row's most."""
    fitting = [(other, row, shift) for other in candidates if (shift := _shift(other, row)) is not None]

    def overlap(pair: tuple[_Row, _Row, int]) -> int:
        here, there = pair[0].pointers[pair[0].pointers > 0], row.pointers[row.pointers > 0] + pair[2]
        return int(min(here[-1], there[-1]) - max(here[0], there[0])) if len(here) and len(there) else 0

    return max(fitting, key=overlap, default=None) if len(fitting) != 1 else fitting[0]


def _shift(reference: _Row, target: _Row) -> int | None:
    """What turns a position in the target's residues into one in the reference's, if they share a stretch."""
    ours, theirs = reference.letters, target.letters
    shifts = [((target.start or 1) - (reference.start or 1)) * target.step] * (target.step == reference.step)
    if target.name == reference.name or None in (target.start, reference.start):
        # Trimming leaves a name's coordinates as they were.
        middle = len(theirs) // 4
        shifts += [ours.find(theirs), -theirs.find(ours), ours.find(theirs[middle : len(theirs) - middle]) - middle]
    for shift in shifts:
        start, stop = max(shift, 0), min(len(ours), len(theirs) + shift)
        is_enough = 3 * (stop - start) >= min(len(ours), len(theirs))
        if is_enough and ours[start:stop] == theirs[start - shift : stop - shift]:
            return shift
    return None
