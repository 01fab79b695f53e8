"""What a search finds."""

import io
import shutil
import subprocess

import numpy as np
import pytest
from helpers.families import AMINO_ACIDS, mutated, plain_family, read_model, unaligned, write_fasta
from helpers.vectors import has_avx2
from pyhmmer import easel, plan7

import sceline
from sceline import ScelineError
from sceline._frozen import replace
from sceline._notes import Notes
from sceline.formats.profiles.easel_hmm import easel_alphabet
from sceline.formats.records import Record, batch_of
from sceline.learn.paper.evalue_calibration import _fit_curves
from sceline.model.alphabet import AMINO, DNA, RNA
from sceline.search._screen import best_ungapped
from sceline.search.evidence._composition import bias
from sceline.search.finder import DomainFinder
from sceline.search.query import QueryProfile
from sceline.search.screen import Screen
from sceline.search.search_settings import SearchSettings

MEMBERS = unaligned(plain_family(40, seed=1, rate=0.15))
COMPLEMENT = str.maketrans("ACGT", "TGCA")


def protein(rng, length):
    return "".join(rng.choice(AMINO_ACIDS, length, p=AMINO.background))


def bases(rng, length):
    return "".join(rng.choice(list("ACGT"), length))


def spans(domains):
    return sorted((domain.start, domain.end) for domain in domains if domain.included)


def facts(domains):
    return [(each.target, each.start, each.end, each.score, each.evalue, each.alignment.row) for each in domains]


@pytest.fixture(scope="module")
def model(family_model):
    return sceline.load(family_model)


@pytest.fixture(scope="module")
def gene():
    return bases(np.random.default_rng(0), 70)


@pytest.fixture(scope="module")
def gene_model(gene, tmp_path_factory):
    return sceline.build(write_fasta(tmp_path_factory.mktemp("gene") / "gene.afa", [gene.replace("T", "U")] * 3))


@pytest.mark.parametrize("unfiltered", [False, True])
@pytest.mark.parametrize("spacer", [0, 3, 30])
@pytest.mark.parametrize("delta", [0, 20, 100])
def test_tandem_copies_give_one_whole_row_each(model, spacer, delta, unfiltered):
    rng, text, expected = np.random.default_rng(spacer), "MKLAAS", []
    for member in MEMBERS[:12]:
        expected.append((len(text) + 1, len(text) + len(member)))
        text += member + protein(rng, spacer)
    found = model.search([text + "AAK"], delta=delta, max=unfiltered)
    assert np.abs(np.subtract(spans(found), expected)).max() <= 3  # a worn end may be left out
    assert spans(model.search([text + "AAK"], delta=delta, max=unfiltered, ends="whole")) == expected
    assert found[0].sequence_score > 6 * found[0].score


@pytest.mark.parametrize("unfiltered", [False, True])
def test_the_good_halves_of_two_copies_are_not_joined(model, unfiltered):
    rng, (first, second) = np.random.default_rng(0), MEMBERS[:2]
    inner_halves = mutated(rng, first[16:] + second[:-16], rate=0.5)
    text = protein(rng, 30) + first[:16] + inner_halves + second[-16:] + protein(rng, 30)
    found = model.search([text], max=unfiltered)
    assert len(found) == 2 and all(domain.end - domain.start < 40 for domain in found)


def test_a_domain_with_an_insertion_is_one_row(model):
    rng, member = np.random.default_rng(0), MEMBERS[0]
    text = protein(rng, 30) + member[:17] + protein(rng, 12) + member[17:] + protein(rng, 30)
    assert spans(model.search([text])) == [(31, 42 + len(member))]


def test_both_strands_of_dna_are_searched_with_an_rna_model(gene_model, gene):
    rng = np.random.default_rng(1)
    text = bases(rng, 500) + gene + bases(rng, 430) + gene[::-1].translate(COMPLEMENT) + bases(rng, 200)
    both = gene_model.search([text])
    assert spans(both) == [(501, 570), (1070, 1001)] and {each.strand for each in both[:2]} == {"+", "-"}
    assert both[0].alignment.row == both[1].alignment.row == gene.replace("T", "U")
    for strand, span in ("watson", (501, 570)), ("crick", (1070, 1001)):
        one = gene_model.search([text], strand=strand)
        assert spans(one) == [span]
        assert one[0].evalue == pytest.approx(next(each.evalue for each in both if each.start == span[0]) / 2)


@pytest.mark.parametrize("unfiltered", [False, True])
def test_a_fragment_keeps_all_the_models_columns(gene_model, gene, unfiltered):
    best = gene_model.search([gene[10:60]], max=unfiltered)[0]
    assert best.alignment.row == "-" * 10 + gene[10:60].replace("T", "U") + "-" * 10
    assert best.hmm_score > 20


