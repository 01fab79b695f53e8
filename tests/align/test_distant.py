"""Distant members keep their ends, and pieces of close ones do not gain any."""

import numpy as np
import pytest
from helpers.families import AMINO_ACIDS, as_plain_profile, mutated, read_model, write_fasta
from helpers.held_out import read_rows
from helpers.paths import DATA

import sceline
from sceline._frozen import replace
from sceline.align.engine import Engine
from sceline.formats.records import as_records
from sceline.model.alphabet import AMINO
from sceline.model.file import write_model
from sceline.model.hamiltonian import Chain, Hamiltonian

pytestmark = pytest.mark.filterwarnings("ignore::sceline.ScelineWarning")

LENGTH = 120
CONSENSUS = "".join(np.random.default_rng(0).choice(AMINO_ACIDS, LENGTH))


def noise(rng, length):
    return "".join(rng.choice(AMINO_ACIDS, length, p=AMINO.background))


def distant_members(rng, count=30):
    """Weak throughout, and weakest in the outer quarters."""
    quarters = [(CONSENSUS[:30], 0.9), (CONSENSUS[30:90], 0.72), (CONSENSUS[90:], 0.9)]
    return ["".join(mutated(rng, part, rate) for part, rate in quarters) for _ in range(count)]


def without_distant(model):
    """The same sceline.Model, but for the hypothesis of a distant member."""
    own = model._model
    return type(model)(replace(own, hamiltonian=replace(own.hamiltonian, distant=None)))


def share_right(alignments, flank=0):
    return np.mean([each.pointers == flank + np.arange(1, LENGTH + 1) for each in alignments])


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("distant"), np.random.default_rng(1)
    seed = write_fasta(folder / "seed.afa", [mutated(rng, CONSENSUS, 0.35) for _ in range(40)])
    sceline.build(seed, patterns=16, pairs=0, penalty=1, strength=1).save(folder / "m.h5")
    return folder / "m.h5"


@pytest.fixture(scope="module", params=["built", "plain"])
def model(request, built):
    return sceline.load(built) if request.param == "built" else as_plain_profile(built)


@pytest.mark.parametrize("flank", [0, 15])
def test_a_distant_member_keeps_its_worn_ends_and_its_score(model, flank):
    rng = np.random.default_rng(2)
    members = [noise(rng, flank) + member + noise(rng, flank) for member in distant_members(rng)]
    found, as_close = model.align(members), without_distant(model).align(members)
    assert share_right(found, flank) > 0.7 and 1 - share_right(found, flank) < 0.7 * (1 - share_right(as_close, flank))
    assert [each.score for each in found] == [each.score for each in as_close]
    assert model.score(found)["energy"] == pytest.approx([each.energy for each in found], abs=1e-2)


def test_half_a_close_member_is_not_filled_up_even_at_the_length_of_a_whole_one(model):
    rng = np.random.default_rng(3)
    halves = [mutated(rng, CONSENSUS[:60], 0.35) + noise(rng, 60) for _ in range(30)]
    assert np.mean([each.pointers[70:] > 0 for each in model.align(halves)]) < 0.1


def test_a_close_member_takes_no_second_solution(model):
    rng = np.random.default_rng(4)
    engine = Engine(model._model, "full beam")
    for member, is_distant in (mutated(rng, CONSENSUS, 0.35), False), (distant_members(rng, 1)[0], True):
        engine.align(as_records([np.array([AMINO.residues.index(each) for each in member], np.uint8)]))
        assert np.isfinite(engine.workspace().snapshot()["distant_log_odds"]) == is_distant


def test_search_reports_more_of_a_distant_domain_at_no_lower_score(model):
    rng = np.random.default_rng(5)
    targets = [noise(rng, 10) + member + noise(rng, 10) for member in distant_members(rng)]
    found, as_close = (each.search(targets, max=True, E=1e-3) for each in (model, without_distant(model)))
    found, as_close = ([each for each in domains if each.evalue < 1e-3] for domains in (found, as_close))
    scores = {each.target: each.score for each in found}
    assert len(found) > 10 and all(scores[each.target] >= each.score for each in as_close)
    spans, close_spans = (np.mean([each.end - each.start for each in domains]) for domains in (found, as_close))
    assert LENGTH + 5 > spans > close_spans + 10


