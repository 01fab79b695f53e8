"""A real Dask scheduler and workers, as processes on loopback."""

import gzip
import itertools
import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers.families import AMINO_ACIDS, plain_family, unaligned, write_fasta
from helpers.genes import gene_for, random_dna, turned
from helpers.libraries import BAD_SEED, FAMILIES, seed_text
from helpers.msa_families import take_the_large_way

import sceline
from sceline._notes import Notes
from sceline.align import printing
from sceline.align.aligner import Aligner
from sceline.align.options import AlignOptions
from sceline.cli import hmmsearch
from sceline.cli.main import main
from sceline.formats.records import Record, batch_of
from sceline.formats.sequences.any_format import read_batches
from sceline.formats.sequences.sections import sections_of
from sceline.model.alphabet import AMINO
from sceline.seedless.placing.family_aligner import FamilyAligner

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
LOCAL = "--host", "127.0.0.1", "--no-dashboard"
OUTPUTS = "-o", "report", "--tblout", "tbl", "--domtblout", "dom", "--tsv", "tsv", "-A", "sto"
# The worker times its own death: from outside, it could be caught between two tasks. Each calls items_of once.
DYING_IN_THE_SECOND_TASK = """
import os
from sceline.align.printing import TextAligner

calls = iter([TextAligner.items_of, lambda *_: os.kill(os.getpid(), 9)])
TextAligner.items_of = lambda *arguments: next(calls)(*arguments)
"""


@contextmanager
def started(folder, *arguments):
    environment = os.environ | {
        "DASK_TEMPORARY_DIRECTORY": str(folder),
        "DASK_DISTRIBUTED__ADMIN__LOW_LEVEL_LOG_LENGTH": "0",
    }
    command = [sys.executable, "-I", "-m", "dask", *map(str, arguments)]
    with subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


class Cluster:
    def __init__(self, folder, client):
        self.folder, self.client, self.address = folder, client, client.scheduler.address

    @contextmanager
    def worker(self, *options):
        count = len(self.client.nthreads())
        with started(self.folder, "worker", self.address, *LOCAL, "--no-nanny", "--nthreads", 1, *options) as process:
            until(lambda: len(self.client.nthreads()) > count)
            yield process
        until(lambda: len(self.client.nthreads()) == count)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    file = folder / "scheduler.json"
    with started(
        folder, "scheduler", *LOCAL, "--port", 0, "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file
    ):
        until(lambda: file.exists() and file.read_text().endswith("}"))
        with distributed.Client(json.loads(file.read_text())["address"], set_as_default=False) as client:
            found = Cluster(folder, client)
            with found.worker():
                yield found


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("database") / "db.fa"
    flanks = ("".join(rng.choice(AMINO_ACIDS, rng.integers(100))) for _ in range(2000))
    members = unaligned(plain_family(1000, seed=1, rate=0.6)) + ["", "AC-D", "ACGT" * 9, "P" * 50_000] + [""] * 996
    path.write_text("".join(f">r{k} > text\n{flank}\n{members[k]}\n" for k, flank in enumerate(flanks)))
    return path


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("step", [1, 7, 100])
def test_sections_hold_each_record_once(tmp_path, line_end, step):
    path = tmp_path / "in.fa"
    path.write_bytes(
        ">a > b\nACD\nEF\n\n>empty\n >indented\nGG\n>caf\xe9\n;>comment\nKK".replace("\n", line_end).encode()
    )

    def records(batches):
        return [(batch.names[k], bytes(batch.sequence(k))) for batch in batches for k in range(len(batch))]

    sections = sections_of(str(path), "in.fa", step)
    found = records(batch for section in sections for batch in section.batches(AMINO, Notes(), None))
    assert found == records(read_batches(path, AMINO, Notes())) and len(found) == 4


def test_the_main_pass_of_msa_gives_the_local_bytes(cli, cluster, monkeypatch):
    take_the_large_way(monkeypatch)
    local = cli("msa", write_fasta("in.fa", unaligned(plain_family(60))))
    monkeypatch.delattr(FamilyAligner, "do")
    assert local.status == 0 and cli("msa", "--scheduler", cluster.address, "in.fa") == local


@pytest.mark.parametrize("format", ["a2m", "stockholm"])
@pytest.mark.parametrize("compressed", [False, True])
def test_aligning_gives_the_local_bytes(cli, cluster, patterned_model, database, monkeypatch, format, compressed):
    Path("db").write_bytes((gzip.compress if compressed else bytes)(database.read_bytes()[:60_000]))
    local = cli("align", "--out", format, "--sfile", "local", patterned_model, "db")
    monkeypatch.delattr(printing.TextAligner, "do")
    if not compressed:
        monkeypatch.delattr("sceline.parallel.sources.read_batches")
    assert (
        cli("align", "--out", format, "--sfile", "remote", "--scheduler", cluster.address, patterned_model, "db")
        == local
    )
    assert local.status == 0 and Path("local").read_bytes() == Path("remote").read_bytes()
    assert not [
        name
        for name in cluster.client.run(lambda dask_worker: list(dask_worker.plugins)).popitem()[1]
        if "sceline" in name
    ]


