"""`sceline score`: the energy of given alignments, term by term, and their distance to a training set."""

import numpy as np

from .._ndarrays import Bytes, Doubles, Flags, Ints
from ..formats.pointers import between_outer_matches
from ..formats.rows import Rows
from ..formats.tsv import Table, concatenate_tables
from ..model.alphabet import Alphabet
from ..model.family import AnyModel
from ..model.hamiltonian import DD, DI, DM, FLANKED, FLUSH, II, MD, MI, MM, Chain, Couplings

_VALUES_AT_ONCE = 2_000_000  # in a temporary table


def energy_table(model: AnyModel, rows: Rows) -> Table:
    """The table of `sceline score`: each row's energy and its five terms, in nats. An energy is minus a score.

    A row of gaps is no path, so its `ends` and its total are infinite.
    """
    # An ambiguous letter has no couplings in the engine's gauge, so the sum of fields and couplings is taken in that
    # one. What is reported as `fields` is in the gauge of the model's file, and `couplings` is the rest.
    hamiltonian = model.hamiltonian.with_centred_couplings()
    couplings = hamiltonian.couplings
    stored_fields = _fields_by_code(model.hamiltonian.chain, model.alphabet)
    engine_fields = _fields_by_code(hamiltonian.chain, model.alphabet)
    columns = np.arange(model.length)
    values_per_column = 1 if couplings.patterns is None else couplings.patterns.shape[2]
    values_per_row = len(couplings.pairs) + model.length * values_per_column

    tables = []
    for part in rows.in_parts(_VALUES_AT_ONCE // values_per_row + 1):
        pointers = np.asarray(part.pointers)
        lengths = np.diff(part.records.offsets).astype(np.int32)
        codes = np.asarray(part.match_codes())
        inside = between_outer_matches(pointers)
        fields = stored_fields[columns, codes].sum(axis=1)
        potts = engine_fields[columns, codes].sum(axis=1) + _coupling_scores(couplings, model.alphabet, codes, inside)
        insertions, gaps = _step_scores(hamiltonian.chain, pointers, inside)
        scores = {
            "fields": fields,
            "couplings": potts - fields,
            "insertions": insertions,
            "gaps": gaps,
            "ends": _end_scores(hamiltonian.chain, pointers, lengths),
        }
        energy = -np.sum(list(scores.values()), axis=0)
        totals = {"name": part.records.names, "energy": energy, "energy_density": energy / model.length}
        tables.append(totals | {term: -score for term, score in scores.items()})
    return concatenate_tables(tables)


def potts_energies(model: AnyModel, rows: Rows) -> Doubles:
    """Each row's energy from the fields and couplings alone, in nats: what the paper compares."""
    table = energy_table(model, rows)
    energies: Doubles = table["fields"] + table["couplings"]
    return energies


def nearest_table(rows: Rows, training: Rows) -> Table:
    """For each row, the name of the nearest training row, and the share of columns in which their letters differ.

    The gap counts as a letter.
    """
    codes = np.asarray(rows.match_codes())
    training_codes = np.asarray(training.match_codes())
    nearest = np.empty(len(codes), np.int64)
    differences = np.empty(len(codes), np.int64)
    for index, row in enumerate(codes):
        counts = np.count_nonzero(training_codes != row, axis=1)
        nearest[index] = counts.argmin()
        differences[index] = counts[nearest[index]]
    return {"distance": differences / codes.shape[1], "nearest": [training.records.names[k] for k in nearest.tolist()]}


def _fields_by_code(chain: Chain, alphabet: Alphabet) -> Doubles:
    """(columns, codes): the field of each symbol. That of an ambiguous one is the mean over what it may stand for."""
    fields: Doubles = np.asarray(chain.fields) @ np.asarray(alphabet.shares).T
    return fields


def _coupling_scores(couplings: Couplings, alphabet: Alphabet, codes: Bytes, inside: Flags) -> Doubles:
    """Each row's sum of J over all pairs of columns. Only symbols that stand for a single letter are coupled."""
    shares = np.asarray(alphabet.shares)
    letters = shares.argmax(axis=1).astype(np.uint8)[codes]
    is_coupled = (codes <= alphabet.gap) | (shares.max(axis=1) == 1)[codes]
    if not couplings.outer_gaps:
        is_coupled &= inside

    i, j = np.asarray(couplings.pairs).T
    pair_scores = np.asarray(couplings.blocks)[np.arange(len(i)), letters[:, i], letters[:, j]]
    scores: Doubles = np.where(is_coupled[:, i] & is_coupled[:, j], pair_scores, 0).sum(axis=1, dtype=np.float64)
    if couplings.patterns is not None:
        vectors = np.asarray(couplings.patterns)[np.arange(letters.shape[1]), letters].astype(np.float64)
        vectors[~is_coupled] = 0
        # The sum of the dot products over i < j is half of the square of the sum, less the sum of the squares.
        scores += (np.square(vectors.sum(axis=1)).sum(axis=1) - np.square(vectors).sum(axis=(1, 2))) / 2
    return scores


def _step_scores(chain: Chain, pointers: Ints, inside: Flags) -> tuple[Doubles, Doubles]:
    """Each row's score from the steps that skip residues, and that from the other steps between its outer matches."""
    steps = np.asarray(chain.transitions, np.float64).T
    from_match = pointers[:, :-1] > 0
    into_match = pointers[:, 1:] > 0
    is_inside = inside[:, :-1] & inside[:, 1:]
    last_matched = np.maximum.accumulate(pointers, axis=1)[:, :-1]
    inserted = np.where(into_match & is_inside, pointers[:, 1:] - last_matched - 1, 0)  # the residues that a step skips

    long_opening, long_extension = np.asarray(chain.long_insertion_scores()).T
    opening = np.where(from_match, steps[MI], steps[DI])
    extension = np.maximum((inserted - 1) * steps[II], long_opening + (inserted - 1) * long_extension)
    insertion_scores = np.where(inserted > 0, opening + extension, 0)

    into_match_scores = np.where(from_match, steps[MM], steps[DM])
    into_gap_scores = np.where(from_match, steps[MD], steps[DD])
    other_scores = np.where(is_inside & (inserted == 0), np.where(into_match, into_match_scores, into_gap_scores), 0)
    return insertion_scores.sum(axis=1), other_scores.sum(axis=1)


def _end_scores(chain: Chain, pointers: Ints, lengths: Ints) -> Doubles:
    """Each row's two end terms, less what its length costs; minus infinity for a row without a match."""
    rows = np.arange(len(pointers))
    matched = pointers > 0
    first_column = matched.argmax(axis=1)
    last_column = pointers.argmax(axis=1)
    begin_kind = np.where(pointers[rows, first_column] > 1, FLANKED, FLUSH)
    end_kind = np.where(pointers[rows, last_column] < lengths, FLANKED, FLUSH)
    end_terms = np.asarray(chain.begin)[first_column, begin_kind] + np.asarray(chain.end)[last_column, end_kind]
    length_costs = np.array([chain.length_cost(length) for length in lengths.tolist()])
    return np.asarray(np.where(matched.any(axis=1), end_terms - length_costs, -np.inf))
