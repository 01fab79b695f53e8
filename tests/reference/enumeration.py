"""Every alignment of a tiny problem, scored straight from the definition in docs/method.md."""

from itertools import combinations, pairwise

import numpy as np
from reference.sce import path_of, states

from sceline.model.hamiltonian import DD, DI, DM, II, MD, MI, MM


def alignments(L, N):
    """Pointers for each way to pair some columns with as many residues, in order."""
    for matches in range(1, min(L, N) + 1):
        for columns in combinations(range(L), matches):
            for residues in combinations(range(1, N + 1), matches):
                pointers = np.zeros(L, int)
                pointers[list(columns)] = residues
                yield pointers


def score(hamiltonian, codes, pointers, long_range=True):
    chain, couplings = hamiltonian.chain, hamiltonian.couplings
    letters = [codes[n - 1] if n else -1 for n in pointers]
    matched = np.flatnonzero(pointers)
    terms = [chain.fields[i, letter] for i, letter in enumerate(letters)]
    terms.append(chain.begin[matched[0], int(pointers[matched[0]] > 1)])
    terms.append(chain.end[matched[-1], int(pointers[matched[-1]] < len(codes))])
    if 0 < chain.reach < len(codes):
        terms.append(-np.log(len(codes) / chain.reach))
    for i, j in pairwise(matched):
        skipped, t = pointers[j] - pointers[i] - 1, chain.transitions[j - 1]
        if j > i + 1:
            terms += [chain.transitions[i, MD], *chain.transitions[i + 1 : j - 1, DD]]
        direct, opening = (MM, MI) if j == i + 1 else (DM, DI)
        extensions = [(skipped - 1) * t[II]]
        if chain.long_insertions is not None:
            extensions.append(chain.long_insertions[j - 1] @ [1, skipped - 1])
        terms.append(t[opening] + max(extensions) if skipped else t[direct])
    coupled = range(len(letters)) if couplings.outer_gaps else range(matched[0], matched[-1] + 1)
    for (i, j), block in zip(couplings.pairs.tolist(), couplings.blocks, strict=True):
        if (long_range or j == i + 1) and i in coupled and j in coupled:
            terms.append(block[letters[i], letters[j]])
    if long_range and couplings.patterns is not None:
        vectors = np.array([couplings.patterns[i, letters[i]] for i in coupled], float)
        terms.append(np.triu(vectors @ vectors.T, 1).sum())
    return float(np.sum(terms, dtype=float))


class Ensemble:
    """The Boltzmann distribution over all alignments."""

    def __init__(self, hamiltonian, codes, beta, long_range=True):
        N = len(codes)
        self.pointers = np.array(list(alignments(hamiltonian.length, N)))
        self.paths = np.array([[states(N).index(y) for y in path_of(row, N)] for row in self.pointers])
        self.scores = np.array([score(hamiltonian, codes, row, long_range) for row in self.pointers])
        self.log_z = np.logaddexp.reduce(beta * self.scores)
        self.probabilities = np.exp(beta * self.scores - self.log_z)
        self.size = len(states(N))

    def joint(self, i, j):
        table = np.zeros((self.size, self.size))
        np.add.at(table, (self.paths[:, i], self.paths[:, j]), self.probabilities)
        return table

    def marginal(self, i):
        return self.joint(i, i).sum(axis=1)
