"""The reference proves the kernels that translate DNA and align it across frameshifts."""

from itertools import product

import numpy as np
import pytest
from helpers.genes import CODE, random_dna, translated
from helpers.random_models import random_chain
from reference import codons as reference_coding

from sceline._frozen import replace
from sceline.coding._frameshifts import CodonScores, FrameAlignment
from sceline.coding._open_frames import best_stretch, open_frames
from sceline.coding.genetic_code import genetic_code
from sceline.formats.records import as_records
from sceline.model.alphabet import AMINO, DNA
from sceline.model.hamiltonian import as_scores


def coded(bases):
    return np.frombuffer(bases.encode().translate(DNA.encoding), np.uint8)


def on_grid(values):
    return np.round(np.asarray(values) * 64) / 64


def random_problem(seed, columns, bases):
    rng = np.random.default_rng(seed)
    chain = random_chain(rng, columns, AMINO.gap + 1, scale=2)
    chain = replace(chain, fields=as_scores(on_grid(chain.fields)), transitions=as_scores(on_grid(chain.transitions)))
    return chain, rng.integers(AMINO.gap, size=bases - 2, dtype=np.uint8), on_grid(rng.normal(size=len(AMINO.symbols)))


@pytest.mark.parametrize(("columns", "bases"), [(1, 3), (1, 20), (2, 7), (5, 4), (9, 40), (17, 33), (12, 70)])
@pytest.mark.parametrize("seed", range(4))
def test_the_alignment_has_the_best_score_and_a_path_that_reads_the_dna_in_order(seed, columns, bases):
    chain, residues, odds = random_problem(seed, columns, bases)
    for anchor in None, len(residues) // 2:
        alignment = FrameAlignment(CodonScores(chain, AMINO), residues, odds, 1.5, -1 if anchor is None else anchor)
        score, codons = alignment.best_path()
        assert score == reference_coding.best_local_score(chain, residues, odds, 1.5, anchor)
        starts, stops = np.asarray(codons).T
        assert set(stops - starts) <= {2, 3} and set(starts[1:] - stops[:-1]) <= {0, 1}
        assert starts[0] >= 0 and stops[-1] <= bases and (anchor is None or anchor in starts)


@pytest.mark.parametrize("seed", range(12))
def test_the_path_is_one_that_reaches_that_score(seed):
    """Its codons, laid end to end in one frame, score as much again once the shifts are paid for."""
    chain, residues, odds = random_problem(seed, 14, 60)
    unknown = AMINO.symbols.index("X")
    chain = replace(chain, fields=as_scores(on_grid(chain.fields - chain.fields[:, :-1].mean(axis=1, keepdims=True))))
    score, codons = FrameAlignment(CodonScores(chain, AMINO), residues, odds, 0.5).best_path()
    starts, stops = np.asarray(codons).T
    shifts = np.count_nonzero(stops - starts == 2) + np.count_nonzero(starts[1:] - stops[:-1])
    in_frame = np.full(3 * len(starts) - 2, AMINO.stop, np.uint8)
    in_frame[::3] = np.where(stops - starts == 3, residues[np.minimum(starts, len(residues) - 1)], unknown)
    odds[[unknown, AMINO.stop]] = 0, -30
    again, _ = FrameAlignment(CodonScores(chain, AMINO), in_frame, odds, -1).best_path()
    assert shifts > 0 and again - 0.5 * shifts >= score - 1e-6


def test_without_shifts_each_frame_has_its_own_score():
    chain, residues, odds = random_problem(0, 8, 40)
    by_frame = FrameAlignment(CodonScores(chain, AMINO), residues, odds, -1).best_by_frame()
    assert max(by_frame) == reference_coding.best_local_score(chain, residues, odds, 1e9)
    assert len(set(by_frame)) == 3
    assert FrameAlignment(CodonScores(chain, AMINO), residues[1:], odds, -1).best_by_frame()[:2] == by_frame[1:]


@pytest.mark.parametrize("cuts", list(product([False, True], repeat=2)))
def test_the_open_frames_of_a_batch(cuts):
    rng = np.random.default_rng(1)
    records = [random_dna(rng, length) for length in (0, 1, 2, 3, 14, 400, 0, 91)] + ["TAA" * 9, "GCC" * 9]
    batch = as_records([coded(bases) for bases in records])
    codes, offsets, facts = open_frames(batch.codes, batch.offsets, genetic_code(1).residues, AMINO.stop, 9, 4, *cuts)
    text = codes.tobytes().translate(AMINO.decoding).decode()
    found = [(*fact, text[offsets[k] : offsets[k + 1]]) for k, fact in enumerate(facts.tolist())]
    assert len(found) > 20 and found == [
        (index, *orf)
        for index, bases in enumerate(records)
        for orf in reference_coding.open_frames([translated(bases[frame:]) for frame in range(3)], 9, 4, *cuts)
    ]


def test_the_best_stretch():
    rng = np.random.default_rng(0)
    codes, scores = rng.integers(6, size=40, dtype=np.uint8), on_grid(rng.normal(size=6))
    total, start, stop = best_stretch(codes, scores)
    assert (
        total == scores[codes[start:stop]].sum() == max(scores[codes[a:b]].sum() for a in range(41) for b in range(41))
    )


def test_the_kernels_refuse_what_does_not_fit():
    chain, residues, odds = random_problem(0, 4, 20)
    table = genetic_code(1).residues
    for call in (
        lambda: FrameAlignment(CodonScores(chain, AMINO), residues + 100, odds, 1),
        lambda: FrameAlignment(CodonScores(chain, AMINO), residues, odds, 1, len(residues)),
        lambda: open_frames(residues + 100, np.array([0, 18]), table, AMINO.stop, 1, 1, False, False),
        lambda: open_frames(residues % 4, np.array([0, 19]), table, AMINO.stop, 1, 1, False, False),
        lambda: best_stretch(residues, odds[:3]),
    ):
        with pytest.raises(ValueError, match=r"fit|no score"):
            call()


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (1, CODE | {"GCN": "A", "TAR": "*", "MGR": "R", "RAY": "X", "NNN": "X", "A*G": "X"}),
        (2, {"TGA": "W", "AGR": "*"}),
    ],
)
def test_the_genetic_codes_translate_ambiguous_bases_where_they_can(table, expected):
    assert {codon: AMINO.symbols[genetic_code(table).residues[tuple(coded(codon))]] for codon in expected} == expected
