"""Our own parsers of profiles and of Stockholm accept only what HMMER does, and read the same in it."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pyhmmer
import pytest
from helpers.damage import CASES, damaged
from helpers.families import read_model
from numpy.testing import assert_array_equal

from sceline._frozen import as_dict
from sceline.formats.profiles.easel_hmm import parse_hmm, profile_from_hmm, validated_hmm
from sceline.formats.profiles.usual_text import usual_profile
from sceline.formats.seeds.digital import digital_alignment
from sceline.formats.seeds.easel_msa import easel_alignments
from sceline.formats.seeds.seed import parse_seed
from sceline.formats.seeds.usual_stockholm import usual_stockholm
from sceline.learn.hmmer import build_profile

STOCKHOLM = """\
# STOCKHOLM 1.0
#=GF ID  name
#=GF AC  PF1.2
#=GF DE  one  line
#=GF DE  another
#=GF GA  1.0 2.0;
#=GS b AC P1
#=GS a DE some  text
#=GS a DR x; y
# a comment

a  ACDE.F
#=GR a PP 9999.9
b  A-DEgF
#=GC RF xxxx.x
#=GC SS_cons <<>>..
#=GC MM ..m...

a  GH~
#=GR a PP 99.
b  GHI
#=GC RF xxx
#=GC SS_cons ...
#=GC MM ...
//
"""


def assert_read_as_by_hmmer(text):
    ours, theirs = usual_profile(text), profile_from_hmm(validated_hmm(text, "it"))
    for name, value in as_dict(theirs).items():
        if name != "text":
            assert_array_equal(getattr(ours, name), value, name)
    assert profile_from_hmm(validated_hmm(ours.text, "it")).text == theirs.text


def with_all_fields():
    seed = parse_seed(STOCKHOLM, "seed", None, hand=True)
    stamps = b"\nDATE  Mon Jan  1 2001\nCOM   [1] a b\nCOM   [2] c\nBM    hmmbuild x\nTC    1.5 -2;\nNSEQ"
    return build_profile(seed, "name", True).text.replace(b"\nNSEQ", stamps)


@pytest.mark.parametrize("kind", ["rna_model", "protein_model", "family_model", "paper_model"])
def test_the_profiles_of_our_models(request, kind):
    assert_read_as_by_hmmer(read_model(request.getfixturevalue(kind)).profile)


def test_the_profiles_that_come_with_pyhmmer():
    folder = Path(pyhmmer.__file__).parent / "tests" / "data" / "hmms" / "txt"
    texts = [text for path in folder.glob("*.hmm") for text in re.findall(rb"(?ms)^HMMER3.*?^//\n", path.read_bytes())]
    if not texts:
        pytest.skip("this pyhmmer ships no profiles")
    for text in texts:
        assert_read_as_by_hmmer(text)


@pytest.mark.skipif(not shutil.which("hmmconvert"), reason="needs HMMER")
@pytest.mark.parametrize("version", "bcdef")
def test_every_format_since_hmmer_3_0(rna_model, version):
    for text in with_all_fields(), read_model(rna_model).profile:
        command = ["hmmconvert", "--outfmt", f"3/{version}", "-"]
        assert_read_as_by_hmmer(subprocess.run(command, input=text, capture_output=True, check=True).stdout)


def test_a_damaged_profile_is_declined_or_read_as_by_hmmer():
    text, accepted = with_all_fields(), 0
    cases = [text, *(case for seed in range(10) for case in damaged(text, seed))]
    for case in cases:
        # Readers only pass on valid UTF-8.
        if usual_profile(case := case.decode(errors="ignore").encode()):
            assert_read_as_by_hmmer(case)
            accepted += 1
    assert 1 < accepted < len(cases) and usual_profile(text).mask and parse_hmm(text).cutoffs.trusted2 == -2


def test_a_profile_cut_anywhere_is_declined():
    text = with_all_fields()
    assert not any(usual_profile(text[:size]) for size in range(len(text)))


def test_damaged_stockholm_is_declined_or_read_as_by_easel():
    lines, rng = STOCKHOLM.splitlines(True), np.random.default_rng(0)
    cases = [case.decode(errors="ignore") for seed in range(10) for case in damaged(STOCKHOLM.encode(), seed)]
    for source, target in rng.integers(len(lines), size=(3 * CASES, 2)):
        moved = lines[: source + target % 2] + lines[source + 1 :]  # or repeated
        cases.append("".join([*moved[:target], lines[source], *moved[target:]]))
    accepted = [case for case in [STOCKHOLM, *cases] if usual_stockholm(case)]
    for case in accepted:
        assert [usual_stockholm(case)] == list(easel_alignments(case, "it")), case
    assert accepted[0] == STOCKHOLM and CASES < len(accepted) < len(cases)


def test_real_seeds(shared):
    for path in [*shared.glob("seeds/*.sto"), *shared.glob("families/*/train.sto")]:
        text = path.read_text(errors="replace")
        assert [usual_stockholm(text)] == list(easel_alignments(text, "it")), path


@pytest.mark.parametrize(
    "rows", [("ACDEF-.BJZOUX*~_", "acdefghiklmnpqrs"), ("ACGUTNRY-~" + "ACGU" * 5, "acguxacgun" * 3)]
)
def test_the_checksum_is_easels(rows):
    seed = parse_seed("".join(f">r\n{row}\n" for row in rows), "seed", None)
    assert seed.checksum == digital_alignment(seed).checksum()
