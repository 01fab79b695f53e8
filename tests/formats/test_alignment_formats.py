"""An alignment is the same whichever program wrote it, and a damaged one is named with its fault."""

import shutil
import subprocess
from pathlib import Path

import pytest
from helpers.dialects import DIALECTS, DOTTED, FASTA, NAMES, ROWS, block, clustal, nexus
from helpers.families import write_fasta

from sceline import ScelineError
from sceline._notes import Notes
from sceline.formats.profiles.profile_library import read_profile
from sceline.formats.seeds.ditto import has_dittos
from sceline.formats.seeds.seed import parse_seed
from sceline.formats.sequences.any_format import read_batches
from sceline.model.alphabet import AMINO

S = ROWS[0]
needs_hmmer = pytest.mark.skipif(not shutil.which("hmmbuild"), reason="needs HMMER")


def seed_in(text, name="in", **options):
    return parse_seed(text, name, None, **options)


def sequences_in(path):
    batches = list(read_batches(path, AMINO, Notes()))
    letters = [
        bytes(batch.sequence(k)).translate(AMINO.decoding).decode() for batch in batches for k in range(len(batch))
    ]
    return [name for batch in batches for name in batch.names], letters


@pytest.mark.parametrize("dialect", DIALECTS)
def test_each_dialect_gives_the_same_rows_in_every_command(cli, protein_model, dialect):
    Path("clean").write_text(FASTA)
    Path("in").write_text(DIALECTS[dialect])
    assert sequences_in("in") == (NAMES, [row.replace("-", "") for row in ROWS])
    assert cli("score", protein_model, "in").out == cli("score", protein_model, "clean").out != ""
    seed = seed_in(DIALECTS[dialect].replace("\0", ""), notes=(notes := Notes()))
    assert (seed.rows, [name for name, _, _ in seed.headers]) == (ROWS, NAMES)
    assert bool(notes.lines()) == (dialect.startswith("dotted") or "PAML" in dialect)  # only a guess needs a note


def test_strict_phylip_and_names_that_were_cut_to_the_same():
    strict = seed_in("3 20\n" + block(0, 20, "{name:<10.10}{row}").replace("two_words", "two words"))
    assert (strict.rows, [name for name, _, _ in strict.headers]) == (ROWS, [name[:10] for name in NAMES])
    assert seed_in(clustal("CLUSTAL format alignment by MAFFT", "same {row}")).rows == ROWS


def test_phylip_that_fits_both_layouts_needs_its_format():
    text = "2 7\nA ACG\nC GTA\nG TTA\nT AAC\n"
    with pytest.raises(ScelineError, match="give --informat phylip or phylips"):
        seed_in(text)
    assert seed_in(text, format="phylip").rows == ["ACGGTTA", "GTATAAC"]
    assert seed_in(text, format="phylips").rows == ["ACGCGTA", "TTATAAC"]
    assert seed_in(text.replace("\nC", "\n C").replace("\nT", "\n T")).rows == ["ACGCGTA", "TTATAAC"]
    assert seed_in(text.replace("\nG", "\n G").replace("\nT", "\n T")).rows == ["ACGGTTA", "GTATAAC"]


@pytest.mark.parametrize("dialect", ["Clustal by MUSCLE", "relaxed PHYLIP", "NEXUS by Mesquite"])
def test_joined_alignments_give_all_their_rows_but_no_seed(tmp_path, dialect):
    (tmp_path / "in").write_text(DIALECTS[dialect] * 2)
    assert sequences_in(tmp_path / "in")[0] == NAMES * 2
    with pytest.raises(ScelineError, match="several alignments"):
        seed_in(DIALECTS[dialect] * 2)


def test_states_and_labels_in_nexus():
    text = nexus("datatype=dna", block(0, 0, "{name} ACGTACGTACGTACGT{{AG}}(C, T){{A}}{{ACGT}}"))
    assert seed_in(text).rows == ["ACGTACGTACGTACGTRYAN"] * 3
    bare = nexus("nolabels", block(0, 20, "{row}")).replace("begin", "begin taxa; taxlabels a b c; end; begin")
    assert (seed_in(bare).rows, seed_in(bare).headers[2][0]) == (ROWS, "c")


def test_a_consensus_row_of_hh_suite_is_no_part_of_a_seed():
    text = f">q_consensus\n{S[::-1]}\n{FASTA}"
    assert seed_in(text, "in.a3m").rows == ROWS and seed_in(text, "in.afa").rows == [S[::-1], *ROWS]


def test_missing_data_is_a_gap_that_does_not_count_at_the_ends(cli):
    rows = [S, "??" + S[2:9] + "?~" + S[11:19] + "?", "?" * 20]
    assert seed_in(Path(write_fasta("in", rows)).read_text()).rows[1:] == [f"~~{S[2:9]}--{S[11:19]}~", "~" * 20]
    assert cli("build", "m.h5", "in").status == 0
    assert sequences_in("in")[1] == [S, S[2:9] + S[11:19], ""]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (DOTTED, True),
        ([row.lower() for row in DOTTED], True),
        ([S, "." * 20], True),
        ([S * 3] + ["....W....L.........A" + "...A..W..." * 4] * 3, True),  # one L is spelled out
        ([row.replace("-", ".") for row in ROWS], False),
        ([S * 3] + ["." * 45 + S[5:8] + "A" * 12] * 3, False),  # distant fragments
        (["acdefghikl" + S, "." * 10 + "-" * 20], False),  # an empty row of A2M
        ([S, S[:19]], False),
    ],
)
def test_dots_are_told_from_gaps(rows, expected):
    assert has_dittos(rows) == expected


