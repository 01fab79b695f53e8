"""`build --refine` and `build --hmm`."""

import gzip
import io
import re
from pathlib import Path

import numpy as np
import pytest
from helpers.families import AMINO_ACIDS, error_on, plain_family, read_model, two_subfamilies, unaligned, write_fasta
from helpers.genes import random_dna, turned
from numpy.testing import assert_array_equal
from pyhmmer import plan7

import sceline
from sceline._notes import Notes
from sceline.align.runner import Runner
from sceline.formats.records import as_records
from sceline.formats.seeds.seed import read_seed
from sceline.learn import builder, homologs
from sceline.learn.anchored.recipe import NO_PAIRS
from sceline.learn.basis import basis_from_seed
from sceline.learn.quick_learner import QuickLearner
from sceline.learn.refinement import Refinement
from sceline.model.alphabet import AMINO
from sceline.search.finder import DomainFinder
from sceline.search.search_settings import SearchSettings
from sceline.search.searcher import database_file, search


def decoys(count, length=40):
    rng = np.random.default_rng(9)
    return ["".join(rng.choice(AMINO_ACIDS, length)) for _ in range(count)]


@pytest.mark.filterwarnings("ignore:.*as unrelated sequence does")
def test_homologs_improve_a_small_seed_and_strangers_are_left_out(cli):
    members = unaligned(plain_family(300, seed=1, rate=0.3))
    rng = np.random.default_rng(0)
    shuffled = ["".join(rng.permutation(list(row))) for row in members[:100]]
    write_fasta("homologs.fa", decoys(300) + members + shuffled + ["", "C" * 60])
    write_fasta("seed.afa", plain_family(4, rate=0.5))
    cli("build", "--hand", "plain.h5", "seed.afa")
    assert "of 702 sequences" in cli("build", "--hand", "--refine", "homologs.fa", "m.h5", "seed.afa").out
    plain, refined = read_model("plain.h5"), read_model("m.h5")
    assert 250 <= refined.build["refinement"]["used"] <= 301 and refined.build["refinement"]["rounds"] >= 1
    assert (refined.seed, refined.profile) == (plain.seed, plain.profile)
    unseen = plain_family(200, seed=2, rate=0.6)
    assert error_on(sceline.load("m.h5"), unseen) < 0.7 * error_on(sceline.load("plain.h5"), unseen)


def test_homologs_are_aligned_without_patterns_and_a_deep_seed_aligns_them_once(cli, monkeypatch):
    starts, refine = [], builder.refine

    def watched(learner, start, *others):
        starts.append(start.hamiltonian)
        return refine(learner, start, *others)

    monkeypatch.setattr(builder, "refine", watched)
    write_fasta("homologs.fa", unaligned(plain_family(100, seed=1, rate=0.4)))
    write_fasta("seed.afa", plain_family(120, rate=0.4))
    done = cli("build", "--hand", "--patterns", "4", "--pairs", "0", "--refine", "homologs.fa", "m.h5", "seed.afa")
    assert done.out.count("in 1 round\n") == 1 and "4 patterns" in done.out
    assert starts[0].couplings.patterns is None


def test_a_large_file_is_sampled_and_a_long_record_gives_each_of_its_domains(cli, monkeypatch):
    monkeypatch.setattr(homologs, "MAX_HOMOLOGS", 50)
    monkeypatch.setattr(homologs, "_CELLS_PER_PART", 50_000)
    write_fasta("seed.afa", plain_family(6, rate=0.2))
    members = unaligned(plain_family(400, seed=1, rate=0.2))
    for rows, used in (members + decoys(400), "50"), ([decoys(1, 5000)[0].join(members[:3])], "3 domains"):
        done = cli("build", "--refine", write_fasta("homologs.fa", rows), "m.h5", "seed.afa")
        assert f"with {used} of {len(rows)} sequences" in done.out


def test_both_strands_are_read_and_an_antisense_match_is_no_second_member(cli):
    rng = np.random.default_rng(0)
    arm = random_dna(rng, 30)
    hairpin = np.array(list(arm + "GAAAGGCA" + turned(arm)))  # which is much like its own reverse complement
    rows = ["".join(np.where(rng.random(68) < 0.05, rng.choice(list("ACGT"), 68), hairpin)) for _ in range(35)]
    write_fasta("seed.afa", rows[:5])
    for members in rows[5:], list(map(turned, rows[5:])):
        done = cli("build", "--dna", "--refine", write_fasta("homologs.fa", members), "m.h5", "seed.afa")
        assert "with 30 of 30 sequences" in done.out


