"""Every benchmark, and every sub-command of each, runs on tiny input and reports sense. No test judges a time."""

import os
import re
import runpy
import shutil
import signal
import subprocess
import sys
from collections import defaultdict
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import pytest
from helpers.benchmark_data import PROTEOME_MEMBERS, TEST_ROWS, TRAINING_ROWS, write_data
from helpers.paths import ROOT

BENCHMARKS = ROOT / "bin" / "benchmarks"
# The scripts call `sceline` by name, and it must be the one under test.
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
TIME = "/usr/bin/time"
TIMEOUT_SECONDS = 300
ALL_ROWS = TRAINING_ROWS + TEST_ROWS
TESTED = defaultdict(set)  # by script, the sub-commands that have a quick run


def output_of(script, *arguments, folder, data=""):
    """What a quick run of the script prints, if it succeeds."""
    environment = os.environ | {"PATH": PATH, "SCELINE_QUICK": "1", "SCELINE_DATA": str(data), "TMPDIR": str(folder)}
    environment |= {"OPENBLAS_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8"}  # idle BLAS threads burn CPU time
    command = [sys.executable, BENCHMARKS / script, *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, cwd=folder, env=environment, start_new_session=True, **pipes) as process:
        try:
            out, err = process.communicate(timeout=TIMEOUT_SECONDS)
        except BaseException:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # with its children, such as a cluster
            raise
    assert process.returncode == 0, out + err
    assert not re.search(r"\b(nan|inf)\b", out), out
    return out


def quick_run(script, *commands, flag=None, arguments=(), families=(), needs=(TIME,)):
    """Give the test, as `out`, the output of the sub-commands, each of which follows the `flag` if there is one.

    SCELINE_DATA names simulated data of those `families`, if any. The test skips without the programs that it `needs`.
    """
    TESTED[script].update(commands)
    words = [word for command in commands for word in (flag, command) if word]
    run = script, [*words, *arguments], families, needs
    return pytest.mark.parametrize("out", [run], ids=[script], indirect=True)


@pytest.fixture
def out(request, tmp_path):
    script, arguments, families, needs = request.param
    if missing := [program for program in needs if not shutil.which(program, path=PATH)]:
        pytest.skip(f"needs {', '.join(missing)}")
    data = write_data(tmp_path / "data", families) if families else ""
    return output_of(script, *arguments, folder=tmp_path, data=data)


def figures(out, template):
    """The numbers at each # of the template, in the first line that starts like it. `...` stands for any text."""
    pattern = re.escape(template).replace(r"\#", r" *(-?\d+(?:\.\d+)?)").replace(r"\.\.\.", ".*?")
    found = re.search("(?m)^ *" + pattern.replace(r"\ ", " +"), out)
    assert found, f"no line is like {template!r} in:\n{out}"
    return [float(number) for number in found.groups()]


def test_every_script_and_sub_command_has_a_quick_run(tmp_path):
    """A script's sub-commands are the {choices} in its help, as argparse shows them."""
    offered = {}
    for path in BENCHMARKS.iterdir():
        if path.is_file() and path.name != "benchmarking.py" and not path.name.startswith("."):
            lists = re.findall(r"\{([^}]+)\}", output_of(path.name, "--help", folder=tmp_path))
            offered[path.name] = {name for names in lists for name in "".join(names.split()).split(",")}
    assert offered == TESTED


def test_only_a_quick_run_shrinks_and_it_keeps_its_models_apart(monkeypatch, tmp_path):
    shared = runpy.run_path(str(BENCHMARKS / "benchmarking.py"))
    monkeypatch.delenv("SCELINE_QUICK", raising=False)
    assert shared["sized"](100, 2) == 100 and shared["work_folder"](tmp_path, "") == tmp_path
    monkeypatch.setenv("SCELINE_QUICK", "1")
    assert shared["sized"](100, 2) == 2 and shared["work_folder"](tmp_path, "") == tmp_path / "quick"


# coding


