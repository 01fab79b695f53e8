"""Our alignment of a domain, as the lines of the report."""

from functools import lru_cache

import numpy as np

from ..formats._row_text import posterior_symbols
from ..model.family import FamilyModel
from .matches import Display, StrandDomain

_LINES = 4  # consensus, agreement, target and posteriors


@lru_cache(maxsize=1)
def _consensus_and_marks(model: FamilyModel) -> tuple[str, list[str]]:
    """The best residue of each column, and each column's marks for the line of agreement.

    `marks[column][code]` is the letter if that is the best residue, + if the column favours it, and else a blank.
    """
    chain = model.hamiltonian.guide or model.hamiltonian.chain
    # Both without the gap, which is the last letter.
    fields = np.asarray(chain.fields)[:, :-1]
    shares = np.asarray(model.alphabet.shares)[:, :-1]
    best_codes = fields.argmax(axis=1)
    consensus = np.frombuffer(model.alphabet.decoding.lower(), np.uint8)[best_codes]
    marks = np.where(fields @ shares.T > 0, ord("+"), ord(" ")).astype(np.uint8)
    marks[np.arange(model.length), best_codes] = consensus
    return consensus.tobytes().decode(), [row.tobytes().decode() for row in marks]


def display_of(alignment: StrandDomain, model: FamilyModel | None) -> Display:
    """The lines that show a domain's alignment to the model, whose best residues are the consensus."""
    assert model
    consensus, marks = _consensus_and_marks(model)
    codes = alignment.codes.tobytes()
    pointers = alignment.pointers.tolist()
    letters = codes.translate(model.alphabet.decoding).decode()
    posteriors = posterior_symbols(alignment.posteriors).tobytes().decode()
    positions = []  # for each position of the display, its symbol in each of the lines
    next_residue = 0
    for column in range(*alignment.columns):
        if not pointers[column]:
            positions.append(f"{consensus[column]} -.")
            continue
        residue = pointers[column] - 1
        if residue > next_residue:  # an insertion
            positions += [f". {letters[k].lower()}{posteriors[k]}" for k in range(next_residue, residue)]
        positions.append(f"{consensus[column]}{marks[column][codes[residue]]}{letters[residue]}{posteriors[residue]}")
        next_residue = residue + 1
    text = "".join(positions)
    return Display(
        consensus=text[0::_LINES], agreement=text[1::_LINES], target=text[2::_LINES], posteriors=text[3::_LINES]
    )
