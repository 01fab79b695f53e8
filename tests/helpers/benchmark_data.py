"""A tiny simulated stand-in for the folder of real data, in the layout that bin/benchmarks expects."""

import gzip
import random

from helpers.families import AMINO_ACIDS

# Short, and with too few rows to cross-validate, so that builds are quick. Conserved, so that every tool does well.
PROTEIN = "WCPHGAYFDKLCMEHWSTGNYCRFPWDAHKGCYM"
RNA = "GGCAUCGUAAGAUGCCAUACGUAC"
STRUCTURE = "((((((....))))))........"
GAP_COLUMN = 17  # which every third row lacks
MUTATED_SHARE = 0.1
TRAINING_ROWS, TEST_ROWS = 6, 4
PROTEOME_MEMBERS = 3


def _rows(rng, consensus, letters, count):
    rows = []
    for number in range(count):
        row = [rng.choice(letters) if rng.random() < MUTATED_SHARE else letter for letter in consensus]
        if number % 3 == 2:
            row[GAP_COLUMN] = "-"
        rows.append("".join(row))
    return rows


def _fasta(rows, prefix="r"):
    return "".join(f">{prefix}{number}\n{row}\n" for number, row in enumerate(rows))


def _stockholm(rows, structure):
    lines = ["# STOCKHOLM 1.0", *(f"r{number} {row}" for number, row in enumerate(rows))]
    if structure:
        lines.append(f"#=GC SS_cons {structure}")
    return "\n".join([*lines, f"#=GC RF {'x' * len(rows[0])}", "//", ""])


def _family_files(name):
    """By path, the text of each file that a family of that name may have."""
    is_protein = name.startswith("PF")
    consensus, letters, structure = (PROTEIN, AMINO_ACIDS, None) if is_protein else (RNA, "ACGU", STRUCTURE)
    rows = _rows(random.Random(1), consensus, letters, TRAINING_ROWS + TEST_ROWS)
    train, test = rows[:TRAINING_ROWS], rows[TRAINING_ROWS:]
    members = _fasta(row.replace("-", "") for row in rows)
    files = {
        f"seeds/{name}.sto": _stockholm(train, structure),
        f"sequences/{name}.fa.gz": members,
        f"families/{name}/train.sto": _stockholm(train, structure),
        f"families/{name}/test.sto": _stockholm(test, structure),
    }
    if not is_protein:
        return files | {f"backbones/{name}-large/{part}.sto": _stockholm(rows, structure) for part in ("train", "test")}
    aligned = f"deep/{name}/seed.afa", f"unaligned/{name}/seed.afa", f"unaligned/{name}/reference.afa"
    files |= dict.fromkeys([*aligned, f"small/protein/{name}.afa"], _fasta(train))
    return files | {f"unaligned/{name}/{size}.fa.gz": members for size in (100, 10000)}


def _proteome():
    """A few proteins that hold one member each, and as many that hold none."""
    rng = random.Random(2)
    domains = [row.replace("-", "") for row in _rows(rng, PROTEIN, AMINO_ACIDS, PROTEOME_MEMBERS)]
    proteins = []
    for domain in domains + [""] * PROTEOME_MEMBERS:
        left, right = ("".join(rng.choices(AMINO_ACIDS, k=30)) for _ in range(2))
        proteins.append(left + domain + right)
    return _fasta(proteins, "yeast")


def write_data(folder, families):
    """Write the proteome and the named families. Those that start with PF are one protein, and the rest one RNA."""
    files = {"sequences/yeast.fa.gz": _proteome()}
    for name in families:
        files |= _family_files(name)
    for name, text in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return folder
