"""Coding DNA in `search`, `align` and `msa`."""

import csv
import io
import re
import shutil
import subprocess
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from helpers.families import AMINO_ACIDS, mutated, write_fasta
from helpers.genes import gene_for, genes_of, random_dna, translated, turned

import sceline
from sceline._notes import Notes, RunNote, Tally
from sceline.cli import hmmalign, hmmsearch
from sceline.coding import frames, gene_finder
from sceline.coding.genetic_code import advise_on_genetic_code, genetic_code
from sceline.formats.writers.layout import FORMATS

pytestmark = pytest.mark.filterwarnings("ignore::sceline.ScelineWarning")
CONSENSUS = "".join(np.random.default_rng(5).choice([*AMINO_ACIDS, "W"], 90))


def proteins(count, seed=1):
    """Members of which some have an insert, and some a gap."""
    rng = np.random.default_rng(seed)
    kinds = CONSENSUS, CONSENSUS[:20] + "xxx" + CONSENSUS[20:], CONSENSUS[:70] + CONSENSUS[73:]
    return [mutated(rng, kinds[number % 3], 0.25) for number in range(count)]


def faulty_genes():
    """A gene as it is, with its stop, turned, out of frame, with each kind of fault, and what is hardly a gene."""
    whole, longer, shorter, *more = genes_of(proteins(9))
    return [
        whole,
        longer + "TAA",
        turned(shorter),
        "C" + more[0] + "GT",
        more[1][:150] + more[1][151:],
        more[2][:121] + "C" + more[2][121:],
        more[3][:120] + "TAG" + more[3][123:],
        more[4][:60] + "NNNGCN" + more[4][66:],
        "AC",
        "TAA",
        "",
    ]


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("coding"), np.random.default_rng(0)
    rows = "".join(f"r{number} {mutated(rng, CONSENSUS, 0.25)}\n" for number in range(7))
    (folder / "seed.sto").write_text(f"# STOCKHOLM 1.0\n#=GF ID toy\n#=GF GA 40 40\n{rows}//\n")
    sceline.build(folder / "seed.sto").save(folder / "toy.h5")
    return folder / "toy.h5"


@pytest.fixture(scope="module")
def model(model_file):
    return sceline.load(model_file)


def fasta_rows(text):
    return ["".join(entry.split("\n")[1:]) for entry in text.split(">")[1:]]


def cell_kind(symbol):
    return "match" if symbol.isupper() else "insert" if symbol.islower() else symbol


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines(), delimiter="\t"))


# search


@pytest.mark.parametrize("before", [0, 100, 101, 102])
@pytest.mark.parametrize("strand", "+-")
def test_a_gene_is_found_at_its_bases_with_its_proteins_row(model, before, strand):
    rng, [protein] = np.random.default_rng(before), proteins(1)
    bases = random_dna(rng, before) + gene_for(rng, protein) + random_dna(rng, 50)
    [hit] = model.search([bases if strand == "+" else turned(bases)], translate=True, E=1e-5)
    first, last = (hit.start, hit.end) if strand == "+" else (len(bases) + 1 - hit.start, len(bases) + 1 - hit.end)
    assert (first, last, hit.strand) == (before + 1, before + 270, strand)
    assert hit.frame == (before % 3 + 1) * (1 if strand == "+" else -1)
    assert (hit.alignment.row, hit.frameshifts, hit.stops) == (protein, 0, 0)
    other = "crick" if strand == "+" else "watson"
    assert not model.search([bases if strand == "+" else turned(bases)], translate=True, E=1e-5, strand=other)


