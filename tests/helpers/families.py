"""Small simulated families with a known cause of covariation."""

import io
from pathlib import Path

import numpy as np
import pytest

import sceline
from sceline.formats.seeds.seed import read_seed
from sceline.learn.examples import seed_examples
from sceline.model.file_header import pack_model
from sceline.model.stored import stored_models

AMINO_ACIDS = list("ACDEFGHIKLMNPQRSTVWY")


def write_fasta(path, rows):
    Path(path).write_text("".join(f">r{number}\n{row}\n" for number, row in enumerate(rows)))
    return path


def unaligned(rows):
    return [row.replace("-", "").replace(".", "").upper() for row in rows]


def examples_of(rows, folder, alphabet=None):
    """From A2M rows."""
    seed = read_seed(write_fasta(folder / "rows.a2m", rows), alphabet)
    return seed_examples(seed, np.flatnonzero([mark == "x" for mark in seed.reference]))


def mutated(rng, consensus, rate):
    return "".join(
        rng.choice(AMINO_ACIDS) if letter == "x" or (letter != "-" and rng.random() < rate) else letter
        for letter in consensus
    )


def plain_family(count, seed=0, rate=0.4):
    """Independent columns, and one place for a gap."""
    rng = np.random.default_rng(seed)
    halves = "WCPHGAYFDKLCMEHW", "GNYCRFPWDAHKGCYM"
    return [mutated(rng, rng.choice(["ST", "--"]).join(halves), rate) for _ in range(count)]


def two_subfamilies(count, seed=0):
    """Only the distant marker says at which end of the featureless middle the gap lies."""
    rng = np.random.default_rng(seed)
    kinds = "WCPHIVLIVLCH--xxxxxxxxGNYCRFPW", "WCPHDEKDEKCHxxxxxxxx--GNYCRFPW"
    return [mutated(rng, rng.choice(kinds), 0.25) for _ in range(count)]


def error_on(model, rows, **options):
    """The share of columns wrong, for rows without inserts."""
    found = model.align(unaligned(rows), **options)
    present = np.array([[letter != "-" for letter in row] for row in rows])
    return np.mean([each.pointers for each in found] != present * present.cumsum(axis=1))


def as_plain_profile(path):
    """The sceline.Model of a model file's profile alone."""
    path.with_name("plain.hmm").write_bytes(sceline.load(path)._model.profile)
    with pytest.warns(sceline.ScelineWarning, match="plain profile"):
        return sceline.load(path.with_name("plain.hmm"))


def editable(path):
    """The bytes of a model file as a stream, without the flag that keeps HDF5 from writing to it."""
    data = bytearray(path.read_bytes())
    data[data.index(b"placeholder for read_only") - 12] = 0
    return io.BytesIO(data)


def resealed(data):
    """A model file whose HDF5 part was edited, with its contents and checksum made to fit again."""
    return pack_model(data[data.index(b"\x89HDF") :], {}, version=2)


def read_model(path):
    """The first model of a file, as it is stored, once every header in the file has been checked."""
    first, *_ = stored_models(path)
    return first.load()
