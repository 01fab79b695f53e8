"""The benchmarks that reach into the package still run."""

import subprocess
import sys

from helpers.families import plain_family
from helpers.paths import ROOT


def test_the_benchmark_of_posteriors_reports_on_a_small_family(tmp_path):
    for seed, name in enumerate(["train", "test"]):
        rows = plain_family(7, seed)
        lines = "".join(f"r{number} {row}\n" for number, row in enumerate(rows))
        (tmp_path / f"{name}.sto").write_text(f"# STOCKHOLM 1.0\n{lines}#=GC RF {'x' * len(rows[0])}\n//\n")
    command = [sys.executable, ROOT / "bin" / "benchmarks" / "posteriors", tmp_path]
    assert "amino: PP" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
