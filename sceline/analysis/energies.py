"""The energy of given alignments, term by term, and their distance to a training set."""

import numpy as np

from .._ndarrays import Bytes, Doubles, Flags, Ints
from ..formats.rows import Rows
from ..formats.tsv import Table, stacked
from ..model.family import FamilyModel
from ..model.hamiltonian import DD, DI, DM, FLANKED, FLUSH, II, MD, MI, MM, Chain, Couplings

_VALUES_AT_ONCE = 2_000_000


def energy_table(model: FamilyModel, rows: Rows) -> Table:
    """The table of `sceline score`: each row's energy and its five terms, in nats.

    A row of gaps is no path, so its `ends` and its total are infinite.
    """
    hamiltonian, columns = model.hamiltonian.for_iteration(), np.arange(model.length)
    shares = np.asarray(model.alphabet.shares)
    given, centred = (np.asarray(each.chain.fields) @ shares.T for each in (model.hamiltonian, hamiltonian))
    couplings = hamiltonian.couplings
    per_row = len(couplings.pairs) + model.length * (1 if couplings.patterns is None else couplings.patterns.shape[2])
    tables = []
    for part in rows.in_parts(_VALUES_AT_ONCE // per_row + 1):
        pointers = np.asarray(part.pointers)
        codes, matched = _column_codes(part), pointers > 0
        inside = np.logical_or.accumulate(matched, 1) & np.logical_or.accumulate(matched[:, ::-1], 1)[:, ::-1]
        fields = given[columns, codes].sum(axis=1)
        coupled = (codes <= model.alphabet.gap) | (shares.max(axis=1) == 1)[codes]
        coupled &= inside | couplings.outer_gaps
        letters = shares.argmax(axis=1).astype(np.uint8)[codes]
        # An ambiguous letter's couplings are zero in the engine's gauge, and so must be here.
        potts = centred[columns, codes].sum(axis=1) + _coupling_scores(couplings, letters, coupled.astype(np.uint8))
        terms = {"fields": fields, "couplings": potts - fields}
        terms |= _chain_scores(hamiltonian.chain, pointers, np.diff(part.records.offsets).astype(np.int32), inside)
        energy = -np.sum(list(terms.values()), axis=0)
        totals = {"name": part.records.names, "energy": energy, "energy_density": energy / model.length}
        tables.append(totals | {name: -scores for name, scores in terms.items()})
    return stacked(tables)


def potts_energies(model: FamilyModel, rows: Rows) -> Doubles:
    """Each row's energy from the fields and couplings alone, in nats: what the paper compares."""
    table = energy_table(model, rows)
    energies: Doubles = table["fields"] + table["couplings"]
    return energies


def _column_codes(rows: Rows) -> Bytes:
    """(rows, columns), with the gap's code for a gap."""
    codes = np.append(rows.records.codes, np.uint8(rows.alphabet.gap))
    pointers, offsets = np.asarray(rows.pointers), np.asarray(rows.records.offsets)
    return codes[np.where(pointers > 0, pointers + offsets[:-1, None] - 1, -1)]


def _coupling_scores(couplings: Couplings, letters: Bytes, coupled: Bytes) -> Doubles:
    i, j = np.asarray(couplings.pairs).T
    blocks = np.asarray(couplings.blocks)
    values = blocks[np.arange(len(i)), letters[:, i], letters[:, j]] * (coupled[:, i] & coupled[:, j])
    scores: Doubles = values.sum(axis=1, dtype=np.float64)
    if couplings.patterns is not None:
        patterns = np.asarray(couplings.patterns)
        vectors = patterns[np.arange(letters.shape[1]), letters].astype(np.float64) * coupled[:, :, None]
        scores += (np.square(vectors.sum(axis=1)).sum(axis=1) - np.square(vectors).sum(axis=(1, 2))) / 2
    return scores


def _chain_scores(chain: Chain, pointers: Ints, lengths: Ints, inside: Flags) -> Table:
    matched, steps, rows = pointers > 0, np.asarray(chain.transitions, np.float64).T, np.arange(len(pointers))
    before, after, taken = matched[:, :-1], matched[:, 1:], inside[:, :-1] & inside[:, 1:]
    skipped = (pointers[:, 1:] - np.maximum.accumulate(pointers, axis=1)[:, :-1] - 1) * after * taken
    long_opening, long_extension = np.asarray(chain.second_piece()).T
    extension = np.maximum((skipped - 1) * steps[II], long_opening + (skipped - 1) * long_extension)
    insertions = (np.where(before, steps[MI], steps[DI]) + extension) * (skipped > 0)
    plain = np.where(after, np.where(before, steps[MM], steps[DM]), np.where(before, steps[MD], steps[DD]))
    first, last = matched.argmax(axis=1), pointers.argmax(axis=1)
    before_first = np.where(pointers[rows, first] > 1, FLANKED, FLUSH)
    after_last = np.where(pointers[rows, last] < lengths, FLANKED, FLUSH)
    ends = np.asarray(chain.begin)[first, before_first] + np.asarray(chain.end)[last, after_last]
    ends = ends - np.array([chain.length_cost(length) for length in lengths.tolist()])
    return {
        "insertions": insertions.sum(axis=1),
        "gaps": (plain * (taken & (skipped == 0))).sum(axis=1),
        "ends": np.where(matched.any(axis=1), ends, -np.inf),
    }


def nearest_table(rows: Rows, training: Rows) -> Table:
    """The share of columns whose letters differ from those of the nearest training row. The gap is a letter."""
    codes, known = _column_codes(rows), _column_codes(training)
    differences, nearest = np.empty((2, len(codes)), np.int64)
    for index, row in enumerate(codes):
        counts = np.count_nonzero(known != row, axis=1)
        nearest[index] = counts.argmin()
        differences[index] = counts[nearest[index]]
    return {"distance": differences / codes.shape[1], "nearest": [training.records.names[k] for k in nearest.tolist()]}