def test_searching_gives_the_local_bytes(cli, cluster, family_model, database):
    def search(*options):
        return cli("search", *OUTPUTS, *options, family_model, database), [
            Path(name).read_bytes() for name in OUTPUTS[1::2]
        ]

    local = search()
    assert local[1][3].count(b"\n") > 300 and "gap symbols" in local[0].err
    assert search("--scheduler", cluster.folder / "scheduler.json") == local


def test_coding_dna_gives_the_local_bytes(cli, cluster, family_model):
    rng = np.random.default_rng(0)
    genes = [random_dna(rng, 40) + gene_for(rng, protein) for protein in unaligned(plain_family(200))]
    write_fasta(
        "genes.fa", [gene[:80] + gene[81:] if number % 3 else turned(gene) for number, gene in enumerate(genes)]
    )
    Path("library.h5").write_bytes(family_model.read_bytes() * 2)
    for command in ["search", "--best", "library.h5"], ["search", family_model], ["align", "--codons", family_model]:
        local = cli(*command, "genes.fa", "--translate")
        assert local.status == 0 and "r199" in local.out
        assert cli(*command, "genes.fa", "--translate", "--scheduler", cluster.folder / "scheduler.json") == local


@pytest.mark.parametrize("models", [1, 2])
def test_so_does_the_stand_in_for_hmmsearch(cli, cluster, family_model, database, models):
    Path("library.h5").write_bytes(family_model.read_bytes() * models)

    def search(*options):
        assert main([*OUTPUTS, *options, "library.h5", str(database)], hmmsearch.program) == 0
        return [Path(name).read_bytes() for name in OUTPUTS[1::2]]

    local = search()
    assert local[3].count(b"\n") > 300 and search("--scheduler", cluster.address) == local


def test_a_library_is_built_and_searched_as_it_is_locally(cli, cluster, database):
    Path("seeds").write_text("".join(map(seed_text, FAMILIES)) + BAD_SEED)
    Path("db").write_text(database.read_text()[:8000])
    outcomes = []
    for options in [], ["--scheduler", cluster.address]:
        built = cli("build", "--all", *options, "library", "seeds")
        outcomes.append((built, Path("library").read_bytes(), cli("search", *options, "library", "db")))
        Path("library").unlink()
    assert outcomes[0] == outcomes[1] and "3 models" in built.out and outcomes[0][2].out.count("\n>> r") > 20


def test_a_worker_killed_midway_loses_and_doubles_nothing(cli, cluster, patterned_model, database):
    arguments = "align", "--out", "a2m", patterned_model, database
    with cluster.worker("--preload", DYING_IN_THE_SECOND_TASK) as victim:
        assert cli(*arguments, "--scheduler", cluster.address) == cli(*arguments)
        assert victim.wait(60) == -9


def test_bad_input_gets_the_local_message(cli, cluster, family_model, database):
    Path("bad.fa").write_text(database.read_text()[:30_000] + "\n>bad\nAC!D\n")
    local = cli("align", family_model, "bad.fa")
    local.assert_fails_with("line", "bad")
    assert cli("align", "--scheduler", cluster.address, family_model, "bad.fa") == local


def test_the_python_interface_takes_a_client(cluster, family_model):
    model, members = sceline.load(family_model), unaligned(plain_family(20, seed=1))
    assert [a.row for a in model.align(members, client=cluster.client)] == [a.row for a in model.align(members)]
    assert [d.evalue for d in model.search(members, client=cluster.client)] == [d.evalue for d in model.search(members)]


@contextmanager
def on_the_workers(cluster, change, undo):
    """Statements, run there as text because the workers cannot import this module."""
    cluster.client.run(exec, change, {})
    try:
        yield
    finally:
        cluster.client.run(exec, undo, {})


@pytest.mark.parametrize("module", ["sceline._version", "pyhmmer"])
def test_a_worker_with_another_version(cli, cluster, family_model, database, module):
    change = f"import {module} as m; m.real, m.__version__ = m.__version__, '0.0.1'"
    with on_the_workers(cluster, change, f"import {module} as m; m.__version__ = m.real"):
        done = cli("align", "--scheduler", cluster.address, family_model, database)
    done.assert_fails_with(f"has {module.split('.')[0]} 0.0.1")


