import runpy
import shutil
import sys
from pathlib import Path

from helpers.paths import ROOT

from sceline._frozen import as_dict, replace
from sceline.scores.constants import PROTEIN


def test_a_refit_lowers_the_loss_and_writes_only_its_own_constant(family_model, tmp_path, monkeypatch, capfd):
    source = Path("sceline", "scores", "constants.py")
    for path in source, Path("bin", "fit-constants"):
        (tmp_path / path).parent.mkdir(parents=True)
        shutil.copy(ROOT / path, tmp_path / path)
    options = "--group", "plain_ends", "--only", "piece_partial", "--factors", "10", "--rows", "40", "--write"
    spoiled = replace(PROTEIN, plain_ends=replace(PROTEIN.plain_ends, piece_partial=100))
    monkeypatch.setattr("sceline.scores.constants.PROTEIN", spoiled)
    monkeypatch.setattr(sys, "argv", ["fit-constants", str(family_model.with_suffix(".sto")), *options])
    runpy.run_path(str(tmp_path / "bin" / "fit-constants"), run_name="__main__")
    *_, before, after, last = (line.split() for line in capfd.readouterr().out.splitlines())
    assert last[:2] == ["plain_ends.piece_partial", "="] and float(after[-1]) < float(before[-1])

    (tmp_path / "copy.py").write_text((tmp_path / source).read_text().replace("from ..", "from sceline."))
    written = runpy.run_path(str(tmp_path / "copy.py"))["PROTEIN"]
    expected = replace(PROTEIN, plain_ends=replace(PROTEIN.plain_ends, piece_partial=float(last[2])))
    assert [as_dict(group) for group in as_dict(written).values()] == list(map(as_dict, as_dict(expected).values()))
