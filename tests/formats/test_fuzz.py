"""Damaged inputs give one line of error, or a whole result."""

import gzip
import io
from contextlib import suppress
from pathlib import Path

import numpy as np
import pysam
import pytest
from helpers.damage import CASES, PIECES, damaged
from helpers.dialects import DIALECTS
from helpers.families import read_model, resealed, write_fasta
from helpers.paths import DATA

import sceline
from sceline._notes import Notes
from sceline.formats.dca_parameters import read_potts
from sceline.formats.profiles.easel_hmm import parse_hmm
from sceline.formats.seeds.digital import digital_alignment
from sceline.formats.seeds.seed import read_seed
from sceline.formats.sequences.any_format import read_batches
from sceline.model.alphabet import AMINO, DNA

S = "ACDEFGHIKLMNPQRSTVWY"
PUNCTUATION = [bytes([mark]) for mark in b"?;[]'={("]
SAMPLES = {
    "fasta": f">a one\n{S}\n{S[:7]}\n>b\n{S[3:]}\n",
    "a3m": f">a one\n{S}\n>b\n{S[:4]}gg{S[4:]}\n>c\n--{S[2:]}\n",
    "fastq": f"@a one\n{S}\n+\n{'I' * 20}\n@b\n{S[:5]}\n+\nIIIII\n",
    "stockholm": f"# STOCKHOLM 1.0\n#=GF GA 1 2\n#=GS a DE text\na {S}\nb -{S[1:]}\n#=GC RF {'x' * 20}\n//\n",
    "clustal": f"CLUSTAL 2.1 multiple sequence alignment\n\na {S}\nb {S}\n  {'*' * 20}\n",
    "phylip": f" 2 20\na          {S}\nb          {S}\n",
    "genbank": f"LOCUS       a 20 aa\nDEFINITION  text\nORIGIN\n        1 {S.lower()}\n//\n",
    "embl": f"ID   a; 20 AA.\nAC   P1;\nDE   text\nSQ   SEQUENCE 20 AA;\n     {S}\n//\n",
    "selex": f"#=RF {'x' * 20}\na    {S}\nb    -{S[1:]}\n",
    "psiblast": f"a  {S}\nb  -{S[1:]}\n",
    "sam": f"@CO\ttext\na\t4\t*\t0\t0\t*\t*\t0\t0\t{S}\t*\nb\t0\tc\t1\t9\t2H4M\t*\t0\t0\tACDE\tIIII\n",
}


def succeeded(done):
    assert done.status in (0, 1) and all(line.startswith("sceline: ") for line in done.err.split("\n")[:-1])
    assert done.err.count("sceline: error: ") == done.status
    return not done.status


def assert_both_outcomes(outcomes, survives_damage=True):
    """The first input is undamaged and must be read. Of the others, some are harmless and some must be refused."""
    clean, *others = outcomes
    assert len(others) >= CASES
    assert clean and not all(others) and (any(others) or not survives_damage)


@pytest.mark.parametrize("kind", [*SAMPLES, "gzip"])
def test_sequences(cli, protein_model, kind):
    data = SAMPLES[kind].encode() if kind in SAMPLES else gzip.compress(SAMPLES["fasta"].encode(), mtime=0)
    outcomes = []
    for case in [data, *damaged(data, 1)]:
        outcomes.append(succeeded(done := cli("align", "--out", "pfam", protein_model, "-", stdin=case)))
        if outcomes[-1]:
            rows = [line.split() for line in done.out.split("\n") if line and not line.startswith(("#", "//"))]
            assert rows and all(sum(not s.islower() and s not in ".*" for s in row) == 20 for _, row in rows)
            assert case != data or rows[0][1].replace(".", "").upper().startswith(S)
    assert_both_outcomes(outcomes, survives_damage=kind != "gzip")


@pytest.mark.parametrize("kind", ["a3m", "stockholm", "clustal", "phylip", "selex", "psiblast"])
def test_alignments(cli, protein_model, kind):
    data, scored, compared = SAMPLES[kind].encode(), [], []
    for number, case in enumerate([data, *damaged(data, 2)]):
        Path("in").write_bytes(case)
        scored.append(succeeded(cli("score", protein_model, "in")))
        compared.append(succeeded(cli("compare", "in", "in")))
        if number % 6 == 0 and succeeded(cli("build", "m.h5", "in")):
            assert sceline.load("m.h5").length
    assert_both_outcomes(scored)
    assert_both_outcomes(compared)
    assert Path("m.h5").exists()


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects(tmp_path, dialect):
    """Without a command around the parsers, so that many more cases fit in the same time."""
    path, data, outcomes = tmp_path / "in", DIALECTS[dialect].encode(), []
    for case in [data, *damaged(data, 8, PIECES + PUNCTUATION)]:
        path.write_bytes(case)
        with suppress(sceline.ScelineError):
            assert all(name.split() == [name] for batch in read_batches(path, AMINO, Notes()) for name in batch.names)
        try:
            seed = read_seed(path, AMINO)
        except sceline.ScelineError:
            seed = None
        outcomes.append(seed is not None)
        if seed:
            assert len(seed.headers) == len(seed.rows) and len(set(map(len, seed.rows))) == 1
            assert len(digital_alignment(seed).sequences) == len(seed.rows)
    assert_both_outcomes(outcomes)


