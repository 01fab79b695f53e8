"""`sample`, `landscape`, `compare`, `score` and the pictures."""

import csv
import io
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers.families import plain_family, unaligned, write_fasta
from numpy.testing import assert_allclose

import sceline
from sceline._api import alignments
from sceline.analysis.overview import Overview
from sceline.formats.records import as_records
from sceline.formats.rows import Rows
from sceline.formats.writers.layout import FORMATS
from sceline.model.alphabet import RNA

MEMBERS = unaligned(plain_family(4, seed=7, rate=0.6))
SEQUENCES = ["KK" + MEMBERS[0] + "PP", MEMBERS[1][5:], MEMBERS[2][:9] + "EEEE" + MEMBERS[2][9:], MEMBERS[3] + "XB*"]


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text), delimiter="\t"))


@pytest.fixture(params=["paper_model", "patterned_model"])
def model(request):
    return request.getfixturevalue(request.param)


def test_score_gives_the_engines_energy_term_by_term(cli, model):
    sequences = [*SEQUENCES, MEMBERS[0][:7] + "XZO" + MEMBERS[0][10:], ""]
    cli("align", "-o", "a.sto", "--sfile", "s.tsv", model, write_fasta("in.fa", sequences))
    scored, aligned = rows_of(cli("score", model, "a.sto").out), rows_of(Path("s.tsv").read_text())
    for row, other in zip(scored, aligned, strict=True):
        terms = sum(float(row[term]) for term in ("fields", "couplings", "insertions", "gaps", "ends"))
        assert_allclose(
            [terms, float(row["energy"]), 34 * float(row["energy_density"])], float(other["energy"]), atol=2e-3
        )
    assert float(scored[2]["insertions"]) > 1
    for row in aligned[:-1]:
        assert float(row["entropy"]) == pytest.approx(
            float(row["free_entropy"]) + float(row["internal_energy"]), abs=2e-3
        )


def test_the_distance_to_the_training_set(cli, paper_model):
    rows = plain_family(5)
    write_fasta("a.afa", [rows[3], "--" + rows[1][2:]])
    table = rows_of(cli("score", "--training", write_fasta("t.afa", rows), paper_model, "a.afa").out)
    assert [(row["nearest"], round(34 * float(row["distance"]), 2)) for row in table] == [("r3", 0), ("r1", 2)]
    cli("score", paper_model, write_fasta("b.afa", ["ACD"])).assert_fails_with("3 match columns", "has 34")


def test_the_four_distances(cli):
    Path("a").write_text(">s\nACDE-FGHIK\n>only\nAAAAAAAAAA\n")
    Path("b").write_text(">s\nA-CDEFGH--ik\n")
    done = cli("compare", "--tsv", "t", "a", "b")
    expected = {"hamming": "0.60000", "gap_plus": "0.30000", "gap_minus": "0.10000", "mismatch": "0.20000"}
    assert rows_of(Path("t").read_text()) == [{"name": "s"} | expected]
    assert rows_of(done.out) == [{"name": "mean"} | expected]
    assert "1 sequence of the reference had no partner (only)" in done.err


@pytest.mark.parametrize(
    ("reference", "target", "hamming"),
    [
        (">x/11-20\nacDEFGHikl\n", ">x/13-17\nDEFGH\n", 0),
        (">x/11-20\nacDEFGHikl\n", ">x/14-20\nEFGHIkl\n", 1),
        (">x/11-20\nacDEFGHikl\n", ">x/11-20\nDEFGH\n", 0),
        (">x/11-20\nacDEFGHikl\n", ">x/11-20/3-7\nDEFG-h\n", 0.2),
        (">x/20-11\nacDEFGHikl\n", ">x/18-14\nDEFGH\n", 0),
        (">x/1-5\nAAAAA\n>x/6-10\nAAAA-a\n", ">x\naaaaaAAAAA\n", 0.2),
        (">x\nAAAAA\n>x\nAAAA-a\n", ">0|x\nAAAAA\n>1|x\nAAAA-a\n", 0),
        (">x\nACGUU\n", ">x\nACGTT\n", 0),
    ],
)
def test_rows_are_matched_by_name_and_coordinates(tmp_path, recwarn, reference, target, hamming):
    (tmp_path / "a").write_text(reference)
    (tmp_path / "b").write_text(target)
    assert sceline.compare(tmp_path / "a", tmp_path / "b")["hamming"].max() == hamming


