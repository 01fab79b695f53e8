"""The stand-in beside the real cmalign, and the calls that pipelines make."""

import gzip
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers.paths import ROOT

import sceline
from sceline.cli import cmalign
from sceline.cli.main import main
from sceline.formats.writers.layout import FORMATS

pytestmark = pytest.mark.skipif(not shutil.which("cmbuild"), reason="needs Infernal")
FILES = "x.cm", "in.fa"


def real(*command):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout


def masked(text):
    """An alignment but for its author and the values of PP."""
    text = re.sub(r"(?m)^#=GF AU .*", "#=GF AU", text)
    return re.sub(r"(?m)^(#=GR .*PP +)(\S+)$", lambda line: line[1] + re.sub(r"[\d*]", "p", line[2]), text)


def fields(text):
    return [line.split() for line in text.splitlines() if not line.startswith("#")]


@pytest.fixture(scope="module")
def family(example, tmp_path_factory):
    """The example's seed with a pseudoknot and a broken pair, its model, and members whose paths leave no doubt."""
    folder = tmp_path_factory.mktemp("family")
    seed = (example / "seed.sto").read_text()
    seed = seed.replace("(((((((..........(", "(((((((<..AA>....(").replace("......))))).....", "..a..a))))).....")
    (folder / "seed.sto").write_text(seed.replace("#=GF DE", "#=GS seed1 AC A1\n#=GS seed2 DE some text\n#=GF DE"))
    real("cmbuild", folder / "x.cm", folder / "seed.sto")
    real("cmbuild", "--hand", folder / "hand.cm", folder / "seed.sto")
    c = "".join(real("cmemit", "-c", folder / "x.cm").splitlines()[1:]).upper()
    members = {
        "whole with a  description": c,
        "a_rather_long_name/1-66": c[:30] + "AAA" + c[30:],
        "dna": c[:30].replace("U", "T").lower() + "A" + c[30:],
    }
    others = {"flanked": "AAA" + c + "AA", "no_start": c[20:], "no_end": c[:45], "middle": c[12:48]}
    for name, sequences in ("in.fa", members), ("others.fa", others):
        (folder / name).write_text("".join(f">{name}\n{each}\n" for name, each in sequences.items()))
    return folder


@pytest.fixture
def stand_in(cli, capfd, family, monkeypatch, tmp_path):
    """Runs the stand-in in a copy of the family's folder. Returns its output, or if it `fails` its error."""
    shutil.copytree(family, tmp_path, dirs_exist_ok=True)
    monkeypatch.delenv("INFERNAL_NCPU", raising=False)

    def run(*arguments, stdin=b"", fails=0):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        status = main(list(map(str, arguments)), cmalign.program)
        out, err = capfd.readouterr()
        assert status == fails, err
        assert not fails or (out == "" and err.startswith("sceline: error: ") and err.count("\n") == 1)
        return err if fails else out

    return run


@pytest.mark.parametrize(
    "options",
    [
        *(f"--outformat {format}" for format in FORMATS),
        "",
        "--dna",
        "--noprob --matchonly",
        "--matchonly --outformat AFA --dnaout",
        "--ileaved --optacc --hbanded --informat fasta",
        "--cyk --noprob --nonbanded --notrunc --small",
        "--mapali seed.sto",
        "--mapali seed.sto --noprob",
        "--mapali seed.sto --mapstr --dnaout",
        "--mapali seed.sto --mapstr --matchonly",
        "--mapali seed.sto --outformat a2m",
    ],
)
def test_the_alignment_has_cmaligns_bytes(stand_in, options):
    assert masked(stand_in(*options.split(), *FILES)) == masked(real("cmalign", *options.split(), *FILES))


@pytest.mark.parametrize("files", [("hand.cm", "in.fa"), ("x.cm", "others.fa"), ("x.cm", "twice.fa")])
def test_so_it_has_with_a_reference_line_with_flanks_and_fragments_and_with_repeated_names(stand_in, files):
    Path("twice.fa").write_text(Path("in.fa").read_text() * 2)
    assert masked(stand_in("-g", *files)) == masked(real("cmalign", "-g", *files))


