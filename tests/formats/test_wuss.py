"""The SS_cons line: its notation, and which outputs have it."""

import io
import itertools
import random
import re
import shutil
import subprocess
import time
from pathlib import Path

import pytest
from helpers.families import read_model, write_fasta

import sceline
from sceline._frozen import replace
from sceline.cli import hmmalign, hmmsearch, main
from sceline.formats.seeds.seed import read_seed
from sceline.formats.wuss import annotated_pairs, model_structure, structure_at, structure_line

needs_infernal = pytest.mark.skipif(not shutil.which("cmalign"), reason="needs Infernal")


def in_full(structure):
    return structure_at(structure, range(len(structure)))


def pairs_of(structure):
    return sorted(annotated_pairs(structure, range(len(structure))))


def written_structure(path):
    """SS_cons at the match columns. It must have dots in all the others."""
    seed = read_seed(path)
    marks = list(zip(seed.reference, seed.structure, strict=True))
    assert all((reference == ".") == (mark == ".") for reference, mark in marks)
    return seed.structure.replace(".", "")


def random_structure(rng, depth):
    stems = [random_structure(rng, depth - 1) for _ in range(rng.choice([1, 2, 2]) if depth else 0)]
    inside = "".join("." * rng.randrange(3) + stem for stem in stems) or "..."
    return f"(({inside}{'.' * rng.randrange(2)}))"


@pytest.mark.parametrize(
    ("given", "full"),
    [
        ("....", "::::"),
        (".((.(..)..)).(.).", ":<<-<__>-->>-<_>:"),
        (".(.).(.).(.).", ":<_>,<_>,<_>:"),
        ("((.(.).(.)))", "((,<_>,<_>))"),
        ("((((()())())())())", "{{[(<><>)<>]<>}<>}"),
        ("<<.AA.>>.aa", "<<_AA_>>:aa"),
        ("<.>B.b", "<_>B:b"),  # a letter stays one even if it crosses nothing
        ("[[.(((.]].)))", "AA:<<<_aa_>>>"),
        ("((A[))a{.]}", "<<AB>>a<_b>"),
    ],
)
def test_full_wuss(given, full):
    assert in_full(given) == full == in_full(full)


def test_a_base_whose_partner_is_left_out_is_unpaired():
    assert structure_at("((.A(.)(.)).a)", [1, 2, 3, 4, 5, 6, 7, 8, 10, 13]) == "<--<_>-->:"


def test_any_pairs_survive_the_notation():
    assert structure_line([(0, 4), (1, 3), (2, 6)], 8) == "<<A>>:a:"
    rng = random.Random(0)
    for _ in range(200):
        pairs = [tuple(sorted(pair)) for pair in itertools.batched(rng.sample(range(50), 30), 2, strict=True)]
        assert pairs_of(structure_line(pairs, 50)) == sorted(pairs)


def test_the_longest_model_takes_no_quadratic_time():
    started = time.process_time()
    for structure in "(" * 10_000 + ")" * 10_000, "(" * 5000 + "(..)" * 2500 + ")" * 5000:
        assert len(pairs_of(in_full(structure))) == structure.count("(")
    assert time.process_time() - started < 1  # it takes under a tenth of that


@needs_infernal
def test_the_notation_is_cmaligns(cli):
    rng = random.Random(0)
    for depth in range(6):
        structure = f".{random_structure(rng, depth)}{'..((...))' * (5 - depth)}."
        row = structure.translate(str.maketrans("(.)", "GAC"))
        Path("seed.sto").write_text(f"# STOCKHOLM 1.0\na {row}\n#=GC SS_cons {structure}\n//\n")
        subprocess.run(["cmbuild", "-F", "--p7ml", "m.cm", "seed.sto"], check=True, capture_output=True)
        command = ["cmalign", "-o", "out.sto", "--matchonly", "m.cm", write_fasta("in.fa", [row])]
        subprocess.run(command, check=True, capture_output=True)
        assert in_full(structure) == read_seed("out.sto").structure
    assert "{" in in_full(structure)


def test_every_stockholm_output_has_the_seeds_structure(cli, rna_model, example):
    seed, sequences = read_model(rna_model).seed, example / "sequences.fa"
    letters = [record.partition("\n")[2] for record in sequences.read_text().split(">")[1:10]]
    expected = in_full(seed.at_match_columns(seed.structure))
    assert len(pairs_of(expected)) == 18
    for command in (
        ["align", "-o"],
        ["align", "--out", "pfam", "--trim", "--noprob", "-o"],
        ["align", "--matchonly", "-o"],
        ["align", "--mapali", example / "seed.sto", "-o"],
        ["search", "-A"],
        ["sample", "-n", 1, "-o"],
        ["landscape", "--epsilons", 0, "-A"],
    ):
        assert cli(*command, "out.sto", rna_model, sequences).status == 0
        assert written_structure("out.sto") == expected, command
    model = sceline.load(rna_model)
    for alignments in model.align(letters), [domain.alignment for domain in model.search(letters)]:
        sceline.write(alignments, "out.sto")
        assert written_structure("out.sto") == expected
    sceline.write(model.align(letters), "out.sto", mask=0.9)
    masked = written_structure("out.sto")
    assert masked == in_full(masked) and 0 < len(masked) < len(expected)


def test_the_stand_ins_write_no_structure(cli, rna_model, example):
    files = [str(rna_model), str(example / "sequences.fa")]
    for program, options in (
        (hmmalign.program, ["-o"]),
        (hmmsearch.program, ["--max", "--incE", "10", "--incdomE", "10", "-A"]),
    ):
        assert main.main([*options, "out.sto", *files], program) == 0
        assert not read_seed("out.sto").structure


def test_a_seed_without_a_structure_gives_the_pairs_that_were_found(cli, rna_model, example):
    Path("bare.sto").write_text(re.sub("#=GC SS_cons.*\n", "", (example / "seed.sto").read_text()))
    chosen = {"hand": True, "patterns": 0, "pairs": 0.2, "penalty": 1, "strength": 1}
    true_pairs = set(pairs_of(model_structure(read_model(rna_model))))
    for source in "found", "none":
        text = io.StringIO()
        sceline.write(sceline.build("bare.sto", base_pairs=source, **chosen).align(["ACGU"]), text, matchonly=True)
        lines = re.findall("SS_cons +(.*)", text.getvalue())
        if source == "none":  # the further pairs are no base pairs
            assert not lines
        else:
            assert len(true_pairs ^ set(pairs_of(*lines))) <= 2


def test_which_models_have_no_structure(rna_model, protein_model):
    def annotated(path, start):
        model = read_model(path)
        return replace(model, seed=replace(model.seed, structure=start and start.ljust(model.seed.width, ".")))

    assert not model_structure(annotated(protein_model, "<.>"))
    assert not model_structure(annotated(rna_model, "<<>"))
    assert not model_structure(replace(annotated(rna_model, ""), kind="paper"))
    assert set(model_structure(annotated(rna_model, "."))) == {":"}  # cmbuild needs the line even without pairs
