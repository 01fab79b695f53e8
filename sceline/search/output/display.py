"""Our alignment of a domain, as the lines of the report."""

from functools import lru_cache

import numpy as np

from ...formats._row_text import posterior_symbols
from ...model.family import FamilyModel
from ..hits import Display, StrandDomain


@lru_cache(1)
def _agreements(model: FamilyModel) -> tuple[str, list[str]]:
    """Each column's best residue, and its mark for each code: that residue, + for one that it favours, or a blank."""
    alphabet, chain = model.alphabet, model.hamiltonian.guide or model.hamiltonian.chain
    fields, shares = np.asarray(chain.fields)[:, :-1], np.asarray(alphabet.shares)[:, :-1]
    best, lower = fields.argmax(axis=1), np.frombuffer(alphabet.decoding.lower(), np.uint8)
    marks = np.where(fields @ shares.T > 0, ord("+"), ord(" ")).astype(np.uint8)
    marks[np.arange(model.length), best] = lower[best]
    return lower[best].tobytes().decode(), [row.tobytes().decode() for row in marks]


def display_of(match: StrandDomain, model: FamilyModel) -> Display:
    """The consensus is the model's best residues."""
    best, marks = _agreements(model)
    codes, pointers = match.codes.tobytes(), match.pointers.tolist()
    letters = codes.translate(model.alphabet.decoding).decode()
    posteriors = posterior_symbols(match.posteriors).tobytes().decode()
    places, taken = [], 0  # four symbols each
    for column in range(*match.columns):
        if not pointers[column]:
            places.append(best[column] + " -.")
            continue
        residue = pointers[column] - 1
        if residue > taken:
            places += [f". {letters[k].lower()}{posteriors[k]}" for k in range(taken, residue)]
        places.append(f"{best[column]}{marks[column][codes[residue]]}{letters[residue]}{posteriors[residue]}")
        taken = residue + 1
    text = "".join(places)
    return Display(text[0::4], text[1::4], text[2::4], text[3::4])