@pytest.mark.parametrize("copy", ["missing.fa", "changed.fa"])
def test_a_worker_without_the_same_file_is_sent_the_bytes(cli, cluster, family_model, copy):
    """It passes the first look at the file's size, as one does that joins later."""
    members = unaligned(plain_family(40, seed=1))
    text = "".join(f">r{k} {'text ' * 1000}\n{member}\n" for k, member in enumerate(members))
    Path("in.fa").write_text(text)
    Path("changed.fa").write_text(text.replace(members[20], members[20][::-1]))
    arguments = "align", "--out", "a2m", family_model
    local = cli(*arguments, "in.fa")
    assert local.out != cli(*arguments, "changed.fa").out
    module = "import sceline.formats.sequences.sections as s; "
    with on_the_workers(
        cluster, f"{module}s.open = lambda _, mode: open({os.path.abspath(copy)!r}, mode)", f"{module}del s.open"
    ):
        remote = cli(*arguments, "--scheduler", cluster.address, "in.fa")
    assert (remote.status, remote.out) == (0, local.out) and remote.err.count("a worker lacks in.fa") == 1


def test_a_file_that_changes_during_a_run(tmp_path):
    (path := tmp_path / "in.fa").write_text(">a\nACD\n")
    [section] = sections_of(str(path), "in.fa", 100)
    path.write_text(">a\nACE\n")
    with pytest.raises(sceline.ScelineError, match="has changed while it was read"):
        section.with_data()


def test_dots_for_the_first_row_are_read_by_the_client(cli, cluster, protein_model):
    Path("in.fa").write_text(">a\nACDEFGHIKLMNPQRSTVWY\n" + ">b\n.....A..............\n" * 400)
    arguments = "align", "--out", "a2m", protein_model, "in.fa"
    assert cli(*arguments, "--scheduler", cluster.address) == cli(*arguments)


def test_a_client_that_goes_leaves_no_model_behind(cluster, family_model):
    from sceline.parallel.cluster import run_sequence_job_on_cluster

    def held():
        names = cluster.client.run_on_scheduler(
            lambda dask_scheduler: [*dask_scheduler.plugins, *dask_scheduler.worker_plugins]
        )
        names += cluster.client.run(lambda dask_worker: list(dask_worker.plugins)).popitem()[1]
        return [name for name in names if name.startswith("sceline-")]

    with distributed.Client(cluster.address, set_as_default=False) as client:
        model, notes = sceline.load(family_model)._model, Notes()
        batches = [batch_of([Record("a", "ACDEF")], model.alphabet, notes)]
        rows = run_sequence_job_on_cluster(Aligner(model, AlignOptions()), batches, notes, client)
        assert next(rows) and len(held()) == 3
    until(lambda: not held())  # the run is still open, so the client has removed nothing itself
    rows.close()


def test_a_scheduler_file_is_waited_for(cli, cluster, protein_model, monkeypatch):
    """Each wait finds the file a step further: missing, empty, half written, left by a dead scheduler, and right."""
    Path("in.fa").write_text(">a\nACDEF\n")
    text, file = (cluster.folder / "scheduler.json").read_text(), Path("late.json")
    steps = iter(["", text[:20], json.dumps({"address": "nonsense://x"})])
    clock = SimpleNamespace(monotonic=itertools.count(0, 2).__next__, sleep=lambda _: file.write_text(next(steps)))
    monkeypatch.setattr("sceline.parallel.scheduler_file.time", clock)
    real = distributed.Client.start
    monkeypatch.setattr(
        distributed.Client, "start", lambda self, **named: file.write_text(text) and real(self, **named)
    )
    done = cli("align", "--scheduler", file, protein_model, "in.fa")
    assert done.out == cli("align", protein_model, "in.fa").out and "late.json is not written yet" in done.err
    clock.sleep = lambda _: None
    done = cli("align", "--scheduler", "never.json", protein_model, "in.fa")
    assert done.status == 1 and "no Dask scheduler wrote the file never.json" in done.err
    cli("align", "--scheduler", "in.fa", protein_model, "in.fa").assert_fails_with("in.fa is not a Dask scheduler file")


def test_an_unreachable_scheduler(cli, family_model, database, monkeypatch):
    monkeypatch.setattr("sceline.cli.common._CONNECT_SECONDS", 0.5)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        cli("search", "--scheduler", address, family_model, database).assert_fails_with("no Dask scheduler", address)
    cli("search", "--scheduler", "nonsense://x", family_model, database).assert_fails_with("no Dask scheduler")


def test_a_client_that_fails_to_connect_is_closed_at_once(cli, family_model, database, monkeypatch):
    """If the garbage collector closed it, it could hang while the next client starts."""
    clients, start = [], distributed.Client.start
    monkeypatch.setattr(distributed.Client, "start", lambda self, **named: clients.append(self) or start(self, **named))
    cli("search", "--scheduler", "nonsense://x", family_model, database).assert_fails_with("no Dask scheduler")
    assert [client.status for client in clients] == ["closed"]
