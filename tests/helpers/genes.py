"""Coding DNA for given proteins, spelled without the package's own tables."""

from itertools import product

import numpy as np

STANDARD = "FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG"
CODE = dict(zip(map("".join, product("TCAG", repeat=3)), STANDARD, strict=True))
CODONS = {residue: [codon for codon in CODE if CODE[codon] == residue] for residue in STANDARD}


def gene_for(rng, protein):
    return "".join(rng.choice(CODONS[residue]) for residue in protein)


def translated(bases):
    return "".join(CODE.get(bases[at : at + 3], "X") for at in range(0, len(bases) - 2, 3))


def turned(bases):
    return bases[::-1].translate(str.maketrans("ACGT", "TGCA"))


def random_dna(rng, length, gc=0.5):
    return "".join(rng.choice(list("ACGT"), length, p=[(1 - gc) / 2, gc / 2, gc / 2, (1 - gc) / 2]))


def genes_of(members, seed=0):
    rng = np.random.default_rng(seed)
    return [gene_for(rng, protein) for protein in members]
