"""A profile's chain, the end terms and the guide's table in NumPy: readable twins of the compiled ones."""

import numpy as np

from sceline.model.hamiltonian import DD, DI, DM, FLANKED, FLUSH, II, MD, MI, MM


def profile_terms(profile):
    mm, mi, md, im, ii, dm, dd = np.log(np.clip(profile.transitions, 1e-12, None)).T
    length = profile.length
    steps = np.zeros((length + 1, 7))
    steps[:, MM], steps[:, MD], steps[:, MI] = mm, md, mi + im
    steps[:, DM], steps[:, DD], steps[:, DI], steps[:, II] = dm, dd, dm + mi + im, ii
    through = np.concatenate([[0], np.cumsum(dd[1:length])])  # from a gap in the first column to each
    into = np.concatenate([[mm[0]], md[0] + through[:-1] + dm[1:length]])
    out_of = np.concatenate([md[1:length] + through[-1] - through[1:], [0]])
    begin, end = (np.column_stack([by_gaps, by_gaps]).clip(-100) for by_gaps in (into, out_of))
    fields = np.log(np.clip(profile.emissions, 1e-12, None) / profile.alphabet.background)
    return np.pad(fields, ((0, 0), (0, 1))), steps[1:length], begin, end


def soften_scores(chain, background, field_scale, background_share, step_scale):
    odds = np.exp(field_scale * chain.fields[:, :-1].astype(float))
    odds = (1 - background_share) * odds + background_share * (odds @ background)[:, None]
    return np.pad(np.log(odds), ((0, 0), (0, 1))), step_scale * chain.transitions


def natural_ends(chain):
    return np.exp(np.array([chain.begin, chain.end], float)[:, :, FLUSH])


def natural_or_cut_priors(chain, fragment, partial, flank):
    natural = natural_ends(chain)
    shares = max(natural.shape[1], 30)
    return np.log(np.stack([natural + fragment / shares, (natural + partial / shares) * flank], axis=2))


def piece_priors(chain, fragment, partial, natural_weight, taper):
    natural, length = natural_weight * natural_ends(chain), len(chain.fields)
    kept = np.array([np.arange(length, 0, -1), np.arange(1, length + 1)]) / length
    shares = (1 + taper) * kept**taper / max(length, 30)
    return np.log(np.stack([fragment * shares + natural, partial * shares + natural], axis=2))


def log_total_and_reach(priors):
    first, last = np.exp(priors)
    sums = np.einsum("ia,ij,jb->ab", first, np.triu(np.ones((len(first), len(first)))), last)
    unflanked = np.correlate(last[:, FLUSH], first[:, FLUSH], "full")[len(first) - 1 :].max()
    once, per_residue = unflanked + sums[FLUSH, FLANKED] + sums[FLANKED, FLUSH], sums[FLANKED, FLANKED]
    reach = max(once / per_residue / 2, len(first))
    return np.log(once + per_residue * reach), reach


def member_threshold(hamiltonian):
    first, last = (
        np.array([hamiltonian.chain.begin, hamiltonian.chain.end], float)
        + np.asarray(hamiltonian.ends.gains)[:, :, None]
    )
    short = range(min(10, len(first)))
    pieces = np.vstack([first[: len(first) - span, :, None] + last[span:, None] for span in short])
    by_flanks = np.logaddexp.reduce(pieces) + 1.4
    one_flank = np.logaddexp(by_flanks[FLUSH, FLANKED], by_flanks[FLANKED, FLUSH])
    return max(one_flank, hamiltonian.excess - 4), by_flanks[FLANKED, FLANKED]


def guide_table(chain, alphabet):
    """In nats, without the entries of the codes that never match."""
    length, gap_fields = len(chain.fields), chain.fields[:, -1].astype(float)
    steps = np.zeros((length, 9))
    steps[:-1, :II] = chain.transitions[:, :II]
    steps[:-1, [MD, DD]] += gap_fields[1:, None]
    steps[1:, II] = np.minimum(chain.transitions[:, II], 0)
    steps[1:, II + 1 :] = chain.long_insertion_scores()
    steps[:, -1] = steps[:, -1].clip(steps[:, II], 0)
    before = np.cumsum(gap_fields) - gap_fields
    after = gap_fields.sum() - before - gap_fields
    ends = np.hstack([chain.begin + before[:, None], chain.end + after[:, None]])
    ends += 0 if chain.refund is None else np.hstack(list(chain.refund))
    fields = chain.fields @ np.asarray(alphabet.shares)[:-1].T
    fields[:, alphabet.gap] = 0  # the steps and the ends have it
    return np.hstack([fields, steps, ends])
