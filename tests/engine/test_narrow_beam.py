"""The first pass in 16 bits, and the savings of `narrow`: what they leave out, and that it is little."""

import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from helpers.held_out import read_rows
from helpers.random_models import align, random_codes, random_hamiltonian, workspace
from numpy.testing import assert_allclose, assert_array_equal
from reference.enumeration import Ensemble

from sceline._frozen import replace
from sceline._notes import Notes
from sceline.align.engine import Engine
from sceline.engine.settings import Settings
from sceline.formats.records import as_records
from sceline.model.alphabet import AMINO, RNA
from sceline.model.hamiltonian import DD, Couplings, Hamiltonian, as_scores
from sceline.opening.any_model import open_model

NARROW_UNCOUPLED, MORE_FOR_ENDS = Settings.narrow_uncoupled, Settings.more_for_ends


def uncoupled_on_the_grid(rng, L, alphabet, scale=1.0):
    """A chain whose scores are multiples of 1/64, as the guide's are, so that rounding plays no part."""
    chain = random_hamiltonian(rng, "anchored", L, alphabet, scale=scale, pairs=[]).chain
    tables = {name: scores for name, scores in vars(chain).items() if isinstance(scores, np.ndarray)}
    chain = replace(chain, reach=0.0, **{name: np.round(scores * 64) / 64 for name, scores in tables.items()})
    return Hamiltonian(chain, Couplings.none(alphabet.gap + 1))


def best_score(space, codes):
    return space.guide_scores(codes, np.array([0, len(codes)]))[0]


def edges_of(space, N):
    """The lattice's edges as (column of the source, its state, the target's state), without those out of the root."""
    found = space.snapshot()
    state = found["matched"] * (N + 2) + found["pointer"]
    source, target = (found[end][found["source"] > 0] for end in ("source", "target"))
    return set(zip(found["column"][source], state[source], state[target], strict=True))


def steps_of(paths):
    return {(column, *step) for path in paths for column, step in enumerate(pairwise(path))}


@pytest.mark.parametrize("portable", [True, False])
@pytest.mark.parametrize("L", [1, 3, 4, 5, 8, 15, 16, 17, 33, 70, 130])
def test_the_first_pass_finds_the_score_of_viterbis_path(L, portable):
    rng = np.random.default_rng(L)
    hamiltonian = uncoupled_on_the_grid(rng, L, AMINO)
    exact, space = workspace(hamiltonian, AMINO, exact=True), workspace(hamiltonian, AMINO, portable=portable)
    for N in 1, 2, L // 2 + 1, L + 9:
        codes = random_codes(rng, N, AMINO)
        assert best_score(space, codes) == -align(exact, codes).energy[0]


@pytest.mark.parametrize(("bonus", "low", "high"), [(0, -400, 400), (6, 600, 2000), (-9, -3000, -600)])
def test_scores_beyond_16_bits_give_the_lattice_of_32(bonus, low, high):
    """16 bits hold 512 nats either way. The portable pass of x86 always has 32."""
    rng, L = np.random.default_rng(1), 150
    hamiltonian = uncoupled_on_the_grid(rng, L, RNA)
    fields = np.array(hamiltonian.chain.fields) + bonus
    hamiltonian = replace(hamiltonian, chain=replace(hamiltonian.chain, fields=as_scores(fields)))
    spaces = [workspace(hamiltonian, RNA, beam=5, portable=portable) for portable in (True, False)]
    for N in 20, 160, 20:
        codes = random_codes(rng, N, RNA)
        wide, narrow = (align(space, codes) for space in spaces)
        assert edges_of(spaces[0], N) == edges_of(spaces[1], N)
        assert wide.free_entropy[0] == narrow.free_entropy[0]
        assert N == 20 or low < best_score(spaces[1], codes) < high


@pytest.mark.parametrize(("L", "bonus"), [(520, 0.25), (1040, 0), (700, 2)])
def test_the_panels_of_a_long_model_leave_no_trace_in_the_lattice(L, bonus):
    """A panel has up to 128 columns in the portable pass of x86. With AVX2 it has 256, or 512 in 16 bits."""
    rng = np.random.default_rng(L)
    hamiltonian = uncoupled_on_the_grid(rng, L, RNA, scale=0.2)
    fields = np.add(hamiltonian.chain.fields, [bonus, bonus, bonus, bonus, 0])
    hamiltonian = replace(hamiltonian, chain=replace(hamiltonian.chain, fields=as_scores(fields)))
    spaces = [workspace(hamiltonian, RNA, beam=2, portable=portable) for portable in (True, False)]
    for N in 30, 31, L // 3, L + 50:
        codes = random_codes(rng, N, RNA)
        energies = [align(space, codes).energy[0] for space in spaces]
        assert edges_of(spaces[0], N) == edges_of(spaces[1], N)
        assert [best_score(space, codes) for space in spaces] == [-energies[0]] * 2