@pytest.mark.parametrize("options", ["", "--mapali seed.sto --noss"])
def test_so_it_has_for_a_model_without_base_pairs(stand_in, options):
    real("cmbuild", "--noss", "flat.cm", "seed.sto")
    arguments = *options.split(), "flat.cm", "in.fa"
    assert masked(stand_in(*arguments)) == masked(real("cmalign", *arguments))


def test_only_mapstr_shows_the_pseudoknot(stand_in):
    for options, has_knot in ([], False), (["--mapstr"], True):
        structure = re.search(r"SS_cons +(\S+)", stand_in("--mapali", "seed.sto", *options, *FILES))[1]
        assert ("A" in structure) == has_knot


@pytest.mark.parametrize(
    "line",
    [
        pytest.param("--dna -o out --outformat Pfam", id="paprica"),
        pytest.param("-g --noprob -o out", id="RDP"),
        pytest.param("-g --notrunc --dnaout -o out", id="tRNAscan-SE"),
        pytest.param("--mapali seed.sto --mapstr -o out", id="R2DT"),
        pytest.param("--mxsize 2048 --maxtau 0.49 -o out", id="R2DT again"),
        pytest.param("--mxsize 4096. --outformat pfam --cpu 1 -o out --ifile i --elfile e", id="Ribovore"),
        pytest.param("--mxsize 4096. --outformat pfam --cpu 0 -g -o out --ifile i", id="Ribovore, global"),
        pytest.param("--dnaout --verbose --ifile i -o out --tau 0.001 --sub --notrunc -g --fixedtau", id="VADR"),
        pytest.param("-go out --matchonly --ifile i --nonbanded", id="others"),
    ],
)
def test_the_calls_of_pipelines(stand_in, line):
    def outcome(report):
        files = {name: Path(name).read_text() for name in ("out", "i", "e") if Path(name).exists()}
        for name in files:
            os.remove(name)
        lines = [line for line in report.splitlines() if not re.match("# (INFERNAL|Copyright|Freely)", line)]
        # Both have as many fields and as many symbols in a row, and the same index, name, length, columns and cuts.
        shapes = [(line.split()[:6], len(line.split()), len(line)) for line in lines if line[0] != "#"]
        comments = [re.sub(r"\d", "0", line) if "CPU" in line else line for line in lines if line[0] == "#"]
        comments = [line for line in comments if "threads" not in line or "--cpu" in line]
        comments[-1] = re.sub("0+", "0", comments[-1])
        return masked(files.pop("out")), {name: fields(text) for name, text in files.items()}, shapes, comments

    assert outcome(stand_in(*line.split(), *FILES)) == outcome(real("cmalign", *line.split(), *FILES))


def test_the_inserts_of_the_seed_are_listed_too(stand_in):
    for run, name in (stand_in, "ours"), (lambda *arguments: real("cmalign", *arguments), "theirs"):
        run("--mapali", "seed.sto", "--ifile", name, *FILES)
    model_line, *rows = fields(Path("ours").read_text())
    theirs = [line for line in fields(Path("theirs").read_text()) if line != model_line]  # 1.1.4 forgets that line
    assert model_line == ["simulated", "63"] and rows == theirs


def test_a_built_model_beside_the_cm_aligns(stand_in, cli):
    chosen = {"base_pairs": "seed", "patterns": 0, "pairs": 0, "penalty": 1, "strength": 1}  # to spare the choosing
    alone = stand_in(*FILES)
    sceline.build("seed.sto", hmm="x.cm", **chosen).save("x.h5")
    beside = stand_in(*FILES)
    assert beside != alone and masked(beside) == masked(alone)
    assert re.findall("#=GR.*", beside) == re.findall("#=GR.*", cli("align", "x.h5", "in.fa").out)


