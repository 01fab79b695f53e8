"""The paper's equations, written literally, on the full state space. Columns count from 0.

A state is y = (x, n). Everything is indexed by the position of y in `states(N)`.
"""

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from sceline._frozen import Frozen, replace
from sceline.model.hamiltonian import DD, DI, DM, II, MD, MI, MM, Hamiltonian


def states(N):
    return [(x, n) for x in (0, 1) for n in range(N + 2)]


def chi_in(y, N):
    return y == (0, 0) or (y[0] == 1 and 0 < y[1] < N + 1)


def chi_end(y, N):
    return y == (0, N + 1) or (y[0] == 1 and 0 < y[1] < N + 1)


def chi_sr(y, z, N):
    (x, n), (next_x, next_n) = y, z
    if next_x == 0:
        return n == next_n or (x == 1 and next_n == N + 1)
    return x <= n < next_n < N + 1


def step_score(chain, i, y, z, N):
    """The transition or end term between column i and the next, for an allowed step."""
    (x, n), (next_x, next_n) = y, z
    if n == 0:
        return chain.begin[i + 1, int(next_n > 1)] if next_x else 0
    if next_n == N + 1:
        return chain.end[i, int(n < N)] if x else 0
    t, skipped = chain.transitions[i], next_n - n - 1
    if not next_x:
        return t[MD if x else DD]
    if not skipped:
        return t[MM if x else DM]
    opening, extension = (-np.inf, 0) if chain.long_insertions is None else chain.long_insertions[i]
    return t[MI if x else DI] + max((skipped - 1) * t[II], opening + (skipped - 1) * extension)


class Problem(Frozen, eq=False):
    """H[i][y], the short-range J[i][y, y'] and the long-range J[i, j][y, y'], with χ as 0 or 1 factors."""

    H: np.ndarray
    site_chi: np.ndarray
    short: np.ndarray
    step_chi: np.ndarray
    long: dict


def pose(hamiltonian, codes):
    chain, N = hamiltonian.chain, len(codes)
    L, gap, ys = hamiltonian.length, chain.fields.shape[1] - 1, states(N)
    S = np.array([codes[n - 1] if x and 0 < n <= N else gap for x, n in ys])
    H = chain.fields[:, S].astype(float)
    H[0] += [chain.begin[0, int(n > 1)] if x else 0 for x, n in ys]
    H[0] -= np.log(max(N / chain.reach, 1)) if chain.reach else 0
    H[-1] += [chain.end[-1, int(n < N)] if x else 0 for x, n in ys]
    site_chi = np.ones(H.shape)
    site_chi[0] *= [chi_in(y, N) for y in ys]
    site_chi[-1] *= [chi_end(y, N) for y in ys]
    step_chi = np.array([[chi_sr(y, z, N) for z in ys] for y in ys], float)
    short = np.zeros((L - 1, len(ys), len(ys)))
    for i in range(L - 1):
        for a, b in np.argwhere(step_chi):
            short[i, a, b] = step_score(chain, i, ys[a], ys[b], N)
    couplings, long = hamiltonian.couplings, {}
    coupled = np.array([couplings.outer_gaps or 0 < n <= N for _, n in ys])

    def by_state(block):
        return block[np.ix_(S, S)].astype(float) * np.outer(coupled, coupled)

    for (i, j), block in zip(couplings.pairs, couplings.blocks, strict=True):
        if j == i + 1:
            short[i] += by_state(block)
        else:
            long[i, j] = by_state(block)
    if couplings.patterns is not None:
        for i, j in combinations(range(L), 2):
            long[i, j] = long.get((i, j), 0) + by_state(couplings.patterns[i] @ couplings.patterns[j].T)
    return Problem(H, site_chi, short, step_chi, long)


def repelled(problem, path, epsilon):
    """With the ε term: each state of the path, given as indices of states, costs ε."""
    H = problem.H.copy()
    H[np.arange(len(H)), path] -= epsilon
    return replace(problem, H=H)


@dataclass
class Beliefs:
    single: np.ndarray  # P_i(y)
    pair: np.ndarray  # P_i,i+1(y, y')
    free_entropy: float


def normalised(weights):
    return weights / weights.sum()


def propagate(problem, beta, f=0, g=0):
    """The forward and backward messages, the marginals, and the Bethe free entropy."""
    site = problem.site_chi * np.exp(beta * (problem.H + f))
    link = problem.step_chi * np.exp(beta * (problem.short + g))
    L = len(site)
    F, F_hat, B, B_hat = np.ones((4, *site.shape))
    for i in range(L):
        if i > 0:
            F_hat[i] = normalised(F[i - 1] @ link[i - 1])
        F[i] = normalised(site[i] * F_hat[i])
    for i in reversed(range(L)):
        if i < L - 1:
            B_hat[i] = normalised(link[i] @ B[i + 1])
        B[i] = normalised(site[i] * B_hat[i])
    single = site * F_hat * B_hat
    pair = F[:-1, :, None] * link * B[1:, None, :]
    z_site, z_link = single.sum(axis=1), pair.sum(axis=(1, 2))
    overlaps = np.log((F * B_hat)[:-1].sum(axis=1)).sum() + np.log((B * F_hat)[1:].sum(axis=1)).sum()
    free_entropy = np.log(z_link).sum() + np.log(z_site).sum() - overlaps
    return Beliefs(single / z_site[:, None], pair / z_link[:, None, None], free_entropy)


def given_rows(joint):
    totals = joint.sum(axis=1, keepdims=True)
    return joint / np.where(totals > 0, totals, 1)