def test_a_weak_match_beside_a_member_does_not_count_the_member_again(cli):
    flanks = decoys(400, 25)
    members = unaligned(plain_family(200, seed=1, rate=0.2))
    write_fasta("homologs.fa", [flanks[k] + member + flanks[-k - 1] for k, member in enumerate(members)])
    cli("build", "--hand", "--refine", "homologs.fa", "m.h5", write_fasta("seed.afa", plain_family(5, rate=0.2)))
    refinement = read_model("m.h5").build["refinement"]
    assert refinement["rounds"] > 1 and 198 <= refinement["used"] <= 202


def test_the_sample_does_not_depend_on_the_batches_or_the_threads(cli, monkeypatch):
    monkeypatch.setattr(homologs, "MAX_HOMOLOGS", 30)
    write_fasta("seed.afa", plain_family(6, rate=0.2))
    write_fasta("homologs.fa", unaligned(plain_family(200, seed=1, rate=0.6)))
    for cpu, cells in (1, 10**7), (2, 5000):
        monkeypatch.setattr(homologs, "_CELLS_PER_PART", cells)
        cli("build", "--cpu", cpu, "--refine", "homologs.fa", f"{cpu}.h5", "seed.afa")
    assert Path("1.h5").read_bytes() == Path("2.h5").read_bytes()


def test_an_iterated_search_is_a_short_loop_and_finds_more_than_one_sequence_does(tmp_path):
    seed = read_seed(write_fasta(tmp_path / "query.afa", plain_family(1, seed=3, rate=0.6)), AMINO)
    rows = unaligned(plain_family(150, seed=1, rate=0.45)) + decoys(150)
    database = database_file(write_fasta(tmp_path / "db.fa", rows), AMINO)
    learner = QuickLearner(basis_from_seed(seed, "query", hand=False), NO_PAIRS, fixed={})
    model, found = learner.model_from([]), []
    for _ in range(3):
        with search(DomainFinder(model, SearchSettings()), database, Notes()) as results:
            model = learner.model_from(results.included_rows())
            found.append({hit.target.number for hit in results.hits() if hit.is_included})
    assert 0 < len(found[0]) < 100 and len(found[-1]) > 140 and max(found[-1]) < 150


def test_chance_matches_in_biased_dna_are_not_kept(tmp_path, monkeypatch):
    """Loose filters pass thousands of them in an AT-rich genome, and aligning those again took most of the time."""
    rng = np.random.default_rng(0)
    model = sceline.build(write_fasta(tmp_path / "seed.afa", [random_dna(rng, 70, gc=0.4)]), alphabet="dna")._model
    genome = np.frombuffer(random_dna(rng, 100_000, gc=0.35).encode().translate(model.alphabet.encoding), np.uint8)
    passed, keep = [], homologs._Sample.keep
    monkeypatch.setattr(homologs._Sample, "keep", lambda *given: passed.append(1) or keep(*given))
    found = homologs.gather_homologs([as_records([genome])], model, Runner(1))
    assert len(found.sequences) < len(passed) / 3 and not found.is_included.any()


def test_a_file_without_members_leaves_the_model_as_it_was(cli):
    cli("build", "plain.h5", write_fasta("seed.afa", plain_family(6)))
    done = cli("build", "--refine", write_fasta("other.fa", decoys(50)), "m.h5", "seed.afa")
    assert "no sequence in other.fa is a member" in done.err
    assert_array_equal(*(read_model(name).hamiltonian.chain.fields for name in ("plain.h5", "m.h5")))
    cli("build", "--refine", "absent.fa", "m.h5", "seed.afa").assert_fails_with("absent.fa")


def test_a_refinement_that_harms_the_seeds_own_rows_is_dropped(cli, monkeypatch):
    def misalign(learner, start, found, runner):
        pointers = np.tile(np.append([0] * 4, np.arange(1, 27)), (len(found.sequences), 1))
        return Refinement(learner.basis.examples.plus(found.sequences, pointers), 1)

    monkeypatch.setattr(builder, "refine", misalign)
    write_fasta("homologs.fa", unaligned(two_subfamilies(200, seed=1)))
    done = cli("build", "--hand", "--refine", "homologs.fa", "m.h5", write_fasta("seed.afa", two_subfamilies(40)))
    assert "refining raised the error" in done.err and "with 0 of 200" in done.out