def test_bam(tmp_path):
    """Damage under the compression, whose checksum would otherwise catch it all."""
    path, header, outcomes = tmp_path / "in", pysam.AlignmentHeader.from_references(["c"], [99]), []
    with pysam.AlignmentFile(path, "wb", header=header) as file:
        for name in "abc":
            file.write(
                pysam.AlignedSegment.fromstring(f"{name}\t16\tc\t1\t9\t2H8M\t*\t0\t0\tACGTACGT\tIIIIIIII", header)
            )
    data = gzip.decompress(path.read_bytes())
    for case in [data, *damaged(data, 9)]:
        path.write_bytes(case)
        try:
            outcomes.append(
                all(name.split() == [name] for batch in read_batches(path, DNA, Notes()) for name in batch.names)
            )
            assert outcomes[-1]
        except sceline.ScelineError:
            outcomes.append(False)
    assert_both_outcomes(outcomes)


@pytest.mark.parametrize("binary", [False, True])
def test_profiles(cli, protein_model, binary):
    write_fasta("in.fa", [S])
    profile = io.BytesIO()
    parse_hmm(read_model(protein_model).profile).write(profile, binary=binary)
    outcomes = []
    for case in [profile.getvalue(), *damaged(profile.getvalue(), 3)]:
        outcomes.append(succeeded(done := cli("align", "--out", "a2m", "-", "in.fa", stdin=case)))
        if outcomes[-1]:
            assert done.out.split()[1].replace("-", "").upper() == S
    assert_both_outcomes(outcomes, survives_damage=not binary)


@pytest.mark.parametrize("name", ["hairpins.cm", "hairpins-binary.cm"])
def test_covariance_models(cli, name):
    member = "GGAGCGAAAGCACCUUCGGGCCA"
    write_fasta("in.fa", [member])
    data, outcomes = (DATA / name).read_bytes(), []
    rng = np.random.default_rng(3)
    # One changed byte leaves the sizes of a binary file as they were, and so reaches the later checks.
    changed = [data[:at] + rng.bytes(1) + data[at + 1 :] for at in rng.integers(len(data), size=CASES)]
    for case in [data, *damaged(data, 3), *changed]:
        outcomes.append(succeeded(done := cli("align", "--out", "a2m", "-", "in.fa", stdin=case)))
        if outcomes[-1]:
            assert done.out.split()[1].replace("-", "").upper() == member
            succeeded(cli("search", "--cut_ga", "-", "in.fa", stdin=case))
    assert_both_outcomes(outcomes)


def test_profiles_with_a_header_line_moved(cli, protein_model):
    write_fasta("in.fa", [S])
    text = read_model(protein_model).profile.replace(b"\nSTATS", b"\nGA 1 1\nTC 1 1\nNC 1 1\nSTATS", 1)
    rng, outcomes = np.random.default_rng(7), [succeeded(cli("align", "-", "in.fa", stdin=text))]
    for source, target in rng.integers(text.split(b"COMPO")[0].count(b"\n"), size=(CASES, 2)):
        lines = text.split(b"\n")
        lines.insert(target, lines.pop(source))
        outcomes.append(succeeded(cli("align", "-", "in.fa", stdin=b"\n".join(lines))))
    assert_both_outcomes(outcomes)


def test_potts_parameters(tmp_path):
    text = "J 0 1 0 1 0.5\nJ 0 1 1 1 -1e-2\nh 0 0 1\nh 0 1 2\nh 1 0 3\nh 1 1 4\n"
    header = np.array([2, 2, 1, 0, 0], "<i4").tobytes() + bytes(20) + b"-A"
    refused = 0
    for data in text.encode(), text.replace(" 1 1 ", " 1 A ").encode(), header + bytes(4 + 10 + 32 + 32):
        for case in damaged(data, 4):
            (tmp_path / "p").write_bytes(case)
            try:
                assert np.isfinite(read_potts(tmp_path / "p").potts.fields).all()
            except sceline.ScelineError:
                refused += 1
    assert 0 < refused < 3 * CASES


def test_models(cli, protein_model):
    data = protein_model.read_bytes()
    write_fasta("in.fa", [S])
    for case in [data, *damaged(data, 5)]:
        assert succeeded(cli("align", "-", "in.fa", stdin=case)) == (case == data)
    # Past the checksum, as a faulty writer would leave it.
    start, rng = data.rindex(b'{"name"'), np.random.default_rng(6)
    outcomes = [succeeded(cli("align", "-", "in.fa", stdin=resealed(data)))]
    for _ in range(3 * CASES):
        at = start + rng.integers(data.index(b"HMMER3") - start + 600)
        try:
            case = resealed(data[:at] + bytes([rng.choice(list(b'09-e."x'))]) + data[at + 1 :])
        except RuntimeError:  # the change fell on HDF5's own bookkeeping, so no writer could have sealed it
            continue
        outcomes.append(succeeded(cli("align", "-", "in.fa", stdin=case)))
    assert len(outcomes) > 0.8 * 3 * CASES  # most cases could be sealed, and so were tried
    assert_both_outcomes(outcomes)