def test_whole_ends_do_not_let_a_weak_member_escape_the_charge_by_giving_up_columns(model):
    rng = np.random.default_rng(6)
    members = [noise(rng, 60) + mutated(rng, CONSENSUS, 0.85) + noise(rng, 60) for _ in range(30)]
    filled = [
        np.mean([row.pointers > 0 for row in each.align(members, ends="whole")])
        for each in (model, without_distant(model))
    ]
    assert filled[0] > 0.9 and filled[0] > filled[1]


def test_a_weak_member_has_honest_pp(model):
    rng = np.random.default_rng(7)
    members = [mutated(rng, CONSENSUS, 0.85) for _ in range(60)]
    found = model.align(members)
    pp = np.concatenate([each.posteriors[each.pointers[each.pointers > 0] - 1] for each in found])
    right = np.concatenate([(each.pointers == np.arange(1, LENGTH + 1))[each.pointers > 0] for each in found])
    assert right.mean() > 0.6 and np.mean(right & (pp < 0.25)) < 0.05


def test_a_short_piece_with_one_clear_place_is_a_member_though_it_scores_as_chance_does(tmp_path):
    rng = np.random.default_rng(10)

    def bases(length):
        return "".join(rng.choice(list("ACGT"), length))

    gene = bases(80)
    rows = ["".join(base if rng.random() > 0.3 else bases(1) for base in gene) for _ in range(30)]
    model = sceline.build(write_fasta(tmp_path / "seed.afa", rows), strength=0)
    pieces = [bases(60) + gene[start : start + 16] + bases(60) for start in range(5, 60)]
    found = model.align(pieces)
    weak = [each for start, each in enumerate(found, 5) if each.score < 0 and each.pointers[start + 8] == 69]
    assert len(weak) > 5 and np.median([each.posteriors[68] for each in weak]) > 0.6
    strangers = model.align([bases(136) for _ in range(50)])
    assert np.median([each.posteriors[each.pointers[each.pointers > 0] - 1].mean() for each in strangers]) < 0.1


def test_a_saved_model_aligns_distant_members_as_before(model, tmp_path):
    """The hypothesis is not stored. A plain profile's differs from a built model's, also after it was saved."""
    members = distant_members(np.random.default_rng(8), 10)
    model.save(tmp_path / "again.h5")
    for before, after in zip(model.align(members), sceline.load(tmp_path / "again.h5").align(members), strict=True):
        assert before.row == after.row and (before.posteriors == after.posteriors).all()


def test_a_file_of_format_2_allows_for_distant_members(example):
    model = sceline.load(DATA / "format-2.h5")
    sequences, truth = read_rows(example / "truth.a2m", "a2m")
    found, as_close = ([row.pointers for row in each.align(sequences)] for each in (model, without_distant(model)))
    assert np.mean(found != truth) < np.mean(as_close != truth)


def test_so_does_a_protein_model_without_end_terms_as_in_format_1(built, tmp_path):
    own = sceline.load(built)._model
    begin, end = own.hamiltonian.ends.whole
    chain = Chain(own.hamiltonian.chain.fields, own.hamiltonian.chain.transitions, begin, end)
    significance = read_model(DATA / "format-1.h5").significance
    old = replace(own, hamiltonian=Hamiltonian(chain, own.hamiltonian.couplings), significance=significance)
    with open(tmp_path / "old.h5", "wb") as stream:
        write_model(old, stream)
    model, rng = sceline.load(tmp_path / "old.h5"), np.random.default_rng(9)
    members = [noise(rng, 15) + member + noise(rng, 15) for member in distant_members(rng)]
    assert share_right(model.align(members), 15) > share_right(without_distant(model).align(members), 15)