@pytest.mark.parametrize("options", ["", "-g", "--notrunc", "-g --notrunc"])
def test_the_scores_are_on_cmaligns_scale(stand_in, options):
    ours = fields(stand_in(*options.split(), "-o", "out", "--sfile", "scores", *FILES))
    assert ours == fields(Path("scores").read_text())
    for our, their in zip(ours, fields(real("cmalign", *options.split(), "-o", "out", *FILES)), strict=True):
        assert float(our[6]) == pytest.approx(float(their[6]), abs=0.5)  # we sum only over parses near our alignment
        assert float(our[7]) == pytest.approx(float(their[7]), abs=0.1)


@pytest.mark.parametrize("options", ["", "-g --notrunc --sub"])
def test_fragments_are_marked_as_cut(stand_in, options):
    arguments = *options.split(), "-o", "out", "x.cm", "others.fa"
    ours, theirs = fields(stand_in(*arguments)), fields(real("cmalign", *arguments))
    assert [row[5] for row in ours] == [row[5] for row in theirs] == ["no", "5'", "3'", "5'&3'"]


def test_flanks_cost_nothing_so_the_options_for_them_change_nothing(stand_in):
    whole = fields(stand_in("-o", "out", *FILES))[0]
    flanked = fields(stand_in("-o", "out", "--ifile", "i", "x.cm", "others.fa"))[0]
    assert float(flanked[6]) == pytest.approx(float(whole[6]), abs=0.5)
    assert "\nflanked 68 1 63  0 1 3  63 67 2\n" in Path("i").read_text()
    assert stand_in("--flanktoins", 0.1, "--flankselfins", 0.8, "x.cm", "others.fa") == Path("out").read_text()


@pytest.mark.parametrize(
    ("options", "ours"), [("", ""), ("--cyk", "--decode viterbi"), ("-g --notrunc", "--ends whole"), ("-g", "")]
)
def test_the_rows_are_those_of_align(stand_in, cli, example, options, ours):
    Path("all.fa").write_text((example / "sequences.fa").read_text() + Path("others.fa").read_text())
    rows = stand_in(*options.split(), "--outformat", "a2m", "x.cm", "all.fa")
    assert rows == cli("align", *ours.split(), "--out", "a2m", "x.cm", "all.fa").out


def test_miss_marks_the_ends_of_our_rows_alone(stand_in):
    arguments = "--mapali", "seed.sto", "x.cm", "others.fa"
    plain, marked = stand_in(*arguments), stand_in("--miss", *arguments)
    changed = [new.split() for old, new in zip(plain.splitlines(), marked.splitlines(), strict=True) if old != new]
    assert {name for name, _ in changed} >= {"no_start", "no_end", "middle"}
    assert all(re.fullmatch(r"~*[A-Za-z][^~]*[A-Za-z]~*", row) and name[:4] != "seed" for name, row in changed)
    assert stand_in("--miss", "--notrunc", *arguments) == plain
    for format, symbol in ("phylip", "?"), ("psiblast", "-"), ("a2m", "-"), ("clustal", "~"):
        assert symbol * 10 in stand_in("--miss", "--outformat", format, "x.cm", "others.fa")


@pytest.mark.parametrize(("limit", "value"), [("SEQUENCES", 3), ("RESIDUES", 63 + 66 + 1)])
def test_an_input_of_several_blocks_gives_pfam_format_unless_ileaved(stand_in, monkeypatch, limit, value):
    module = "sceline.align.cmalign_tables." if limit == "SEQUENCES" else "sceline.cli.cmalign._"
    monkeypatch.setattr(f"{module}{limit}_PER_BLOCK", value)
    monkeypatch.setattr("sceline.formats.writers.stockholm._BLOCK_WIDTH", 50)
    Path("more.fa").write_text(Path("in.fa").read_text() + ">last\nACGU\n")
    assert stand_in(*FILES).count("#=GC RF") == stand_in("--ileaved", "x.cm", "more.fa").count("#=GC RF") == 2
    assert stand_in("x.cm", "more.fa") == stand_in("--outformat", "pfam", "x.cm", "more.fa")


