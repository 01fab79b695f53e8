"""Files of many models or profiles: building, listing, selecting and searching them."""

import gzip
import io
import threading
import weakref
from pathlib import Path

import pytest
from Bio import AlignIO, SearchIO
from helpers.families import plain_family, unaligned, write_fasta
from helpers.libraries import BAD_SEED, FAMILIES, seed_text
from helpers.paths import DATA

import sceline
from sceline.formats.profiles.easel_hmm import parse_hmm
from sceline.learn import builder
from sceline.model.stored import stored_models
from sceline.parallel.threads import ordered_map
from sceline.search import library_search

TABLES = "--tblout", "tbl", "--domtblout", "dom", "--tsv", "tsv", "-A", "sto"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    (folder / "seeds.sto.gz").write_bytes(gzip.compress("".join(map(seed_text, FAMILIES)).encode()))
    models = sceline.build_library(folder / "seeds.sto.gz", folder / "library.h5")
    (folder / "profiles.hmm").write_bytes(b"# a comment\n".join(model._model.profile for model in models))
    members = [row for family in FAMILIES.values() for row in unaligned(family(4, 1))]
    write_fasta(folder / "db.fa", [*members, members[0] + members[-1]])
    return folder


@pytest.fixture
def builds(monkeypatch):
    """The names of the seeds that get built."""
    names, run = [], builder.Build.run
    monkeypatch.setattr(
        builder.Build, "run", lambda self, seed, *rest: names.append(seed.name) or run(self, seed, *rest)
    )
    return names


def rows_of(name):
    return [line for line in Path(name).read_text().splitlines() if not line.startswith(("#", "target\t"))]


def searched(cli, *arguments, **settings):
    done = cli("search", *TABLES, *arguments, **settings)
    assert done.status == 0
    return [rows_of(name) for name in TABLES[1::2]] + [done.out.partition("\n\n")[2].removesuffix("[ok]\n").split("\n")]


@pytest.mark.parametrize(("library", "held"), [("library.h5", True), ("library.h5", False), ("profiles.hmm", True)])
def test_a_library_gives_what_its_models_give_in_turn(cli, folder, monkeypatch, library, held):
    monkeypatch.setattr(library_search, "_MAX_HELD_BYTES", 1 << 20 if held else 0)
    singly = [searched(cli, "--select", name, folder / library, folder / "db.fa") for name in FAMILIES]
    together = searched(cli, folder / library, "-", stdin=(folder / "db.fa").read_bytes())
    for lines, parts in zip(together, zip(*singly, strict=True), strict=True):
        assert list(filter(None, lines)) == [line for part in parts for line in part if line] != []
    for name, format in ("tbl", "hmmer3-tab"), ("dom", "hmmsearch3-domtab"):
        assert [query.id for query in SearchIO.parse(name, format)] == list(FAMILIES)
    assert len(list(AlignIO.parse("sto", "stockholm"))) == 3
    heading, first, *_ = Path("tsv").read_text().splitlines()
    assert heading.endswith("\tmodel\tmodel_accession") and first.endswith("\tplain\tPF5p.1")


def test_a_library_search_shows_a_bar_with_a_total(on_terminal, folder, tmp_path):
    (tmp_path / "x.hmm").write_bytes((folder / "profiles.hmm").read_bytes())
    (tmp_path / "x.h5").write_bytes((folder / "library.h5").read_bytes())
    for library in "x.h5", "x.hmm":
        assert b"[######..............] with model 2 of 3" in on_terminal("search", library, folder / "db.fa")


def test_a_long_record_is_cut_for_each_model(cli, folder):
    write_fasta("long.fa", ["P" * 41_000 + unaligned(plain_family(1))[0] + "P" * 2000])
    assert searched(cli, folder / "library.h5", "long.fa")[1][0].split()[17] == "41001"


def test_models_are_let_go_as_the_search_moves_on(folder, tmp_path, monkeypatch):
    (tmp_path / "long.h5").write_bytes((folder / "library.h5").read_bytes() * 10)
    finders, finder_of = weakref.WeakSet(), library_search._finder_of
    monkeypatch.setattr(library_search, "_finder_of", lambda *a: finders.add(found := finder_of(*a)) or found)
    alive = [len(finders) for _ in sceline.Library(tmp_path / "long.h5").search(["ACDEF"], cpu=1)]
    assert len(alive) == 30 and 0 < max(alive) < 9


def test_every_form_of_a_library_is_listed_and_selected_from(cli, folder):
    binary = io.BytesIO()
    for model in sceline.Library(folder / "library.h5"):
        parse_hmm(model._model.profile).write(binary, binary=True)
    models, profiles = (folder / "library.h5").read_bytes(), (folder / "profiles.hmm").read_bytes()
    listing = cli("info", folder / "library.h5").out
    assert [line.split()[:4] for line in listing.splitlines()][1] == ["plain", "PF5p.1", "amino", "32"]
    for data in models, gzip.compress(models), profiles, profiles.replace(b"\n", b" \r\n"), binary.getvalue():
        assert cli("info", "-", stdin=data).out == listing
        assert cli("info", "--select", "PF6t", "-", stdin=data).out.startswith("name:          turned")
        cli("align", "-", folder / "db.fa", stdin=data).assert_fails_with("exactly one", "--select")
    assert cli("info", "--hmm-out", "-", folder / "library.h5").out.encode() == profiles.replace(b"# a comment\n", b"")
    cli("align", "--select", "PF", folder / "library.h5", folder / "db.fa").assert_fails_with("no model whose name")
    cli("info", "--potts-out", "p", folder / "library.h5").assert_fails_with("is a library")


