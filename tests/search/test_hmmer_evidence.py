"""A search keeps whatever HMMER finds, and counts residues as HMMER does."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from helpers.families import AMINO_ACIDS, mutated, write_fasta
from pyhmmer import easel, plan7

import sceline
from sceline.formats.profiles.easel_hmm import parse_hmm
from sceline.model.alphabet import AMINO

pytestmark = pytest.mark.filterwarnings("ignore:.*plain profile")


def noise(rng, length, letters=AMINO_ACIDS):
    return "".join(rng.choice(list(letters), length, p=AMINO.background if letters is AMINO_ACIDS else None))


def block_of(sequences, alphabet):
    named = (easel.TextSequence(name=f"seq{k}", sequence=text) for k, text in enumerate(sequences, 1))
    return easel.DigitalSequenceBlock(alphabet, [each.digitize(alphabet) for each in named])


def repeats(rng):
    """Each copy is too weak to count alone."""
    unit = noise(rng, 24)
    targets = [
        "".join(mutated(rng, unit, rate) + noise(rng, 6) for _ in range(9)) for rate in np.linspace(0.4, 0.8, 40)
    ]
    return [mutated(rng, unit, 0.4) for _ in range(6)], targets


def biased(rng):
    consensus = noise(rng, 60, "QQQQNNSSPGY")
    around = [noise(rng, 80, "QQNSP") + mutated(rng, consensus, rate) for rate in np.linspace(0.05, 0.6, 40)]
    return [mutated(rng, consensus, 0.15) for _ in range(6)], around


def pieces(rng):
    consensus = noise(rng, 90)
    starts = rng.integers(60, size=40)
    targets = [noise(rng, 200) + mutated(rng, consensus[start : start + 30], 0.3) + noise(rng, 90) for start in starts]
    return [mutated(rng, consensus, 0.3) for _ in range(6)], targets


@pytest.mark.parametrize("options", [{}, {"max": True}, {"ends": "whole"}, "paper"], ids=str)
@pytest.mark.parametrize("family", [repeats, biased, pieces])
def test_no_sure_hit_of_hmmsearch_is_lost_or_much_weaker(tmp_path, family, options):
    seed, targets = family(np.random.default_rng(0))
    kind, options = ({"model": "paper", "mu_int": 2, "mu_ext": 1}, {}) if options == "paper" else ({}, options)
    model = sceline.build(write_fasta(tmp_path / "seed.afa", seed), alphabet="amino", **kind)
    hmm, found = parse_hmm(model._model.profile), model.search(targets, Z=1000, **options)
    hits = plan7.Pipeline(hmm.alphabet, Z=1000).search_hmm(hmm, block_of(targets, hmm.alphabet))
    sure = [hit for hit in hits if hit.evalue <= 1e-3]
    assert len(sure) > 10 and min(abs(each.end - each.start) for each in found) >= 4
    for hit in sure:
        ours = [each for each in found if each.target == hit.name]
        assert ours[0].sequence_evalue < 2.01 * hit.evalue and ours[0].sequence_score > hit.score - 1
        for domain in (domain for domain in hit.domains if domain.i_evalue <= 1e-3):
            here = [each for each in ours if each.start <= domain.env_to and domain.env_from <= each.end]
            assert min(each.evalue for each in here) < 2.01 * domain.i_evalue


def worn_at_one_end(rng):
    """HMMER follows the weak end, where we see unrelated residues."""
    consensus = noise(rng, 200)
    targets = [
        noise(rng, 300) + mutated(rng, consensus[:80], 0.2) + mutated(rng, consensus[80:], rate) + noise(rng, 200)
        for rate in np.linspace(0.7, 0.9, 40)
    ]
    return [mutated(rng, consensus, 0.15) for _ in range(6)], targets


def with_inner_repeats(rng):
    """HMMER's own domains overlap here, as the model fits at several shifts."""
    unit = noise(rng, 40)
    consensus = "".join(mutated(rng, unit, 0.35) for _ in range(4))
    targets = ["".join(mutated(rng, unit, 0.5) + noise(rng, rng.integers(15)) for _ in range(7)) for _ in range(40)]
    return [mutated(rng, consensus, 0.3) for _ in range(6)], targets


def in_two_pieces(rng):
    consensus = noise(rng, 160)
    targets = [
        mutated(rng, consensus[:70], 0.3) + noise(rng, gap) + mutated(rng, consensus[90:], 0.65) + noise(rng, 99)
        for gap in range(0, 200, 5)
    ]
    return [mutated(rng, consensus, 0.2) for _ in range(6)], targets


@pytest.mark.parametrize(
    ("family", "options"),
    [
        *product([worn_at_one_end, in_two_pieces, with_inner_repeats], [{}, {"max": True}, {"ends": "local"}]),
        (biased, "paper"),
    ],
)
def test_hmmers_score_comes_with_hmmers_extent_and_goes_to_one_domain(tmp_path, family, options):
    seed, targets = family(np.random.default_rng(0))
    kind, options = ({"model": "paper", "mu_int": 2, "mu_ext": 1}, {}) if options == "paper" else ({}, options)
    model = sceline.build(write_fasta(tmp_path / "seed.afa", seed), alphabet="amino", **kind)
    hmm, found = parse_hmm(model._model.profile), model.search(targets, **options)
    hits = plan7.Pipeline(hmm.alphabet).search_hmm(hmm, block_of(targets, hmm.alphabet))
    clear = [(hit.name, domain) for hit in hits for domain in hit.domains if domain.score > 20]
    assert len(clear) > 10
    for name, domain in clear:
        theirs = set(range(domain.alignment.target_from, domain.alignment.target_to + 1))
        ours = [each for each in found if each.target == name and theirs & set(range(each.start, each.end + 1))]
        [holder] = [each for each in ours if len(theirs & set(range(each.start, each.end + 1))) >= 0.9 * len(theirs)]
        assert all(each is holder or each.hmm_score != pytest.approx(domain.score) for each in ours)


