"""What the benchmarks share: timing whole processes, and simple sequence files."""

import gzip
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


def run(*command):
    """Standard output is discarded. `run.last` keeps the cost."""
    # GNU time measures, because a direct child would start with this process's memory.
    with tempfile.NamedTemporaryFile("r") as usage:
        words = ["/usr/bin/time", "-o", usage.name, "-f", "%U %S %M", *map(str, command)]
        started = time.perf_counter()
        done = subprocess.run(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        wall = time.perf_counter() - started
        if done.returncode:
            raise SystemExit(f"{command[0]} failed: {done.stderr[-500:]}")
        user, system, kilobytes = map(float, usage.read().split())
    run.last = Cost(wall, user + system, kilobytes / 1024)
    return run.last


def best_of(repeats, *commands):
    """The fastest run of each command. They take turns, so that a slow spell hits them alike."""
    rounds = [[run(*command) for command in commands] for _ in range(repeats)]
    return [min(costs) for costs in zip(*rounds, strict=True)]


def read_fasta(path):
    with (gzip.open if str(path).endswith(".gz") else open)(path, "rt") as stream:
        entries = (entry.partition("\n") for entry in f"\n{stream.read()}".split("\n>")[1:])
        return [(header, "".join(letters.split())) for header, _, letters in entries]


def write_fasta(path, records):
    with open(path, "w") as stream:
        for header, letters in records:
            stream.write("\n".join([f">{header}", *(letters[k : k + 60] for k in range(0, len(letters), 60)), ""]))
    return path


def read_stockholm(path):
    rows = {}
    for line in Path(path).read_text(errors="replace").splitlines():
        if len(words := line.split()) == 2 and line[0] != "#":
            rows[words[0]] = rows.get(words[0], "") + words[1]
    return rows


def sequences_of(path):
    return ["".join(filter(str.isalpha, row)).upper() for row in read_stockholm(path).values()]
