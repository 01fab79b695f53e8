"""The PP of `sceline msa`, its mask, and its picture."""

import io
from pathlib import Path

import numpy as np
import pytest
from Bio import AlignIO
from helpers.families import mutated, unaligned, write_fasta
from helpers.held_out import read_rows
from helpers.msa_families import columns_of, family, quietly, take_the_large_way

import sceline
from sceline.analysis.overview import Overview, colour_groups
from sceline.formats.records import as_records
from sceline.formats.rows import Rows
from sceline.formats.writers.layout import Layout
from sceline.formats.writers.masking import masked
from sceline.model.alphabet import DNA


@pytest.mark.parametrize("count", [6, 30, 60])
@pytest.mark.parametrize("kind", ["PF", "RF"])
def test_pp_is_calibrated_on_held_out_rows(shared, monkeypatch, kind, count):
    take_the_large_way(monkeypatch)
    claimed, right = [], []
    for folder in sorted(shared.glob(f"families/{kind}*"))[:8]:
        sequences, truth = (table[:count] for table in read_rows(folder / "test.sto"))
        found, _ = quietly(sequences)
        pointers = np.array([each.pointers for each in found])
        true_columns = [np.full(len(letters) + 1, -1) for letters in sequences]  # by pointer
        for own, true_pointers in zip(true_columns, truth, strict=True):
            own[true_pointers[true_pointers > 0]] = np.flatnonzero(true_pointers)
        table = np.array([own[row] for own, row in zip(true_columns, pointers, strict=True)])
        mates, same = (pointers > 0).sum(axis=0) - 1, (table[:, None] == table).sum(axis=1) - 1
        for each, own, agreeing in zip(found, table, same, strict=True):
            judged = (own >= 0) & (mates > 0)
            claimed += list(each.posteriors[each.pointers[judged] - 1])
            right += list(agreeing[judged] / mates[judged])
    claimed, right = np.array(claimed), np.array(right)
    # The low PP of proteins errs on the safe side.
    for low, high in (0, 0.6), (0.6, 0.9), (0.9, 1):
        in_bin = (claimed > low) & (claimed <= high)
        assert in_bin.sum() > 100 and -0.2 < claimed[in_bin].mean() - right[in_bin].mean() < 0.12


@pytest.fixture
def doubtful(cli):
    rng = np.random.default_rng(0)
    return write_fasta("in.fa", unaligned([mutated(rng, row, 0.35) for row in family(9)]))


def test_the_mask_keeps_the_columns_whose_mean_pp_reaches_it(cli, doubtful):
    found, _ = quietly(doubtful)
    columns, posteriors = np.concatenate(list(map(columns_of, found))), np.concatenate([e.posteriors for e in found])
    means = (np.bincount(columns + 1, posteriors) / np.bincount(columns + 1).clip(1))[1:]
    kept = np.flatnonzero(means >= 0.8)
    expected = ["".join(("-" + each.sequence)[at] for at in each.pointers[kept]) for each in found]
    text = cli("msa", "--out", "afa", "--mask", 0.8, doubtful).out
    assert [row.seq for row in AlignIO.read(io.StringIO(text), "fasta")] == expected and 10 < len(kept) < len(means)
    sceline.write(found, "again", format="afa", mask=0.8)
    assert Path("again").read_text() == text
    assert cli("msa", "--mask", 0, doubtful).out == cli("msa", "--matchonly", doubtful).out


def test_a_base_whose_partner_is_masked_becomes_unpaired():
    pointers, posteriors = np.arange(1, 8, dtype=np.int32)[None], np.array([1, 0, 1, 0, 1, 1, 1], np.float32)
    rows = Rows(DNA, as_records([np.zeros(7, np.uint8)]), pointers, posteriors)
    _, layout = masked(lambda: [rows], Layout(structure="<<A:>>a"), 0.5)
    assert layout.structure == "<A_>a"


def test_the_picture_has_a_title_a_key_and_names_if_they_fit(cli, doubtful):
    assert cli("msa", "--plot", "p.svg", doubtful).status == 0
    drawn = Path("p.svg").read_text()
    assert all(text in drawn for text in ("in: 9 sequences in", "hydrophobic", "50% sure of its column", "<!-- r8 -->"))
    assert cli("msa", "--plot", "p.svg", write_fasta("in.fa", unaligned(family(100)))).status == 0
    assert "100 sequences" in Path("p.svg").read_text() and "<!-- r8 -->" not in Path("p.svg").read_text()


def test_the_columns_of_a_genome_are_merged_into_stripes():
    codes = np.repeat(np.uint8([0, 3, DNA.symbols.index("N")]), 2000)
    pointers = np.int32([np.arange(1, 6001), np.append(np.arange(1, 2001), [0] * 4000)])
    overview = Overview()
    overview.add(Rows(DNA, as_records([codes, codes[:2000]]), pointers))
    groups, filled, _ = overview.cells()
    assert [colour_groups(DNA)[group][0] for group in groups[0, ::400]] == ["A", "T", "ambiguous"]
    assert filled[:, ::400].tolist() == [[1, 1, 1], [1, 0, 0]]
