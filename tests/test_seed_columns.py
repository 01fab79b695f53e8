"""Which of a seed's columns a build takes, what it says about poor ones, and how soon it refuses too many."""

import shutil
import subprocess

import numpy as np
import pytest
from families import AMINO_ACIDS, write_fasta

from sceline import ScelineError
from sceline.formats.profiles.any_profile import read_profile
from sceline.formats.seeds.seed import read_seed
from sceline.learn.basis import from_seed

S = "ACDEFGHIKLMNPQRSTVWY"


def gappy_rows(seed, count=12, width=50):
    """Columns of every occupancy, and rows that are fragments of every length."""
    rng = np.random.default_rng(seed)
    letters = np.where(rng.random((count, width)) < 0.5, rng.choice(AMINO_ACIDS, width), rng.choice(AMINO_ACIDS))
    letters[rng.random((count, width)) < rng.random(width) ** 2] = "-"
    for row in letters[3:]:
        row[: rng.integers(width // 2)] = row[width - rng.integers(width // 2) :] = "-"
    return ["".join(row) for row in letters]


@pytest.mark.skipif(not shutil.which("hmmbuild"), reason="needs HMMER")
def test_the_columns_are_hmmbuilds(tmp_path):
    path, found = write_fasta(tmp_path / "seed.afa", gappy_rows(1)), set()
    for shares in {}, {"symfrac": 0}, {"symfrac": 0.8}, {"fragthresh": 0}, {"symfrac": 0.3, "fragthresh": 0.2}:
        options = [f"--{name}={share}" for name, share in shares.items()]
        subprocess.run(["hmmbuild", "--amino", *options, tmp_path / "p.hmm", path], check=True, capture_output=True)
        theirs, ours = read_profile(tmp_path / "p.hmm"), from_seed(read_seed(path), "seed", False, **shares).summary
        assert (ours.match_columns, ours.checksum) == (theirs.seed_columns, theirs.checksum)
        found.add(ours.match_columns)
    assert len(found) == 5


@pytest.mark.parametrize(
    ("hand", "shares", "phrase"),
    [
        (False, {"symfrac": 1.5}, "--symfrac must be from 0 to 1"),
        (False, {"fragthresh": float("nan")}, "--fragthresh must be from 0 to 1"),
        (True, {"symfrac": 0.5}, "no effect with --hand"),
    ],
)
def test_a_share_that_makes_no_sense(tmp_path, hand, shares, phrase):
    with pytest.raises(ScelineError, match=phrase):
        from_seed(read_seed(write_fasta(tmp_path / "seed.a2m", [S])), "seed", hand, **shares)


def test_a_given_format_is_followed_and_checked(tmp_path):
    fasta = write_fasta(tmp_path / "seed", [S[:4] + "w" + S[4:], S[:9] + "w" + S[9:]])
    assert [len(read_seed(fasta, format=name).rows[0]) for name in (None, "afa", "A2M", "a3m")] == [21, 21, 22, 22]
    (other := tmp_path / "other").write_text(f" 1 20\nrow        {S}\n")
    assert read_seed(other, format="PHYLIPS").rows == [S]
    for path, name, phrase in [
        (fasta, "sto", "unknown seed format 'sto': choose one of afa"),
        (fasta, "stockholm", "holds FASTA, not the stockholm format"),
        (other, "afa", "is not in afa format"),
        (other, "clustal", "is not valid clustal"),
    ]:
        with pytest.raises(ScelineError, match=phrase):
            read_seed(path, format=name)
