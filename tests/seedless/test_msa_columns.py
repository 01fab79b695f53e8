"""Which residues `sceline msa` gives a column: those of inserts, flanks, fragments and long sequences."""

import io
import itertools
from pathlib import Path

import numpy as np
import pytest
from Bio import AlignIO
from helpers.families import mutated, unaligned, write_fasta
from helpers.msa_families import (
    columns_of,
    family,
    mutant_gene,
    pairs_right,
    quietly,
    random_letters,
    reversed_strand,
    take_the_large_way,
)

import sceline
from sceline.formats.writers import staggering
from sceline.formats.writers.layout import FORMATS
from sceline.seedless import match_columns

# With the limits of `take_the_large_way`, the first is its own seed and the second is not.
SIZES = pytest.mark.parametrize("count", [12, 200])


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    take_the_large_way(monkeypatch)


@pytest.fixture
def rng():
    return np.random.default_rng(100)


def share_together(spans):
    """Of the residues of the later spans, the share that are in the column of the first span's."""
    first, *others = spans
    return np.mean([(first == other) & (first >= 0) for other in others])


@SIZES
@pytest.mark.parametrize("whole", [1, 3])
def test_whole_genes_among_amplicons_keep_their_columns(rng, count, whole):
    gene = random_letters(rng, 700, "ACGT")
    genes = [mutant_gene(rng, gene, 0.1) for _ in range(whole)]
    found, _ = quietly(genes + [mutant_gene(rng, gene[300:420], 0.1) for _ in range(count)])
    columns = list(map(columns_of, found))
    assert (columns[0] >= 0).mean() > 0.98 and share_together(columns[:whole] + columns[:1]) > 0.97
    assert share_together([columns[0][300:420], *columns[whole:]]) > 0.97


@SIZES
@pytest.mark.parametrize("length", [1500, 8000])
def test_reads_of_both_strands_lie_under_their_gene(rng, count, length):
    gene, starts = random_letters(rng, length, "ACGT"), rng.integers(length - 100, size=count)
    reads = [mutant_gene(rng, gene[start : start + 100], 0.03) for start in starts]
    found, _ = quietly([gene, *(read if number % 4 else reversed_strand(read) for number, read in enumerate(reads))])
    home, *columns = map(columns_of, found)
    assert [each.sequence for each in found] == [gene, *reads] and (home >= 0).all()
    assert np.mean([own == home[start : start + 100] for start, own in zip(starts, columns, strict=True)]) > 0.98


def test_one_giant_among_many_domains_has_flanks(rng):
    members = unaligned(family(180)[::3])
    giant, *others = sceline.msa([random_letters(rng, 4000) + members[0] + random_letters(rng, 90), *members[1:]])
    assert len(giant.pointers) < 70 and share_together([columns_of(giant)[4000:-90], *map(columns_of, others)]) > 0.9


def test_one_truncated_copy_does_not_cut_the_others(rng):
    gene = random_letters(rng, 300, "ACGT")
    assert [each.row for each in sceline.msa([gene] * 3 + [gene[:150]])] == [gene] * 3 + [gene[:150] + "-" * 150]


@SIZES
@pytest.mark.parametrize("place", [0, 22, 56])
def test_what_a_few_rows_share_is_aligned_and_what_they_do_not_is_left(rng, count, place):
    members, extra = unaligned(family(3 * count)[::3]), random_letters(rng, 45)
    added = [mutated(rng, extra, 0.15) for _ in range(3)] + [random_letters(rng, size) for size in (60, 85, 110)]
    sequences = [own[:place] + more + own[place:] for own, more in itertools.zip_longest(members, added, fillvalue="")]
    found, _ = quietly(sequences)
    spans = [columns_of(each)[place + 8 : place + len(more) - 8] for each, more in zip(found, added, strict=False)]
    assert share_together(spans[:3]) > 0.9 and np.mean(np.concatenate(spans[4:]) >= 0) < 0.35


