"""What the benchmarks share: finding the real data, timing whole processes, and simple sequence files.

With SCELINE_QUICK=1 in the environment, every benchmark shrinks its own sizes and repeats, as the tests need. That
shows only that it works: the figures mean nothing. Files that it is given are used whole.
"""

import gzip
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

_FASTA_LINE_WIDTH = 60
_SHOWN_ERROR_CHARACTERS = 500
_KILOBYTES_PER_MEGABYTE = 1024
_TICK_SECONDS = 0.01  # the least CPU time that GNU time shows


class Cost(NamedTuple):
    """What one run of a command took."""

    wall: float  # seconds
    cpu: float  # seconds
    megabytes: float  # of memory, at the peak


def sized(full, quick):
    """The `full` size of a real measurement, or with SCELINE_QUICK=1 the `quick` one."""
    return quick if os.environ.get("SCELINE_QUICK") == "1" else full


def work_folder(kept: Path | None, temporary: str) -> Path:
    """The folder of --keep, or else the temporary one. Quick runs keep apart, lest a full one reuse their models."""
    folder = kept or Path(temporary)
    folder.mkdir(exist_ok=True)
    folder = sized(folder, folder / "quick")
    folder.mkdir(exist_ok=True)
    return folder


def data_folder(given: Path | None) -> Path | None:
    """The folder of real data: the given one, or else the one that SCELINE_DATA names, or else None."""
    folder = given or os.environ.get("SCELINE_DATA")
    return Path(folder) if folder else None


def required_data_folder(given: Path | None, argument: str) -> Path:
    """The `data_folder`. Without one the script ends, and names the `argument` that the user could give."""
    folder = data_folder(given)
    if folder is None:
        raise SystemExit(f"give {argument}, or set SCELINE_DATA to the folder of real data")
    if not folder.is_dir():
        raise SystemExit(f"the folder of real data, {folder}, does not exist")
    return folder


def default_paths(argument: str, *patterns: str) -> list[Path]:
    """For an `argument` that was left out: the paths under SCELINE_DATA that match these glob patterns."""
    folder = required_data_folder(None, argument)
    paths = []
    for pattern in patterns:
        matches = sorted(folder.glob(pattern))
        if not matches:
            raise SystemExit(f"give {argument}, as SCELINE_DATA ({folder}) has no {pattern}")
        paths += matches
    return paths


def run(*command):
    """Run a command, discard its standard output, and return its Cost, which `run.last` also keeps."""
    # GNU time measures, because a direct child would start with this process's memory.
    with tempfile.NamedTemporaryFile("r") as usage:
        words = ["/usr/bin/time", "-o", usage.name, "-f", "%U %S %M", *map(str, command)]
        started = time.perf_counter()
        done = subprocess.run(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        wall = time.perf_counter() - started
        if done.returncode:
            raise SystemExit(f"{command[0]} failed: {done.stderr[-_SHOWN_ERROR_CHARACTERS:]}")
        user, system, kilobytes = map(float, usage.read().split())
    cpu = max(user + system, sized(0, _TICK_SECONDS))  # a tiny job may show as 0, and ratios divide by it
    run.last = Cost(wall, cpu, kilobytes / _KILOBYTES_PER_MEGABYTE)
    return run.last


def best_of(repeats, *commands):
    """The fastest run of each command. They take turns, so that a slow spell hits them alike."""
    rounds = [[run(*command) for command in commands] for _ in range(sized(repeats, 1))]
    return [min(costs) for costs in zip(*rounds, strict=True)]


def describe_and_export(model, profile):
    """Write the model's HMMER profile to that path, and return what `sceline info` says of it, by label."""
    summary = subprocess.check_output(["sceline", "info", "--hmm-out", profile, model], text=True)
    return dict(map(str.strip, line.split(":", 1)) for line in summary.splitlines() if ":" in line)


def read_fasta(path):
    """The header and the letters of each record of a FASTA file, which may be gzipped."""
    with (gzip.open if str(path).endswith(".gz") else open)(path, "rt") as stream:
        entries = (entry.partition("\n") for entry in f"\n{stream.read()}".split("\n>")[1:])
        return [(header, "".join(letters.split())) for header, _, letters in entries]


def write_fasta(path, records):
    """Write pairs of a header and letters as FASTA, and return the path."""
    with open(path, "w") as stream:
        for header, letters in records:
            stream.write(f">{header}\n")
            for start in range(0, len(letters), _FASTA_LINE_WIDTH):
                stream.write(letters[start : start + _FASTA_LINE_WIDTH] + "\n")
    return path


def read_stockholm(path):
    """The aligned rows of a Stockholm file, by name."""
    rows = {}
    for line in Path(path).read_text(errors="replace").splitlines():
        words = line.split()
        if len(words) == 2 and not line.startswith("#"):
            name, letters = words
            rows[name] = rows.get(name, "") + letters
    return rows


def sequences_of(path):
    """The rows of a Stockholm file without their gaps, in upper case."""
    return ["".join(filter(str.isalpha, row)).upper() for row in read_stockholm(path).values()]