@pytest.mark.skipif(not find_spec("Bio"), reason="needs Biopython")
@quick_run("coding", "genes", families=["PF1"], needs=[TIME, "hmmbuild", "hmmsearch"])
def test_domains_of_annotated_genes_are_found(out):
    found, domains, faulty = figures(out, "# of # domains are found at their bases; # included hits claim a fault")
    assert found == domains > 0 and faulty == 0


@quick_run("coding", "reads", families=["PF1"], needs=[TIME, "hmmsearch"])
def test_reads_are_found_and_placed(out):
    assert min(figures(out, "150, 0%: # # # | # # #")) > 85
    assert min(figures(out, "150, 3%: # # # | # # #")) > 60


@quick_run("coding", "rows", families=["PF1"])
def test_genes_get_the_rows_of_their_proteins(out):
    assert figures(out, "gene: # # # #") == [100] * 4
    for case in "any frame", "read", "frameshift", "stop":
        _, same_columns, _, _ = figures(out, f"{case}: # # # #")
        assert same_columns > 85


@quick_run("coding", "chance", families=["PF1"])
def test_random_dna_has_few_translated_hits(out):
    for case in "50% GC, contig", "50% GC, reads", "genes of shuffled proteins":
        strong, _, weak, _ = figures(out, f"{case}: # (#) # (#)")
        assert strong <= 5 and strong <= weak <= 30


@quick_run("coding", "speed", families=["PF1"], needs=[TIME, "hmmbuild", "hmmsearch"])
def test_translated_searches_are_timed(out):
    assert figures(out, "10 profiles: # s of CPU, # times hmmsearch's # s")
    for case in "one model", "ten profiles":
        assert figures(out, f"{case}, ten times the DNA: # times the time, # of # MB")[-1] > 0


# libraries


def assert_compared(out, *labels):
    for label in labels:
        assert figures(out, f"{label}: # s, # times the peer's # s; CPU # s against # s; # MB")[-1] > 0


@quick_run("libraries", "build", "seeds", families=["PF00069", "RF00167"], needs=[TIME, "hmmbuild"])
def test_builds_are_compared_with_hmmbuild(out):
    assert_compared(out, "building the families", "rna.afa", "deep.afa")


@quick_run("libraries", "search", "deep", "start", families=["PF00076"], needs=[TIME, "hmmbuild", "hmmsearch"])
def test_searches_of_libraries_are_compared_with_hmmsearch(out):
    assert_compared(out, "2 profiles, sceline-hmmsearch", "2 plain profiles", "2 models")
    assert figures(out, "20 models: # times the time of 2, and # times the memory")
    assert_compared(out, "PF00076 over 2 copies", "PF00076 over 2 copies, sceline-hmmsearch")
    assert figures(out, "sceline-hmmsearch of one protein: # s, # times an idle Python's")


# msa


def assert_both_align_well(out, *labels):
    for label in labels:
        assert min(figures(out, f"{label} sceline SP # TC # ... s mafft SP # TC # ... s")) > 80


@quick_run("msa", "rna", families=["RF1", "remote-SAM"], needs=[TIME, "mafft"])
def test_rna_is_aligned_without_a_seed(out):
    assert_both_align_well(out, "RF1", "remote-SAM", "mean")
    rows, right, pairs, written = figures(out, "# rows; # of # base pairs among # written")
    assert (rows, pairs) == (ALL_ROWS, 6) and right <= written


@quick_run("msa", "spoiled", arguments=["data/unaligned/PF1"], families=["PF1"], needs=[TIME, "mafft"])
def test_a_spoiled_family_is_still_aligned(out):
    assert_both_align_well(out, "nothing", "fragments", "flanks", "duplicates", "non-members")


@quick_run("msa", "scale", families=["PF03129"])
def test_msa_is_timed_on_ten_times_the_sequences(out):
    for count in ALL_ROWS, 10 * ALL_ROWS:
        assert figures(out, f"PF03129, {count} sequences: # s, # MB")[-1] > 0


@quick_run("msa", "pp", arguments=["data/small/protein/PF1.afa", "data/unaligned/PF1"], families=["PF1"])
def test_the_surest_residues_of_msa_are_right(out):
    residues, right = figures(out, "PP * # residues, #% right")
    assert residues > 200 and right > 95
    assert figures(out, "columns with PP_cons ... keep #% of what is right, and #% of the rest")[0] > 90


