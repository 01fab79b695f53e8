"""Infernal's .cm files, wherever a model is taken."""

import gzip
import pickle
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers.families import read_model, write_fasta
from helpers.paths import DATA

import sceline
from sceline._frozen import as_dict
from sceline.cli import cmalign, hmmsearch
from sceline.cli.main import main
from sceline.model.alphabet import RNA
from sceline.search.search_settings import SearchSettings

TEXT, BINARY = DATA / "hairpins.cm", DATA / "hairpins-binary.cm"
MEMBER = "GGAGCGAAAGCACCUUCGGGCCA"
SHORTER = "AGAGCGAAGCAUCUUCGGACUA"
STRUCTURE = "((,<<____>>,<<____>>)):"


@pytest.fixture(autouse=True)
def sequences(cli):
    write_fasta("in.fa", [MEMBER, SHORTER])


def renamed(name, accession):
    return TEXT.read_bytes().replace(b"NAME     hairpins", b"NAME     " + name).replace(b"RF99999", accession)


def test_a_cm_aligns_with_its_pairs_and_structure_and_no_note(cli):
    done = cli("align", "--out", "pfam", TEXT, "in.fa")
    assert done.err == "" and MEMBER in done.out and STRUCTURE in done.out
    model = sceline.load(TEXT)._model
    assert sorted(model.hamiltonian.couplings.pairs.tolist()) == [[0, 21], [1, 20], [3, 10], [4, 9], [12, 19], [13, 18]]
    assert (model.name, model.seed.accession, model.source) == ("hairpins", "RF99999", "covariance")
    assert "covariance model" in cli("info", TEXT).out


def test_text_and_binary_hold_the_same_model():
    text, binary = (sceline.load(path)._model.covariance for path in (TEXT, BINARY))
    for name, value in as_dict(text.header).items():
        assert getattr(binary.header, name) == (value if isinstance(value, str) else pytest.approx(value))
    assert np.allclose(text.transitions, binary.transitions, atol=1e-3)
    assert np.allclose(text.emissions, binary.emissions, atol=1e-3)
    assert text.header.ga == (12.3,) and text.header.reference == "x" * 23


@pytest.mark.parametrize(
    "saved",
    [
        gzip.compress(TEXT.read_bytes()),
        gzip.compress(BINARY.read_bytes()),
        TEXT.read_bytes().replace(b"\n", b"\r\n"),
        TEXT.read_text().encode("utf-16"),
        b"# a comment\n\n" + TEXT.read_bytes().rstrip(),
    ],
    ids=["gzip", "binary", "windows", "utf-16", "comment"],
)
def test_however_it_was_saved(cli, saved):
    Path("x.cm").write_bytes(saved)
    expected = cli("align", "--out", "a2m", TEXT, "in.fa")
    assert cli("align", "--out", "a2m", "x.cm", "in.fa") == expected
    assert cli("align", "--out", "a2m", "-", "in.fa", stdin=saved) == expected


@pytest.mark.skipif(not shutil.which("cmpress"), reason="Infernal is not installed")
def test_a_pressed_library_is_read_when_its_text_is_gone(cli):
    Path("x.cm").write_bytes(TEXT.read_bytes())
    subprocess.run(["cmcalibrate", "-L", "0.02", "--cpu", "0", "x.cm"], check=True, capture_output=True)
    subprocess.run(["cmpress", "x.cm"], check=True, capture_output=True)
    expected = cli("align", "--out", "a2m", "x.cm", "in.fa")
    Path("x.cm").unlink()
    assert cli("align", "--out", "a2m", "x.cm", "in.fa") == expected and expected.status == 0