@pytest.mark.parametrize("options", [[], ["--max"], ["--cut_ga"]])
def test_the_pieces_of_a_gene_are_one_hit_in_every_output(cli, model_file, options):
    [gene] = genes_of(proteins(1))
    broken = gene[:70] + gene[71:141] + "TGA" + gene[144:210] + "A" + gene[210:]
    write_fasta("db.fa", ["CC" + turned(broken) + "G"])
    outputs = "--tsv", "t.tsv", "--tblout", "t.txt", "--domtblout", "d.txt", "--pfamtblout", "p.txt", "-A", "a.sto"
    done = cli("search", "--translate", *options, *outputs, model_file, "db.fa")
    [hit] = (row for row in table("t.tsv") if row["included"] == "1")
    assert list(hit)[-4:] == ["model_accession", "frame", "frameshifts", "stops"]
    facts = [hit[name] for name in ("from", "to", "strand", "frame", "frameshifts", "stops", "target_length")]
    assert facts == ["272", "3", "-", "-2", "2", "1", "273"] and float(hit["evalue"]) < 1e-20
    assert re.search(r"r0 +272 [A-Za-z-]+ 3 ", done.out) and "r0/272-3" in Path("a.sto").read_text()
    assert all(" 272 " in Path(name).read_text() for name in ("t.txt", "d.txt", "p.txt"))


def test_faults_cost_score_and_tandem_copies_stay_apart(model):
    first, second = genes_of(proteins(2))
    sound, broken = (model.search([bases], translate=True, E=1e-5)[0] for bases in (first, first[:130] + first[131:]))
    assert 4 < sound.score - broken.score < 20
    for linker in "", "A", "GCTGCA":
        hits = model.search([first + linker + second], translate=True, E=1e-5)
        assert sorted(hit.start for hit in hits) == [1, 271 + len(linker)] and not any(hit.frameshifts for hit in hits)


def test_a_long_record_gives_the_same_hits_wherever_it_is_cut(cli, model_file, monkeypatch):
    rng, pieces = np.random.default_rng(0), []
    for number, gene in enumerate(genes_of(proteins(60))):
        gene = gene[:130] + gene[131:] if number % 4 < 2 else gene
        pieces += [random_dna(rng, rng.integers(900)), turned(gene) if number % 2 else gene, "--" * (number % 7 == 0)]
    write_fasta("db.fa", ["".join(pieces)])

    def hits(*options):
        assert cli("search", "--translate", "-E", "1e-5", "--tsv", "t.tsv", *options, model_file, "db.fa").status == 0
        return sorted((int(row["from"]), int(row["to"]), row["frameshifts"]) for row in table("t.tsv"))

    whole = hits("--cpu", 1)
    starts = np.cumsum([0, *map(len, pieces)])[1:-1:3]
    assert len(whole) == 60 and np.abs(np.array([min(hit[:2]) for hit in whole]) - starts - 1).max() <= 12
    monkeypatch.setattr(gene_finder, "_STEP_BASES", 2000)
    assert hits("--cpu", 2) == whole


@pytest.mark.parametrize("gc", [0.2, 0.5, 0.8])
def test_evalues_hold_for_a_model_of_what_that_dna_spells_most(tmp_path, gc):
    rng = np.random.default_rng(0)
    consensus = translated(random_dna(rng, 300, gc)).replace("*", "")
    biased = sceline.build(write_fasta(tmp_path / "seed.afa", [mutated(rng, consensus, 0.3) for _ in range(7)]))
    for database in [random_dna(rng, 300_000, gc)], [random_dna(rng, 150, gc) for _ in range(2000)]:
        assert len(biased.search(database, translate=True, E=5)) <= 10
    assert biased.search([gene_for(rng, mutated(rng, consensus, 0.3))], translate=True, E=1e-5)


def test_records_that_are_hardly_dna_are_searched_without_a_fault(model):
    hits = model.search(["N" * 500, *faulty_genes(), "A"], translate=True, E=1e-5)
    assert sorted(int(hit.target[3:]) for hit in hits) == list(range(2, 10))


# align and msa