@quick_run("msa", "long", needs=[TIME, "mafft"])
def test_genomes_are_timed_and_mafft_gets_only_the_small_ones(out):
    assert figures(out, "3 of 600: sceline # s, # MB mafft # s, # MB")[-1] > 0
    assert figures(out, "4 of 1,000: sceline # s, # MB\n")[-1] > 0


# paper


@pytest.mark.skipif(not find_spec("matplotlib"), reason="needs matplotlib")
@quick_run(
    "paper",
    *("energy", "seed", "decoders", "landscape", "sampling", "pruning"),  # in one run, as they share their models
    flag="--only",
    arguments=["out"],
    families=["PF00397"],
    needs=[TIME, "hmmalign", "hmmsearch"],
)
def test_the_experiments_of_the_paper_on_proteins(out, tmp_path):
    for case in "yeast", "random flanks", "held out":
        count, no_higher, hamming = figures(out, f"PF00397, {case}, #: H ... no higher in #%; Potts ... Hamming #")
        assert count == 3 and no_higher > 60 and hamming < 0.2
    for case, count in ("seed", TRAINING_ROWS), ("held out", TEST_ROWS):
        assert max(figures(out, f"PF00397, {case}, {count}: Hamming sceline # hmmalign #")) < 0.1
    for beta in 1, 0.4:
        assert figures(out, f"PF00397, β = {beta}: Viterbi is lower in # of 6, nucleation in #")[-1] <= 1
    nearest, *_, furthest = figures(out, "hamming # # # # # # #")
    assert nearest == 0 and furthest > 0.5
    for case in "5 samples each, β = 0.5", "Viterbi":
        assert min(figures(out, f"PF00397, {case}: Pearson r with the seed, f_i #, C_ij #")) > 0.8
    assert figures(out, "PF00397: # of 6 paths are those of --exact")[0] >= 5
    pictures = {path.stem.removeprefix("PF00397-") for path in (tmp_path / "out").glob("*.png")}
    assert pictures == {"yeast", "random", "held", "landscape"}


@quick_run("paper", "remote", "iteration", flag="--only", arguments=["out"], families=["remote-SAM"])
def test_the_papers_model_tells_members_from_decoys_and_is_timed(out):
    for name in "energy_density", "distance":
        line = f"RF00162, {name}: {TEST_ROWS} test sequences ... to #; 11 decoys ...; 12 decoys # to"
        worst_member, best_decoy = figures(out, line)
        assert worst_member < best_decoy
    assert figures(out, "L = 10, N = 15: # s per exact iteration")


# posteriors


@quick_run("posteriors", families=["PF1", "RF1"], needs=[])
def test_the_surest_residues_of_align_are_right(out):
    for kind in "amino", "rna":
        residues, mean_pp, right = figures(out.partition(f"{kind}: PP")[2], "* # # #")
        assert residues > 50 and mean_pp >= 0.95 and right > 0.9
    assert 0 <= figures(out, "#% of the wrong columns")[0] <= 100


# scale


def assert_measured(out, *labels):
    for label in labels:
        assert figures(out, f"{label}: # s, # s of CPU, # MB")[-1] > 0


@quick_run("scale", "builds", "long", "rows", flag="--only")
def test_simulated_inputs_are_timed(out):
    assert_measured(out, "build, protein, 10 rows of 50 columns", "build, RNA, 6 rows of 63 columns")
    assert_measured(out, "1,040 residues, 40 columns", "50 rows, a2m", "50 rows, stockholm")


@quick_run("scale", "cluster", flag="--only", needs=[TIME, "dask"])
def test_a_cluster_on_loopback_is_timed(out):
    assert_measured(out, *(f"50 rows, {format}, two workers; the client" for format in ("a2m", "stockholm")))


# search


@quick_run("search", "recall", families=["PF1"], needs=[TIME, "hmmsearch"])
def test_the_domains_of_hmmsearch_are_found(out):
    line = "PF1.sto: # of # found once, 0 missed; # under 0.001 here"
    assert figures(out, line) == [PROTEOME_MEMBERS] * 3


