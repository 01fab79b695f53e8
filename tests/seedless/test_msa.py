"""`sceline msa`, on simulated families whose true alignment is known."""

import gzip
import io
import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from Bio import AlignIO
from helpers.families import mutated, unaligned, write_fasta
from helpers.msa_families import (
    columns_of,
    family,
    pairs_right,
    quietly,
    random_letters,
    reversed_strand,
    take_the_large_way,
)

import sceline
from sceline.align.runner import Runner
from sceline.formats.seeds.seed import read_seed
from sceline.formats.wuss import annotated_pairs
from sceline.model.alphabet import AMINO
from sceline.seedless.placing import seed_choice


@pytest.fixture
def small_limits(monkeypatch):
    take_the_large_way(monkeypatch)


@pytest.mark.parametrize("count", [4, 40])
def test_a_distant_family_is_aligned(count):
    rng = np.random.default_rng(0)
    rows = [mutated(rng, row, 0.3) for row in family(count)]
    found, _ = quietly(unaligned(rows))
    assert [each.sequence for each in found] == unaligned(rows) and pairs_right(rows, map(columns_of, found)) > 0.75


@pytest.mark.parametrize("count", [36, 250])
def test_the_rows_depend_on_neither_threads_nor_names_nor_order(small_limits, count):
    rng, rows = np.random.default_rng(0), family(count)
    tails = [random_letters(rng, 30) for _ in range(3)] + [""] * 6
    sequences = [letters + mutated(rng, tails[number % 9], 0.1) for number, letters in enumerate(unaligned(rows))]
    found = sceline.msa(sequences, cpu=1)
    again = sceline.msa([(f"x{-number}", letters) for number, letters in enumerate(sequences[::-1])], cpu=2)[::-1]
    assert [(each.row, each.posteriors.tobytes()) for each in found] == [(e.row, e.posteriors.tobytes()) for e in again]
    assert pairs_right(rows, (columns_of(each)[:56] for each in found)) > 0.93
    assert count < 40 or [each.score for each in sceline.msa(sequences, seed=1)] != [each.score for each in found]


@pytest.mark.parametrize("count", [24, 200])
def test_fragments_flanks_duplicates_and_non_members_spoil_nothing(small_limits, count):
    rng, sequences = np.random.default_rng(1), unaligned(rows := family(count))
    flanked = [random_letters(rng, 150) + letters + random_letters(rng, 90) for letters in sequences[:4]]
    fragments, junk = [letters[20:45] for letters in sequences], [random_letters(rng, 60) for _ in range(3)]
    found, notes = quietly([*sequences, *flanked, *fragments, *sequences[:1] * 300, "", *junk])
    columns = list(map(columns_of, found))
    assert pairs_right(rows, columns) > 0.93 and len(found[0].pointers) < 80
    assert np.mean([columns[count + k][150:-90] == columns[k] for k in range(4)]) > 0.9
    assert np.mean([columns[count + 4 + k] == columns[k][20:45] for k in range(count)]) > 0.85
    assert "no clear likeness" in notes and "one family" not in notes and set(found[-4].row) == {"-"}
    assert all(each.posteriors[columns_of(each) >= 0].sum() < 20 for each in found[-3:])


def test_a_small_distant_subfamily_gets_into_the_seed(small_limits):
    rng = np.random.default_rng(2)
    founder = mutated(rng, family(1)[0], 0.75)
    rows = [mutated(rng, founder[:30] + "-" * k + founder[30 + k :], 0.2) for k in range(6)]
    found, _ = quietly(unaligned(rows + family(140)))
    assert pairs_right(rows, map(columns_of, found)) > 0.9


@pytest.mark.parametrize("kind", ["two families", "random"])
def test_what_is_not_one_family_is_said_to_be(kind):
    rng = np.random.default_rng(3)
    rows = family(15) + family(12, seed=5) if kind == "two families" else [random_letters(rng, 60) for _ in range(20)]
    found, notes = quietly(unaligned(rows))
    assert "does not look like one family" in notes and len(found) == len(rows)


