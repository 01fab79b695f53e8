"""FASTA with a structure under each RNA, as ViennaRNA writes it."""

from pathlib import Path

import pytest

from sceline._errors import ScelineError
from sceline._notes import Notes
from sceline.formats.seeds.seed import parse_seed
from sceline.formats.sequences.fasta import fasta_batches
from sceline.model.alphabet import RNA

ENSEMBLE = """(((...))) ( -1.20)
{((,..))} [ -1.62]
((.....)) { -0.90 d=0.91}
(((...))) { -1.20 MEA=7.12}
 frequency of mfe structure in ensemble 0.5065; ensemble diversity 1.43"""


def sequences_of(text, size=1000):
    notes = Notes()
    pieces = [text[start : start + size] for start in range(0, len(text), size)]
    return [
        (name, batch.sequence(k).tobytes().translate(RNA.decoding).decode())
        for batch in fasta_batches(pieces, RNA, notes, "in.fa")
        for k, name in enumerate(batch.names)
    ]


def seed_of(*records, name="seed.afa"):
    return parse_seed("".join(f">r{k}\n{record}\n" for k, record in enumerate(records)), name, RNA)


@pytest.mark.parametrize(
    ("structure", "consensus"),
    [
        ("(((...)))", "<<<___>>>"),
        ("(((...))) (-12.30)", "<<<___>>>"),
        ("(((...)))\t-1.20 \n", "<<<___>>>"),
        ("(((...))) (-19.16 = -11.80 +  -7.36)", "<<<___>>>"),
        ("......... (  0.00)", ""),
        (ENSEMBLE, "<<<___>>>"),
        ("(((...))) ( -1.20)\n free energy of ensemble =  -1.62 kcal/mol", "<<<___>>>"),
        ("(((...)))\n((.....))", "<<<___>>>"),
        ("...\n(..\n.).", ":::<___>:"),
        ("[[.(]]..)", "AA:<aa__>"),
        ("((<.)).>.", "<<A_>>:a:"),
        ("<<A.>>.a.", "<<A_>>:a:"),
    ],
)
def test_a_structure_is_no_part_of_the_sequence(structure, consensus):
    record = f"GGGAA\nACCC\n{structure}"
    for size in 1, 7, 1000:
        assert sequences_of(f">a\n{record}\n>b\n{record}", size) == [("a", "GGGAAACCC"), ("b", "GGGAAACCC")]
    seed = seed_of(record, record)
    assert (seed.rows, seed.structure) == (["GGGAAACCC"] * 2, consensus)


def test_files_joined_after_a_structure():
    assert sequences_of(">a\nGAAAC\n(...) (-1.00)>b\nGAAAC\n(...)>c\nG") == [("a", "GAAAC"), ("b", "GAAAC"), ("c", "G")]


@pytest.mark.parametrize("record", ["GAAAC\n(...)\nGAAAC\n(...)", "(...)", "(...)\nGAAAC", "GAAAC\n(ACG)", "GA(A)C"])
def test_brackets_elsewhere_are_refused(record):
    with pytest.raises(ScelineError, match=r"line \d, sequence a: '\(' is not a residue"):
        sequences_of(f">a\n{record}\n")


def test_dots_alone_are_gaps():
    seed = seed_of("GAC.\nGUAC", "GACU\n....", "....\n....")
    assert (seed.rows, seed.structure) == (["GAC.GUAC", "GACU....", "........"], "")
    seed = seed_of("GAAC\n....\n(..)\n....", "GAAC\n....", "GAAC\nAAAA\n........")  # the last is unfolded
    assert (seed.rows, seed.structure) == (["GAAC....", "GAAC....", "GAACAAAA"], "<__>::::")


def test_a_seed_gets_the_pairs_of_most_rows():
    assert seed_of("GGAACC\n((..))", "GGAACC\n(....)", "GGAACC\n(.(.))").structure == "<____>"
    # A row has no say in the columns that it lacks, and its structure may have gaps or leave them out.
    assert seed_of("GGAACC\n((..))", "G-AA-C\n(-..-)", "G-AA-C\n(..)").structure == "<<__>>"
    assert seed_of("GGAACC", "G-AA-C\n((..))").structure == "<<__>>"  # a consensus, under the last row
    seed = seed_of("GaaGACC\n(..(.))", "GGAuCC\n((..))", "G.GACC\n(.(.))", name="seed.a3m")
    assert (seed.rows[1], seed.structure) == ("G..GAuCC", "<--<__>>")


@pytest.mark.parametrize(
    ("structure", "fault"), [("((..).", "a bracket under r1 has no partner"), ("(..)", "under r1 has 4 symbols, but")]
)
def test_a_faulty_structure_in_a_seed(structure, fault):
    with pytest.raises(ScelineError, match=fault):
        seed_of("GGAACC\n((..))", f"GGAACC\n{structure}")


@pytest.mark.parametrize("command", ["align", "search", "sample", "msa"])
def test_the_commands_pass_over_structures(cli, rna_model, example, command):
    records = [text.split("\n", 1) for text in (example / "sequences.fa").read_text().split(">")[1:5]]
    records = [(name, letters.replace("\n", "")) for name, letters in records]
    outcomes = []
    for line in "", "({}) ( -1.20)\n":
        text = "".join(f">{name}\n{row}\n" + line.format("." * (len(row) - 2)) for name, row in records)
        Path("in.fa").write_text(text)
        outcomes.append(cli(command, *([] if command == "msa" else [rna_model]), "in.fa"))
    assert outcomes[0] == outcomes[1] and outcomes[0].status == 0


def test_the_structure_of_a_seed_reaches_the_alignment(cli):
    Path("seed.fa").write_text("".join(f">r\nAG{a}GGAAACC{b}CA\n.((((...)))).\n" for a, b in ("AU", "GC", "UA")))
    assert cli("build", "--base-pairs", "seed", "m.h5", "seed.fa").status == 0
    assert " :<<<<___>>>>:\n" in cli("align", "--mapali", "seed.fa", "m.h5", "seed.fa").out
