import gzip
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers.families import plain_family, read_model, write_fasta
from numpy.testing import assert_array_equal
from pyhmmer import easel

ROWS = {"a": "ACDEF.GHIKLM", "b": "AC-EFwGHIKLM", "c": "ACDEY.GHLKL-", "d": "ASDEF.GH-KLM"}
AFA = "".join(f">{name}\n{row}\n" for name, row in ROWS.items())
BODY = "".join(f"{name} {row}\n" for name, row in ROWS.items())
STOCKHOLM = f"# STOCKHOLM 1.0\n{BODY}//\n"


def converted(format):
    text = io.BytesIO()
    with easel.MSAFile(io.BytesIO(STOCKHOLM.encode())) as file:
        file.read().write(text, format)
    return text.getvalue()


SEEDS = {
    "s.afa": AFA.encode(),
    "s.a2m": AFA.encode(),
    "s.a3m": (">ss_pred\nCCC\n" + AFA.replace(".", "")).encode(),
    "a3m.fasta": AFA.replace(".", "").encode(),
    "same-names.afa": re.sub(">.", ">a", AFA).encode(),
    "lower.afa": AFA.lower().encode(),
    "s.sto.gz": gzip.compress(STOCKHOLM.encode()),
    "windows.sto": STOCKHOLM.replace("\n", " \r\n").encode("utf-16"),
    "blank-first.sto": f"\n\n{STOCKHOLM.strip()}".encode(),
    **{f"s.{format}": converted(format) for format in ("clustal", "phylip", "phylips", "selex", "psiblast")},
}


@pytest.mark.parametrize("name", SEEDS)
def test_every_format_gives_the_same_model(cli, name):
    assert cli("build", "-n", "x", "expected.h5", "-", stdin=STOCKHOLM.encode()).status == 0
    Path(name).write_bytes(SEEDS[name])
    assert cli("build", "-n", "x", "found.h5", name).status == 0
    expected, found = read_model("expected.h5"), read_model("found.h5")
    assert found.seed.checksum == expected.seed.checksum
    assert found.seed.match_columns == expected.seed.match_columns == (0, 1, 2, 3, 4, 6, 7, 8, 9, 10, 11)
    assert_array_equal(found.hamiltonian.chain.fields, expected.hamiltonian.chain.fields)


def test_rf_counts_only_with_hand(cli):
    Path("s.sto").write_text(f"# STOCKHOLM 1.0\n{BODY}#=GC RF ..xxxxxx....\n//\n")
    assert "columns:       11\n" in cli("build", "m.h5", "s.sto").out
    assert "columns:       6\n" in cli("build", "--hand", "m.h5", "s.sto").out
    assert "columns:       3\n" in cli("build", "--hand", "--amino", "m.h5", "-", stdin=b">a\nACdE\n>b\nACdE\n").out


def test_the_name_is_the_option_else_the_id_else_the_file_stem(cli):
    Path("my seed.sto.gz").write_bytes(SEEDS["s.sto.gz"])
    Path("id.sto").write_text(STOCKHOLM.replace("\n", "\n#=GF ID Id\n", 1))
    for arguments, name in [
        (["my seed.sto.gz"], "my_seed"),
        (["id.sto"], "Id"),
        (["id.sto", "-n", "N"], "N"),
    ]:
        cli("build", "m.h5", *arguments)
        assert read_model("m.h5").name == name


@pytest.mark.parametrize(
    ("row", "option", "alphabet"),
    [
        ("ACGTTGCA", [], "dna"),
        ("ACGUUGCA", [], "rna"),
        ("ACGTTGCA", ["--rna"], "rna"),
        ("ACGTTGCA", ["--amino"], "amino"),
        ("MKLVAGHE", [], "amino"),
        ("W", [], "amino"),
    ],
)
def test_one_row_of_any_alphabet_builds_and_aligns(cli, row, option, alphabet):
    fasta = f">a\n{row}\n".encode()
    assert f"alphabet:      {alphabet}\n" in cli("build", *option, "m.h5", "-", stdin=fasta).out
    spelled = row.replace("T", "U") if alphabet == "rna" else row
    assert cli("align", "--out", "a2m", "m.h5", "-", stdin=fasta).out == f">a\n{spelled}\n"


