"""The paper's model: its kernels, its learners, and other programs' files."""

import gzip
import struct
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from helpers.families import error_on, examples_of, plain_family, read_model, write_fasta
from helpers.random_models import in_numpy
from numpy.testing import assert_allclose

import sceline
from sceline.align.runner import Runner
from sceline.formats.dca_parameters import read_potts
from sceline.learn.paper._dense import coupling_sums, gibbs_sweeps, sums_by_letter
from sceline.learn.paper.fitting import PottsPseudolikelihood, WeightedRows, fit_by_boltzmann, fit_by_pseudolikelihood
from sceline.learn.paper.insertions import L2_PENALTY, insertion_costs
from sceline.learn.weights import neighbour_weights


def symmetric(rng, L, q):
    square = rng.normal(size=(L, q, L, q)) * ~np.eye(L, dtype=bool)[:, None, :, None]
    square = square.reshape(L * q, -1)
    return ((square + square.T) / 3).astype(np.float32)


def all_rows(L, q):
    return np.array(list(product(range(q), repeat=L)), np.uint8)


def boltzmann(fields, square, rows):
    hot = np.eye(len(fields) // rows.shape[1])[rows].reshape(len(rows), -1)
    odds = np.exp(hot @ fields + ((hot @ square) * hot).sum(axis=1) / 2)
    return odds / odds.sum()


def test_the_sums_are_products_with_the_one_hot_rows():
    rng = np.random.default_rng(0)
    square, letters = symmetric(rng, 7, 5), rng.integers(5, size=(30, 7), dtype=np.uint8)
    hot, values = np.eye(5)[letters].reshape(30, -1), rng.random((30, 35), np.float32)
    assert_allclose(coupling_sums(square.reshape(7, 5, -1), letters), hot @ square, atol=1e-5)
    assert_allclose(sums_by_letter(values, letters, 5).reshape(35, 35), hot.T @ values, atol=1e-5)
    with pytest.raises(ValueError, match="do not fit"):
        coupling_sums(square.reshape(7, 5, -1), letters + 1)


def test_the_sampler_draws_from_the_boltzmann_distribution():
    rng, count = np.random.default_rng(0), 60_000
    square, fields, chains = symmetric(rng, 3, 3), rng.normal(size=9).astype(np.float32), np.zeros((count, 3), np.uint8)
    gibbs_sweeps(fields, square.reshape(3, 3, -1), chains, rng.random((count, 20, 3), np.float32))
    seen, expected = Counter(map(bytes, chains)), count * boltzmann(fields, square, all_rows(3, 3))
    assert (abs([seen[bytes(row)] for row in all_rows(3, 3)] - expected) < 4 * np.sqrt(expected) + 2).all()


def test_the_gradient_of_the_pseudolikelihood():
    rng = np.random.default_rng(0)
    loss = PottsPseudolikelihood(WeightedRows(rng.integers(5, size=(40, 4), dtype=np.uint8), rng.random(40), 5), 1)
    point, direction = (np.append(rng.normal(size=20), symmetric(rng, 4, 5)).astype(np.float32) for _ in range(2))
    slope = (loss(point + 1e-2 * direction)[0] - loss(point - 1e-2 * direction)[0]) / 2e-2
    assert slope == pytest.approx(loss(point)[1] @ direction, rel=1e-2)


@pytest.mark.parametrize("learner", ["pseudolikelihood", "boltzmann"])
def test_both_learners_recover_a_known_model(learner):
    rng, rows = np.random.default_rng(1), all_rows(4, 3)
    truth = boltzmann(rng.normal(size=12) / 2, symmetric(rng, 4, 3), rows)
    data = WeightedRows(rows, 1e5 * truth, 3)
    potts, fit = (
        fit_by_boltzmann(data, 1, Runner()) if learner == "boltzmann" else (fit_by_pseudolikelihood(data, 1), {})
    )
    assert all(correlation > 0.98 for correlation in fit.values())
    assert abs(potts.blocks.sum(axis=1)).max() + abs(potts.blocks.sum(axis=2)).max() < 1e-5
    scores = potts.fields[range(4), rows].sum(axis=1)
    scores += sum(block[rows[:, i], rows[:, j]] for (i, j), block in zip(potts.pairs, potts.blocks, strict=True))
    assert abs(np.exp(scores) / np.exp(scores).sum() - truth).sum() < 0.05


def test_neighbour_weights():
    letters = np.array([[0] * 10, [0] * 8 + [4] * 2, [1] * 10], np.uint8)
    assert neighbour_weights(letters, 5).tolist() == [0.5, 0.5, 1]


def test_insertion_costs_maximise_the_likelihood(tmp_path):
    lengths = np.array([0] * 12 + [1, 1, 2, 3, 5, 40])
    examples = examples_of([f"aaWC{'e' * length}DEF" for length in lengths], tmp_path)
    opening, extension = insertion_costs(examples, np.ones(len(lengths)))

    def loss(o, e, lengths):
        costs = np.where(lengths > 0, o + e * (lengths - 1), 0)
        return costs.mean() + np.log1p(np.exp(-o) / -np.expm1(-e)) + L2_PENALTY * (o * o + e * e)

    for column, seen in (2, lengths), (3, 0 * lengths):
        best = opening[column], extension[column]
        assert all(
            loss(*best, seen) < loss(*(best + 0.01 * np.array(step)), seen) for step in product([-1, 1], [-1, 1])
        )


def test_the_papers_model_aligns_searches_and_says_how_it_was_made(cli, paper_model):
    model, held_out = sceline.load(paper_model), plain_family(30, seed=5)
    assert error_on(model, held_out) < 0.03
    assert [each.target for each in model.search(["P" * 60, "KK" + held_out[0].replace("-", "")], E=0.1)] == ["seq2"]
    assert all(word in cli("info", paper_model).out for word in ("paper", "pseudolikelihood", "--mu-int"))


def test_given_gap_costs_and_the_boltzmann_report(cli):
    write_fasta("s.afa", [row[:8] for row in plain_family(40)])
    done = cli("build", "--model", "paper", "--learner", "boltzmann", "--mu-int", 0.25, "--mu-ext", 3, "m.h5", "s.afa")
    chain = read_model("m.h5").hamiltonian.chain
    assert "Pearson r" in done.out and (chain.transitions[0][1], chain.begin[2][0]) == (-0.25, -6)


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ("--learner boltzmann", "--learner is for --model paper"),
        ("--model paper --patterns 2", "--patterns is for the anchored model"),
        ("--model anchored --potts s.afa", "--potts is for"),
        ("--model potts", "anchored or paper"),
        ("--model paper --learner x", "pseudolikelihood or boltzmann"),
        ("--model paper --letters ACGU", "only for a file"),
        ("--model paper --mu-int nan", "gap cost"),
    ],
)
def test_options_that_do_not_go_together(cli, options, phrase):
    cli("build", *options.split(), "m.h5", write_fasta("s.afa", plain_family(4))).assert_fails_with(phrase)


