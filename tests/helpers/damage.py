"""Damages inputs at random. SCELINE_FUZZ sets the number of cases of each kind."""

import os

import numpy as np

CASES = int(os.environ.get("SCELINE_FUZZ", 60))
PIECES = [bytes([mark]) for mark in b"\n\r>@+"] + [b"//\n"] + [bytes([mark]) for mark in b"# \t-.*\0\xff"]
PIECES += [b"9999999", b"nan"]


def damaged(data, seed, pieces=PIECES):
    rng = np.random.default_rng(seed)
    for _ in range(CASES):
        changed = data
        for _ in range(rng.integers(1, 4)):
            at, other = rng.integers(len(changed) + 1, size=2)
            new = [b"", rng.bytes(1), pieces[rng.integers(len(pieces))], changed[other : other + 30]][rng.integers(4)]
            changed = changed[:at] + new + changed[at + rng.choice([0, 1, 1, 1, 8, len(data)]) :]
        yield changed
