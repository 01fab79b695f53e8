"""Each command's options and the keywords of its Python call agree, in their names and in their defaults."""

import inspect
import os
import pydoc
import re
from pathlib import Path

import pytest
from helpers.families import plain_family, unaligned, write_fasta
from helpers.libraries import seed_text

import sceline
from sceline._frozen import Frozen, as_dict
from sceline._options import option, record_from
from sceline.align.options import AlignOptions
from sceline.cli.common import add_options
from sceline.cli.help import command_help
from sceline.cli.main import load_command
from sceline.cli.parser import Parser
from sceline.search.search_settings import SearchSettings

Model = sceline.Model
# Where the two differ in name: the option's key, and the keyword.
KEYWORD_OF = {"kind": "model", "scheduler": "client"}
# A call returns its results, so it needs no options that say where and how to write them. `sceline.write` has those.
LAYOUT = {"format", "trim", "matchonly", "noprob"}
REPORT = {"alignment", "format", "tblout", "domtblout", "pfamtblout", "tsv", "noali", "acc", "notextw", "textw"}
# Per command: its call, and the options that the call has no use for.
CALLS = [
    ("build", sceline.build, {"all", "scheduler"}),
    ("build", sceline.build_library, {"all", "name", "select", "refine", "potts", "letters"}),  # those are for one seed
    # `Model.align` reads no file, `load` takes `select`, and `Model.marginals` draws the plot.
    ("align", Model.align, LAYOUT | {"informat", "select", "alphabet", "mapali", "sfile", "plot", "overview"}),
    ("search", Model.search, REPORT | {"select"}),
    ("msa", sceline.msa, LAYOUT | {"mask", "plot"}),
    ("sample", Model.sample, LAYOUT | {"sfile"}),
    ("landscape", Model.landscape, LAYOUT | {"alignment"}),
    ("score", Model.score, set()),
    ("compare", sceline.compare, {"tsv"}),
]


def defaults_of_options(command):
    """By key, without the file arguments and without what every command has."""
    parser, _ = load_command(command)
    options = [option for option in parser.declared if option.names[0].startswith("-")]
    defaults = {option.key: False if option.action == "store_true" else option.default for option in options}
    record = SearchSettings() if command == "search" else AlignOptions()  # which has the defaults of what it declares
    defaults |= {key: value for key, value in as_dict(record).items() if key in defaults}
    return {key: default for key, default in defaults.items() if key not in ("help", "quiet", "output")}


def defaults_of_keywords(call):
    parameters = inspect.signature(call).parameters.values()
    return {each.name: each.default for each in parameters if each.default is not inspect.Parameter.empty}


@pytest.mark.parametrize(("command", "call", "unused"), CALLS, ids=[call.__qualname__ for _, call, _ in CALLS])
def test_a_call_takes_the_options_of_its_command(command, call, unused):
    options = defaults_of_options(command)
    assert unused <= options.keys()
    expected = {KEYWORD_OF.get(key, key): default for key, default in options.items() if key not in unused}
    assert defaults_of_keywords(call) == expected


def test_write_takes_the_options_of_the_layout():
    options = defaults_of_options("msa")
    assert defaults_of_keywords(sceline.write) == {key: options[key] for key in LAYOUT | {"mask"}}


def test_help_shows_each_keyword_of_a_search_and_an_unknown_one_is_refused(family_model):
    for call in sceline.load(family_model).search, sceline.Library(family_model).search:
        text = pydoc.render_doc(call, renderer=pydoc.plaintext)
        assert "delta: int = 20" in text and "delta: residues around a candidate" in text
        assert defaults_of_keywords(call) == as_dict(SearchSettings()) | {"client": None}
        with pytest.raises(TypeError, match="unexpected keyword argument 'evalue'"):
            list(call(["ACD"], evalue=1))


def test_mypy_checks_the_keywords_of_a_search(tmp_path):
    mypy = pytest.importorskip("mypy.api")
    lines = [
        "import sceline",
        "model, library = sceline.load('m.h5'), sceline.Library('m.h5')",
        "score: float = model.search(database='db.fa', E=0.1, cutoffs='ga', gff='x', cpu=2, client=None)[0].score",
        "name: str = next(library.search('db.fa', best=True))[0]",
        "model.search('db.fa', E='low')",
        "library.search('db.fa', evalue=1)",
    ]
    (tmp_path / "user.py").write_text("\n".join(lines))
    options = "--config-file", os.devnull, "--cache-dir", str(tmp_path), "--follow-imports", "silent"
    report, _, _ = mypy.run([*options, "--ignore-missing-imports", str(tmp_path / "user.py")])
    assert re.findall(r"user.py:(\d+): error", report) == ["5", "6"], report


def test_one_declaration_gives_the_field_the_flag_and_the_help():
    class Settings(Frozen):
        min_length: int | None = option("stages", None, "skip shorter targets", since=(0, 4))
        share: float = option("stages", 0.5, "a share", metavar="P")
        fast: bool = option("speed", False, "go fast")

    parser = Parser("sceline try", "", "")
    add_options(parser, Settings)
    assert re.search(r"stages:\n  --min-length N +skip shorter targets\n  --share P", command_help(parser))
    assert record_from(Settings, vars(parser.parse([]))) == Settings(min_length=None, share=0.5, fast=False)
    assert record_from(Settings, vars(parser.parse(["--min", "0", "--share=1e-1", "--fast"]))) == Settings(0, 0.1, True)


def test_the_format_of_a_file_is_checked(family_model, tmp_path):
    model, sequences = sceline.load(family_model), unaligned(plain_family(3, seed=5))
    path = write_fasta(tmp_path / "in.fa", sequences)
    calls = [
        lambda source, format: model.search(source, tformat=format),
        lambda source, format: dict(sceline.Library(family_model).search(source, tformat=format))[model.name],
        lambda source, format: sceline.msa(source, informat=format),
    ]
    for call in calls:
        assert len(call(path, "fasta")) == 3
        with pytest.raises(sceline.ScelineError, match="not the genbank format"):
            call(path, "genbank")
        with pytest.raises(sceline.ScelineError, match="only be checked of a file"):
            call(sequences, "fasta")


@pytest.mark.parametrize("options", [{"patterns": 2, "strength": 0.5}, {"model": "paper", "mu_int": 2, "mu_ext": 1}])
def test_a_library_is_the_same_from_the_call_and_from_the_command(cli, options):
    Path("seeds.sto").write_text(seed_text("plain") + seed_text("split"))
    words = [f"--{name.replace('_', '-')}={float(value) if 'mu' in name else value}" for name, value in options.items()]
    assert cli("build", "--all", *words, "command.h5", "seeds.sto").status == 0
    by_call = sceline.build_library("seeds.sto", "call.h5", **options)
    for ours, theirs in zip(by_call, sceline.Library("command.h5"), strict=True):
        assert ours.coupling_map().any() and (ours.coupling_map() == theirs.coupling_map()).all()
        assert ours._model.build == theirs._model.build
