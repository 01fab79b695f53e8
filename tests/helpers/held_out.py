"""Alignments with known columns, as the sequences to align and their true pointers."""

import re

import numpy as np
from pyhmmer import easel


def read_rows(path, format=None):
    with easel.MSAFile(path, format) as file:
        alignment = file.read()
    return sequences_and_pointers(alignment)


def sequences_and_pointers(alignment):
    present = np.array([[symbol.isalpha() for symbol in row] for row in alignment.alignment])
    pointers = (present * present.cumsum(axis=1))[:, [mark not in ".-~" for mark in alignment.reference]]
    return [re.sub("[^A-Z]", "", row.upper()) for row in alignment.alignment], pointers
