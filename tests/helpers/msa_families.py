"""Simulated inputs for `sceline msa`, and how to score its rows."""

import warnings

import numpy as np
from helpers.families import AMINO_ACIDS, mutated

import sceline
from sceline.seedless import sampled_input, whole_input
from sceline.seedless.placing import family_learning, seed_choice


def random_letters(rng, length, letters=AMINO_ACIDS):
    return "".join(rng.choice(list(letters), length))


def mutant_gene(rng, gene, rate):
    bases = np.array(list(gene))
    return "".join(np.where(rng.random(len(gene)) < rate, rng.choice(list("ACGT"), len(gene)), bases))


def reversed_strand(gene):
    return gene[::-1].translate(str.maketrans("ACGT", "TGCA"))


def family(count, seed=0, length=60):
    """Aligned rows of three subfamilies, each of which lacks a stretch of its own."""
    rng = np.random.default_rng(seed)
    root = random_letters(rng, length)
    kinds = [mutated(rng, root[:at] + "----" + root[at + 4 :], 0.1) for at in (12, 28, 44)]
    return [mutated(rng, kinds[number % 3], 0.15) for number in range(count)]


def columns_of(alignment):
    """Per residue, its column or -1."""
    columns = np.full(len(alignment.sequence), -1)
    columns[alignment.pointers[alignment.pointers > 0] - 1] = np.flatnonzero(alignment.pointers)
    return columns


def pairs_right(rows, columns):
    """The share of the true residue pairs of neighbouring rows that share a column."""
    table = np.full((len(rows), len(rows[0])), -2)
    for row, own, found in zip(rows, table, columns, strict=False):
        own[[letter.isalpha() for letter in row]] = found
    return np.mean(((table[1:] == table[:-1]) & (table[1:] >= 0))[(table[1:] > -2) & (table[:-1] > -2)])


def quietly(*arguments, **options):
    """The alignments, and the notes."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        return sceline.msa(*arguments, **options), " ".join(str(note.message) for note in notes)


def take_the_large_way(monkeypatch):
    """So that an input of over 40 distinct sequences is not its own seed."""
    monkeypatch.setattr(whole_input, "_MAX_SEQUENCES", 40)
    monkeypatch.setattr(seed_choice, "_MAX_SEED_SEQUENCES", 36)
    monkeypatch.setattr(sampled_input, "_MAX_SEQUENCES", 150)
    monkeypatch.setattr(family_learning, "_MIN_VOTED_SEQUENCES", 10)