def test_over_ten_thousand_sequences(stand_in):
    Path("tiny.sto").write_text("# STOCKHOLM 1.0\na GGGAAACCC\nb GCGAAACGC\n#=GC SS_cons <<<...>>>\n//\n")
    real("cmbuild", "tiny.cm", "tiny.sto")
    Path("many.fa").write_text("".join(f">sequence{k} text\nGGGAAACCC\n" for k in range(10_001)))
    outcomes = []
    for run in stand_in, lambda *arguments: real("cmalign", *arguments):
        run("-g", "--notrunc", "-o", "out", "--sfile", "scores", "tiny.cm", "many.fa")
        table = [line if line[0] == "#" else line[:45] for line in Path("scores").read_text().splitlines()]
        outcomes.append((list(filter(None, masked(Path("out").read_text()).splitlines())), table))
    assert outcomes[0] == outcomes[1]


def test_either_file_may_be_compressed_or_standard_input(stand_in):
    expected = stand_in(*FILES)
    for name in FILES:
        Path(f"{name}.gz").write_bytes(gzip.compress(Path(name).read_bytes()))
    assert stand_in("x.cm.gz", "in.fa.gz") == expected
    assert stand_in("-", "in.fa", stdin=Path("x.cm").read_bytes()) == expected
    assert stand_in("x.cm", "-", stdin=Path("in.fa").read_bytes()) == expected


def test_sfile_leaves_standard_output_to_the_alignment(stand_in):
    assert stand_in("--sfile", "scores", *FILES) == stand_in(*FILES)
    assert len(fields(Path("scores").read_text())) == 3


@pytest.mark.parametrize("kind", ["cm", "built"])
def test_a_row_without_a_match_has_no_columns(stand_in, rna_model, kind):
    model = "x.cm" if kind == "cm" else rna_model
    [row] = fields(stand_in("-o", "out", "--ifile", "i", model, "-", stdin=b">empty\n"))
    assert row[1:8] == ["empty", "0", "-1", "-1", "no", "0.00", "0.000"]
    assert fields(Path("i").read_text())[1] == ["empty", "0", "-1", "-1"]


def test_a_built_model_gives_its_consensus_and_our_own_score(stand_in, cli, rna_model):
    table = fields(stand_in("-o", "out", rna_model, "others.fa"))
    cli("align", "--sfile", "own", rna_model, "others.fa")
    assert [row[6] for row in table] == [row[4] for row in fields(Path("own").read_text())[1:]]
    assert [row[5] for row in table] == ["no", "5'", "3'", "5'&3'"]
    assert re.search(r"(?m)^#=GC RF +\.*[ACGUacgu]{63}\.*$", Path("out").read_text())
    real("cmbuild", "--hand", "again.cm", "out")
    assert Path("again.cm").read_text().count("[ MATP") == 18


def test_a_profile_of_dna_without_a_structure_gives_rna(stand_in):
    Path("dna.afa").write_text(">a\nACGTTTGCAGGATTC\n>b\nACGTTTGCAGGATTC\n")
    sceline.build("dna.afa").save("dna.h5")
    lines = stand_in("--noprob", "dna.h5", "dna.afa")
    assert " ACGUUUGCAGGAUUC\n" in lines and f"SS_cons {':' * 15}\n" in lines


def test_the_threads_come_from_the_environment_unless_given(stand_in, monkeypatch):
    monkeypatch.setenv("INFERNAL_NCPU", "3")
    assert re.search(r"threads: +3 ", stand_in("-o", "out", *FILES))
    assert re.search(r"threads: +1 ", stand_in("-o", "out", "--cpu", 1, *FILES))
    monkeypatch.setenv("INFERNAL_NCPU", "many")
    assert "INFERNAL_NCPU" in stand_in(*FILES, fails=1)