@pytest.mark.parametrize(
    "sequences",
    [
        ["MKVLAAGIW", "MKVLAAGIW"],
        ["MKVLAAGIWHEDPQRST", "MKVLGIWHEDPQRST"],
        ["MKVLAAGIW", ""],
        ["W", "W", "F"],
        ["XXXXXXXX", "MKVL*", "*"],
        ["ACGTTGCAAC", "NNNNNNNNNN", "ACGTTGAAC"],
        ["AAAAAAAAAAAAAAAAAAAAAAAA", "CCCCCCCCCCCCCCCC"],
    ],
)
def test_the_smallest_inputs(sequences, capfd):
    found, _ = quietly(sequences)
    assert [each.sequence for each in found] == sequences and capfd.readouterr() == ("", "")
    assert [each.row.replace("-", "").upper() for each in found] == sequences
    assert all(((each.posteriors >= 0) & (each.posteriors <= 1)).all() for each in found)


@pytest.mark.parametrize("seed", range(24))
def test_any_odd_input_keeps_every_residue(small_limits, seed):
    rng = np.random.default_rng(seed)
    letters, alphabet = [("ACGT", "dna"), ("ACGU", "rna"), ("ACDEFGHIKLMNPQRSTVWY", "amino")][seed % 3]
    root, unknown = random_letters(rng, rng.choice([3, 30, 120]), letters), "X" if alphabet == "amino" else "N"

    def odd_sequence():
        start, stop = sorted(rng.integers(len(root) + 1, size=2))
        kinds = root[start:stop], root[:start] + root[stop:], root * 3, letters[0] * stop, unknown * stop, "", "*"
        kinds += root[:start] + "*" + root[start:], root[:start] + unknown * 50, random_letters(rng, stop, letters)
        return kinds[rng.choice(rng.permutation(len(kinds))[: 2 + seed % 8])]

    sequences = [root] + [odd_sequence() for _ in range(rng.choice([1, 5, 150]))]
    found, _ = quietly(sequences, alphabet=alphabet)
    assert [len(each.row.replace("-", "")) for each in found] == list(map(len, sequences))
    assert all(((each.posteriors >= 0) & (each.posteriors <= 1)).all() for each in found)
    assert not any(each.sequence[at - 1] == "*" for each in found for at in each.pointers if at)
    sceline.write(found, text := io.StringIO(), format="pfam", noprob=True)
    assert len({len(line) for line in text.getvalue().splitlines() if line.startswith("seq")}) == 1


def test_two_sequences_are_aligned_as_a_pair():
    one, other = sceline.msa(["MKVLAAGIWSEDPCHYFNMW", "MKVLAAGIWCHYFNMW"])
    assert (one.row, other.row) == ("MKVLAAGIWsedpCHYFNMW", "MKVLAAGIWCHYFNMW")


def test_a_protein_may_look_like_dna():
    found, _ = quietly(["ACGTTGCAACGGATCCA", "ACGTTGCAACGGTTCCA"], alphabet="amino")
    assert [each.row for each in found] == ["ACGTTGCAACGGATCCA", "ACGTTGCAACGGTTCCA"]


@pytest.mark.parametrize("count", [20, 120])
def test_mixed_strands_come_out_on_the_commoner_one(small_limits, count):
    rng = np.random.default_rng(4)
    root = random_letters(rng, 90, "ACGT")
    genes = ["".join(rng.choice(list("ACGT")) if rng.random() < 0.15 else a for a in root) for _ in range(count)]
    found, notes = quietly([gene if k % 3 else reversed_strand(gene) for k, gene in enumerate(genes)])
    assert [each.sequence for each in found] == genes and "reverse complemented" in notes
    assert [each.strand for each in found[:3]] == ["-", "+", "+"] and pairs_right(genes, map(columns_of, found)) > 0.97