def test_many_different_inserts_of_one_place_are_each_aligned(rng, monkeypatch):
    monkeypatch.undo()
    extras = [random_letters(rng, 30) for _ in range(25)]
    members = unaligned(family(1500)[::3])
    added = [mutated(rng, extras[number // 4], 0.1) if number < 100 else "" for number in range(500)]
    found, _ = quietly([own[:22] + more + own[22:] for own, more in zip(members, added, strict=True)])
    spans = [columns_of(each)[26:48] for each in found[:100]]
    assert np.mean([share_together(spans[first : first + 4]) for first in range(0, 100, 4)]) > 0.85


@SIZES
def test_rows_with_two_copies_of_a_domain_choose_alike(rng, count):
    singles = unaligned(family(3 * count + 30)[::3])
    doubles = [first + "GSGS" + second for first, second in zip(singles[:5], singles[5:10], strict=True)]
    found, _ = quietly([mutated(rng, each, 0.05) for each in doubles] + singles[10:])
    columns = list(map(columns_of, found))
    assert share_together(columns[:5]) > 0.9 and share_together(columns[5:]) > 0.9


@SIZES
def test_with_a_model_the_columns_are_those_that_suit_it(rng, count, tmp_path, monkeypatch):
    monkeypatch.setattr(match_columns, "_MIN_COMMON_SHARE", 0.25)
    members, extra = unaligned(family(3 * count)[::3]), random_letters(rng, 12)
    sequences = [own[:22] + extra + own[22:] for own in members[:2]] + members[2:]
    found, model = sceline.msa(sequences, model_out=tmp_path / "m.h5"), sceline.load(tmp_path / "m.h5")
    assert (model.length, len(found[0].pointers), len(sceline.msa(sequences)[0].pointers)) == (56, 56, 68)
    assert len(model.score(found)["energy"]) == count


def test_a_short_likeness_does_not_make_distant_relatives_lose_their_columns(rng):
    motif, rest = "DEGHKLNPRSTV", random_letters(rng, 150)
    rows = [mutated(rng, rest[:75], 0.65) + motif + mutated(rng, rest[75:], 0.65) for _ in range(3)]
    assert all((columns_of(each) >= 0).mean() > 0.7 for each in quietly(rows)[0])


def test_two_families_are_each_aligned():
    rows, others = family(15), family(12, seed=5)
    columns = list(map(columns_of, quietly(unaligned(rows + others))[0]))
    assert pairs_right(rows, columns) > 0.93 and pairs_right(others, columns[15:]) > 0.93


@pytest.mark.parametrize(("start", "stop"), [(559, 585), (470, 570), (15, 40)])
def test_a_deletion_near_an_end_stays_a_deletion(rng, start, stop):
    gene = random_letters(rng, 600, "ACGT")
    cut = sceline.msa([mutant_gene(rng, gene, 0.005) for _ in range(5)] + [gene[:start] + gene[stop:]])[-1].row
    assert len(cut) == 600 and "-" * (stop - start) in cut.strip("-")


@pytest.mark.parametrize(("count", "length"), [(2, 250_000), (30, 30_000), (60, 5000)])
def test_genomes_with_ragged_ends_runs_of_n_and_a_deletion(rng, count, length):
    genome, sequences = random_letters(rng, length, "ACGT"), []
    for number, start in enumerate(rng.integers(1500, length - 1500, size=count - 1)):
        sequences.append(mutant_gene(rng, genome[:start], 0.003)[10 * number :] + "N" * 900 + genome[start + 900 :])
    found = sceline.msa([*sequences, genome[:1000] + genome[1300:]])
    assert [each.row.upper().replace("-", "") for each in found[:-1]] == sequences
    if count > 2:
        assert [each.row.upper() for each in found[2:-1]] == [each.rjust(length, "-") for each in sequences[2:]]
        assert len(found[-1].row) == length and "-" * 300 in found[-1].row
    else:
        assert (found[0].pointers - found[1].pointers)[[0, -1]].tolist() == [0, 300] and len(
            found[0].pointers
        ) == 249_700
    assert np.isfinite(found[0].score) == (length <= 20_000)


def homologies(rows):
    """The sets of residues that share a column, in rows of one width."""
    residues = [itertools.count() for _ in rows]
    columns = (
        frozenset((row, next(residues[row])) for row, symbol in enumerate(column) if symbol.isalpha())
        for column in zip(*rows, strict=True)
    )
    return {column for column in columns if len(column) > 1}


def rows_in(text, format):
    if format in ("selex", "psiblast", "clustal", "clustallike", "stockholm", "pfam"):
        lines = [line.split() for line in text.splitlines() if line.startswith("r")]
        return ["".join(row for name, row in lines if name == own) for own in dict.fromkeys(name for name, _ in lines)]
    return [str(row.seq) for row in AlignIO.read(io.StringIO(text), "fasta" if format == "afa" else "phylip-relaxed")]


@pytest.fixture
def flanked(rng, cli):
    """A file whose rows have unrelated flanks and inserts at the same places."""
    members = unaligned(family(8))
    sequences = [random_letters(rng, 70) + own[:20] + random_letters(rng, 60) + own[20:] for own in members[:4]]
    return write_fasta("in.fa", sequences + members[4:])


@pytest.mark.parametrize("format", sorted(set(FORMATS) - {"a2m"}))
def test_every_format_and_the_call_give_the_same_homologies(cli, flanked, format):
    found, text = sceline.msa(flanked), cli("msa", "--out", format, flanked).out
    expected = (
        {(row, at - 1) for row, at in enumerate(column) if at}
        for column in zip(*(e.pointers for e in found), strict=True)
    )
    assert homologies(rows_in(text, format)) == {frozenset(column) for column in expected if len(column) > 1}
    assert sum(symbol.islower() for each in found for symbol in each.row) > 150
    sceline.write(found, "again", format=format)
    assert Path("again").read_text() == text


def test_staggered_inserts_keep_their_pp_and_ignore_the_order(cli, flanked, monkeypatch):
    text = cli("msa", flanked).out
    for row in AlignIO.read(io.StringIO(text), "stockholm"):
        marks = row.letter_annotations["posterior_probability"]
        assert [symbol.isalpha() for symbol in row.seq] == [mark != "." for mark in marks]
    found, backwards = sceline.msa(flanked), io.StringIO()
    sceline.write(found[::-1], backwards)
    assert sorted(backwards.getvalue().splitlines()) == sorted(text.splitlines())
    monkeypatch.setattr(staggering, "_BYTES_PER_PART", 700)
    assert cli("msa", flanked).out == text


def test_too_many_inserts_to_stagger_get_a_note(cli, flanked, monkeypatch):
    staggered = cli("msa", "--out", "afa", flanked)
    monkeypatch.setattr(staggering, "_MAX_STAGGERED_RESIDUES", 10)
    shared = cli("msa", "--out", "afa", flanked)
    assert "--matchonly" in shared.err and not staggered.err and len(shared.out) < len(staggered.out)
    assert not cli("msa", "--out", "afa", "--matchonly", flanked).err and not cli("msa", flanked).err
