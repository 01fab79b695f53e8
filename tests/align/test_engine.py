"""The one entry to the engine: its settings, its presets and its trace."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers.families import plain_family, unaligned, write_fasta
from helpers.paths import ROOT

import sceline
from sceline._notes import Notes
from sceline.align.engine import Engine
from sceline.engine.settings import PRESETS, Settings
from sceline.formats.records import as_records
from sceline.formats.sequences.any_format import read_batches
from sceline.model.alphabet import AMINO
from sceline.model.family import ScoringModel

SOURCES = [path for suffix in ("py", "pyx") for path in (ROOT / "sceline").rglob(f"*.{suffix}")]


@pytest.fixture(scope="module")
def model(rna_model):
    return sceline.load(rna_model)._model


@pytest.fixture(scope="module")
def records(model, example):
    return next(read_batches(example / "sequences.fa", model.alphabet, Notes()))


def steps_of(engine, records):
    steps = []
    engine.workspace().trace(lambda is_distant, text, edges: steps.append((is_distant, text, edges)))
    return engine.align(records), steps


@pytest.mark.parametrize("option", ["--beta=1", "--anneal=0.6", "--damping=0", "--decode=mea", "--ends=auto"])
def test_an_option_at_the_models_own_value_changes_nothing(cli, rna_model, example, option):
    rng = np.random.default_rng(0)
    strangers = "".join(f">s{k}\n{''.join(rng.choice(list('ACGU'), 70))}\n" for k in range(10))
    Path("in.fa").write_text((example / "sequences.fa").read_text() + strangers)
    usual = cli("align", rna_model, "in.fa")
    assert "unrelated" in usual.err and cli("align", option, rna_model, "in.fa") == usual


def test_another_beta_has_neither_the_narrow_beam_nor_the_calibration(model):
    own, other = (Engine(model, "align", betas=(beta,)).settings for beta in (1.0, 0.9))
    assert (own.narrow, own.calibrated, other.narrow, other.calibrated) == (True, True, False, False)


@pytest.mark.parametrize("command", ["build m.h5 seed.afa", "build --model paper m.h5 seed.afa", "msa in.fa"])
def test_every_command_heeds_the_choice_of_vector_loops(cli, monkeypatch, command):
    write_fasta("seed.afa", plain_family(12))
    write_fasta("in.fa", unaligned(plain_family(12)))
    monkeypatch.setenv("SCELINE_SIMD", "sse")
    cli(*command.split()).assert_fails_with("SCELINE_SIMD is 'sse'")


def test_no_kernel_asks_the_processor_itself_and_only_the_entry_makes_settings_and_workspaces():
    def files_with(pattern):
        return {path.name for path in SOURCES if re.search(pattern, path.read_text())}

    assert files_with(r"sce_has_avx2\(") == {"_processor.pyx"}
    assert files_with(r"(?<!class )\b(Settings|Workspace)\(") == {"engine.py"}


def test_a_model_that_only_aligns_needs_no_profile(model, records):
    bare = ScoringModel(model.alphabet, model.hamiltonian, model.inference)
    ours, whole = (Engine(each, "align").align(records) for each in (bare, model))
    assert ours.pointers.tolist() == whole.pointers.tolist()


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_has_a_caller_and_takes_effect(model, preset):
    assert sum(f'"{preset}"' in path.read_text() for path in SOURCES) > 1
    settings = Engine(model, preset).settings
    assert all((vars(settings) | vars(settings.inference))[name] == value for name, value in PRESETS[preset].items())


def test_the_environment_changes_a_beam_without_a_rebuild(model, records, monkeypatch):
    def edges():
        _, steps = steps_of(Engine(model, "align"), records)
        return sum(edges for _, text, edges in steps if text.startswith("lattice"))

    usual = edges()
    monkeypatch.setenv("SCELINE_SETTINGS", "narrow_coupled=2, tolerated_objection=99 widening=0,more_for_ends=0")
    assert edges() < usual / 2


@pytest.mark.parametrize(
    "entry", ["bean=3", "decoder=mea", "beam", "beam=wide", "beam=nan", "narrowing=1", "min_room=0", "narrow=2",
              "narrow_coupled=-1", "max_tied_edges=1.5"],
)  # fmt: skip
def test_a_wrong_entry_in_the_environment_is_named(cli, rna_model, example, monkeypatch, entry):
    monkeypatch.setenv("SCELINE_SETTINGS", entry)
    cli("align", rna_model, example / "sequences.fa").assert_fails_with(f"SCELINE_SETTINGS: {entry.split('=')[0]} ")


def test_every_setting_is_read_by_the_engine():
    text = "".join(path.read_text() for path in SOURCES if path.suffix == ".pyx" or path.name == "engine.py")
    assert [name for name in Settings.field_names if f"settings.{name}" not in text] == []


def test_the_trace_tells_the_steps_and_changes_nothing(model, records):
    one = records.between(0, 1)
    engine = Engine(model, "align")
    paths, steps = steps_of(engine, one)
    assert paths.posteriors.tolist() == Engine(model, "align").align(one).posteriors.tolist()
    kinds = [re.match(r"[a-zA-Z ]*[a-zA-Z]", text)[0] for is_distant, text, _ in steps if not is_distant]
    expected = ["first pass", "lattice", "iteration", "ends", "distance", "decoding", "PP"]
    assert [kind for kind in dict.fromkeys(kinds) if kind in expected] == expected
    assert steps[-1][2] == len(engine.workspace().snapshot()["source"])


def test_the_script_traces_the_slowest_sequence_or_a_named_one(rna_model, example):
    def trace(*name):
        command = [sys.executable, "-I", ROOT / "bin" / "trace", rna_model, example / "sequences.fa", *name]
        return subprocess.run(command, capture_output=True, text=True)

    assert re.search(r"slowest:\n.* ms  (\w+)\n(.*\n){5}\1: \d+ residues", trace().stdout)
    assert re.match(r"(?s)member7: .* lattice: a beam of .*% iteration", trace("member7").stdout)
    assert "no sequence named absent" in trace("absent").stderr


# Membership. Each kind of evidence is switched off in turn, by a threshold that nothing reaches.
NO_SCORE = {"margin_over_chance": 1000.0}
NO_DISTANCE = {"distant_threshold": 1000.0}
NO_CERTAINTY = {"sure_path": 1000.0}


@pytest.fixture(scope="module")
def share_taken(family_model):
    model = sceline.load(family_model)._model

    def share(sequences, **changes):
        codes = [np.frombuffer(each.encode().translate(model.alphabet.encoding), np.uint8) for each in sequences]
        return np.mean(np.asarray(Engine(model, "align", **changes).align(as_records(codes)).membership) > 0.5)

    return share


def strangers(length):
    rng = np.random.default_rng(0)
    return ["".join(rng.choice(list(AMINO.residues), length, p=AMINO.background)) for _ in range(100)]


@pytest.mark.parametrize("length", [30, 300])
def test_most_unrelated_sequences_are_no_members(share_taken, length):
    assert share_taken(strangers(length)) < 0.25


@pytest.mark.parametrize("length", [30, 300, 1500])
def test_the_score_of_chance_rises_with_the_length(share_taken, length):
    assert share_taken(strangers(length), **NO_DISTANCE, **NO_CERTAINTY) < 0.15


def test_the_score_tells_a_close_member(share_taken):
    members = unaligned(plain_family(50, seed=3))
    assert share_taken(members, **NO_DISTANCE, **NO_CERTAINTY) == 1
    assert share_taken(members, **NO_SCORE, **NO_DISTANCE, **NO_CERTAINTY) == 0


def test_the_distant_hypothesis_alone_tells_a_remote_member(share_taken):
    remote = unaligned(plain_family(100, seed=3, rate=0.8))
    assert share_taken(remote, **NO_SCORE, **NO_CERTAINTY) > 0.8
    assert share_taken(strangers(30), **NO_SCORE, **NO_CERTAINTY) < 0.25


def test_a_path_that_is_sure_of_itself_speaks_for_a_piece_and_not_for_noise(share_taken):
    pieces = [member[5:22] for member in unaligned(plain_family(50, seed=3))]
    shuffled = ["".join(np.random.default_rng(0).permutation(list(piece))) for piece in pieces]
    assert share_taken(pieces, **NO_SCORE, **NO_DISTANCE) > 0.9
    assert share_taken(shuffled, **NO_SCORE, **NO_DISTANCE) < 0.2
