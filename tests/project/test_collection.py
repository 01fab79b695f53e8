"""Parallel workers each collect the tests, and the run fails unless their lists are equal."""

import os
import subprocess
import sys

from helpers.paths import ROOT


def collected(offset):
    code = f"import time, pytest; now = time.time; time.time = lambda: now() + {offset}; pytest.console_main()"
    command = [sys.executable, "-c", code, "--collect-only", "-q", "-pno:cacheprovider"]
    environment = os.environ | {"PYTHONHASHSEED": str(offset)}
    done = subprocess.run(command, cwd=ROOT / "tests", env=environment, capture_output=True, text=True)
    return [line for line in done.stdout.splitlines() if "::" in line]


def test_the_list_of_tests_depends_on_neither_the_clock_nor_the_hash_seed(request):
    first = collected(1)
    assert any(request.node.name in line for line in first)
    assert collected(1000) == first
