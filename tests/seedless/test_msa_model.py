"""The model of `msa --model-out` accepts that run's alignment as `--mapali`."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers.families import plain_family, unaligned, write_fasta
from helpers.genes import genes_of

import sceline
from sceline.formats.writers.layout import FORMATS


def family():
    """With what makes the alignment differ from the model's seed: copies, flanks, inserts, a stop and an empty row."""
    rows = unaligned(plain_family(12, seed=1))
    return [*rows, rows[0], "MSTNPKPQRK" + rows[1] + "*", rows[2][:15] + "PPP" + rows[2][15:], ""]


def match_columns(a2m):
    rows = ["".join(record.split("\n")[1:]) for record in a2m.split(">")[1:]]
    return ["".join(symbol for symbol in row if not symbol.islower()) for row in rows]


def assert_maps(cli, alignment, expected):
    done = cli("align", "--out", "a2m", "--mapali", alignment, "m.h5", write_fasta("new.fa", family()[:1]))
    assert done.status == 0 and match_columns(done.out)[:-1] == expected


def test_in_every_format_and_layout(cli):
    write_fasta("in.fa", family())
    expected = match_columns(cli("msa", "--out", "a2m", "--model-out", "m.h5", "in.fa").out)
    for options in *(["--out", format] for format in FORMATS), ["--trim"], ["--matchonly"]:
        cli("msa", *options, "--model-out", "m.h5", "-o", "family.txt", "in.fa")
        assert_maps(cli, "family.txt", expected)


@pytest.mark.filterwarnings("ignore::sceline.ScelineWarning")
def test_for_rnas_that_go_through_a_seed_and_from_python(cli, example):
    alignments = sceline.msa(example / "sequences.fa", model_out="m.h5")
    sceline.write(alignments, "family.sto")
    done = cli("align", "--out", "a2m", "--mapali", "family.sto", "m.h5", example / "sequences.fa")
    assert match_columns(done.out)[:40] == match_columns("".join(f">r\n{each.row}\n" for each in alignments))


def test_for_the_proteins_of_genes_with_a_stop(cli):
    genes = genes_of(unaligned(plain_family(12, seed=1, rate=0.05)))
    genes[0] = genes[0][:24] + "TAA" + genes[0][27:]
    cli("msa", "--translate", "-o", "family.sto", "--model-out", "m.h5", write_fasta("in.fa", genes))
    assert re.search(r"(?m)^r0 .*\*", Path("family.sto").read_text())
    assert cli("align", "--mapali", "family.sto", "m.h5", write_fasta("new.fa", family()[:1])).status == 0


def test_another_alignment_is_still_refused(cli):
    rows = match_columns(cli("msa", "--out", "a2m", "--model-out", "m.h5", write_fasta("in.fa", family())).out)
    edited = ["".join(np.roll(list(rows[0]), 1)), *rows[1:]]
    for other in edited, rows[1:], [row[1:] for row in rows]:
        done = cli("align", "--mapali", write_fasta("other.afa", other), "m.h5", "in.fa")
        done.assert_fails_with("not the alignment that the model was built from", "--mask")
