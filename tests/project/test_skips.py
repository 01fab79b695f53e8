"""CI fails if a test skips that should have run there."""

import os
import subprocess
import sys

import pytest
from helpers.paths import ROOT

SKIPS = {
    "a mark": ('@pytest.mark.skipif(True, reason="needs HMMER")\ndef test_it(): pass', True),
    "a call": ('def test_it(): pytest.skip("codeml is not installed")', True),
    "a whole module": ('pytest.importorskip("no_such_package")', True),
    "the processor": ('def test_it(): pytest.skip("this machine has no AVX2")', False),
}


def run_pytest(folder, no_skips):
    environment = os.environ | {"SCELINE_NO_SKIPS": no_skips, "PYTHONPATH": str(ROOT / "tests")}
    environment["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    command = [sys.executable, "-m", "pytest", "-p", "helpers.skips"]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("kind", SKIPS)
def test_a_skip_fails_unless_the_machine_is_its_cause(tmp_path, kind):
    code, should_fail = SKIPS[kind]
    (tmp_path / "test_skipping.py").write_text(f"import pytest\n{code}\n")
    (tmp_path / "test_passing.py").write_text("def test_it(): pass\n")
    usual, strict = run_pytest(tmp_path, ""), run_pytest(tmp_path, "1")
    assert usual.returncode == 0 and "1 skipped" in usual.stdout
    assert bool(strict.returncode) == ("this would skip" in strict.stdout) == should_fail


def test_the_suite_loads_the_plugin_and_ci_turns_it_on(request):
    assert request.config.pluginmanager.has_plugin("helpers.skips")
    assert "\nSCELINE_NO_SKIPS=1 bin/test" in (ROOT / ".ci" / "run").read_text()