@pytest.mark.parametrize("portable", [True, False])
def test_a_run_of_gaps_crosses_whole_panels(portable):
    rng, L = np.random.default_rng(0), 1100
    hamiltonian = uncoupled_on_the_grid(rng, L, RNA, scale=0.2)
    fields, transitions = np.zeros((L, 5)), np.array(hamiltonian.chain.transitions)
    fields[:3, 0] = fields[-3:, 1] = 10
    transitions[:, DD] = -1 / 64
    chain = replace(hamiltonian.chain, fields=as_scores(fields), transitions=as_scores(transitions))
    space = workspace(replace(hamiltonian, chain=chain), RNA, beam=2, portable=portable)
    codes = np.array([0, 0, 0, 1, 1, 1], np.uint8)
    paths = align(space, codes)
    assert_array_equal(np.flatnonzero(paths.pointers[0]), [0, 1, 2, L - 3, L - 2, L - 1])
    assert best_score(space, codes) == -paths.energy[0]


@pytest.mark.parametrize("flank", [1, 62, 63, 64, 65, 127, 128, 200])
def test_a_domain_is_found_after_a_flank_of_any_length(flank):
    hamiltonian = uncoupled_on_the_grid(np.random.default_rng(0), 6, RNA, scale=0.2)
    fields = np.add(hamiltonian.chain.fields, [10, -10, -10, -10, 0])
    hamiltonian = replace(hamiltonian, chain=replace(hamiltonian.chain, fields=as_scores(fields)))
    codes = np.array([1] * flank + [0] * 6, np.uint8)
    assert_array_equal(align(workspace(hamiltonian, RNA, beam=3), codes).pointers[0], flank + np.arange(1, 7))


@pytest.mark.parametrize("seed", range(8))
def test_a_narrow_lattice_has_every_near_path_and_every_fairly_near_start(seed):
    rng, N = np.random.default_rng(seed), 9
    hamiltonian, codes = uncoupled_on_the_grid(rng, 5, AMINO, scale=2), random_codes(rng, N, AMINO)
    ensemble = Ensemble(hamiltonian, codes, 1.0)
    loss = ensemble.scores.max() - ensemble.scores
    narrow, full = (workspace(hamiltonian, AMINO, beam=12, narrow=narrow) for narrow in (True, False))
    align(narrow, codes), align(full, codes)
    assert steps_of(ensemble.paths[loss <= NARROW_UNCOUPLED]) <= edges_of(narrow, N) < edges_of(full, N)

    found = narrow.snapshot()
    first_matches = found["target"][(found["pointer"][found["source"]] == 0) & found["matched"][found["target"]]]
    starts = set(zip(found["column"][first_matches], found["pointer"][first_matches], strict=True))
    near = ensemble.pointers[loss <= NARROW_UNCOUPLED + MORE_FOR_ENDS]
    assert starts == {(row.nonzero()[0][0], row[row > 0][0]) for row in near}
    # No state is a dead end.
    assert_allclose(np.bincount(found["column"][1:], found["state_probability"][1:]), 1, atol=1e-6)
    assert set(found["source"]) == set(np.flatnonzero(found["column"] < 4))


def test_a_sequence_with_room_for_a_long_insertion_gets_the_full_beam_unless_that_is_known_to_be_flank():
    rng, L = np.random.default_rng(0), 12
    hamiltonian = uncoupled_on_the_grid(rng, L, AMINO)
    narrow, full = (workspace(hamiltonian, AMINO, beam=8, narrow=narrow) for narrow in (True, False))
    for spare, known_flanks, is_full in (20, 0, False), (21, 0, True), (60, 40, False), (61, 40, True):
        codes = random_codes(rng, L + spare, AMINO)
        for space in narrow, full:
            space.align(codes, np.array([0, len(codes)]), 0, known_flanks)
        assert (edges_of(narrow, len(codes)) == edges_of(full, len(codes))) == is_full