@pytest.fixture(scope="module")
def rna(tmp_path_factory):
    """A seed, and its Potts model with the letters ACGU-."""
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("rna")
    rows = ["".join(rng.choice([base, *"ACGU-"], p=[0.8] + [0.04] * 5) for base in "GCAUUGCCAUGA") for _ in range(60)]
    sceline.build(write_fasta(folder / "seed.afa", rows), model="paper", mu_int=1, mu_ext=1).save(folder / "m.h5")
    return folder / "seed.afa", in_numpy(read_model(folder / "m.h5").hamiltonian)


def as_text(hamiltonian, order, first=0, named=False, states_first=False):
    states = [(letter if named else number + first, "ACGU-".index(letter)) for number, letter in enumerate(order)]
    lines, couplings = [], hamiltonian.couplings
    for (i, j), block in zip(couplings.pairs + first, couplings.blocks, strict=True):
        for (a, x), (b, y) in product(states, states):
            lines.append(["J", *((a, b, i, j) if states_first else (i, j, a, b)), repr(float(block[x, y]))])
    for i, fields in enumerate(hamiltonian.chain.fields, first):
        lines += [["h", *((a, i) if states_first else (i, a)), f"{fields[x]:.9e}"] for a, x in states]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines).encode()


def as_plmc(hamiltonian, order):
    letters = ["ACGU.".index(letter) for letter in order]
    fields, blocks = hamiltonian.chain.fields[:, letters], hamiltonian.couplings.blocks[:, letters][:, :, letters]
    header = (
        struct.pack("<5i5f", 12, len(order), 2, 1, 9, *[0.5] * 5) + order.encode() + bytes(12) + b"A" * 12 + bytes(48)
    )
    return header + b"".join(part.astype("<f4").tobytes() for part in (0 * fields, fields, 0 * blocks, blocks))


WRITERS = {
    "adabmDCA 1": lambda h: as_text(h, "-AUCG"),
    "bmDCA": lambda h: as_text(h, "-ACGU").replace(b"\n", b"\r\n"),
    "adabmDCA 2": lambda h: gzip.compress(as_text(h, "-ACGU", named=True).replace(b"U", b"T")),
    "DCAlign, plm": lambda h: as_text(h, "-AUCG", states_first=True),
    "DCAlign, gap last": lambda h: as_text(h, "AUCG-", first=1).decode().encode("utf-16"),
    "plmc": lambda h: as_plmc(h, ".ACGU"),
}