def hairpins(count):
    """Rows of one length, in which the stem covaries."""
    rng, complements = np.random.default_rng(5), str.maketrans("ACGU", "UGCA")
    stems = (random_letters(rng, 8, "ACGU") for _ in range(count))
    return [f"AAGACAAUGA{stem}GAAAACCAA{stem[::-1].translate(complements)}AACGAAUAGA" for stem in stems]


def test_rna_gets_its_base_pairs(cli):
    done = cli("msa", "-o", "out.sto", "--model-out", "m.h5", write_fasta("in.fa", hairpins(30)))
    seed = read_seed("out.sto", None)
    pairs = annotated_pairs(seed.structure, range(len(seed.structure)))
    assert (done.status, done.err) == (0, "") and sorted(pairs) == [(10 + k, 34 - k) for k in range(8)]
    assert "--base-pairs seed" in cli("info", "m.h5").out
    sceline.write(sceline.msa("in.fa"), "again.sto")
    assert Path("again.sto").read_text() == Path("out.sto").read_text()
    assert cli("msa", "--out", "afa", "--mask", 0.5, "--plot", "p.svg", "in.fa").status == 0
    assert "Base pairs" in Path("p.svg").read_text()


def test_the_command_writes_any_format_a_picture_and_a_model(cli):
    sequences = [*unaligned(family(12)), "HHHHHH" + unaligned(family(1))[0]]
    data = gzip.compress(Path(write_fasta("in.fa", sequences)).read_bytes())
    stockholm = cli("msa", "--plot", "p.png", "--model-out", "m.h5", "-", stdin=data).out
    rows = AlignIO.read(io.StringIO(stockholm), "stockholm")
    assert all("posterior_probability" in row.letter_annotations for row in rows) and "SS_cons" not in stockholm
    assert rows.column_annotations["reference_annotation"].count("x") == sceline.load("m.h5").length
    assert (
        Path("p.png").read_bytes().startswith(b"\x89PNG")
        and sceline.load("m.h5").search(sequences[:1])[0].evalue < 1e-5
    )
    plain = cli("msa", "--out", "afa", "in.fa").out
    assert "." not in plain and [row.seq for row in AlignIO.read(io.StringIO(plain), "fasta")] == [r.seq for r in rows]


def test_progress_shows_by_stage(on_terminal, tmp_path):
    shown = on_terminal("msa", write_fasta(tmp_path / "in.fa", unaligned(family(6))))
    places = [shown.index(stage) for stage in (b"reading", b"comparing sequences", b"merging clades [")]
    assert all(early < late for early, late in itertools.pairwise(places))


@pytest.mark.parametrize("sequence", ["MKV", "ACGT" * 30, "MKVLAAGIWEDQ" * 5])
def test_one_sequence_is_its_own_alignment(cli, sequence):
    done = cli("msa", "--out", "a2m", write_fasta("in.fa", [sequence]))
    assert (done.status, done.out.replace("\n", ""), done.err) == (0, ">r0" + sequence, "")


@pytest.mark.parametrize("count", [6, 60])
def test_a_final_stop_makes_no_column_and_changes_no_row(small_limits, count):
    rows = unaligned(family(count))
    with_stops, without = sceline.msa([row + "*" for row in rows]), sceline.msa(rows)
    assert [each.pointers.tolist() for each in with_stops] == [each.pointers.tolist() for each in without]
    assert all(each.sequence.endswith("*") for each in with_stops)


@pytest.mark.filterwarnings("ignore:.*other strand")
@pytest.mark.parametrize("seed", range(6))
def test_a_whole_clade_on_the_other_strand_is_turned(seed):
    rng = np.random.default_rng(seed)

    def relative(gene, rate):
        return "".join(base if rng.random() > rate else rng.choice(list("ACGT")) for base in gene)

    root = random_letters(rng, 300, "ACGT")
    clades = [relative(root, 0.1), relative(root, 0.1)]
    genes = [relative(clades[number >= 7], 0.03) for number in range(12)]
    given = genes[:7] + [reversed_strand(gene) for gene in genes[7:]]
    assert [each.sequence for each in sceline.msa(given)] == genes