def test_a_library_is_listed_and_selected_by_the_names_of_its_models(cli):
    Path("text.cm").write_bytes(renamed(b"first", b"RF99991") + renamed(b"second", b"RF99992"))
    assert [line.split()[:4] for line in cli("info", "text.cm").out.splitlines()[1:]] == [
        ["first", "RF99991", "rna", "23"],
        ["second", "RF99992", "rna", "23"],
    ]
    assert sceline.load("text.cm", select="RF99992").name == list(sceline.Library("text.cm"))[1].name == "second"
    cli("align", "text.cm", "in.fa").assert_fails_with("--select")
    Path("binary.cm").write_bytes(BINARY.read_bytes() * 3)
    assert len(list(sceline.Library("binary.cm"))) == 3


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"INFERNAL-1 [1.0]\nNAME x\nMODEL:\n//\n", "cmconvert"),
        (b"\xb1\xb0\xed\xe3" + bytes(100), "cmconvert"),
        (b"### cove V2\n72 nodes\n", "COVE"),
        (TEXT.read_bytes()[:3000], "truncated"),
        (TEXT.read_bytes().partition(b"HMMER3")[0], "truncated"),
        (TEXT.read_bytes()[:-200], "truncated"),
        (BINARY.read_bytes()[:3000], "truncated"),
        (BINARY.read_bytes()[:-200], "truncated"),
        (TEXT.read_bytes().partition(b"HMMER3")[0] * 2, "its filter profile does not follow"),
        (TEXT.read_bytes().replace(b"INFERNAL1/a", b"INFERNAL1/z"), "INFERNAL1/z"),
        (TEXT.read_bytes().replace(b"CLEN     23", b"CLEN     24"), "CLEN says 24"),
        (TEXT.read_bytes().replace(b"[ BEGL", b"[ BEGR"), "do not form a tree"),
        (TEXT.read_bytes().replace(b"    MR     3", b"    ML     3"), "does not have the states of a MATR"),
        (TEXT.read_bytes().replace(b"0.000  0.000 \n", b"0.000  1.000 \n", 2), "background|sum to 1"),
        (TEXT.read_bytes().replace(b"GA       12.30", b"GA       high"), "GA is not a number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_or_old_file_gets_one_error_with_its_cause(data, cause):
    Path("x.cm").write_bytes(data)
    with pytest.raises(sceline.ScelineError, match=f"x.cm.*({cause})"):
        sceline.load("x.cm")


def test_it_is_saved_whole_in_format_3_and_other_models_still_in_format_2(cli, rna_model):
    model = sceline.load(TEXT)
    model.save("saved.h5")
    assert b"format 3\n" in Path("saved.h5").read_bytes()[:100] and b"format 2\n" in rna_model.read_bytes()[:100]
    for copy in sceline.load("saved.h5"), pickle.loads(pickle.dumps(model)):
        assert copy._model.source == "covariance" and copy._model.covariance.header == model._model.covariance.header
        assert copy._model.hamiltonian.distant.weights == model._model.hamiltonian.distant.weights
        assert np.array_equal(copy._model.covariance.emissions, model._model.covariance.emissions)
        assert copy.align([SHORTER])[0].pointers.tolist() == model.align([SHORTER])[0].pointers.tolist()
    assert cli("align", "saved.h5", "in.fa") == cli("align", TEXT, "in.fa")


def test_a_build_keeps_its_columns_and_cut_offs_and_is_used_from_beside_it(cli):
    shutil.copy(TEXT, "x.cm")
    cli("build", "x.cm", DATA / "hairpins.sto").assert_fails_with("it holds a covariance model")
    assert cli("build", "--hmm", "x.cm", "x.h5", DATA / "hairpins.sto").status == 0
    built = read_model("x.h5")
    assert (built.length, built.source, built.covariance.header.ga) == (23, "rows", (12.3,))
    assert sceline.load("x.cm")._model.source == "rows"


def test_its_seed_is_taken_as_mapali(cli):
    done = cli("align", "--out", "a2m", "--mapali", DATA / "hairpins.sto", TEXT, "in.fa")
    assert done.out.count(">") == 7 and "AGAGCG-AAGCAUCUUCGGACUA" in done.out


def test_cut_offs_apply_to_infernals_score(cli):
    rng = np.random.default_rng(1)
    left, right = ("".join(rng.choice(list("ACGU"), 300)) for _ in range(2))
    write_fasta("genome.fa", [left + MEMBER + right])

    def hits(cutoff, options=("--cut_ga",)):
        Path("x.cm").write_bytes(TEXT.read_bytes().replace(b"12.30", b"%.2f" % cutoff))
        done = cli("search", *options, "--tsv", "hits.tsv", "x.cm", "genome.fa")
        assert (done.status, done.err) == (0, "")
        header, *rows = (line.split("\t") for line in Path("hits.tsv").read_text().splitlines())
        return [dict(zip(header, row, strict=True)) for row in rows]

    [hit] = hits(12.3)
    assert (hit["from"], hit["to"]) == ("301", "323")
    assert len(hits(float(hit["score"]) - 0.1)) == 1 and not hits(float(hit["score"]) + 0.1)
    assert hits(99, ["-T", 12.3]) == [hit]
    cli("search", "--cut_nc", TEXT, "genome.fa").assert_fails_with("hairpins has no NC cut-off")


def test_a_profile_whose_names_are_not_ascii_searches(cli, capfd):
    profile = "HMMER3" + TEXT.read_text().partition("HMMER3")[2]
    Path("x.hmm").write_text(profile.replace("hairpins", "Schleifen_ü"), encoding="utf-8")
    assert "Schleifen_ü" in cli("search", "x.hmm", "in.fa").out
    assert main(["x.hmm", "in.fa"], hmmsearch.program) == 0
    assert re.search(r"Schleifen_ü +1 [acgu]{9}", capfd.readouterr().out, re.IGNORECASE)


def test_a_high_cut_off_gets_rfams_filters_unless_others_are_given():
    def filters(bits, **options):
        return SearchSettings(cutoffs="ga", **options).for_cm_cutoff(bits).filters(RNA, 100)

    assert filters(24) == SearchSettings().filters(RNA, 100)
    assert filters(40).F3 < filters(24).F3 < filters(40, F3=0.1).F3 < filters(40, max=True).F3


def test_cmaligns_table_does_not_count_sure_flanks_in_the_mean_pp(cli):
    rng = np.random.default_rng(2)
    write_fasta("in.fa", [MEMBER, "".join(rng.choice(list("AC"), 300))])
    assert main(["-o", "out", "--sfile", "table", str(TEXT), "in.fa"], cmalign.program) == 0
    member, unrelated = (float(line.split()[7]) for line in Path("table").read_text().splitlines() if line[0] != "#")
    assert member > 0.9 and unrelated < 0.5


def test_cmaligns_table_has_a_row_of_gaps_even_for_a_model_of_one_column(cli):
    Path("seed.afa").write_text(">a\nA\n>b\nA\n")
    Path("in.fa").write_text(">empty\n>full\nA\n")
    assert cli("build", "--rna", "one.h5", "seed.afa").status == 0
    assert main(["-o", "out", "--sfile", "table", "one.h5", "in.fa"], cmalign.program) == 0
    empty, full = (line.split() for line in Path("table").read_text().splitlines() if line[0] != "#")
    assert (empty[3:5], empty[7], full[3:5]) == (["-1", "-1"], "0.000", ["1", "1"])