def test_align_gives_the_rows_of_the_proteins_on_any_strand_and_in_any_frame(cli, model_file):
    members = proteins(6)
    genes = genes_of(members)
    genes = [genes[0], genes[1] + "TGA", turned(genes[2]), "A" + genes[3], turned("CG" + genes[4] + "T"), genes[5]]
    genes[5] = genes[5].replace("T", "U").lower()
    done = cli("align", "--translate", "--sfile", "s.tsv", model_file, write_fasta("g.fa", genes))
    assert done.out == cli("align", model_file, write_fasta("p.fa", members)).out
    assert done.err == "sceline: note: 2 sequences fitted the other strand, and were reverse complemented (first: r2)\n"
    spans = [[row[name] for name in ("length", "from", "to", "strand")] for row in table("s.tsv")]
    assert spans[2:5] == [["261", "261", "1", "-"], ["271", "2", "271", "+"], ["282", "280", "2", "-"]]


@pytest.mark.parametrize("command", ["align", "msa"])
def test_a_frameshift_or_a_stop_gets_a_note_and_spoils_little(cli, model_file, command):
    write_fasta("g.fa", faulty_genes())
    done = cli(command, "--translate", "--out", "afa", *[model_file] * (command == "align"), "g.fa")
    assert "2 sequences had a frameshift (first: r4)" in done.err and "had an inner stop codon (r6)" in done.err
    rows = [re.sub("[-.]", "", row).upper() for row in fasta_rows(done.out)]
    assert rows[:4] == proteins(9)[:4] and rows[8:] == ["", "", ""] and rows[6].count("*") == 1
    for row, protein in zip(rows[4:8], proteins(9)[4:8], strict=True):
        assert row[:18] == protein[:18] and row[-35:] == protein[-35:] and abs(len(row) - len(protein)) <= 1


@pytest.mark.parametrize("length", [300, 301, 302])
def test_both_exons_around_an_intron_keep_their_columns(model, length):
    rng, [protein] = np.random.default_rng(length), proteins(1)
    gene = gene_for(rng, protein)
    [row] = model.align([turned(gene[:111] + random_dna(rng, length) + gene[111:])], translate=True)
    assert row.row.startswith(protein[:33]) and row.row.endswith(protein[41:])


def test_msa_turns_a_whole_gene_round_even_if_the_other_strand_looks_more_like_one():
    gene = "ATG" + "TTTTGTCATAGGTGC" * 8 + "TAA"
    assert {row.sequence for row in sceline.msa([turned(gene)] * 2, translate=True)} == {translated(gene)[:-1]}


def test_a_gene_in_a_long_contig_is_read_in_windows(model, monkeypatch):
    monkeypatch.setattr(frames, "_WINDOW_MARGIN_CODONS", 0)
    rng, [protein] = np.random.default_rng(0), proteins(1)
    for before in 0, 1001, 2500:
        [row] = model.align([random_dna(rng, before) + gene_for(rng, protein) + random_dna(rng, 900)], translate=True)
        assert protein in row.row


@pytest.mark.parametrize("command", ["align", "msa"])
@pytest.mark.parametrize("format", FORMATS)
def test_codon_rows_keep_every_base_and_every_codon_in_frame(cli, model_file, command, format):
    genes = faulty_genes()
    arguments = (
        command,
        "--translate",
        "--out",
        format,
        *[model_file] * (command == "align"),
        write_fasta("g.fa", genes),
    )
    text = cli(*arguments, "--codons").out
    genes[2] = turned(genes[2])
    if format in ("a2m", "afa"):
        rows = fasta_rows(text)
    else:
        rows = ["".join(re.findall(rf"(?m)^r{number} +(\S+)$", text)) for number in range(len(genes))]
    assert [re.sub("[-.]", "", row).upper() for row in rows] == genes
    if format == "a2m":
        assert len({len(re.sub("[a-z]", "", row)) for row in rows}) == 1 and "." not in text
        return
    assert len({len(row) for row in rows}) == 1 and len(rows[0]) % 3 == 0
    for row, protein in zip(rows[:4], proteins(9)[:4], strict=True):
        cells = [row[at : at + 3].upper() for at in range(0, len(row), 3)]
        assert translated("".join(cell for cell in cells if cell.isalpha())).rstrip("*") == protein


