"""Matches another program's Potts parameters to a seed: which columns their sites are, and which letters."""

import numpy as np

from ..._errors import ScelineError
from ..._frozen import replace
from ..._ndarrays import Doubles, Offsets
from ...formats.dca_parameters import PottsFile
from ...formats.seeds.seed import Seed
from ...model.alphabet import Alphabet
from ...model.hamiltonian import as_scores
from ...model.potts import Potts
from ..column_rule import marked_columns
from .fitting import WeightedRows, pearson

# The correlation of the fields with the seed's log-frequencies. Fitted models reach 0.8 or so. Another family's
# parameters, or RNA letters in the wrong order, stay under 0.3.
_MIN_CORRELATION = 0.4
_FREQUENCY_FLOOR = 0.01  # so that the rarest letters do not decide that correlation
_MIN_COLUMNS_FOR_COMPOSITION = 4  # with fewer, taking off each letter's mean would leave little to correlate


def columns_of_sites(file: PottsFile, seed: Seed, match_columns: Offsets, hand: bool) -> Offsets:
    """The seed's columns that the file's sites stand for. `match_columns` are those that hmmbuild takes.

    They are the first of these that are as many as the sites: the upper case of plmc's focus row, the match columns,
    all columns, and those of the RF line. With `hand`, only the match columns will do.
    """
    sites = len(file.potts.fields)
    width = seed.codes.shape[1]
    candidates: list[Offsets | None]
    if hand:
        candidates = [match_columns]
    else:
        candidates = [_focus_columns(file, seed), match_columns, np.arange(width), marked_columns(seed)]
    for columns in candidates:
        if columns is not None and len(columns) == sites:
            return columns
    raise ScelineError(
        f"{file.label} has {sites} sites, but {seed.label} has {len(match_columns)} match columns of {width}: "
        "give the alignment that the parameters were learned from, or mark their columns in an RF line"
    )


def _focus_columns(file: PottsFile, seed: Seed) -> Offsets | None:
    """The upper-case columns of the seed's row that a plmc file has as its focus, if there is such a row."""
    if file.focus:
        for row in seed.rows:
            if "".join(filter(str.isupper, row)) == file.focus:
                return np.flatnonzero([symbol.isupper() for symbol in row])
    return None


def reorder_to_alphabet(
    file: PottsFile, given_order: str | None, alphabet: Alphabet, rows: WeightedRows
) -> tuple[Potts, str]:
    """The file's parameters with their letters in the alphabet's order, and the order that its states were found in.

    Of the possible orders, that one is taken with which the fields agree best with the seed's rows.
    """
    q = file.potts.fields.shape[1]
    potts_by_order = {}
    for order in _possible_orders(file, given_order, alphabet):
        if len(order) == q and (potts := _reordered(file.potts, order, alphabet, rows.frequencies)):
            potts_by_order[order] = potts
    if not potts_by_order:
        states = f"{q} states"
        if named_order := given_order or file.letters:
            states += f" ({named_order})"
        raise ScelineError(f"{file.label} has {states}, which are not the letters of the {alphabet.name} seed")

    correlations = {order: _field_correlation(potts, rows.frequencies) for order, potts in potts_by_order.items()}
    best = max(correlations, key=lambda order: correlations[order])
    if correlations[best] < _MIN_CORRELATION:
        raise ScelineError(
            f"{file.label} does not describe this seed: read as {best}, its fields have a correlation of only "
            f"{correlations[best]:.2f} with the seed's letters; check the family, the columns and the letter order"
        )
    return potts_by_order[best], best


def _possible_orders(file: PottsFile, given_order: str | None, alphabet: Alphabet) -> list[str]:
    """The order that the user gives or the file names, or else all those that other programs use."""
    if given_order and file.letters:
        raise ScelineError(f"{file.label} names its letters itself, so their order cannot be given")
    if given_order:
        lacks_gap = len(given_order) == file.potts.fields.shape[1] - 1 and "-" not in given_order
        return ["-" + given_order if lacks_gap else given_order]
    if file.letters:
        return [file.letters]
    residue_orders = [alphabet.residues]
    if alphabet.is_nucleic:
        u_or_t = alphabet.residues[-1]
        residue_orders.append(f"A{u_or_t}CG")
    return [order for residues in residue_orders for order in ("-" + residues, residues + "-", residues)]


def _reordered(potts: Potts, order: str, alphabet: Alphabet, frequencies: Doubles) -> Potts | None:
    """The parameters in the alphabet's order, or None if `order` is not its residues, with or without the gap."""
    codes = list(order.encode("ascii", "replace").translate(alphabet.encoding))
    if sorted(codes) not in (list(range(alphabet.gap)), list(range(alphabet.gap + 1))):
        return None
    potts = potts.reordered(np.argsort(codes).tolist())
    return potts if alphabet.gap in codes else _with_gap(potts, frequencies)


def _with_gap(potts: Potts, frequencies: Doubles) -> Potts:
    """Add the gap as a last letter. It is as likely as in the seed, and couples like the column's mean residue."""
    gap_frequencies = frequencies[:, -1]
    residue_frequencies = frequencies[:, :-1] / (1 - gap_frequencies[:, None])
    # A column's fields are its log-frequencies plus about this constant.
    offsets = ((potts.fields - np.log(residue_frequencies)) * residue_frequencies).sum(axis=1)
    fields = np.column_stack([potts.fields, offsets + np.log(gap_frequencies / (1 - gap_frequencies))])

    first = residue_frequencies[potts.pairs[:, 0]]
    second = residue_frequencies[potts.pairs[:, 1]]
    blocks = np.pad(potts.blocks, ((0, 0), (0, 1), (0, 1)))
    blocks[:, :-1, -1] = np.einsum("pab,pb->pa", potts.blocks, second)
    blocks[:, -1] = np.einsum("pab,pa->pb", blocks[:, :-1], first)
    return replace(potts, fields=as_scores(fields), blocks=blocks)


def _field_correlation(potts: Potts, frequencies: Doubles) -> float:
    """How well the mean fields follow the seed's letters, beyond what any family of that composition would."""
    mean_fields = potts.centred(frequencies).fields.astype(np.float64)
    log_frequencies = np.log(frequencies + _FREQUENCY_FLOOR)
    for table in mean_fields, log_frequencies:
        table -= table.mean(axis=1, keepdims=True)
        if len(table) >= _MIN_COLUMNS_FOR_COMPOSITION:
            table -= table.mean(axis=0)
    return pearson(mean_fields, log_frequencies)
