"""The chain of a model: log-odds of residues, and of gaps, insertions and ends, from counts.

A profile HMM scales all its counts down to a few sequences, which blurs where the seed puts its gaps. Here
the residues are smoothed as much, but the steps are counted at the seed's effective size.
"""

import numpy as np

from ..._ndarrays import Doubles, Flags
from ...formats.profiles.profile import Profile
from ...model.hamiltonian import DD, DI, DM, II, MD, MI, MM, Chain, as_scores
from ...scores.constants import ChainConstants
from ..examples import Examples
from ..hmmer import substitutions

_NEARBY = np.array([1, 2, 4, 8, 0, 8, 4, 2, 1]) / 30
_MOST_BORROWED_ROWS = 20


def learn_chain(examples: Examples, tuned: ChainConstants, profile: Profile | None = None) -> Chain:
    """The bare chain, which scores/end_terms.py completes.

    `profile` adds what it knows, if it was built from other rows.
    """
    residues, steps = examples.counts, _step_counts(examples)
    if profile is not None:
        rows = min(profile.rows, _MOST_BORROWED_ROWS)
        residues, steps = residues + rows * np.asarray(profile.emissions), steps + rows * _expected_steps(profile)
    fields = np.log(_emissions(residues, examples, tuned) / examples.alphabet.background)
    fields[examples.masked] = 0
    begin = _ends(examples.inside, examples.step_weights, tuned)
    end = _ends(examples.inside[:, ::-1], examples.step_weights, tuned)[::-1]
    fields = np.pad(fields, ((0, 0), (0, 1)))  # the gap's
    return Chain(as_scores(fields), as_scores(_transitions(steps, tuned)), as_scores(begin), as_scores(end))


def _expected_steps(profile: Profile) -> Doubles:
    """How often one sequence takes each step, in the order of Chain.transitions."""
    transitions = np.asarray(profile.transitions)
    mm, mi, md, _, ii, dm, dd = transitions[1:-1].T
    matched, chance = np.empty(profile.length - 1), 1 - transitions[0, 2]
    for column in range(profile.length - 1):
        matched[column], chance = chance, chance * (1 - md[column]) + (1 - chance) * dm[column]
    steps = np.zeros((profile.length - 1, 7))
    steps[:, MM], steps[:, MD], steps[:, MI] = matched * mm, matched * md, matched * mi
    steps[:, DM], steps[:, DD] = (1 - matched) * dm, (1 - matched) * dd
    steps[:, II] = matched * mi * ii / (1 - ii).clip(1e-3)
    return steps


def _emissions(counts: Doubles, examples: Examples, tuned: ChainConstants) -> Doubles:
    rows = counts.sum(axis=1, keepdims=True)
    observed = (counts + 0.1 * np.asarray(examples.alphabet.background)) / (rows + 0.1)
    smoothed = tuned.smoothing + (1 - tuned.smoothing) * tuned.residue_rows / (rows + tuned.residue_rows)
    emissions: Doubles = (1 - smoothed) * observed + smoothed * observed @ substitutions(examples.alphabet)
    return emissions


def _step_counts(examples: Examples) -> Doubles:
    """(columns - 1, 7), in the order of Chain.transitions."""
    pointers, counts = examples.pointers, np.zeros((examples.length - 1, 7))
    before, after = pointers[:, :-1] > 0, pointers[:, 1:] > 0
    taken = examples.inside[:, :-1] & examples.inside[:, 1:]
    skipped = (pointers[:, 1:] - np.maximum.accumulate(pointers, axis=1)[:, :-1] - 1) * after
    steps = {
        MM: before & after & (skipped == 0),
        MD: before & ~after,
        MI: before & (skipped > 0),
        DM: ~before & after & (skipped == 0),
        DD: ~before & ~after,
        DI: ~before & (skipped > 0),
        II: (skipped - 1).clip(0),
    }
    for step, times in steps.items():
        counts[:, step] = np.einsum("r,rc->c", examples.step_weights, times * taken)
    return counts


def _transitions(counts: Doubles, tuned: ChainConstants) -> Doubles:
    if not len(counts):
        return counts
    edge = len(_NEARBY) // 2
    nearby = np.column_stack([np.convolve(step, _NEARBY)[edge:-edge] for step in counts.T])
    prior = tuned.open_rows * np.array([1 - tuned.gap_open - tuned.insert_open, tuned.gap_open, tuned.insert_open])
    from_match = (counts + tuned.spread * nearby)[:, [MM, MD, MI]] + prior
    closing = (1 - tuned.gap_extension) * np.array([1 - tuned.insert_after_gap, tuned.insert_after_gap])
    from_gap = counts[:, [DM, DD, DI]] + tuned.gap_rows * np.array([closing[0], tuned.gap_extension, closing[1]])
    extended = counts[:, II] + tuned.insert_rows * tuned.insert_extension
    closed = counts[:, MI] + counts[:, DI] + tuned.insert_rows

    steps = np.empty_like(counts)
    steps[:, [MM, MD, MI]] = from_match / from_match.sum(axis=1, keepdims=True)
    steps[:, [DM, DD, DI]] = from_gap / from_gap.sum(axis=1, keepdims=True)
    steps[:, II] = extended / (extended + closed)
    steps[:, [MI, DI]] *= 1 - steps[:, [II]]
    return tuned.step_scale * np.log(steps)


def _ends(inside: Flags, weights: Doubles, tuned: ChainConstants) -> Doubles:
    """From how often each column holds a row's first match."""
    counts = np.bincount(inside.argmax(axis=1), weights, inside.shape[1])
    prior = np.append(1, tuned.short_end * 0.5 ** np.arange(len(counts) - 1).clip(max=100))
    by_gaps = (counts + tuned.end_rows * prior) / (counts.sum() + tuned.end_rows)
    terms: Doubles = np.log(np.column_stack([by_gaps, by_gaps]))
    return terms
