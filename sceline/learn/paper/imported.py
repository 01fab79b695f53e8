"""Fits another program's Potts parameters to a seed: which columns, and which letters."""

import numpy as np

from ..._errors import ScelineError
from ..._frozen import replace
from ..._ndarrays import Doubles, Offsets
from ...formats.dca_parameters import PottsFile
from ...formats.seeds.seed import Seed
from ...model.alphabet import Alphabet
from ...model.hamiltonian import as_scores
from ...model.potts import Potts
from .fitting import WeightedRows, pearson

# Fitted models reach 0.8 or so. Another family's parameters, or RNA letters in the wrong order, stay under 0.3.
_LEAST_AGREEMENT = 0.4


def columns_for(file: PottsFile, seed: Seed, usual: Offsets, hand: bool) -> Offsets:
    """The seed's columns that the file's sites stand for. `usual` are those that hmmbuild takes."""
    length, choices = len(file.potts.fields), [usual]
    if not hand:
        choices += [np.arange(seed.codes.shape[1]), np.flatnonzero([mark not in "-._~" for mark in seed.reference])]
        for row in seed.rows if file.focus else []:
            if "".join(filter(str.isupper, row)) == file.focus:
                choices.insert(0, np.flatnonzero([symbol.isupper() for symbol in row]))
                break
    for columns in choices:
        if len(columns) == length:
            return columns
    raise ScelineError(
        f"{file.label} has {length} sites, but {seed.label} has {len(usual)} match columns of {seed.codes.shape[1]}: "
        "give the alignment that the parameters were learned from, or mark their columns in an RF line"
    )


def in_our_letters(file: PottsFile, given: str | None, alphabet: Alphabet, rows: WeightedRows) -> tuple[Potts, str]:
    """The parameters, and the order that the file's states were found to have."""
    q = file.potts.fields.shape[1]
    if given and file.letters:
        raise ScelineError(f"{file.label} names its letters itself, so their order cannot be given")
    if given:
        orders = ["-" + given if len(given) == q - 1 and "-" not in given else given]
    elif file.letters:
        orders = [file.letters]
    else:
        residues = [alphabet.residues, *(["A" + alphabet.residues[3] + "CG"] * alphabet.is_nucleic)]
        orders = [order for each in residues for order in ("-" + each, each + "-", each)]
    fits = {order: _reordered(file.potts, order, alphabet, rows.frequencies) for order in orders if len(order) == q}
    agreements = {order: _agreement(potts, rows.frequencies) for order, potts in fits.items() if potts}
    if not agreements:
        states = f"{q} states" + f" ({given or file.letters})" * bool(given or file.letters)
        raise ScelineError(f"{file.label} has {states}, which are not the letters of the {alphabet.name} seed")
    best = max(agreements, key=agreements.__getitem__)
    if agreements[best] < _LEAST_AGREEMENT:
        raise ScelineError(
            f"{file.label} does not describe this seed: read as {best}, its fields have a correlation of only "
            f"{agreements[best]:.2f} with the seed's letters; check the family, the columns and the letter order"
        )
    potts = fits[best]
    assert potts
    return potts, best


def _reordered(potts: Potts, order: str, alphabet: Alphabet, frequencies: Doubles) -> Potts | None:
    codes = list(order.encode("ascii", "replace").translate(alphabet.encoding))
    if sorted(codes) not in (list(range(alphabet.gap)), list(range(alphabet.gap + 1))):
        return None
    potts = potts.reordered(np.argsort(codes).tolist())
    return potts if len(codes) > alphabet.gap else _with_gap(potts, frequencies)


def _with_gap(potts: Potts, frequencies: Doubles) -> Potts:
    """To other columns a gap looks like the column's mean residue, and it is as likely as in the seed."""
    gaps = frequencies[:, -1]
    residues = frequencies[:, :-1] / (1 - gaps[:, None])
    typical = ((potts.fields - np.log(residues)) * residues).sum(axis=1)
    first, second = (residues[columns] for columns in potts.pairs.T)
    blocks = np.pad(potts.blocks, ((0, 0), (0, 1), (0, 1)))
    blocks[:, :-1, -1] = np.einsum("pab,pb->pa", potts.blocks, second)
    blocks[:, -1] = np.einsum("pab,pa->pb", blocks[:, :-1], first)
    fields = np.column_stack([potts.fields, typical + np.log(gaps / (1 - gaps))])
    return replace(potts, fields=as_scores(fields), blocks=blocks)


def _agreement(potts: Potts, frequencies: Doubles) -> float:
    """How well the mean fields follow the seed's letters, beyond what any family of that composition would."""

    def specific(table: Doubles) -> Doubles:
        table -= table.mean(axis=1, keepdims=True)
        table -= table.mean(axis=0) * (len(table) > 3)
        return table

    mean_fields = potts.centred(frequencies).fields.astype(np.float64)
    return pearson(specific(mean_fields), specific(np.log(frequencies + 0.01)))