def test_domains_around_the_cuts_of_a_chromosome_are_found_once(gene_model, gene, tmp_path, monkeypatch):
    finder, rng = DomainFinder(gene_model._model, SearchSettings()), np.random.default_rng(2)
    shifts = range(-80, finder.pieces.overlap + 80, 37)
    text, expected = bytearray(bases(rng, finder.pieces.step * (len(shifts) + 1)).encode()), []
    for number, shift in enumerate(shifts, 1):
        start = number * finder.pieces.step + shift
        text[start : start + 70] = (gene if number % 2 else gene[::-1].translate(COMPLEMENT)).encode()
        expected.append((start + 1, start + 70)[:: 1 if number % 2 else -1])
    found = gene_model.search([("r0", text.decode())], F3=1e-6)
    assert spans(found) == expected
    monkeypatch.setattr("sceline.search.searcher.MAX_SYMBOLS_PER_READ", 1000)
    monkeypatch.setattr("sceline.formats.text._CHUNK_BYTES", 30_011)
    assert facts(gene_model.search(write_fasta(tmp_path / "db.fa", [text.decode()]), F3=1e-6)) == facts(found)


def test_a_protein_too_long_for_hmmer_is_searched_in_windows(model):
    rng = np.random.default_rng(0)
    text = protein(rng, 99_980) + MEMBERS[0] + protein(rng, 40)
    assert spans(model.search([text])) == [(99_981, 99_980 + len(MEMBERS[0]))]


@pytest.mark.parametrize("unfiltered", [False, True])
def test_results_depend_on_neither_threads_nor_batches_nor_the_screen(model, monkeypatch, unfiltered):
    rng = np.random.default_rng(0)
    weak = unaligned(plain_family(60, seed=2, rate=0.75))
    database = [protein(rng, rng.integers(200)) + member + protein(rng, 20) for member in weak + [""] * 100] + ["", "*"]
    expected = facts(model.search(database, cpu=1, max=unfiltered))
    assert 20 < len(expected) < 100
    monkeypatch.setattr("sceline.search.finder._FILTERED_CELLS_PER_PART", 5000)
    monkeypatch.setattr("sceline.search.finder._UNFILTERED_CELLS_PER_PART", 5000)
    monkeypatch.setattr("sceline.search.collector._BYTES_IN_MEMORY", 0)
    monkeypatch.setenv("SCELINE_SIMD", "portable")
    assert facts(model.search(database, cpu=3, max=unfiltered)) == expected
    spaces = {"Z": len(database), "domZ": len({each[0] for each in expected})}
    halves = [model.search(half, max=unfiltered, **spaces) for half in (database[:30], database[30:])]
    assert sorted(each.evalue for half in halves for each in half) == sorted(each[4] for each in expected)


@pytest.mark.parametrize(("length", "count"), [(30, 3000), (300, 1200)])
def test_chance_hits_are_about_as_many_as_promised(model, length, count):
    rng = np.random.default_rng(0)
    found = model.search([protein(rng, length) for _ in range(count)], max=True, E=30, domE=1e9)
    assert 6 <= sum(domain.evalue <= 30 for domain in found) <= 60


def test_biased_composition_is_not_significant(tmp_path):
    rng = np.random.default_rng(0)
    model = sceline.build(write_fasta(tmp_path / "s.afa", ["QQNQQSQQNQHQQQPQNQQSQQNQQYQQNQ"] * 3))
    database = ["".join(rng.choice(list("QQQQNS"), 200)) for _ in range(20)]
    assert len(spans(model.search(database, max=True, nonull2=True))) > 20
    assert not spans(model.search(database, max=True))


def test_the_bias_is_the_log_odds_of_a_mixture_of_urns():
    rng, frequencies = np.random.default_rng(0), np.asarray(DNA.background)
    codes = rng.choice([0, 0, 0, 1, 2, 3, 3, 15], 600).astype(np.uint8)
    around = np.bincount(np.r_[codes[50:250], codes[300:500]], minlength=16)[:4]
    total = 1.0
    for odds, urn in (1 / 4, 100 * frequencies + around), (1 / 16, 100 * frequencies), (1 / 256, 10 * frequencies):
        for code in codes[250:300][codes[250:300] < 4]:
            odds *= urn[code] / urn.sum() / frequencies[code]
            urn[code] += 1
        total += odds
    assert 1 < bias(codes, 250, 300, frequencies) == pytest.approx(np.log(total / (1 + 1 / 4 + 1 / 16 + 1 / 256)))


