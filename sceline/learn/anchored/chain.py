"""Learns the chain of a model from counts: the scores of residues, gaps, insertions and ends, without couplings.

A profile HMM scales all its counts down to a few sequences, which blurs where the seed puts its gaps. Here
the residues are smoothed as much, but the steps are counted at the seed's effective size.
"""

import numpy as np

from ..._ndarrays import Doubles, Flags
from ...formats.profiles.profile import Profile
from ...model.alphabet import Alphabet
from ...model.hamiltonian import DD, DI, DM, II, MD, MI, MM, Chain, as_scores
from ...scores.constants import ChainConstants
from ..examples import Examples
from ..hmmer import substitutions

_STEP_KINDS = len((MM, MD, MI, DM, DD, DI, II))
# How much the steps of the columns on either side count towards those of the middle one. The weights add up to 1.
_NEARBY_WEIGHTS = np.array([1, 2, 4, 8, 0, 8, 4, 2, 1]) / 30
_MAX_PROFILE_ROWS = 20  # the weight of a given profile, which is otherwise the number of rows that it was built from
_BACKGROUND_PSEUDOCOUNT_ROWS = 0.1  # so that a column without residues has frequencies too
_MIN_INSERT_STOP_PROBABILITY = 1e-3  # of a profile's insertion, which bounds its expected length
# Each outer gap after the first halves the prior of an end, up to so many times.
_MAX_END_HALVINGS = 100


def learn_chain(examples: Examples, tuned: ChainConstants, profile: Profile | None = None) -> Chain:
    """The bare chain of the examples, which scores/end_terms.py completes.

    A `profile` that was built from other rows adds its probabilities as pseudocounts.
    """
    residue_counts = examples.counts
    step_counts = _step_counts(examples)
    if profile is not None:
        rows = min(profile.rows, _MAX_PROFILE_ROWS)
        residue_counts = residue_counts + rows * np.asarray(profile.emissions)
        step_counts = step_counts + rows * _expected_step_counts(profile)
    fields = np.log(_emissions(residue_counts, examples.alphabet, tuned) / examples.alphabet.background)
    fields[examples.masked] = 0
    fields = np.pad(fields, ((0, 0), (0, 1)))  # the gap's field is 0, as the steps price the gaps
    transitions = _transition_scores(step_counts, tuned)
    begin = _first_match_scores(examples.inside, examples.step_weights, tuned)
    end = _first_match_scores(examples.inside[:, ::-1], examples.step_weights, tuned)[::-1]
    return Chain(as_scores(fields), as_scores(transitions), as_scores(begin), as_scores(end))


def _emissions(counts: Doubles, alphabet: Alphabet, tuned: ChainConstants) -> Doubles:
    """(columns, residues): the observed frequencies, mixed with what substitutions would make of them.

    The fewer rows a column has, the larger is the share of the second.
    """
    rows = counts.sum(axis=1, keepdims=True)
    pseudocounts = _BACKGROUND_PSEUDOCOUNT_ROWS * np.asarray(alphabet.background)
    observed = (counts + pseudocounts) / (rows + _BACKGROUND_PSEUDOCOUNT_ROWS)
    share = tuned.smoothing + (1 - tuned.smoothing) * tuned.residue_rows / (rows + tuned.residue_rows)
    emissions: Doubles = (1 - share) * observed + share * observed @ substitutions(alphabet)
    return emissions


def _step_counts(examples: Examples) -> Doubles:
    """(columns - 1, 7): how often the weighted rows take each step, in the order of Chain.transitions."""
    pointers = examples.pointers
    from_match = pointers[:, :-1] > 0
    into_match = pointers[:, 1:] > 0
    is_inside = examples.inside[:, :-1] & examples.inside[:, 1:]
    last_matched = np.maximum.accumulate(pointers, axis=1)[:, :-1]
    inserted = np.where(into_match, pointers[:, 1:] - last_matched - 1, 0)  # the residues that a step skips
    times_by_step = {
        MM: from_match & into_match & (inserted == 0),
        MD: from_match & ~into_match,
        MI: from_match & (inserted > 0),
        DM: ~from_match & into_match & (inserted == 0),
        DD: ~from_match & ~into_match,
        DI: ~from_match & (inserted > 0),
        II: (inserted - 1).clip(0),
    }
    counts = np.zeros((examples.length - 1, _STEP_KINDS))
    for step, times in times_by_step.items():
        counts[:, step] = np.einsum("r,rc->c", examples.step_weights, np.where(is_inside, times, 0))
    return counts