@pytest.mark.parametrize("format", ["phylip", "phylips"])
def test_phylip_has_a_line_per_row_and_names_that_collide_get_a_note(cli, format):
    rows = unaligned(family(4, length=100))
    done = cli("msa", "--out", format, write_fasta("in.fa", rows))
    assert done.err == "" and len(done.out.splitlines()) == 5
    assert [str(row.seq).replace("-", "") for row in AlignIO.read(io.StringIO(done.out), "phylip-relaxed")] == rows
    Path("in.fa").write_text("".join(f">Genus_species_{number}\n{row}\n" for number, row in enumerate(rows)))
    assert "3 sequences had the name of an earlier one" in cli("msa", "--out", format, "in.fa").err


@pytest.mark.parametrize(
    ("sequences", "options", "phrase"),
    [
        (["*"], [], "no residues"),
        (["", ""], [], "no residues"),
        (["ACGT" * 90, "ACGT" * 90 + "A", "ACLT"], [], "sequence r2: 'L' is not in the dna alphabet"),
        (["ACGT", "AC!T"], [], "line 4, sequence r1: '!' is not a residue"),
        (["MKV" * 7000, "MKL" * 7000], ["--model-out", "m.h5"], "past the limit of 20000 for a model"),
        (["ACGT", "ACGT" * 62_501], [], "sequence r1: its 250004 residues are past the limit of 250000"),
        (["MKV", "MKL"], ["--mask", "70"], "from 0 to 1, not 70"),
        (["MKV", "MKL"], ["--mask", "nan"], "from 0 to 1"),
        (["MKVWE", "MLPE"], ["--mask", "1"], "the mask leaves nothing"),
        (["MKV", "MKL"], ["--seed=-1"], "seed"),
        (["MKV", "MKL"], ["--out", "fastq"], "format"),
        (["MKV", "MKL"], ["--model-out", "in.fa"], "also an input"),
        (["MKV", "MKL"], ["--plot", "p.txt"], "p.txt"),
    ],
)
def test_bad_input_gets_one_error_and_no_output(cli, sequences, options, phrase):
    cli("msa", "-o", "out", *options, write_fasta("in.fa", sequences)).assert_fails_with(phrase)
    assert [path.name for path in Path().iterdir()] == ["in.fa"]


def test_a_build_from_unaligned_sequences_points_here(cli):
    cli("build", "m.h5", write_fasta("in.fa", ["MKVLAAG", "MKVG"])).assert_fails_with("`sceline msa --model-out`")


@pytest.mark.parametrize(("added", "is_kept"), [([20] * 200, False), (range(100, 700, 12), True)])
def test_fragments_stay_out_of_the_seed_but_domains_beside_flanked_ones_do_not(added, is_kept):
    rng, lengths = np.random.default_rng(6), [*[70] * 100, *added]
    sample = [rng.integers(20, size=length, dtype=np.uint8) for length in lengths]
    chosen, _ = seed_choice.choose_seed(sample, np.ones(len(sample), np.int64), AMINO, Runner(1), rng)
    assert list(map(len, chosen)) == (lengths if is_kept else lengths[:100])


def test_a_small_input_needs_neither_hmmer_nor_a_model(tmp_path):
    given = write_fasta(tmp_path / "in.fa", unaligned(family(6)))
    program = f"import sys; from sceline.cli.main import main; main(['msa', {str(given)!r}]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True, cwd=tmp_path).split()
    assert "sceline.seedless.msa_pipeline" in loaded and not {"pyhmmer", "h5py", "sceline.learn.builder"} & set(loaded)