@pytest.mark.parametrize(("coupling", "is_full"), [(0.5, False), (-3, True)])
def test_pairs_that_object_to_the_chains_best_path_get_the_full_beam(coupling, is_full):
    rng, L = np.random.default_rng(2), 10
    chain = uncoupled_on_the_grid(rng, L, RNA).chain
    chain = replace(chain, fields=as_scores(np.add(chain.fields, [3, 3, 3, 3, 0])))  # so no column is left empty
    blocks = as_scores(np.full((3, 5, 5), coupling))
    hamiltonian = Hamiltonian(chain, Couplings(np.array([[0, 9], [1, 8], [2, 7]], np.int32), blocks))
    narrow, full = (workspace(hamiltonian, RNA, beam=11, narrow=narrow, method="chain") for narrow in (True, False))
    codes = random_codes(rng, 14, RNA)
    align(narrow, codes), align(full, codes)
    assert (edges_of(narrow, 14) == edges_of(full, 14)) == is_full


def test_widening_by_stages_ends_where_widening_at_once_does():
    rng = np.random.default_rng(0)
    hamiltonian = random_hamiltonian(rng, "anchored", 8, RNA, coupling=0.8)
    sequences = [random_codes(rng, 12, RNA) for _ in range(40)]
    settings = {"beam": 3, "widening": 12, "widen_from": 2, "tolerance": 1e-3}
    at_once, by_stages = (align(workspace(hamiltonian, RNA, narrow=n, **settings), *sequences) for n in (False, True))
    never = align(workspace(hamiltonian, RNA, beam=3, narrow=True), *sequences)
    widened = np.abs(at_once.free_entropy - never.free_entropy) > 0.5
    assert widened.sum() > 10
    staged_error, never_error = (
        np.abs(at_once.free_entropy - each.free_entropy)[widened] for each in (by_stages, never)
    )
    assert 0 < np.median(staged_error) < 0.2 * np.median(never_error)


def test_a_sequence_with_room_for_a_long_insertion_is_widened_at_once():
    """By stages, the path through the insertion may stay out of sight."""
    rng = np.random.default_rng(0)
    hamiltonian = random_hamiltonian(rng, "anchored", 8, RNA, coupling=0.8)
    sequences = [random_codes(rng, 30, RNA) for _ in range(20)]
    settings = {"beam": 3, "widening": 12, "widen_from": 2}
    usual, narrow = (align(workspace(hamiltonian, RNA, narrow=n, **settings), *sequences) for n in (False, True))
    assert_array_equal(usual.posteriors, narrow.posteriors)


def test_exact_is_never_narrow_and_energies_can_be_left_out():
    rng = np.random.default_rng(0)
    hamiltonian, codes = random_hamiltonian(rng, "patterned", 9, AMINO), random_codes(rng, 12, AMINO)
    usual = align(workspace(hamiltonian, AMINO, exact=True), codes)
    quick = align(workspace(hamiltonian, AMINO, exact=True, narrow=True, energies=False), codes)
    assert_array_equal(usual.posteriors, quick.posteriors)
    assert usual.iterations == quick.iterations and np.isfinite(usual.energy[0]) and np.isnan(quick.energy[0])


def test_a_small_first_move_needs_no_second_iteration():
    rng = np.random.default_rng(0)
    hamiltonian = random_hamiltonian(rng, "patterned", 9, AMINO, coupling=0.15, pairs=[])
    sequences = [random_codes(rng, 12, AMINO) for _ in range(40)]
    narrow, usual = (align(workspace(hamiltonian, AMINO, beam=5, narrow=n), *sequences) for n in (True, False))
    is_spared = narrow.iterations < usual.iterations
    assert is_spared.sum() > 3 and (narrow.iterations[is_spared] == 1).all()
    assert_allclose(narrow.free_entropy, usual.free_entropy, atol=0.2)


def test_narrow_costs_nothing_where_only_the_couplings_are_conserved(example, rna_model, tmp_path):
    """This is the input that least suits a narrow beam, as the chain's best path means little."""
    script = example.parents[1] / "bin" / "simulate-family"
    subprocess.run([sys.executable, script, tmp_path, "--sequences", "400"], check=True)
    assert (tmp_path / "seed.sto").read_text() == (example / "seed.sto").read_text()
    model = open_model(rna_model, Notes())
    sequences, truth = read_rows(tmp_path / "truth.a2m", "a2m")
    codes = [np.frombuffer(each.encode().translate(model.alphabet.encoding), np.uint8) for each in sequences]
    errors = {}
    for narrow in True, False:
        paths = Engine(model, "align", narrow=narrow).align(as_records(codes))
        errors[narrow] = np.mean(np.asarray(paths.pointers) != truth)
    assert errors[True] < errors[False] + 0.004
