"""A copy that a long insertion parts is one domain, and pieces of different copies are not."""

import numpy as np
import pytest
from helpers.families import AMINO_ACIDS, mutated, write_fasta

import sceline
from sceline.model.alphabet import AMINO
from sceline.search import finder
from sceline.search.candidates import ProfileStage
from sceline.search.search_settings import SearchSettings
from sceline.search.spans import MAX_INSERTION_RESIDUES
from sceline.search.strand_aligner import StrandAligner

COMPLEMENT = str.maketrans("ACGT", "TGCA")
CODONS = "GCT TGT GAT GAA TTT GGT CAT ATT AAA CTG ATG AAT CCG CAG CGT TCT ACT GTT TGG TAT"


def protein(length, seed=0):
    return "".join(np.random.default_rng([seed, length]).choice(AMINO_ACIDS, length, p=AMINO.background))


def bases(length, seed=0):
    return "".join(np.random.default_rng([seed, length]).choice(list("ACGT"), length))


DOMAIN, GENE, FLANK = protein(80), bases(90), protein(40)


def spans(domains):
    return sorted((domain.start, domain.end) for domain in domains if domain.included)


def flanked(*stretches):
    return FLANK + "".join(stretches) + FLANK


@pytest.fixture(scope="module")
def seed(tmp_path_factory):
    rng = np.random.default_rng(0)
    return write_fasta(tmp_path_factory.mktemp("seed") / "seed.afa", [mutated(rng, DOMAIN, 0.4) for _ in range(30)])


@pytest.fixture(scope="module")
def model(seed):
    return sceline.build(seed, patterns=0, pairs=0, penalty=1, strength=1)


@pytest.fixture(scope="module")
def gene_model(tmp_path_factory):
    return sceline.build(write_fasta(tmp_path_factory.mktemp("gene") / "gene.afa", [GENE.replace("T", "U")] * 3))


@pytest.mark.parametrize("unfiltered", [False, True])
@pytest.mark.parametrize("column", [20, 40, 60])
@pytest.mark.parametrize("length", [25, 80, 200, MAX_INSERTION_RESIDUES])
def test_a_protein_with_an_insertion_is_one_domain(model, length, column, unfiltered):
    found = model.search([flanked(DOMAIN[:column], protein(length, 1), DOMAIN[column:])], max=unfiltered)
    assert spans(found) == [(41, 120 + length)]
    assert "".join(filter(str.isupper, found[0].alignment.row)) == DOMAIN


@pytest.mark.parametrize("length", [60, 150, 400])
def test_a_gene_with_an_intron_is_one_hit_on_either_strand(gene_model, length):
    text = bases(700) + GENE[:45] + bases(length, 1) + GENE[45:] + bases(700, 1)
    assert spans(gene_model.search([text])) == [(701, 790 + length)]
    assert spans(gene_model.search([text[::-1].translate(COMPLEMENT)])) == [(790 + length, 701)]


@pytest.mark.parametrize("seen", [min, max])
def test_the_rest_is_found_where_hmmer_sees_one_piece(model, gene_model, monkeypatch, seen):
    candidates = ProfileStage.candidates

    def only_one(stage, records):
        found = candidates(stage, records)
        found.update({key: [seen(each, key=lambda one: one.start)] for key, each in found.items()})
        return found

    monkeypatch.setattr(ProfileStage, "candidates", only_one)
    assert spans(model.search([flanked(DOMAIN[:40], protein(200), DOMAIN[40:])])) == [(41, 320)]
    assert spans(gene_model.search([bases(40) + GENE[:45] + bases(200) + GENE[45:] + bases(40)])) == [(41, 330)]


def test_two_insertions_in_one_copy(model):
    text = flanked(DOMAIN[:27], protein(150), DOMAIN[27:54], protein(200), DOMAIN[54:])
    assert spans(model.search([text])) == [(41, 470)]


def test_the_composition_of_an_insertion_costs_nothing(model):
    texts = [flanked(DOMAIN[:40], FLANK, middle, FLANK, DOMAIN[40:]) for middle in (protein(120), "NSQN" * 30)]
    usual, biased = (model.search([text]) for text in texts)
    assert spans(usual) == spans(biased) == [(41, 320)]
    assert biased[0].score == pytest.approx(usual[0].score, abs=3)


