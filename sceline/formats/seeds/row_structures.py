"""Makes a seed's SS_cons line from the dots and brackets under its rows."""

from collections import Counter
from collections.abc import Sequence

from ..._errors import ScelineError
from ..records import Record
from ..wuss import Pair, annotated_pairs, structure_line


def without_unfolded_structures(records: list[Record], rows: list[str]) -> list[str]:
    """The rows, less any structure of only dots. Its record passes for a row twice as long as the others."""
    widths = {len(row) for record, row in zip(records, rows, strict=True) if record.structure}
    if len(widths) != 1:
        return rows
    [width] = widths
    return [row[:width] if row[width:] == "." * width else row for row in rows]


def consensus_structure(records: list[Record], rows: list[str], label: str) -> str:
    """SS_cons for the records, whose aligned `rows` may have other dots than they do. It is empty if it has no pairs.

    Only the rows with a structure count. Two columns pair if they do in over half of those that occupy either.
    """
    votes: Counter[Pair] = Counter()
    occupancy: Counter[int] = Counter()
    openers: dict[Pair, str] = {}
    for record, row in zip(records, rows, strict=True):
        if not record.structure:
            continue
        columns = _columns_of_marks(record, row, label)
        try:
            places = annotated_pairs(record.structure, range(len(columns)))
        except ScelineError:
            raise ScelineError(f"{label}: a bracket under {record.name} has no partner") from None
        occupied = {column for column, symbol in enumerate(row) if symbol.isalpha()}
        for i, j in places:
            if min(pair := (columns[i], columns[j])) >= 0:
                votes[pair] += 1
                openers.setdefault(pair, record.structure[i])
                occupied.update(pair)  # a consensus under one row also pairs that row's gaps
        occupancy.update(occupied)
    pairs = [(i, j) for (i, j), count in votes.most_common() if 2 * count > max(occupancy[i], occupancy[j])]
    # Where pairs cross, the later ones become the pseudoknot.
    pairs.sort(key=lambda pair: (openers[pair].isalpha(), openers[pair] != "("))
    return structure_line(pairs, len(rows[0])) if pairs else ""


def _columns_of_marks(record: Record, row: str, label: str) -> Sequence[int]:
    """The column of the aligned row for each mark of the record's structure, or -1 under a dot that is gone."""
    given = "".join(record.letters.split())
    if len(record.structure) == len(given):
        if given == row:
            return range(len(row))
        others = (column for column, symbol in enumerate(row) if symbol != ".")  # A2M was padded anew
        return [-1 if symbol == "." else next(others) for symbol in given]
    residues = [column for column, symbol in enumerate(row) if symbol.isalpha()]
    if len(record.structure) != len(residues):
        sizes = f"{len(record.structure)} symbols, but its row has {len(given)}"
        raise ScelineError(f"{label}: the structure under {record.name} has {sizes}")
    return residues