@pytest.mark.skipif(not shutil.which("hmmbuild"), reason="HMMER is not installed")
@pytest.mark.parametrize("hand", [[], ["--hand"]])
def test_the_profile_is_hmmbuilds_and_the_annotation_is_kept(cli, hand):
    header = "#=GF ID x\n#=GF AC PF1.2\n#=GF DE some text\n#=GF GA 25.0 20.5;\n"
    lines = "e --------IK--\n#=GC RF xxxxxxxxxx..\n#=GC SS_cons <<AA..>>..aa\n"
    Path("s.sto").write_text(f"# STOCKHOLM 1.0\n{header}{BODY}{lines}//\n")
    subprocess.run(["hmmbuild", "--amino", *hand, "theirs.hmm", "s.sto"], check=True, capture_output=True)
    cli("build", *hand, "m.h5", "s.sto")
    described = cli("info", "--hmm-out", "ours.hmm", "m.h5").out
    ours, theirs = (re.sub(r"(?m)^(HMMER3|DATE).*\n", "", Path(f"{who}.hmm").read_text()) for who in ("ours", "theirs"))
    assert ours == theirs
    assert all(text in described for text in ("PF1.2", "some text", "5 rows, 12 columns", "<<AA."))
    assert f"CKSUM {read_model('m.h5').seed.checksum}\n" in theirs
    assert cli("info", "--hmm-out", "-", "m.h5").out == Path("ours.hmm").read_text()


@pytest.mark.parametrize("options", ["--patterns 4", "--model paper", "--model paper --learner boltzmann"])
def test_the_same_seed_gives_the_same_file_on_any_number_of_threads(tmp_path, options):
    seed = write_fasta(tmp_path / "seed.afa", [row[14:22] for row in plain_family(60)])
    for threads in "12":
        command = [sys.executable, "-I", "-m", "sceline", "build", "--hand", *options.split(), "--cpu", threads]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": threads}
        subprocess.run([*command, threads, seed], cwd=tmp_path, env=environment, check=True, capture_output=True)
    assert (tmp_path / "1").read_bytes() == (tmp_path / "2").read_bytes()


@pytest.mark.parametrize(
    ("seed", "options", "phrase"),
    [
        ("", [], "is empty"),
        (">a\n>b\n", [], "no aligned residues"),
        (">a\n--\n", [], "no aligned residues"),
        ("# STOCKHOLM 1.0\n//\n", [], "seed"),
        (">a\nACDEF\n>b\nACD\n", [], "must be aligned first: b has 3 columns"),
        (">a\nacdef\n>b\nacd\n", [], "must be aligned first"),
        (STOCKHOLM.replace("GHLK", "GH#K"), [], "row c, column 9: '#'"),
        (STOCKHOLM.replace("GHLK", "GHLéK"), [], "seed"),
        (STOCKHOLM.replace("//", ""), [], "not valid stockholm"),
        (STOCKHOLM * 2, [], "several alignments"),
        (STOCKHOLM, ["--hand"], "no #=GC RF line"),
        (STOCKHOLM.replace("//", "#=GC RF ............\n//"), ["--hand"], "no profile can be built"),
        (STOCKHOLM, ["--dna"], "in the dna alphabet"),
        (STOCKHOLM, ["--dna", "--rna"], "not allowed with"),
        (STOCKHOLM, ["-n", "two words"], "one word"),
        (">a\nACGTACGRYK\n", [], "give --amino, --dna or --rna"),
        ("HMMER3/f [3.4]\n", [], "is a HMMER profile"),
    ],
)
def test_a_bad_seed_is_named_and_an_earlier_model_survives(cli, protein_model, seed, options, phrase):
    Path("seed").write_text(seed)
    shutil.copy(protein_model, "m.h5")
    cli("build", *options, "m.h5", "seed").assert_fails_with(phrase)
    assert sorted(os.listdir()) == ["m.h5", "seed"] and Path("m.h5").read_bytes() == protein_model.read_bytes()


def test_swapped_arguments_do_not_cost_the_seed(cli, protein_model):
    Path("s.sto").write_text(STOCKHOLM)
    for other in "new.h5", protein_model:
        cli("build", "s.sto", other).assert_fails_with("look swapped")
    cli("build", "s.sto", "s.sto").assert_fails_with("also an input")
    assert Path("s.sto").read_text() == STOCKHOLM