def test_the_columns_of_codons_are_those_of_the_proteins_three_times_over(cli, model_file):
    write_fasta("g.fa", genes_of(proteins(6)))
    arguments = "align", "--translate", "--out", "pfam", model_file, "g.fa"
    residues, codons = (cli(*arguments, *more).out.splitlines()[2:-1] for more in ([], ["--codons"]))
    for line, tripled in zip(residues, codons, strict=True):
        symbols, bases = line.split()[-1], tripled.split()[-1]
        if line.startswith("#"):
            assert bases == "".join(symbol * 3 for symbol in symbols)
        else:
            assert [cell_kind(symbol) for symbol in symbols] == [cell_kind(base) for base in bases[::3]]


@pytest.mark.parametrize("codons", [False, True])
def test_the_python_calls_write_what_the_commands_do(cli, model_file, model, codons):
    genes = [(f"r{number}", gene) for number, gene in enumerate(faulty_genes())]
    write_fasta("g.fa", faulty_genes())
    flags = ["--translate", *["--codons"] * codons]
    aligned, family = (
        model.align(genes, translate=True, codons=codons),
        sceline.msa(genes, translate=True, codons=codons),
    )
    for rows, keywords, command in [
        (aligned, {}, ["align", model_file]),
        (family, {}, ["msa"]),
        (family, {"mask": 0.9, "format": "phylip"}, ["msa", "--mask", "0.9", "--out", "phylip"]),
    ]:
        sceline.write(rows, text := io.StringIO(), **keywords)
        assert text.getvalue() == cli(*command, *flags, "g.fa").out
        assert [row.strand for row in rows[:4]] == ["+", "+", "-", "+"]
    if codons:
        row = aligned[5]
        assert row.sequence == genes[5][1] == row.row.replace("-", "").upper() and len(row.posteriors) == len(
            row.sequence
        )
        assert "".join(row.sequence[p - 1] if p else "-" for p in row.pointers) == re.sub("[a-z]", "", row.row)


def test_msa_does_not_depend_on_the_order_of_genes():
    genes = [(f"r{number}", gene) for number, gene in enumerate(faulty_genes())]
    forwards, backwards = (sceline.msa(each, translate=True, codons=True) for each in (genes, genes[::-1]))
    assert [each.row for each in forwards] == [each.row for each in backwards[::-1]]


@pytest.mark.parametrize("program", ["iqtree2", "codeml"])
@pytest.mark.parametrize("format", ["afa", "phylip"])
def test_codon_models_read_the_rows(cli, program, format):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    Path("g.fa").write_text("".join(f">long_name{k}\n{gene}\n" for k, gene in enumerate(faulty_genes()[1:7])))
    done = cli("msa", "--translate", "--codons", "--matchonly", "--out", format, "-o", "rows.txt", "g.fa")
    assert "codon models refuse" not in done.err
    if program == "iqtree2":
        subprocess.run(
            [program, "-s", "rows.txt", "-st", "CODON", "-m", "GY", "-fast"], check=True, capture_output=True
        )
        assert Path("rows.txt.treefile").read_text().count("long_name") == 6
    else:
        Path("codeml.ctl").write_text(
            "seqfile = rows.txt\noutfile = out.txt\nseqtype = 1\nrunmode = -2\nmodel = 0\nNSsites = 0\n"
        )
        subprocess.run([program], check=True, capture_output=True, stdin=subprocess.DEVNULL, timeout=60)
        assert Path("out.txt").read_text().count("dN/dS=") == 15


# Genetic codes, options and mistakes


@pytest.mark.parametrize("command", ["search", "align", "msa"])
def test_many_inner_stops_name_a_better_table(cli, model_file, command):
    members = proteins(6)
    genes = [re.sub("...", lambda codon: codon[0].replace("TGG", "TGA"), gene) for gene in genes_of(members)]
    arguments = command, "--translate", *[model_file] * (command != "msa"), write_fasta("g.fa", genes)
    assert re.search(r"table 4 \(Mold.*\) would give 0: try --gencode 4; table 3 or 5 ", cli(*arguments).err)
    done = cli(*arguments, "--gencode", 4)
    assert done.err == "" and members[0][25:65] in done.out


