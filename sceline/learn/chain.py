"""The chain of a model: log-odds of residues, and of gaps, insertions and ends, from counts.

A profile HMM scales all its counts down to a few sequences, which blurs where the seed puts its gaps. Here
the residues are smoothed as much, but the steps are counted at the seed's effective size.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Doubles, Flags
from ..formats.profile import Profile, background
from ..model.hamiltonian import DD, DI, DM, FLANKED, FLUSH, II, MD, MI, MM, Chain, as_scores
from .examples import Examples
from .hmmer import substitutions


@dataclass(frozen=True)
class Priors:
    """Each `_rows` is the weight of a prior, in rows. All were chosen on held-out rows of training seeds."""

    residue_rows: float
    smoothing: float  # the share of a column's distribution that stays smoothed however deep the seed is
    open_rows: float
    gap_open: float
    insert_open: float
    insert_rows: float
    step_scale: float
    # Shared among the columns. Starting or stopping inside the model is cheap only where the sequence ends.
    fragment: float
    partial: float = 0.02
    flank: float = 1 / 30
    end_rows: float = 10
    gap_rows: float = 2
    insert_extension: float = 1  # the mean number of residues after the first
    spread: float = 0.05  # how much the steps of nearby columns count


PROTEIN = Priors(
    residue_rows=80,
    smoothing=0.68,
    open_rows=1.25,
    gap_open=0.01,
    insert_open=0.02,
    insert_rows=0.5,
    step_scale=0.75,
    fragment=9,
)
NUCLEIC = replace(
    PROTEIN,
    residue_rows=4,
    smoothing=0.1,
    open_rows=5,
    insert_open=0.0025,
    insert_rows=1,
    step_scale=1,
    fragment=0.8,
)

_GAP_EXTENSION = 0.5
_INSERT_AFTER_GAP = 0.05
_SHORT_END = 0.02  # the prior of one outer gap; each further one halves it
_NEARBY = np.array([1, 2, 4, 8, 0, 8, 4, 2, 1]) / 30
_MOST_BORROWED_ROWS = 20


def learn_chain(examples: Examples, profile: Profile | None = None) -> Chain:
    """`profile` adds what it knows, for examples that it was not built from."""
    priors = NUCLEIC if examples.alphabet.is_nucleic else PROTEIN
    residues, steps = examples.counts, _step_counts(examples)
    if profile is not None:
        rows = min(profile.rows, _MOST_BORROWED_ROWS)
        residues, steps = residues + rows * profile.emissions, steps + rows * profile.expected_steps()
    fields = np.log(_emissions(residues, examples, priors) / background(examples.alphabet))
    fields[examples.masked] = 0
    begin = _ends(examples.inside, examples.step_weights, priors)
    end = _ends(examples.inside[:, ::-1], examples.step_weights, priors)[::-1]
    return Chain(*map(as_scores, (np.pad(fields, ((0, 0), (0, 1))), _transitions(steps, priors), begin, end)))


def _emissions(counts: Doubles, examples: Examples, priors: Priors) -> Doubles:
    rows = counts.sum(axis=1, keepdims=True)
    observed = (counts + 0.1 * background(examples.alphabet)) / (rows + 0.1)
    smoothed = priors.smoothing + (1 - priors.smoothing) * priors.residue_rows / (rows + priors.residue_rows)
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


def _transitions(counts: Doubles, priors: Priors) -> Doubles:
    if not len(counts):
        return counts
    edge = len(_NEARBY) // 2
    nearby = np.column_stack([np.convolve(step, _NEARBY)[edge:-edge] for step in counts.T])
    prior = priors.open_rows * np.array([1 - priors.gap_open - priors.insert_open, priors.gap_open, priors.insert_open])
    from_match = (counts + priors.spread * nearby)[:, [MM, MD, MI]] + prior
    closing = (1 - _GAP_EXTENSION) * np.array([1 - _INSERT_AFTER_GAP, _INSERT_AFTER_GAP])
    from_gap = counts[:, [DM, DD, DI]] + priors.gap_rows * np.array([closing[0], _GAP_EXTENSION, closing[1]])
    extended = counts[:, II] + priors.insert_rows * priors.insert_extension
    closed = counts[:, MI] + counts[:, DI] + priors.insert_rows

    steps = np.empty_like(counts)
    steps[:, [MM, MD, MI]] = from_match / from_match.sum(axis=1, keepdims=True)
    steps[:, [DM, DD, DI]] = from_gap / from_gap.sum(axis=1, keepdims=True)
    steps[:, II] = extended / (extended + closed)
    steps[:, [MI, DI]] *= 1 - steps[:, [II]]
    return priors.step_scale * np.log(steps)


def _ends(inside: Flags, weights: Doubles, priors: Priors) -> Doubles:
    """From how often each column holds a row's first match."""
    counts = np.bincount(inside.argmax(axis=1), weights, inside.shape[1])
    prior = np.append(1, _SHORT_END * 0.5 ** np.arange(len(counts) - 1).clip(max=100))
    return end_terms((counts + priors.end_rows * prior) / (counts.sum() + priors.end_rows), priors)


def end_terms(by_gaps: Doubles, priors: Priors) -> Doubles:
    """From the probability of reaching each column through nothing but gaps."""
    ends = np.empty((len(by_gaps), 2))
    # In a model of a few columns, a share of the prior would outweigh the whole model's own ends.
    columns = max(len(by_gaps), 30)
    ends[:, FLUSH] = by_gaps + priors.fragment / columns
    ends[:, FLANKED] = (by_gaps + priors.partial / columns) * priors.flank
    return np.log(ends)
