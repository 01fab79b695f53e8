"""`build` chooses a family's couplings, and options overrule it."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers.families import error_on, plain_family, read_model, two_subfamilies, write_fasta

import sceline
from sceline.learn.anchored.recipe import Recipe
from sceline.learn.validation import selection


def test_couplings_are_chosen_where_they_help_and_the_summary_says_so(cli):
    done = cli("build", "m.h5", write_fasta("seed.afa", two_subfamilies(120)), "--hand")
    errors = {name: float(whole) for name, whole in re.findall(r"(hmmalign|chain|sce) +([\d.]+) ", done.out)}
    assert errors["sce"] < 0.3 * min(errors["chain"], errors["hmmalign"])
    assert "--patterns 16" in done.out and "120 held-out rows" in done.out
    assert cli("info", "m.h5").out == done.out
    model, unseen = sceline.load("m.h5"), two_subfamilies(100, seed=1)
    assert error_on(model, unseen) < 0.3 * error_on(model, unseen, method="chain")


def test_independent_columns_get_no_couplings(cli):
    done = cli("build", "m.h5", write_fasta("seed.afa", plain_family(120)))
    assert "0 pairs, 0 patterns" in done.out and "--strength 0.0" in done.out


def test_the_printed_choice_rebuilds_the_same_scores(cli):
    seed = write_fasta("seed.afa", two_subfamilies(100))
    chosen = re.search("chosen: +(.*)", cli("build", "--hand", "first.h5", seed).out)[1]
    assert "--strength 0.0" not in chosen
    assert f"fixed:         {chosen}\n" in cli("build", "--hand", *chosen.split(), "m.h5", seed).out
    assert cli("align", "m.h5", seed) == cli("align", "first.h5", seed)


def test_each_option_reaches_the_model(cli):
    def couplings(*options):
        assert cli("build", *options, "m.h5", write_fasta("seed.afa", plain_family(7))).status == 0
        return read_model("m.h5").hamiltonian.couplings

    both = "--pairs", 0.5, "--patterns", 3
    usual = couplings(*both)
    assert len(usual.pairs) == round(0.5 * len(usual.patterns)) and usual.patterns.shape[2] == 3
    halved, penalised = couplings(*both, "--strength", 0.5), couplings(*both, "--penalty", 10)
    assert np.asarray(halved.blocks) == pytest.approx(np.asarray(usual.blocks) / 2)
    assert np.square(halved.patterns) == pytest.approx(np.square(usual.patterns) / 2, rel=1e-4)
    assert np.abs(penalised.blocks).sum() < np.abs(usual.blocks).sum() / 3
    assert np.abs(penalised.patterns).sum() < np.abs(usual.patterns).sum() / 2
    none = couplings(*both, "--strength", 0)
    assert len(none.pairs) == 0 and none.patterns is None


def test_couplings_that_are_asked_for_stay_even_if_they_do_not_help(cli):
    assert "4 patterns" in cli("build", "--patterns", 4, "m.h5", write_fasta("seed.afa", plain_family(30))).out


def test_a_tiny_seed_trusts_its_structure(cli):
    Path("s.sto").write_text("# STOCKHOLM 1.0\na GGGACCAAACCCAGG\n#=GC SS_cons <<<.AA...>>>.aa\n//\n")
    done = cli("build", "--rna", "m.h5", "s.sto")
    assert "5 pairs" in done.out and "too few aligned rows" in done.out
    assert "0 pairs" in cli("build", "--rna", "--base-pairs", "none", "m.h5", "s.sto").out


@pytest.mark.parametrize("structure", ["", "#=GC SS_cons (" + "." * 121 + "\n"])
def test_base_pairs_are_found_without_a_usable_structure(cli, example, structure):
    Path("s.sto").write_text(re.sub("#=GC SS_cons.*\n", structure, (example / "seed.sto").read_text()))
    others = "--pairs", 0, "--patterns", 0, "--penalty", 1, "--strength", 1  # to spare choosing them
    done = cli("build", "--hand", *others, "m.h5", "s.sto")
    assert "18 pairs" in done.out and "--base-pairs found" in done.out
    assert ("column 1 of SS_cons has no partner" in done.err) == bool(structure)


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ("--strength -1", "strength"),
        ("--strength nan", "strength"),
        ("--penalty 0", "penalty"),
        ("--pairs inf", "pairs"),
        ("--patterns 999", "patterns"),
        ("--base-pairs all", "not 'all'"),
        ("--amino --base-pairs found", "protein"),
        ("--rna --base-pairs seed", "SS_cons"),
        ("--cpu -2", "threads"),
        ("--refine -", "standard input"),
    ],
)
def test_bad_settings(cli, options, phrase):
    cli("build", *options.split(), "m.h5", "-", stdin=b">a\nACGU\n").assert_fails_with(phrase)


@pytest.mark.parametrize(
    "rows",
    [["A"] * 9, ["AC"] * 9, ["ACGUACGU"] * 9, ["NNNN"] * 9, ["AC*U", "----", "A--U"] * 4, ["AAA---", "---CCC"] * 5],
    ids=lambda rows: "/".join(rows[:2]),
)
@pytest.mark.parametrize("options", ["--rna", "--amino", "--rna --patterns 5 --pairs 9 --base-pairs found"])
def test_degenerate_seeds_build_and_align(cli, rows, options):
    done = cli("build", *options.split(), "m.h5", write_fasta("seed.afa", rows))
    assert (done.status, done.err) == (0, "")
    assert sceline.load("m.h5").align(["ACGU"])[0].row.replace("-", "").upper() == "ACGU"


@pytest.mark.parametrize(("error", "penalty"), [(3.99, 1.0), (3.9, 5.0)])
def test_of_two_changes_that_tie_the_usual_one_is_kept(error, penalty):
    errors = {Recipe(patterns=16): 4.0, Recipe(patterns=16, penalty=5.0): error}
    validation = SimpleNamespace(errors_in_common_cases=lambda recipe: np.full((10, 3), errors[recipe]))
    assert selection._first_with_lowest_error(list(errors), validation).penalty == penalty


def test_a_progress_bar_shows_on_a_terminal(on_terminal, tmp_path):
    shown = on_terminal("build", "m.h5", write_fasta(tmp_path / "seed.afa", plain_family(20)))
    assert re.search(rb"cross-validating model 1 \[#+\.+]", shown)
