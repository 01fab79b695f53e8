"""Profiles that would crash HMMER's reader, make it take gigabytes, or pass its checks with a NaN."""

import io
import re
import struct
from pathlib import Path

import pytest
from helpers.families import read_model, write_fasta

from sceline import ScelineError
from sceline.formats.profiles.any_profile import parse_profile
from sceline.formats.profiles.easel_hmm import parse_hmm

TEXT_FAULTS = [
    (b"ALPH  amino\n", b"", "one ALPH line"),
    (b"ALPH  amino\n", b"# ALPH  amino\n", "one ALPH line"),
    (b"ALPH  amino\n", b"HMM A C\nALPH  amino\n", "one ALPH line"),
    (b"ALPH  amino", b"ALPH  dice", "one ALPH line"),
    *[(b"ALPH", b"%b 1 1\nALPH" % tag, "must follow its ALPH line") for tag in (b"GA", b"TC", b"NC", b"NULE")],
    (b"HMMER3/f", b"HMMER2.0", "NULE line"),
    (b"LENG  20\n", b"", "one LENG line"),
    (b"LENG  20", b"LENG  -20", "one LENG line"),
    (b"LENG  20", b"LENG  20\nLENG  99999999", "one LENG line"),
    (b"LENG  20", b"LENG  99999999", "past the limit"),
]


@pytest.fixture
def model(protein_model):
    write_fasta("in.fa", ["ACDEFGHIKLMNPQRSTVWY"])
    return read_model(protein_model)


@pytest.mark.parametrize(("old", "new", "phrase"), TEXT_FAULTS)
def test_text_alone_or_in_a_model(cli, model, old, new, phrase):
    text = model.profile.replace(old, new)
    cli("align", "-", "in.fa", stdin=text).assert_fails_with(phrase)
    with pytest.raises(ScelineError, match=phrase):
        parse_profile(text)


def test_text_cut_short(cli, model):
    cli("align", "-", "in.fa", stdin=model.profile.split(b"ALPH")[0]).assert_fails_with("is truncated")
    with pytest.raises(ScelineError, match="cut short"):
        parse_profile(model.profile.split(b"HMM ")[0])


def test_only_comments_may_follow_a_profile(cli, model):
    second = model.profile.replace(b"ALPH  amino\n", b"")
    cli("align", "-", "in.fa", stdin=model.profile + second).assert_fails_with("exactly one")
    clean = cli("align", "-", "in.fa", stdin=model.profile)
    assert cli("align", "-", "in.fa", stdin=model.profile + b"\n # the end\n") == clean and clean.status == 0


@pytest.mark.parametrize(
    ("length", "alphabet", "phrase"),
    [(20, 0, "alphabet"), (20, 99, "alphabet"), (-5, 3, "-5 match columns"), (99999999, 3, "past the limit")],
)
def test_binary(cli, model, length, alphabet, phrase):
    profile = io.BytesIO()
    parse_hmm(model.profile).write(profile, binary=True)
    clean = profile.getvalue()
    struct.pack_into("<ii", profile.getbuffer(), 8, length, alphabet)
    Path("p").write_bytes(profile.getvalue())
    cli("align", "p", "in.fa").assert_fails_with(phrase)
    cli("align", "-", "in.fa", stdin=profile.getvalue()[:12]).assert_fails_with("is truncated")
    cli("align", "-", "in.fa", stdin=clean + profile.getvalue()).assert_fails_with("exactly one")
    cli("align", "-", "in.fa", stdin=clean + b"stray bytes").assert_fails_with("not a valid HMMER profile")


@pytest.mark.parametrize("start", [rb"COMPO", rb"COMPO.*\n", rb"COMPO.*\n.*\n", rb"\n +2"])
def test_a_probability_that_is_not_a_number(cli, model, start):
    text = re.sub(rb"(%b +)\S+" % start, rb"\1nan", model.profile, count=1)
    cli("align", "-", "in.fa", stdin=text).assert_fails_with("not a number")
    with pytest.raises(ScelineError, match="not a number"):
        parse_profile(text)


@pytest.mark.parametrize("start", [rb"MSV", rb"FORWARD +\S+", rb"\nGA", rb"\nGA 1"])
def test_a_statistic_that_is_not_a_number(cli, model, start):
    text = model.profile.replace(b"\nSTATS", b"\nGA 1 1\nSTATS", 1)
    assert cli("search", "--cut_ga", "-", "in.fa", stdin=text).status == 0
    Path("p").write_bytes(re.sub(rb"(%b +)\S+" % start, rb"\1nan", text, count=1))
    done = cli("search", "--cut_ga", "p", "in.fa")
    assert done.status == 1 and "not a number" in done.err