def test_alignments_that_cannot_be_compared(cli):
    write_fasta("a", ["ACDEF"])
    cli("compare", "a", write_fasta("b", ["ACDE"])).assert_fails_with("5 match columns")
    cli("compare", "a", write_fasta("b", ["WWWWW"])).assert_fails_with("no row of the target")


@pytest.mark.parametrize("format", [name for name in FORMATS if "phylip" not in name])
def test_compare_reads_the_formats_that_mark_inserts(cli, paper_model, format):
    write_fasta("in.fa", [each.strip("*") if format == "psiblast" else each for each in SEQUENCES])
    cli("align", "-o", "a", paper_model, "in.fa")
    cli("align", "-o", "b", "--out", format, paper_model, "in.fa")
    table = sceline.compare("a", "b", model=sceline.load(paper_model))
    assert len(table["name"]) == 4 and not table["hamming"].any() and not table["delta_e"].any()


def test_delta_e_is_the_references_potts_energy_less_the_targets(paper_model):
    model = sceline.load(paper_model)
    best, hot = model.align(SEQUENCES[:1]), model.sample(SEQUENCES[:1], 5, beta=0.05)
    potts = [table["fields"] + table["couplings"] for table in map(model.score, (best, hot))]
    assert_allclose(sceline.compare(best, hot, model=model)["delta_e"], (potts[0] - potts[1]) / 34)
    assert (potts[0] < potts[1]).all()


def test_samples_follow_the_marginals_and_the_seed(cli, model):
    loaded, sequence = sceline.load(model), SEQUENCES[1][:15]
    marginals, drawn = (
        loaded.marginals(sequence, beta=0.5, exact=True),
        loaded.sample([sequence], 3000, beta=0.5, exact=True),
    )
    assert_allclose(marginals.sum(axis=1), 1, atol=1e-4)
    assert abs(np.eye(16)[[each.pointers for each in drawn]].mean(axis=0) - marginals).max() < 0.04
    assert_allclose(loaded.score(drawn)["energy"], [each.energy for each in drawn], atol=2e-3)
    command = "sample", "-n", 20, "--beta", 0.3, "--out", "a2m", model, write_fasta("in.fa", [*SEQUENCES, ""])
    first = cli(*command, "--seed", 1, "--cpu", 1, "--sfile", "s.tsv").out
    assert first == cli(*command, "--seed", 1, "--cpu", 3).out != cli(*command, "--seed", 2).out
    assert first.count(">") == 100 and f">sample1|r0 energy={rows_of(Path('s.tsv').read_text())[0]['energy']}" in first
    cli("sample", "-n", 0, model, "in.fa").assert_fails_with("1 or more")


def test_the_scan_leaves_the_ground_state(cli, model):
    write_fasta("in.fa", SEQUENCES[:1])
    table = rows_of(cli("landscape", "--epsilons", "30,0.01", "-A", "alt.sto", model, "in.fa").out)
    assert [float(row["epsilon"]) for row in table] == [0, 0.01, 30]
    assert [float(row["hamming"]) > 0.9 for row in table] == [False, False, True]
    energies = sceline.load(model).score("alt.sto")
    assert energies["name"] == ["epsilon0|r0", "epsilon30|r0"]
    assert np.diff(energies["energy_density"])[0] == pytest.approx(float(table[2]["delta_e"]), abs=1e-4)
    found = sceline.load(model).landscape(["", SEQUENCES[0]], np.array([0, 30]))  # an array will do for a list
    assert found["hamming"][1] == 0 and found["alignment"][3].row != found["alignment"][2].row
    cli("landscape", "--epsilons", "-1", model, "in.fa").assert_fails_with("ε must")