@pytest.mark.parametrize("program", WRITERS)
def test_every_spelling_gives_the_same_parameters(cli, rna, program):
    seed, expected = rna
    Path("params").write_bytes(WRITERS[program](expected))
    assert cli("build", "--potts", "params", "--mu-int", 1, "--mu-ext", 1, "m.h5", seed).status == 0
    found = in_numpy(read_model("m.h5").hamiltonian)
    assert (found.couplings.blocks == expected.couplings.blocks).all()
    assert all(np.array_equal(getattr(found.chain, name), table) for name, table in vars(expected.chain).items())


def test_a_model_without_the_gap_keeps_the_energies_of_whole_rows(tmp_path, rna):
    (tmp_path / "params").write_bytes(as_plmc(rna[1], "ACGU"))
    model, original = sceline.build(rna[0], potts=tmp_path / "params"), sceline.load(rna[0].parent / "m.h5")
    whole, gapped = model.align(["GCAUUGCCAUGA", "GCAUGCCAUGA"])
    assert whole.energy == pytest.approx(original.align([whole.sequence])[0].energy, abs=1e-3)
    assert gapped.row.count("-") == 1


@pytest.mark.parametrize("model", ["paper_model", "patterned_model"])
def test_the_export_has_the_models_energies(cli, request, model):
    path, rows = request.getfixturevalue(model), plain_family(5, seed=3)
    assert cli("info", "--potts-out", "p.dat", path).status == 0
    file, table = read_potts("p.dat"), sceline.load(path).score(write_fasta("rows.afa", rows))
    for row, energy in zip(rows, table["fields"] + table["couplings"], strict=True):
        S, (i, j) = np.array([file.letters.index(letter) for letter in row]), file.potts.pairs.T
        total = file.potts.fields[range(34), S].sum() + file.potts.blocks[range(len(i)), S[i], S[j]].sum()
        assert -total == pytest.approx(energy, abs=1e-3)


@pytest.mark.parametrize(
    ("change", "options", "phrase"),
    [
        (lambda data: data, ["--letters", "ACGU"], "does not describe this seed"),
        (lambda data: data, ["--letters", "-AUCC"], "not the letters of the rna seed"),
        (lambda data: data[: len(data) // 2].rpartition(b"\n")[0], [], "truncated"),
        (lambda data: data[:-60].rpartition(b"\n")[0], [], "truncated"),
        (lambda data: b"J 0 1 0.5\n" + data, [], "line 1"),
        (lambda data: data + b"h 0 0 x\n", [], "line 1711"),
        (lambda data: data + b"h 0 0 7\n", [], "two values"),
        (lambda data: data + b"J 3 3 0 0 nan\n", [], "params"),
        (lambda data: data + b"".join(b"h 12 %d 0\n" % a for a in range(5)), [], "13 sites"),
        (lambda data: data + b"h 99999 0 0\n", [], "past the limit"),
        (lambda data: struct.pack("<2i", 12, 5) + data, [], "size does not fit"),
        (lambda data: b"", [], "no `h` lines"),
    ],
)
def test_parameters_that_do_not_fit(cli, rna, change, options, phrase):
    Path("params").write_bytes(change(as_text(rna[1], "-AUCG")))
    cli("build", "--potts", "params", *options, "m.h5", rna[0]).assert_fails_with(phrase)


def test_the_files_of_the_real_programs(cli, shared):
    folder = shared / "potts"
    numbered, named = (read_potts(folder / f"adabmDCA{version}_WW10.dat.gz") for version in (1, 2))
    assert named.letters == "-ACDEFGHIKLMNPQRSTVWY" and numbered.potts.blocks.shape == (45, 21, 21)
    assert read_potts(folder / "dcalign_bm_RF01734.dat.gz").potts.fields.shape == (63, 5)
    for name in "adabmDCA1_WW10.dat.gz", "adabmDCA2_WW10.dat.gz", "plmc_WW10_focus_nogap.model_params":
        [found] = sceline.build(folder / "WW10.afa", potts=folder / name).align(["KKLPPGWEERVDKK"])
        assert found.row == "kkLPPGWEERVDkk"
    other = write_fasta("other.afa", [row[:31] for row in plain_family(50)])
    cli("build", "--potts", folder / "plmc_WW.model_params", "m.h5", other).assert_fails_with("does not describe")
