"""`search --best` and `--gff`."""

import csv
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
from helpers.families import AMINO_ACIDS, mutated, write_fasta
from helpers.genes import gene_for, turned

import sceline
from sceline.search import best_domains

HOST, GUEST = ("".join(np.random.default_rng(seed).choice(AMINO_ACIDS, size)) for seed, size in [(1, 140), (2, 50)])
ODD_NAME = "gu;est=1,%é"
LINKER = "GSGSAAGSEEKA"


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """A weak model of the host comes before its good one."""
    folder, rng, seeds = tmp_path_factory.mktemp("annotation"), np.random.default_rng(0), ""
    for name, consensus in ("cousin", mutated(rng, HOST, 0.4)), ("host", HOST), (ODD_NAME, GUEST):
        rows = "".join(f"r{number} {mutated(rng, consensus, 0.2)}\n" for number in range(6))
        seeds += f"# STOCKHOLM 1.0\n#=GF ID {name}\n#=GF DE a; b, c=d & e\n{rows}//\n"
    (folder / "seeds.sto").write_text(seeds)
    sceline.build_library(folder / "seeds.sto", folder / "library.h5")
    return folder / "library.h5"


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines(), delimiter="\t"))


def as_database(proteins, translate):
    rng = np.random.default_rng(0)
    return [turned(gene_for(rng, protein)) for protein in proteins] if translate else proteins


@pytest.mark.parametrize("translate", [False, True])
@pytest.mark.parametrize("in_memory", [True, False])
def test_best_drops_the_worse_of_two_but_not_a_neighbour_or_a_nested_domain(
    cli, library, monkeypatch, translate, in_memory
):
    if not in_memory:
        monkeypatch.setattr(best_domains, "_BYTES_IN_MEMORY", 0)
    targets = [LINKER + HOST + GUEST, HOST[:70] + GUEST + HOST[70:], LINKER * 5]
    options = "-E", "1e-5", "--domE", "1e-5", *["--translate"] * translate, "--tsv", "t.tsv", "-A", "a.sto", library
    write_fasta("db.fa", as_database(targets, translate))
    cli("search", *options, "db.fa")
    everything = table("t.tsv")
    done = cli("search", "--best", *options, "db.fa")
    assert {row["model"] for row in everything} == {"cousin", "host", ODD_NAME}
    assert table("t.tsv") == [row for row in everything if row["model"] != "cousin"]
    assert sorted(row["target"] for row in table("t.tsv")) == ["r0", "r0", "r1", "r1"]
    assert done.out.count("[No hits detected") == 1 and Path("a.sto").read_text().count("# STOCKHOLM") == 2


def test_best_tells_apart_targets_of_one_name(library):
    cousin = sceline.load(library, select="cousin")._model
    own = "".join(AMINO_ACIDS[code] for code in np.asarray(cousin.hamiltonian.chain.fields)[:, :-1].argmax(axis=1))
    found = dict(sceline.Library(library).search([("same", HOST), ("same", own)], best=True, E=1e-5))
    assert [len(found[name]) for name in ("cousin", "host")] == [1, 1]
    assert found["cousin"][0].alignment.sequence == own


@pytest.mark.parametrize("translate", [False, True])
def test_gff_has_the_domains_of_the_table_with_names_escaped(cli, library, translate):
    [target] = as_database([LINKER + HOST + LINKER + GUEST], translate)
    name = "#a;b=c%é>|1"
    Path("db.fa").write_text(f">{name} text\n{target}\n")
    cli("search", "-E", "1e-5", *["--translate"] * translate, "--tsv", "t.tsv", "--gff", "out.gff", library, "db.fa")
    header, *lines = Path("out.gff").read_text().splitlines()
    assert header == "##gff-version 3" and len(lines) >= 3
    for line, row in zip(lines, table("t.tsv"), strict=True):
        seqid, source, kind, start, end, score, strand, phase, rest = line.split("\t")
        attributes = {tag: unquote(value) for tag, value in (pair.split("=") for pair in rest.split(";"))}
        assert (seqid, source, kind, phase) == ("%23a%3Bb%3Dc%25%C3%A9%3E|1", "sceline", "protein_match", ".")
        assert [start, end] == sorted([row["from"], row["to"]], key=int) and strand == "-."[not translate]
        assert (score, attributes["evalue"], attributes["Name"]) == (row["score"], row["evalue"], row["model"])
        assert attributes["Note"] == "a; b, c=d & e" and attributes.get("frame") == row.get("frame")
    list(sceline.Library(library).search([(name, target)], E=1e-5, translate=translate, gff="call.gff"))
    assert Path("call.gff").read_text() == Path("out.gff").read_text()
    if shutil.which("gt"):
        subprocess.run(["gt", "gff3validator", "-typecheck", "sofa", "out.gff"], check=True, capture_output=True)


def test_gff_of_nucleotides_of_no_hits_and_over_an_input(cli, rna_model, example):
    cli("search", "--max", "-E", "1e-3", "--best", "--gff", "out.gff", rna_model, example / "genome.fa")
    assert {line.split("\t")[2] for line in Path("out.gff").read_text().splitlines()[1:]} == {"nucleotide_match"}
    assert cli("search", "--best", "--gff", "out.gff", rna_model, write_fasta("db.fa", ["A" * 50])).status == 0
    assert Path("out.gff").read_text() == "##gff-version 3\n"
    cli("search", "--gff", "db.fa", rna_model, "db.fa").assert_fails_with("db.fa")
    with pytest.raises(sceline.ScelineError, match=r"db\.fa"):
        sceline.load(rna_model).search("db.fa", gff="db.fa")
    assert Path("db.fa").read_text().startswith(">r0")