def test_engine_options_reach_the_engine(cli, paper_model):
    model = sceline.load(paper_model)
    usual, hot, slow, damped = (
        model.align(SEQUENCES[:1], **options)[0]
        for options in ({}, {"beta": 0.2}, {"anneal": np.linspace(0, 0.9, 12)}, {"damping": 0.9, "beta": 0.2})
    )
    assert hot.entropy > usual.entropy and slow.iterations >= 12 > usual.iterations
    assert damped.entropy != hot.entropy
    write_fasta("in.fa", ["A" * 25])
    assert "fell back to Viterbi (r0)" in cli("align", "--decode", "marginal", "--beta", 0.1, paper_model, "in.fa").err
    for options, phrase in {
        "--decode x": "decoder",
        "--beta -1": "β",
        "--damping 1": "damping",
        "--anneal x": "x",
    }.items():
        cli("align", *options.split(), paper_model, "in.fa").assert_fails_with(phrase)


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
def test_pictures_take_any_name(cli, paper_model, suffix, start):
    Path("in.fa").write_text(f">$\\frac{{$_\u4e2d\x07\n{SEQUENCES[0]}\n")
    commands = [
        ("align", "-o", "a", paper_model, "in.fa"),
        ("compare", "--model", paper_model, "a", "a"),
        ("landscape", "--epsilons", 1, paper_model, "in.fa"),
        ("info", paper_model),
    ]
    for command, *arguments in commands:
        done = cli(command, "--plot", f"{command}.{suffix}", *arguments)
        assert (done.status, done.err) == (0, "") and Path(f"{command}.{suffix}").read_bytes().startswith(start)


def test_a_picture_that_cannot_be_drawn(cli, paper_model, monkeypatch):
    cli("info", "--plot", "map.gif", paper_model).assert_fails_with(".png")
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    cli("info", "--plot", "map.png", paper_model).assert_fails_with("pip install matplotlib")


def test_the_coupling_map_shows_the_base_pairs(rna_model):
    norms = sceline.load(rna_model).coupling_map()
    assert norms[0].argmax() == 62 and (norms == norms.T).all()


def test_an_overview_merges_rows_into_bands(cli, family_model):
    found = sceline.load(family_model).align(unaligned(plain_family(600)))
    overview, filled = Overview(), np.array([each.pointers > 0 for each in found])
    for first in range(0, 600, 250):
        overview.add(alignments.rows_from_alignments(found[first : first + 250]))
    _, shares, posteriors = overview.cells()
    assert shares == pytest.approx((filled[::2] * 1 + filled[1::2]) / 2)
    assert overview.occupancy() == pytest.approx(filled.mean(axis=0)) and 0.3 < overview.conservation().mean() < 0.6
    assert posteriors[0, 5] == pytest.approx(np.mean([e.posteriors[e.pointers[5] - 1] for e in found[:2]]))
    write_fasta("in.fa", unaligned(plain_family(3)))
    assert cli("align", "--overview", "o.svg", family_model, "in.fa").status == 0
    assert "Occupancy" in Path("o.svg").read_text() and "Base pairs" not in Path("o.svg").read_text()


def test_an_overview_counts_inserts_but_not_flanks():
    pointers = np.int32([[2, 3, 6], [1, 2, 3]] * 300)  # the first row has both flanks, and an insert of two
    rows = Rows(RNA, as_records([np.zeros(7, np.uint8), np.zeros(3, np.uint8)] * 300), pointers)
    overview = Overview()
    overview.add(next(rows.in_parts(2)))
    assert overview.cell_inserts().tolist() == [[0, 1, 0], [0, 0, 0]]
    overview.add(rows)
    assert overview.cell_inserts().tolist() == [[0, 0.5, 0]] * 301


def test_an_overview_has_the_base_pairs_and_the_seed(cli):
    rows = "".join(f"seed{k} GGACAAaACCAGU\n" for k in range(3))
    lines = "#=GC RF xxxxxx.xxxxxx\n#=GC SS_cons <<AA....>>.aa\n"
    Path("s.sto").write_text(f"# STOCKHOLM 1.0\n{rows}{lines}//\n")
    assert cli("build", "--hand", "m.h5", "s.sto").status == 0
    write_fasta("in.fa", ["GGACAAACCAGU"])
    assert cli("align", "--overview", "o.svg", "--mapali", "s.sto", "--out", "afa", "m.h5", "in.fa").status == 0
    drawn = Path("o.svg").read_text()
    for text in "Base pairs", "pseudoknot", "insert", "4 sequences", "the seed's 3 above", "<!-- seed2 -->":
        assert text in drawn
    assert drawn.count("stroke: #404040") == 2  # an arc for each nested pair