def _expected_step_counts(profile: Profile) -> Doubles:
    """(columns - 1, 7): how often one sequence from the profile takes each step, in the order of Chain.transitions."""
    transitions = np.asarray(profile.transitions)
    _, _, begin_to_gap, *_ = transitions[0]
    mm, mi, md, _, ii, dm, dd = transitions[1:-1].T
    p_match = np.empty(profile.length - 1)
    p_next_match = 1 - begin_to_gap
    for column in range(profile.length - 1):
        p_match[column] = p_next_match
        p_next_match = p_match[column] * (1 - md[column]) + (1 - p_match[column]) * dm[column]

    counts = np.zeros((profile.length - 1, _STEP_KINDS))
    counts[:, MM] = p_match * mm
    counts[:, MD] = p_match * md
    counts[:, MI] = p_match * mi
    counts[:, DM] = (1 - p_match) * dm
    counts[:, DD] = (1 - p_match) * dd
    counts[:, II] = p_match * mi * ii / (1 - ii).clip(_MIN_INSERT_STOP_PROBABILITY)
    return counts


def _transition_scores(counts: Doubles, tuned: ChainConstants) -> Doubles:
    """(columns - 1, 7): the scaled log-probabilities of the steps, from their counts and the priors."""
    if not len(counts):
        return counts
    margin = len(_NEARBY_WEIGHTS) // 2
    nearby = np.column_stack([np.convolve(step, _NEARBY_WEIGHTS)[margin:-margin] for step in counts.T])
    match_prior = np.array([1 - tuned.gap_open - tuned.insert_open, tuned.gap_open, tuned.insert_open])
    from_match = (counts + tuned.spread * nearby)[:, [MM, MD, MI]] + tuned.open_rows * match_prior

    gap_stop = 1 - tuned.gap_extension
    gap_prior = np.array(
        [gap_stop * (1 - tuned.insert_after_gap), tuned.gap_extension, gap_stop * tuned.insert_after_gap]
    )
    from_gap = counts[:, [DM, DD, DI]] + tuned.gap_rows * gap_prior

    insert_extensions = counts[:, II] + tuned.insert_rows * tuned.insert_extension
    insert_stops = counts[:, MI] + counts[:, DI] + tuned.insert_rows

    probabilities = np.empty_like(counts)
    probabilities[:, [MM, MD, MI]] = from_match / from_match.sum(axis=1, keepdims=True)
    probabilities[:, [DM, DD, DI]] = from_gap / from_gap.sum(axis=1, keepdims=True)
    probabilities[:, II] = insert_extensions / (insert_extensions + insert_stops)
    probabilities[:, [MI, DI]] *= 1 - probabilities[:, [II]]  # these two include the return to a match
    return tuned.step_scale * np.log(probabilities)


def _first_match_scores(inside: Flags, weights: Doubles, tuned: ChainConstants) -> Doubles:
    """(columns, 2): the log-probability that each column holds a row's first match, alike with and without a flank."""
    counts = np.bincount(inside.argmax(axis=1), weights, inside.shape[1])
    halvings = np.arange(len(counts) - 1).clip(max=_MAX_END_HALVINGS)
    prior = np.append(1, tuned.short_end * 0.5**halvings)
    probabilities = (counts + tuned.end_rows * prior) / (counts.sum() + tuned.end_rows)
    scores: Doubles = np.log(np.column_stack([probabilities, probabilities]))
    return scores