def test_a_few_pseudogenes_or_guessed_frames_bring_no_advice(cli, model_file):
    genes = genes_of(proteins(40))
    genes[:3] = [gene[:120] + "TGA" + gene[123:] for gene in genes[:3]]
    done = cli("align", "--translate", "--dna", model_file, write_fasta("g.fa", genes))
    assert "3 sequences had an inner stop" in done.err and "gencode" not in done.err
    notes = Notes()
    notes.add_to_tally(
        Tally.INNER_CODONS, [int(codon == "TGA") * 9 for codon in map("".join, product("ACGT", repeat=3))]
    )
    notes.remark(RunNote.NOT_ONE_FAMILY, "no family")
    advise_on_genetic_code(genetic_code(1), notes)
    assert notes.lines() == ["no family"]


def test_a_hit_must_pass_the_thresholds_of_domains_too(model):
    genes = genes_of(proteins(1))
    [hit] = model.search(genes, translate=True, domE=1e-5)
    assert not model.search(genes, translate=True, domE=hit.evalue / 2)
    assert not model.search(genes, translate=True, domT=hit.score + 1)
    assert hit.included and not model.search(genes, translate=True, incdomE=hit.evalue / 2)[0].included


def test_a_stop_in_a_row_of_codons_gets_a_note_unless_it_is_left_out(cli, model_file):
    arguments = "align", "--translate", "--codons", model_file, write_fasta("g.fa", faulty_genes()[:2])
    assert "1 sequence had a stop codon, which codon models refuse: --matchonly" in cli(*arguments).err
    assert cli(*arguments, "--matchonly").err == cli(*arguments, "--trim").err == ""


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("align --codons MODEL g.fa", "--codons needs --translate"),
        ("msa --gencode 4 g.fa", "--gencode needs --translate"),
        ("search --gencode 4 MODEL g.fa", "--gencode needs --translate"),
        ("search --translate --gencode 7 MODEL g.fa", "no genetic code 7 here: choose one of NCBI's tables 1, 2,"),
        ("search --translate RNA g.fa", "needs a protein model"),
        ("align --translate RNA g.fa", "needs a protein model"),
        ("align --translate --codons --mapali g.fa MODEL g.fa", "excludes --mapali"),
        ("msa --translate --amino g.fa", "excludes --amino"),
        ("align --translate MODEL p.fa", "is this a protein?"),
        ("search --translate MODEL p.fa", "is this a protein?"),
        ("msa --translate p.fa", "is this a protein?"),
        ("msa --translate short.fa", "nothing to align"),
    ],
)
def test_mistakes(cli, model_file, rna_model, arguments, phrase):
    write_fasta("g.fa", faulty_genes()), write_fasta("p.fa", proteins(3)), write_fasta("short.fa", ["AC", "T"])
    cli(*({"MODEL": model_file, "RNA": rna_model}.get(word, word) for word in arguments.split())).assert_fails_with(
        phrase
    )


@pytest.mark.parametrize("command", ["search", "align"])
def test_dna_for_a_protein_model_names_the_option(cli, model_file, command):
    assert "with --translate" in cli(command, model_file, write_fasta("g.fa", faulty_genes())).err


def test_the_papers_model_reads_dna_by_its_profile(paper_model):
    protein = "WCPHGAYFDKLCMEHWSTGNYCRFPWDAHKGCYM"
    gene = turned(genes_of([protein])[0])
    assert sceline.load(paper_model).align([gene], translate=True)[0].row == protein
    assert sceline.load(paper_model).search([gene], translate=True)[0].alignment.row == protein


def test_the_stand_ins_have_no_options_for_coding_dna():
    for stand_in in hmmalign, hmmsearch:
        assert not {"translate", "gencode", "codons"} & {option.key for option in stand_in.parser().declared}