def test_tandem_copies_with_insertions_are_one_domain_each(model):
    copy = DOMAIN[:40] + protein(100) + DOMAIN[40:]
    assert spans(model.search([flanked(copy, copy, DOMAIN)])) == [(41, 220), (221, 400), (401, 480)]


@pytest.mark.parametrize(
    "pieces",
    [
        (DOMAIN[40:], DOMAIN[:40]),
        (DOMAIN[:40], DOMAIN[:40]),
        (DOMAIN[:55], DOMAIN[30:]),
        (DOMAIN[:28], DOMAIN[52:]),
        (DOMAIN[:40], DOMAIN, DOMAIN[40:]),
    ],
    ids=["out of order", "the same half", "shared columns", "no middle", "a copy between"],
)
def test_fragments_of_different_copies_stay_apart(model, pieces):
    found = spans(model.search([flanked(protein(120).join(pieces))]))
    assert len(found) == len(pieces) and all(end - start < 100 for start, end in found)


def test_pieces_beyond_the_limit_stay_apart(model):
    assert len(spans(model.search([flanked(DOMAIN[:40], protein(MAX_INSERTION_RESIDUES + 100), DOMAIN[40:])]))) == 2


def test_no_residue_is_lost_where_the_limit_cuts_a_piece(model):
    texts = [flanked(DOMAIN[:40], protein(MAX_INSERTION_RESIDUES + more), DOMAIN[40:]) for more in range(20, 60, 4)]
    for text in texts:
        found = spans(model.search([text]))
        assert found[0][0] == 41 and found[-1][1] >= len(text) - len(FLANK) - 4


def test_a_lone_fragment_takes_in_no_chance_residues(model, gene_model):
    for searcher, noise, whole in (model, protein, DOMAIN), (gene_model, bases, GENE):
        found = spans(searcher.search([noise(600, k) + whole[:45] + noise(601, k) for k in range(30)]))
        assert len(found) == 30 and all(end - start < len(whole) + 10 for start, end in found)


def test_whole_domains_and_chance_are_seldom_aligned_again(gene_model, monkeypatch):
    calls = []
    monkeypatch.setattr(StrandAligner, "align_wider", lambda *arguments: calls.append(arguments))
    found = gene_model.search([GENE.join(bases(3000, k) for k in range(41))], E=1e6)
    assert len(found) > 50 and len(calls) <= 3


def test_the_papers_model_has_no_long_insertions_to_join_with(seed):
    paper = sceline.build(seed, model="paper")
    assert len(spans(paper.search([flanked(DOMAIN[:40], protein(200), DOMAIN[40:])]))) == 2


def test_the_cuts_of_a_chromosome_change_nothing(gene_model, monkeypatch):
    monkeypatch.setattr(finder, "MIN_STEP_RESIDUES", 0)
    monkeypatch.setattr(finder, "_OVERLAPS_PER_STEP", 3)
    pieces = finder.DomainFinder(gene_model._model, SearchSettings()).pieces
    split = GENE[:45] + bases(MAX_INSERTION_RESIDUES) + GENE[45:]
    shifts = range(-len(split), pieces.overlap + 50, 53)
    text, expected = bytearray(bases(pieces.step * (len(shifts) + 2)).encode()), []
    for number, shift in enumerate(shifts, 1):
        start = number * pieces.step + shift
        text[start : start + len(split)] = (split if number % 2 else split[::-1].translate(COMPLEMENT)).encode()
        expected.append((start + 1, start + len(split))[:: 1 if number % 2 else -1])
    one, three = (gene_model.search([text.decode()], cpu=cpu, F3=1e-6) for cpu in (1, 3))
    assert spans(one) == expected
    assert [(each.start, each.score) for each in one] == [(each.start, each.score) for each in three]


@pytest.mark.parametrize("before_cut", [30, 1300, 1700])
def test_so_do_those_of_translated_dna(model, before_cut):
    codon_of = dict(zip(AMINO_ACIDS, CODONS.split(), strict=True))
    gene = "".join(codon_of[letter] for letter in DOMAIN[:40] + protein(450) + DOMAIN[40:])
    start = 150_000 + 1400 - before_cut
    found = model.search(["N" * (start - 3) + "TAA" + gene + "TAA" + "N" * 6000], translate=True)
    assert spans(found) == [(start + 1, start + len(gene))]