@quick_run("search", "chance", families=["PF1", "RF1"])
def test_random_sequences_have_few_hits(out):
    for case in "PF1.sto shuffled", "PF1.sto shuffled, --max", "RF1.sto short, --max", "RF1.sto long, --max":
        counts = figures(out, f"...{case}: # at E <= 1; # at E <= 10; # at E <= 100;")
        assert counts == sorted(counts) and counts[0] < 10


@quick_run("search", "speed", families=["PF1"], needs=[TIME, "hmmsearch"])
def test_a_search_is_timed_beside_hmmsearch(out):
    assert figures(out, "PF1.sto: # s, hmmsearch # s, ratio #; # MB, and # MB at 2 copies")[-1] > 0


@quick_run("search", "decoys", families=["remote-SAM"], needs=[TIME, "hmmsearch"])
def test_members_outscore_decoys(out):
    assert figures(out, "remote-SAM: of #, sceline # hmmsearch #") == [TEST_ROWS] * 3


@quick_run("search", "planted", families=["remote-SAM"], needs=[TIME, "nhmmer", "cmbuild", "cmcalibrate", "cmsearch"])
def test_planted_members_are_found(out):
    for tool in "sceline", "nhmmer", "cmsearch":
        assert figures(out, f"{tool} # # # ... s of CPU") == [TEST_ROWS] * 3


# speed


def assert_workload(out, name, sequences, columns, is_rna):
    _, _, report = out.partition(f"{name}: built in")
    report = report.partition(": built in")[0]  # without the next workload's
    assert figures(report, f"{name}: # sequences, # columns") == [sequences, columns]
    assert figures(report, "hmmalign # s # MB")[-1] > 0
    for label in "2 threads", "1 thread", "1, plain":
        assert figures(report, f"{label} # s # MB # of hmmalign's time")[1] > 0
    assert figures(report, "imports # s, model # s, reading # s, aligning # s, writing # s")
    assert figures(report, "one sequence: # s; model and plain profile take # and # times")
    assert ("cmalign, 2 threads, 2 sequences" in report) == is_rna


@quick_run(
    "speed",
    *("PF00684", "PF07686", "PF00155", "calls"),
    flag="--only",
    families=["PF00684", "PF07686", "PF00155"],
    needs=[TIME, "hmmalign", "hmmbuild"],
)
def test_proteins_are_timed_beside_hmmalign(out):
    for name, sequences in ("PF00684", 20), ("PF07686", ALL_ROWS), ("PF00155", ALL_ROWS):
        assert_workload(out, name, sequences, columns=34, is_rna=False)
    assert figures(out, "2 profiles with 3 sequences each: # s, # times hmmalign's # s")


RNA_PEERS = TIME, "hmmalign", "cmbuild", "cmalign"


@quick_run("speed", "RF00167", "RF00167-cut", flag="--only", families=["RF00167"], needs=RNA_PEERS)
def test_rna_is_timed_beside_hmmalign_and_cmalign(out):
    for name in "RF00167", "RF00167-cut":
        assert_workload(out, name, sequences=20, columns=24, is_rna=True)


@quick_run("speed", "short-rna", "long-rna", flag="--only", needs=RNA_PEERS)
def test_workloads_are_simulated_without_data(out):
    assert_workload(out, "short-rna", sequences=20, columns=63, is_rna=True)
    assert_workload(out, "long-rna", sequences=4, columns=126, is_rna=True)


# speed-by-family


@quick_run("speed-by-family", families=["PF1", "RF1"], needs=[TIME, "hmmalign"])
def test_every_family_is_timed_in_every_form(out):
    for family in "PF1", "RF1", "RF1-large":
        assert min(figures(out, f"{family} # # # # #")) > 0
    for kind, count in ("proteins", 1), ("nucleotides", 2):
        for form in "whole", "flanked", "fragment", "remote", "unrelated":
            assert figures(out, f"{kind}, {form}: median #, # to #; faster in # of #")[-1] == count