def test_selecting_does_not_read_the_other_models(cli, folder):
    data, second = bytearray((folder / "library.h5").read_bytes()), list(stored_models(folder / "library.h5"))[1]
    data[second.stop - 1] ^= 1
    Path("damaged.h5").write_bytes(data + (DATA / "format-1.h5").read_bytes())
    assert cli("align", "--select", "turned", "damaged.h5", folder / "db.fa").status == 0
    assert sceline.load("damaged.h5", select="simulated").alphabet == "rna"
    cli("search", "-o", "report", "damaged.h5", folder / "db.fa").assert_fails_with("model 2", "checksum")
    assert not Path("report").exists()


def test_proteins_and_nucleotides_do_not_mix(cli, folder, rna_model):
    mixed = (folder / "library.h5").read_bytes() + rna_model.read_bytes()
    cli("search", "-", folder / "db.fa", stdin=mixed).assert_fails_with("cannot mix", "simulated is rna")


def test_profiles_are_paired_with_seeds_and_then_with_the_models_beside_them(cli, folder):
    Path("x.hmm").write_bytes((folder / "profiles.hmm").read_bytes())
    by_accession, by_name = (
        seed_text("turned").replace("ID turned", "ID new"),
        seed_text("plain").replace("#=GF AC", "#"),
    )
    Path("seeds").write_text(by_accession.replace("t.1", "t.9") + by_name + BAD_SEED)
    done = cli("build", "--all", "--hmm", "x.hmm", "x.h5", "seeds")
    assert done.status == 1 and "broken was not built: x.hmm has no profile" in done.err
    assert sceline.Library("x.h5").names() == ["turned", "plain"]
    assert "1 of the 3 profiles in x.hmm have no model" in cli("search", "x.hmm", folder / "db.fa").err
    beside, direct = (cli("align", "--select", "plain", name, folder / "db.fa") for name in ("x.hmm", "x.h5"))
    assert beside == direct != cli("align", "--select", "plain", folder / "profiles.hmm", folder / "db.fa")


def test_a_bad_seed_is_named_and_the_rest_are_built(cli, folder):
    Path("seeds").write_text(seed_text("plain") + BAD_SEED + seed_text("split") + seed_text("turned"))
    done = cli("build", "--all", "--cpu", 2, "out.h5", "seeds")
    assert done.status == 1 and "broken was not built" in done.err and "1 of 4 seeds" in done.err
    assert Path("out.h5").read_bytes() == (folder / "library.h5").read_bytes()
    cli("build", "--all", "none.h5", "-", stdin=b"").assert_fails_with("empty")
    cli("build", "--all", "-n", "x", "none.h5", "seeds").assert_fails_with("-n is for one seed")
    assert sorted(path.name for path in Path().iterdir()) == ["out.h5", "seeds"]


def test_an_interrupted_build_goes_on_where_it_was(cli, folder, builds, monkeypatch):
    arguments, run = ("build", "--all", "--cpu", 1, "out.h5", folder / "seeds.sto.gz"), builder.Build.run

    def stopping(self, seed, *rest):
        if seed.name == "turned":
            raise KeyboardInterrupt
        return run(self, seed, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(builder.Build, "run", stopping)
        assert cli(*arguments).status == 130 and not Path("out.h5").exists()
    with open("out.h5.partial", "ab") as journal:  # as if it had been killed while writing
        journal.write((folder / "library.h5").read_bytes()[:2000])
    assert "2 of them from an earlier run" in cli(*arguments).out and builds == list(FAMILIES)
    assert Path("out.h5").read_bytes() == (folder / "library.h5").read_bytes() and not Path("out.h5.partial").exists()
    Path("changed").write_text(seed_text("split", 5) + seed_text("plain"))
    cli(*arguments[:-1], "changed")
    cli(*arguments[:-1], "changed", "--symfrac", 0.4)
    assert builds[3:] == ["split", "split", "plain"]


def test_a_finished_model_does_not_wait_for_a_slow_one():
    """Or an interruption would lose it."""
    first_may_end = threading.Event()
    results = ordered_map(lambda k: (k or first_may_end.wait()) and k, range(3), 2, first_may_end.set, in_order=False)
    assert [next(results), next(results)] == [1, 2]
    first_may_end.set()
    assert list(results) == [0]


def test_a_journal_does_not_take_the_place_of_another_file(cli, folder):
    Path("out.h5.partial").write_text("notes")
    cli("build", "--all", "out.h5", folder / "seeds.sto.gz").assert_fails_with("in the way")
    assert Path("out.h5.partial").read_text() == "notes"


def test_the_python_interface(folder):
    library, members = sceline.Library(folder / "library.h5"), unaligned(plain_family(3, 1))
    found = dict(library.search(members, E=0.01))
    assert list(found) == library.names() == [model.name for model in library] and found["turned"] == []
    expected = sceline.load(folder / "library.h5", select="plain").search(members, E=0.01)
    assert [each.evalue for each in found["plain"]] == [each.evalue for each in expected] != []
    assert dict(library.search([])) == {name: [] for name in FAMILIES}
    with pytest.raises(TypeError):
        next(library.search(members, as_hmmsearch=True))