@pytest.fixture(scope="module")
def profiled(tmp_path_factory):
    """A profile with cut-offs, whose columns are not those that the default rule would choose."""
    folder, rows = tmp_path_factory.mktemp("profile"), plain_family(30, rate=0.3)
    body = "".join(f"r{number} {row}\n" for number, row in enumerate(rows))
    marks = "..." + "x" * 31
    (folder / "s.sto").write_text(f"# STOCKHOLM 1.0\n#=GF ID fam\n#=GF GA 21.5 20.5;\n{body}#=GC RF {marks}\n//\n")
    sceline.build(folder / "s.sto", hand=True).save(folder / "m.h5")
    (folder / "p.hmm").write_bytes(read_model(folder / "m.h5").profile)
    return folder


@pytest.mark.parametrize("seed", ["its own", "another alignment", "unaligned", "misaligned", "marked"])
def test_a_profiles_columns_and_cutoffs_are_kept(cli, profiled, seed):
    rows = plain_family(12, seed=5, rate=0.3)
    given = {
        "another alignment": ["-" + row for row in rows],
        "unaligned": unaligned(rows),
        "misaligned": ["-" * k + row + "-" * (12 - k) for k, row in enumerate(rows)],
        "marked": [row[:3].lower() + row[3:] for row in rows],
    }
    path = profiled / "s.sto" if seed == "its own" else write_fasta("seed.fa", given[seed])
    done = cli("build", "--hmm", profiled / "p.hmm", *["--hand"] * (seed == "marked"), "m.h5", path)
    assert done.status == 0 and ("were realigned" in done.err) == (seed == "misaligned")
    model = read_model("m.h5")
    assert model.name == "fam" and model.profile == (profiled / "p.hmm").read_bytes()
    assert b"GA    21.50 20.50" in model.profile
    first = {"its own": 3, "another alignment": 4, "marked": 3}.get(seed, 0)
    assert model.seed.match_columns == tuple(range(first, first + 31))
    (consensus,) = plain_family(1, rate=0)
    assert sceline.load("m.h5").align(unaligned([consensus]))[0].row == consensus[:3].lower() + consensus[3:]


def test_a_profile_may_be_binary_compressed_or_from_windows(cli, profiled):
    text, binary = (profiled / "p.hmm").read_bytes(), io.BytesIO()
    with plan7.HMMFile(profiled / "p.hmm") as file:
        file.read().write(binary, binary=True)
    write_fasta("seed.fa", unaligned(plain_family(5)))
    for content in binary.getvalue(), gzip.compress(text), text.decode().replace("\n", "\r\n").encode("utf-16"):
        Path("p").write_bytes(content)
        assert cli("build", "--hmm", "p", "m.h5", "seed.fa").status == 0
        assert read_model("m.h5").profile == text


def test_a_profile_without_statistics_finds_the_members_too(cli, profiled):
    Path("p.hmm").write_bytes(re.sub(rb"STATS .*\n", b"", (profiled / "p.hmm").read_bytes()))
    write_fasta("seed.fa", unaligned(plain_family(12)) + decoys(12))
    assert "with 12 of 24 sequences" in cli("build", "--hmm", "p.hmm", "m.h5", "seed.fa").out
    assert b"STATS" not in read_model("m.h5").profile


def test_bad_profiles_and_misfits(cli, profiled):
    text, seed = (profiled / "p.hmm").read_bytes(), profiled / "s.sto"
    cases = {b"": "p ", text * 2: "exactly one", text[:2000]: "truncated", b">a\nACD\n": "not a valid"}
    for content, phrase in cases.items():
        Path("p").write_bytes(content)
        cli("build", "--hmm", "p", "m.h5", seed).assert_fails_with(phrase)
    start = "build", "--hmm", profiled / "p.hmm"
    cli(*start, "--rna", "m.h5", seed).assert_fails_with("amino alphabet")
    cli(*start, "--hand", "m.h5", write_fasta("all.a2m", plain_family(3))).assert_fails_with("marks 34", "has 31")
    cli(*start, "m.h5", write_fasta("other.fa", decoys(3) + decoys(1, 9))).assert_fails_with("is a member")