def test_every_option_of_cmalign_is_known_by_the_same_prefixes():
    theirs = re.findall(r"(?m)^  (--\w+)", real("cmalign", "-h"))
    parser = cmalign.parser()
    by_name = {name: option for option in parser.declared for name in option.names}
    assert len(theirs) > 25 and set(theirs) <= set(by_name)
    for name in set(theirs) - {"--miss", "--flanktoins", "--flankselfins"}:
        for prefix in (name[:end] for end in range(3, len(name))):
            if sum(other.startswith(prefix) for other in theirs) == 1:
                assert parser._full_name(prefix, by_name) == name


@pytest.mark.parametrize("option", ["--sample --cpu 0", "--seed 0", "--tfile t", "--regress r --ileaved"])
def test_what_we_cannot_give_is_refused_by_name(stand_in, option):
    assert f"{option.split()[0]} is not supported" in stand_in(*option.split(), *FILES, fails=1)


@pytest.mark.parametrize(
    "line",
    [
        "--sub -g x.cm in.fa",
        "--small x.cm in.fa",
        "--mapstr x.cm in.fa",
        "--noss --mapali seed.sto --mapstr x.cm in.fa",
        "--optacc --cyk x.cm in.fa",
        "--elfile e -g x.cm in.fa",
        "--ileaved --outformat afa x.cm in.fa",
        "--tau 2 x.cm in.fa",
        "--mxsize 0 x.cm in.fa",
        "--nonbanded --fixedtau x.cm in.fa",
        "--verbose x.cm in.fa",
        "--trim x.cm in.fa",
        "--outformat none x.cm in.fa",
        "x.cm in.fa -g",
        "- -",
        "x.cm missing.fa",
        "x.cm empty.fa",
        "two.cm in.fa",
        "--mapali other.sto x.cm in.fa",
        "--mapali missing.sto x.cm in.fa",
    ],
)
def test_what_cmalign_refuses_fails_with_its_exit_status(stand_in, line):
    Path("empty.fa").touch()
    Path("two.cm").write_text(Path("x.cm").read_text() * 2)
    Path("other.sto").write_text(Path("seed.sto").read_text().replace("GGUGAUC", "GGUGAUU"))
    status = subprocess.run(["cmalign", *line.split()], capture_output=True, stdin=subprocess.DEVNULL).returncode
    assert status
    Path("out").write_text("earlier")
    stand_in(*line.split(), fails=status)
    if "--verbose" not in line:
        stand_in("-o", "out", *line.split(), fails=status)
    assert Path("out").read_text() == "earlier"


def test_other_errors(stand_in, protein_model):
    assert "sceline-hmmalign" in stand_in(protein_model, "in.fa", fails=1)
    assert "also an input" in stand_in("--ifile", "in.fa", *FILES, fails=1)
    assert "--flanktoins needs --flankselfins" in stand_in("--flanktoins", 0.1, *FILES, fails=1)
    seed = Path("seed.sto").read_bytes()
    assert "not a pipe" in stand_in("--mapali", "-", "--mapstr", *FILES, stdin=seed, fails=1)
    Path("bare.sto").write_bytes(re.sub(rb"#=GC SS_cons.*\n", b"", seed))
    assert "no SS_cons" in stand_in("--mapali", "bare.sto", "--mapstr", *FILES, fails=1)


def test_a_usual_call_loads_no_library(stand_in):
    script = "import sys; from sceline.cli import cmalign, main; print(main.main(None, cmalign.program), *sys.modules)"
    options = "-o", "out", "--ifile", "i", "--mapali", "seed.sto", "--mapstr"
    status, *modules = real(sys.executable, "-I", "-c", script, *options, *FILES).splitlines()[-1].split()
    assert status == "0" and not {"numpy", "h5py", "pyhmmer", "typing", "argparse", "dataclasses"} & set(modules)


def test_the_script_answers_to_cmalign(family):
    environment = os.environ | {"PATH": f"{ROOT / 'bin'}:{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run("cmalign -h", shell=True, env=environment, capture_output=True, text=True, check=True)
    line = done.stdout.splitlines()[1]
    assert line.startswith("# INFERNAL 1.1.4 ") and "sceline" in line