def conditionals(beliefs):
    """P[i, k][y_k, y_i] = P_i(y_i | y_k), by the chain rule."""
    L, Q = beliefs.single.shape
    P = {}
    for k in range(L):
        P[k, k] = np.eye(Q)
        for i in range(k + 1, L):
            P[i, k] = P[i - 1, k] @ given_rows(beliefs.pair[i - 1])
        for i in reversed(range(k)):
            P[i, k] = P[i + 1, k] @ given_rows(beliefs.pair[i].T)
    return P


def sce_fields(problem, beliefs):
    P = conditionals(beliefs)
    f, g = np.zeros_like(beliefs.single), np.zeros_like(beliefs.pair)
    for (i, j), J in problem.long.items():
        for k in range(i + 1, j):
            f[k] -= np.diag(P[i, k] @ J @ P[j, k].T)
        for k in range(i, j):
            g[k] += P[i, k] @ J @ P[j, k + 1].T
    return f, g


def mean_fields(problem, beliefs):
    f = np.zeros_like(beliefs.single)
    for (i, j), J in problem.long.items():
        f[i] += J @ beliefs.single[j]
        f[j] += beliefs.single[i] @ J
    return f, np.zeros_like(beliefs.pair)


def solve(problem, beta, fields=sce_fields):
    """The beliefs at the fixed point."""
    beliefs = propagate(problem, beta)
    for _ in range(200):
        before, (f, g) = beliefs, fields(problem, beliefs)
        beliefs = propagate(problem, beta, f, g)
        if np.abs(beliefs.single - before.single).max() < 1e-12:
            break
    else:
        raise AssertionError("the reference did not converge")
    if fields is mean_fields:
        beliefs.free_entropy -= beta * (f * beliefs.single).sum() / 2
    return beliefs


def composition_odds(ends, codes, background):
    """By residue: the log-odds of the sequence's own composition against the background."""
    own = np.bincount(codes, minlength=len(background)) + ends.background_weight * np.asarray(background)
    return np.log(own / own.sum() / background)


def decide_ends(hamiltonian, codes, background, beta, f=0, g=0):
    """The mean of the beliefs under each hypothesis on the ends, weighted by its partition function."""
    chain, ends = hamiltonian.chain, hamiltonian.ends
    fields = chain.fields - np.append(composition_odds(ends, codes, background), 0)
    chains = (replace(chain, fields=fields, begin=begin, end=end) for begin, end in ends.hypotheses)
    each = [propagate(pose(replace(hamiltonian, chain=chain), codes), beta, f, g) for chain in chains]
    weights = normalised(np.exp([beliefs.free_entropy for beliefs in each]))
    single, pair = (np.tensordot(weights, [vars(beliefs)[name] for beliefs in each], 1) for name in ("single", "pair"))
    return Beliefs(single, pair, np.nan)


def decide_distance(hamiltonian, codes, background, beta, close, free_entropy, unseen=0):
    """The mean of the `close` beliefs and those of a distant member, and the share of the second.

    `free_entropy` is that of the model's own scores.
    """
    hypothesis, weights, N = hamiltonian.distant, hamiltonian.distant.weights, len(codes)
    distant = solve(pose(Hamiltonian(hypothesis.chain, hypothesis.couplings), codes), beta)
    # P(residue n is in column i), by [i, n - 1].
    close_matches, distant_matches = (beliefs.single[:, N + 3 : -1] for beliefs in (close, distant))
    spanned = distant.single[:, [0 < n <= N for _, n in states(N)]].sum()

    unusual = composition_odds(hamiltonian.ends, codes, background)[codes]
    composition = (distant_matches - close_matches).sum(axis=0) @ unusual
    distant_score = distant.free_entropy - beta * (hypothesis.gain * spanned + composition)
    close_score = free_entropy + beta * (hamiltonian.chain.length_cost(N) - hamiltonian.excess)

    odds = np.exp(hamiltonian.chain.fields[:, :-1].astype(float))
    plain, sharp = (each / (each @ background)[:, None] for each in (odds, odds**hypothesis.sharpness))
    fit = (close_matches * np.log(sharp / plain)[:, codes]).sum()
    flank = min(N + unseen - distant_matches.sum(), 120)
    more_matched = distant_matches.sum() - close_matches.sum()
    others = weights.constant - weights.fit * fit + weights.match * more_matched - weights.flank * flank
    share = 1 / (1 + np.exp(-weights.score * (distant_score - close_score) - beta * others))
    single, pair = ((1 - share) * vars(close)[name] + share * vars(distant)[name] for name in ("single", "pair"))
    return Beliefs(single, pair, np.nan), share


def viterbi(beliefs):
    """The likeliest path of the Markov chain with the beliefs' conditionals, as indices of states."""
    p, last = beliefs.single[0], []
    for pair in beliefs.pair:
        options = p[:, None] * given_rows(pair)
        last.append(options.argmax(axis=0))
        p = options.max(axis=0)
    path = [p.argmax()]
    for s in reversed(last):
        path.append(s[path[-1]])
    return path[::-1]


def probability(beliefs, path):
    steps = [given_rows(pair)[step] for pair, step in zip(beliefs.pair, pairwise(path), strict=True)]
    return beliefs.single[0, path[0]] * np.prod(steps)


def pointers_of(path, N):
    return [x * n for x, n in (states(N)[y] for y in path)]


def is_valid(pointers, N):
    """Whether pointers, with 0 for a gap, are a path that obeys the ordering constraints."""
    path = path_of(pointers, N)
    return chi_in(path[0], N) and chi_end(path[-1], N) and all(chi_sr(*step, N) for step in pairwise(path))


def path_of(pointers, N):
    """The states (x, n) of pointers that have 0 for a gap."""
    path, last = [], 0
    final = max((column for column, n in enumerate(pointers) if n), default=len(pointers))
    for column, n in enumerate(pointers):
        last = int(n) or last
        path.append((1, last) if n else (0, N + 1 if column > final else last))
    return path
