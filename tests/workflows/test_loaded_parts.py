"""A command loads only the parts that its options ask for."""

import subprocess
import sys

import pytest

SCRIPT = """
import sys
from sceline.cli.main import main
assert not main(sys.argv[1:])
print("sceline.coding" in sys.modules)
"""


@pytest.mark.parametrize("command", ["search --best MODEL", "msa", "align MODEL"])
def test_only_translate_loads_the_package_for_coding_dna(example, family_model, command):
    def loads_coding(*words):
        words = [*(family_model if word == "MODEL" else word for word in command.split()), "-o", "/dev/null", *words]
        return subprocess.run([sys.executable, "-I", "-c", SCRIPT, *words], capture_output=True, text=True).stdout

    assert loads_coding(example / "protein" / "sequences.fa") == "False\n"
    assert loads_coding("--translate", example / "protein" / "genes.fa") == "True\n"
