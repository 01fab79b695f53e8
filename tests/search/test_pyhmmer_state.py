"""What only pyhmmer's pickled state gives: a change there must give a clear error."""

import re

import pytest
from helpers.families import read_model
from helpers.paths import ROOT

from sceline import ScelineError
from sceline.cli import hmmsearch
from sceline.cli.main import main
from sceline.formats.profiles.easel_hmm import parse_hmm, pickled_number
from sceline.search.stand_in import pipeline


def test_the_state_has_the_profiles_maxl(rna_model):
    text = read_model(rna_model).profile
    assert pickled_number(parse_hmm(text), "max_length") == int(re.search(rb"MAXL +(\d+)", text)[1])


@pytest.mark.parametrize("state", [{}, {"pipeline": {"n_past_msv": None}}, {"pipeline": 3}, (1, 2), None])
def test_another_state_is_refused_with_the_remedy(state):
    changed = type("Changed", (), {"__getstate__": lambda self: state})()
    with pytest.raises(ScelineError, match="`n_past_msv` as sceline expects: pip install"):
        pickled_number(changed, "pipeline", "n_past_msv")


def test_the_command_gives_one_line(capfd, family_model, example, monkeypatch):
    monkeypatch.setattr(pipeline, "_FILTER_KEYS", ("n_renamed",))
    assert main([str(family_model), str(example / "protein" / "sequences.fa")], hmmsearch.program) == 1
    assert capfd.readouterr().err.startswith("sceline: error: this version of pyhmmer")


def test_the_version_is_bounded():
    assert re.search(r'"pyhmmer>=[\d.]+,<[\d.]+"', (ROOT / "pyproject.toml").read_text())
