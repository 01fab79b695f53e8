import io
import os
import pty
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pytest
from helpers.families import plain_family
from helpers.paths import ROOT
from helpers.skips import NO_REAL_DATA

import sceline
from sceline.cli.main import main


@pytest.fixture(scope="session")
def example():
    return ROOT / "docs" / "example"


@pytest.fixture(scope="session")
def shared():
    """Real data, which is not part of the repository. SCELINE_DATA names its folder."""
    if not os.environ.get("SCELINE_DATA"):
        pytest.skip(NO_REAL_DATA)
    folder = Path(os.environ["SCELINE_DATA"]).resolve()
    assert folder.is_dir(), f"SCELINE_DATA is {folder}, which is no folder"
    return folder


@pytest.fixture(scope="session")
def rna_model(example, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "rna.h5"
    chosen = {"base_pairs": "seed", "patterns": 0, "pairs": 0, "penalty": 1, "strength": 1}  # to spare the choosing
    sceline.build(example / "seed.sto", hand=True, **chosen).save(path)
    return path


@pytest.fixture(scope="session")
def protein_model(tmp_path_factory):
    """A model of a few copies of ACDEFGHIKLMNPQRSTVWY."""
    folder = tmp_path_factory.mktemp("models")
    (folder / "P.afa").write_text("".join(f">s{k}\nACDEFGHIKLMNPQRSTVWY\n" for k in range(3)))
    sceline.build(folder / "P.afa").save(folder / "P.h5")
    return folder / "P.h5"


@pytest.fixture(scope="session")
def family_model(tmp_path_factory):
    """A model of `plain_family`, with gathering cut-offs."""
    folder = tmp_path_factory.mktemp("models")
    rows = "".join(f"r{number} {row}\n" for number, row in enumerate(plain_family(60)))
    (folder / "family.sto").write_text(f"# STOCKHOLM 1.0\n#=GF GA 20.0 30.0\n{rows}#=GC RF {'x' * 34}\n//\n")
    sceline.build(folder / "family.sto", hand=True).save(folder / "family.h5")
    return folder / "family.h5"


@pytest.fixture(scope="session")
def paper_model(family_model):
    sceline.build(family_model.with_suffix(".sto"), hand=True, model="paper").save(family_model.parent / "paper.h5")
    return family_model.parent / "paper.h5"


@pytest.fixture(scope="session")
def patterned_model(family_model):
    fixed = {"patterns": 3, "pairs": 0.2, "penalty": 0.3, "strength": 1}
    sceline.build(family_model.with_suffix(".sto"), hand=True, **fixed).save(family_model.parent / "patterned.h5")
    return family_model.parent / "patterned.h5"


@pytest.fixture(scope="session")
def small_seed(example, tmp_path_factory):
    """The first rows of the example's seed, for tests that build it again and again."""
    lines, path = (example / "seed.sto").read_text().splitlines(True), tmp_path_factory.mktemp("seeds") / "seed.sto"
    dropped = [line for line in lines if line[0] not in "#/\n"][24:]
    path.write_text("".join(line for line in lines if line not in dropped))
    return path


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def assert_fails_with(self, *phrases):
        assert self.status == 1
        assert self.err.startswith("sceline: error: ") and self.err.count("\n") == 1
        for phrase in phrases:
            assert phrase in self.err


@pytest.fixture
def cli(capfd, monkeypatch, tmp_path):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        return Outcome(main([str(argument) for argument in arguments]), *capfd.readouterr())

    return run


@pytest.fixture
def on_terminal(tmp_path):
    """Runs a command with a terminal for its standard error, and returns what it showed there."""

    def run(*arguments):
        screen, terminal = pty.openpty()
        command, shown = [sys.executable, "-I", "-m", "sceline", *arguments], b""
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=terminal) as process:
            os.close(terminal)
            with suppress(OSError):  # how Linux reports that the other end has closed
                while piece := os.read(screen, 1000):
                    shown += piece
        os.close(screen)
        assert process.returncode == 0 and shown.endswith(b"\r\x1b[K")
        return shown

    return run