def test_a_guess_about_dots_is_told_by_every_command(cli, protein_model):
    Path("in").write_text(DIALECTS["dotted FASTA"])
    for command in (
        ("build", "m.h5"),
        ("align", "m.h5"),
        ("score", "m.h5"),
        ("compare", "in"),
        ("search", protein_model),
    ):
        done = cli(*command, "in")
        assert done.status == 0 and '"same as the first row"' in done.err, command


@needs_hmmer
@pytest.mark.parametrize(
    ("text", "format"),
    [
        (f" 2 20\na         {S}\nb         ??{S[2:]}\n", "phylip"),
        (DIALECTS["dotted FASTA"], "afa"),
        (f">q_consensus\n{S}\n>q\n{S}\n>b\n{S[:5]}ww{S[5:]}\n", "a2m"),
    ],
    ids=["missing data", "dots", "a consensus"],
)
def test_the_seed_of_a_profile_from_hmmbuild_is_accepted_by_mapali(cli, text, format):
    Path("seed").write_text(text)
    subprocess.run(["hmmbuild", "--amino", "--informat", format, "p.hmm", "seed"], check=True, capture_output=True)
    assert parse_seed(text, "seed", AMINO, literal=True).checksum == read_profile("p.hmm").checksum
    assert cli("align", "--mapali", "seed", "p.hmm", write_fasta("in.fa", [S])).status == 0


@pytest.mark.parametrize(
    ("dialect", "old", "new", "message"),
    [
        ("relaxed PHYLIP", "3 20", "4 20", "phylip: it has 3 rows, not 4"),
        ("relaxed PHYLIP", "3 20", "2 20", "phylip: it has 3 rows, not 2"),
        ("relaxed PHYLIP", "3 20", "3 21", "phylip: row one/1-20 has 20 columns, not 21"),
        ("relaxed PHYLIP", "TVWF", "TV", "phylip: row two_words has 18 columns, not 20"),
        ("interleaved PHYLIP", "STV--", "STV", "phylip: row a_name_of_more_than_ten has 18 columns, not 20"),
        ("PSI-BLAST", "STVWF", "STV", "selex: line 6 has 3 columns of row two_words, and the line above has 5"),
        ("PSI-BLAST", "STVWF", "ST WF", "selex: line 6 has blanks in row two_words"),
        ("PSI-BLAST", "STV--", "STV--\nmore ACDEF", "selex: block 2 has other rows than the first, from line 5"),
        ("Clustal by MUSCLE", "STVWF", "STV", "clustal: line 9 has 3 columns, and the line above has 5"),
        ("Clustal by MUSCLE", "STVWF\n", "STVWF ", "clustal: the block at line 8 has 2 rows, and the first has 3"),
        ("NEXUS by Clustal W", "STV--\n;\nend;", "ST", "nexus: its matrix is cut off"),
        ("NEXUS by Clustal W", "STVWF", "STV", "nexus: row two_words has 18 columns, not 20"),
        ("NEXUS by Clustal W", "PROTEIN", "standard", "nexus: it holds standard characters"),
        ("NEXUS by Clustal W", "interleave", "transpose", "nexus: its matrix is transposed"),
        ("NEXUS by Clustal W", "matrix", "[matrix", "nexus: the comment that opens in line 6 is never closed"),
        ("NEXUS by Clustal W", "begin data", "begin trees", "nexus: it has no MATRIX in a DATA or CHARACTERS block"),
        ("NEXUS by Clustal W", "nchar=20", "", "nexus: NTAX and NCHAR must be given"),
        ("MSF by GCG", "STV~~", "", "msf: row a_name_of_more_than_ten has 15 columns, not the 20"),
        ("MSF by GCG", "Name: two_words", "Name: two", "msf: line 14 starts with 'two_words', which no Name: line"),
        ("MSF by GCG", "//", "", "msf: it must have a list of Name: lines, and then one // line"),
        ("MEGA", "....F", "..", "mega: row two_words has 17 columns, not 20"),
    ],
)
def test_damage_is_named_with_its_format(cli, protein_model, dialect, old, new, message):
    assert old in DIALECTS[dialect]
    Path("in").write_text(DIALECTS[dialect].replace(old, new))
    for command in ("align", protein_model), ("build", "m.h5"):
        cli(*command, "in").assert_fails_with(f"in is not valid {message}")


def test_selex_that_is_declared_may_have_short_lines():
    text = DIALECTS["PSI-BLAST"].replace("STV--", "STV")
    assert seed_in(text, "in.slx").rows == seed_in(text, format="selex").rows == [*ROWS[:2], ROWS[2].replace("-", ".")]


def test_the_cut_offs_of_selex_do_not_make_it_stockholm():
    assert seed_in(f"#=ID a\n#=GA 0.0 0.0\n\n{DIALECTS['PSI-BLAST']}").rows == ROWS


def test_psiblast_marks_its_columns_by_case():
    assert seed_in("a  AC--DEF\nb  ACww-EF\n", format="psiblast").reference == "xx..xxx"