@pytest.mark.skipif(not has_avx2(), reason="this machine has no AVX2")
@pytest.mark.parametrize("columns", [1, 30, 31, 70, 126, 200])
def test_the_screen_scores_the_best_diagonal(columns):
    rng = np.random.default_rng(columns)
    table = np.full((21, -(-(columns + 2) // 32) * 32), -128, np.int8)
    table[:, :columns] = rng.integers(-30, 16, (21, columns))
    offsets = np.cumsum([0, 0, 1, 31, 32, 33, 500])
    codes = rng.integers(21, size=offsets[-1]).astype(np.uint8)
    for sequence, found in zip(
        np.split(codes, offsets[1:-1]),
        best_ungapped(np.hstack([table, table]).view(np.uint8), codes, offsets).tolist(),
        strict=True,
    ):
        row, best = np.zeros(columns, int), 0
        for code in sequence:
            row = (np.append(0, row[:-1]) + table[code, :columns]).clip(0)
            best = max(best, row.max())
        assert found == best


@pytest.mark.skipif(not has_avx2(), reason="this machine has no AVX2")
@pytest.mark.parametrize("threshold", [0.002, 0.02, 0.3])
def test_the_screen_passes_all_that_hmmers_first_filter_does(family_model, threshold):
    rng, profile = np.random.default_rng(0), QueryProfile(read_model(family_model))
    letters = [*AMINO_ACIDS * 3, *"XXBZJUO*"]
    texts = ["".join(rng.choice(letters, rng.choice([5, 50, 800]))) for _ in range(3000)]
    records, amino = batch_of((Record("r", text) for text in texts), AMINO, Notes()), easel_alphabet(AMINO)
    block = [easel.TextSequence(name=str(k), sequence=text).digitize(amino) for k, text in enumerate(texts)]
    pipeline = plan7.Pipeline(amino, F1=threshold, F2=1, F3=1, bias_filter=False, T=-1e6)
    theirs = [int(hit.name) for hit in pipeline.search_hmm(profile.hmm, easel.DigitalSequenceBlock(amino, block))]
    screen = Screen(profile.hmm, AMINO, threshold)
    assert theirs and set(theirs) <= set(screen.passing(records))
    plain = batch_of((Record("r", protein(rng, 300)) for _ in range(1000)), AMINO, Notes())
    assert len(screen.passing(plain)) / len(plain) < 2 * threshold + 0.05


@pytest.mark.parametrize("alphabet", [DNA, RNA])
def test_ambiguous_bases_are_complemented(alphabet):
    codes = np.frombuffer(b"ACGTRYMKSWHBVDN*".translate(alphabet.encoding), np.uint8)
    assert codes[::-1].tobytes().translate(alphabet.complements) == b"*NHBVDWSMKRYACGT".translate(alphabet.encoding)


@pytest.mark.parametrize("unfiltered", [False, True])
def test_cutoffs_apply_to_the_profiles_scores(model, unfiltered):
    rng = np.random.default_rng(0)
    database = [protein(rng, 20) + member for member in unaligned(plain_family(40, seed=3, rate=0.55))]
    everything = model.search(database, max=unfiltered)
    passing = {domain.target for domain in everything if domain.hmm_score >= 30}
    found = model.search(database, cutoffs="ga", max=unfiltered)
    assert {domain.target for domain in found} == passing and 5 < len(passing) < 35
    assert all(domain.included for domain in found)
    with pytest.raises(ScelineError, match="no TC cut-off"):
        model.search(database, cutoffs="tc")


def test_the_calibration_is_checked(paper_model):
    significance = read_model(paper_model).significance
    for change in {"slope": 0.0}, {"whole": significance.whole[::-1]}, {"inner": ()}, {"stretch": 0}:
        with pytest.raises(ScelineError, match="E-values"):
            replace(significance, **change)
    for nats in -50, 0, 3, 500:
        assert (
            significance.minus_log_chance(nats, 1000)
            < significance.minus_log_chance(nats, 100)
            <= significance.minus_log_chance(nats, 1)
        )


def test_domains_can_be_written_as_an_alignment(model):
    text = io.StringIO()
    sceline.write([domain.alignment for domain in model.search([("a", "PP" + MEMBERS[0])])], text, format="a2m")
    assert text.getvalue().startswith(f">a/3-{2 + len(MEMBERS[0])} [subseq from] a\n")


@pytest.mark.skipif(not shutil.which("hmmsearch"), reason="needs HMMER")
@pytest.mark.parametrize("family", ["PF00076", "PF00397"])
def test_every_confident_domain_of_hmmsearch_is_found_once(shared, cli, family):
    yeast = shared / "sequences" / "yeast.fa.gz"
    cli("build", "m.h5", shared / "seeds" / f"{family}.sto")
    cli("info", "--hmm-out", "m.hmm", "m.h5")
    table = subprocess.check_output(
        ["hmmsearch", "-o", "/dev/null", "--domtblout", "/dev/stdout", "m.hmm", yeast], text=True
    )
    rows = [row for line in table.splitlines() if line[0] != "#" and float((row := line.split())[12]) < 1e-3]
    found = sceline.load("m.h5").search(yeast)
    middles = [(row[0], (int(row[17]) + int(row[18])) / 2) for row in rows]
    times = [sum(each.target == name and each.start < at < each.end for each in found) for name, at in middles]
    assert len(times) > 5 and set(times) == {1}


def test_a_floor_under_chance_scores_does_not_steepen_their_tail():
    """Short matches give every random sequence about -6 nats, and few whole ones rise above that."""
    rng = np.random.default_rng(0)

    def scores(count):
        return np.logaddexp(rng.normal(-6, 0.2, count), -11 + rng.exponential(1 / 0.6, count))

    rare, fits = np.quantile(scores(1_000_000), 0.999), (_fit_curves((scores(600), scores(600))) for _ in range(50))
    excess = [np.interp(rare, curves[1], levels) - np.log(1000) for levels, _, curves in fits]
    assert -0.7 < np.median(excess) < 0.5