def test_cutoffs_keep_what_hmmsearch_keeps_and_print_no_score_under_them(tmp_path):
    rng = np.random.default_rng(3)
    consensus = noise(rng, 40)
    seed = write_fasta(tmp_path / "seed.afa", [mutated(rng, consensus, 0.4) for _ in range(8)])
    text = sceline.build(seed)._model.profile.replace(b"STATS", b"GA    9.0 8.0;\nSTATS", 1)
    (tmp_path / "p.hmm").write_bytes(text)
    targets = [noise(rng, 150) + mutated(rng, consensus, 0.72) + noise(rng, 50) for _ in range(600)]
    model, hmm = sceline.load(tmp_path / "p.hmm"), parse_hmm(text)
    hits = plan7.Pipeline(hmm.alphabet, bit_cutoffs="gathering").search_hmm(hmm, block_of(targets, hmm.alphabet))
    theirs, found = {hit.name for hit in hits if len(hit.domains.reported)}, model.search(targets, cutoffs="ga")
    assert {each.target for each in found} == theirs and len(theirs) > 30
    assert min(each.score for each in found) >= 8 and min(each.sequence_score for each in found) >= 9
    assert len(model.search(targets, cutoffs="ga", F3=0.01, F2=0.1, F1=0.3)) > len(found)


@pytest.fixture(scope="module")
def genes(tmp_path_factory):
    """A profile as text, and a contig with ever more worn copies of its gene."""
    rng = np.random.default_rng(1)
    gene = noise(rng, 90, "ACGT")

    def worn(rate):
        return "".join(rng.choice(list("ACGT")) if rng.random() < rate else base for base in gene)

    model = sceline.build(write_fasta(tmp_path_factory.mktemp("gene") / "g.afa", [worn(0.15) for _ in range(5)]))
    return model._model.profile, "".join(noise(rng, 700, "ACGT") + worn(rate) for rate in np.linspace(0, 0.55, 30))


@pytest.mark.parametrize("maxl", [None, b"", b"MAXL  1000\n", b"MAXL  2\n"])
def test_nucleotide_hits_are_held_to_nhmmers_in_every_batch(genes, tmp_path, monkeypatch, maxl):
    text, contig = genes
    (tmp_path / "g.hmm").write_bytes(text if maxl is None else re.sub(rb"MAXL .*\n", maxl, text))
    monkeypatch.setattr("sceline.search.finder._FILTERED_CELLS_PER_PART", 1000)
    found = sceline.load(tmp_path / "g.hmm").search([contig] * 3, cpu=1)
    first, *others = (
        [(each.start, each.end, each.evalue, each.hmm_score) for each in found if each.target == f"seq{number}"]
        for number in (1, 2, 3)
    )
    assert others == [first, first]
    hmm = parse_hmm(text)
    window = 1000 if maxl and b"1000" in maxl else int(re.search(rb"MAXL +(\d+)", text)[1])
    hits = plan7.LongTargetsPipeline(hmm.alphabet, window_length=window).search_hmm(
        hmm, block_of([contig] * 3, hmm.alphabet)
    )
    sure = [hit for hit in hits if hit.evalue <= 1e-3]
    assert len(sure) > 40
    for hit in sure:
        middle = (hit.best_domain.env_from + hit.best_domain.env_to) / 2
        assert min(evalue for start, end, evalue, _ in first if start < middle < end) < 3 * hit.evalue


@pytest.mark.parametrize("symbol", ".-_~*")
def test_coordinates_count_every_symbol_of_the_record(cli, protein_model, symbol):
    domain = "ACDEFGHIKLMNPQRSTVWY"
    record = symbol.join(["MKTAYIAKQR"] * 4 + [domain[:12], domain[12:], "GG", ""])
    cli("search", "--domtblout", "table", protein_model, write_fasta("db.fa", ["PPPP" + symbol, record]))
    [row] = [line.split() for line in Path("table").read_text().splitlines() if line[0] != "#"]
    assert (int(row[2]), record[int(row[17]) - 1 : int(row[18])]) == (
        len(record),
        f"{domain[:12]}{symbol}{domain[12:]}",
    )


def test_so_do_those_on_the_other_strand_and_of_sequences_in_a_list(genes, tmp_path):
    text, contig = genes
    (tmp_path / "g.hmm").write_bytes(text)
    other = contig[700:790][::-1].translate(str.maketrans("ACGT", "TGCA"))
    with pytest.warns(sceline.ScelineWarning, match="coordinates count the gap symbols"):
        best = sceline.load(tmp_path / "g.hmm").search(
            ["AA...AA" + other[:40] + ".." + other[40:] + "-CC"], ends="whole"
        )[0]
    assert (best.start, best.end, best.strand) == (99, 8, "-")


def test_rfams_cutoffs_get_a_note(cli, genes):
    text, contig = genes
    for accession, is_noted in (b"RF00167", True), (b"DF0000001", False):
        Path("g.hmm").write_bytes(text.replace(b"STATS", b"ACC   " + accession + b"\nGA    30.0;\nSTATS", 1))
        for options in ["--cut_ga"], []:
            done = cli("search", *options, "g.hmm", write_fasta("db.fa", [contig[:800]]))
            assert done.status == 0 and ("covariance model" in done.err) == (is_noted and bool(options))
