"""The layout is hmmalign's: given the same paths, the bytes are the same."""

import io
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from pyhmmer import easel, hmmalign, plan7

import sceline
from sceline.formats._row_text import insert_lengths, pad, posterior_symbols, unpadded_text
from sceline.formats.writers.layout import FORMATS

RESIDUES = list("ACDEFGHIKLMNPQRSTVWY")


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    """A model wider than a Stockholm block, with a mask, and members with every kind of feature."""
    folder = tmp_path_factory.mktemp("family")
    c = "".join(np.random.default_rng(0).choice(RESIDUES, 230))
    mask = "." * 150 + "mm" + "." * 78
    (folder / "seed.sto").write_text(f"# STOCKHOLM 1.0\na {c}\nb {c}\n#=GC MM {mask}\n//\n")
    sceline.build(folder / "seed.sto").save(folder / "model.h5")
    members = {
        "plain": c,
        "flanked with a  description": "PPP" + c + "PPPPP*",
        "insert5": "P" + c[:50] + "WWWWW" + c[50:],
        "insert2": c[:50] + "WW" + c[50:100] + "O" + c[101:120] + "X" + c[121:],
        "a_rather_long_name/1-200": c[:50] + "W" + c[50:80] + c[90:],
        "fragment": c[30:200],
        "empty": "",
    }
    (folder / "in.fa").write_text("".join(f">{header}\n{letters}\n" for header, letters in members.items()))
    (folder / "twice.fa").write_text(f">a text\n{c}\n" * 10)
    return folder


def hmmer_output(profile, sequences, format, trim):
    with plan7.HMMFile(profile) as file:
        hmm = file.read()
    with easel.SequenceFile(sequences, digital=True, alphabet=hmm.alphabet) as file:
        alignment = hmmalign(hmm, file.read_block(), trim=trim)
    text = io.BytesIO()
    alignment.write(text, format)
    return re.sub(r"^EASEL \(.*\)", "EASEL (0.48)", text.getvalue().decode())


def without_pp_values(text):
    return re.sub(r"(?m)^(#=G[RC] .*PP\S* +)(\S+)$", lambda line: line[1] + re.sub(r"[\d*]", "p", line[2]), text)


def with_paths_of(a2m_rows, alignments):
    for row, alignment in zip(a2m_rows, alignments, strict=True):
        positions = np.cumsum([symbol not in "-." for symbol in row])
        pointers = [0 if s == "-" else n for s, n in zip(row, positions, strict=True) if s.isupper() or s == "-"]
        yield replace(alignment, pointers=np.array(pointers, np.int32))


@pytest.mark.parametrize("sequences", ["in.fa", "twice.fa"])
@pytest.mark.parametrize("trim", [False, True])
@pytest.mark.parametrize("format", FORMATS)
def test_bytes_equal_hmmers(cli, family, sequences, format, trim):
    cli("info", "--hmm-out", "p.hmm", family / "model.h5")
    with easel.SequenceFile(family / sequences) as file:
        alignments = sceline.load(family / "model.h5").align(file)
    records = hmmer_output("p.hmm", family / sequences, "afa", False).split(">")[1:]
    rows = ["".join(record.splitlines()[1:]) for record in records]
    ours = io.StringIO()
    sceline.write(with_paths_of(rows, alignments), ours, format=format, trim=trim)
    assert without_pp_values(ours.getvalue()) == without_pp_values(
        hmmer_output("p.hmm", family / sequences, format, trim)
    )


@pytest.mark.skipif(not shutil.which("hmmalign"), reason="HMMER is not installed")
@pytest.mark.parametrize("format", FORMATS)
def test_the_command_matches_the_real_hmmalign_on_the_exported_profile(cli, family, format):
    cli("info", "--hmm-out", "p.hmm", family / "model.h5")
    command = ["hmmalign", "--outformat", format, "p.hmm", family / "twice.fa"]
    theirs = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    ours = cli("align", "--outformat", format.upper(), family / "model.h5", family / "twice.fa").out
    assert without_pp_values(ours) == without_pp_values(theirs)


def test_pp_symbols_round_as_hmmers_do():
    assert posterior_symbols(np.array([0, 0.049, 0.051, 0.5, 0.949, 0.951, 1], np.float32)).tobytes() == b"00159**"


def test_pp_lines_and_their_consensus(protein_model):
    first, second = sceline.load(protein_model).align(["GACDEFGHIKLMNPQRSTVW", "CDEFGHIKLMNPQRSTVW"])
    first = replace(first, posteriors=np.array([0.3] + [0.8] * 19, np.float32))
    second = replace(second, posteriors=np.full(18, 0.4, np.float32))
    text = io.StringIO()
    sceline.write([first, second], text)
    lines = [line.split()[-1] for line in text.getvalue().splitlines() if "PP" in line]
    assert lines == ["3" + "8" * 19 + ".", ".." + "4" * 18 + ".", ".8" + "6" * 18 + "."]


@pytest.mark.parametrize("format", [name for name in FORMATS if "phylip" not in name and name != "psiblast"])
def test_every_row_spells_its_input(cli, protein_model, format):
    rng = np.random.default_rng(3)
    inputs = ["".join(rng.choice([*RESIDUES, *"XBZ"], length)) for length in rng.integers(1, 150, 60)]
    fasta = "".join(f">s{k}\n{letters}\n" for k, letters in enumerate(inputs))
    cli("align", "--out", format, "-o", "aligned", protein_model, "-", stdin=fasta.encode())
    with easel.MSAFile("aligned", format) as file:  # from a file object, the SELEX reader uses freed memory
        rows = list(file.read().alignment)
    assert [re.sub("[-.]", "", row).upper() for row in rows] == inputs
    assert {len(re.findall("[-A-Z]", row)) for row in rows} == {20}


@pytest.mark.parametrize("pointers", [[2, 1], [1, 4], [-1, 0]])
def test_the_layout_refuses_pointers_that_are_no_path(pointers):
    with pytest.raises(ValueError, match="ascend"):
        insert_lengths(np.array([pointers], np.int32), np.array([0, 3]))


@pytest.mark.parametrize("inserts", [[0, 2, 0], [0, 0, 0], [-1, 2, 0]])
def test_spelling_stays_within_the_residues(inserts):
    pointers, inserts = (np.array([row], np.int32) for row in ([1, 2], inserts))
    with pytest.raises(ValueError, match="do not fit"):
        unpadded_text(b"ACD", None, pointers, inserts, True, True)


@pytest.mark.parametrize("widths", [[0, 1, 0], [0, 2], [0, 2, 0, 0]])
def test_padding_stays_within_its_lines(widths):
    text, bounds, needed = unpadded_text(
        b"ACDE", None, np.array([[1, 4]], np.int32), np.array([[0, 2, 0]], np.int32), 1, 1
    )
    assert pad(text, bounds, np.asarray(needed) + 1) == b".Ac.dE."
    with pytest.raises(ValueError, match="wider"):
        pad(text, bounds, np.array(widths, np.int32))
