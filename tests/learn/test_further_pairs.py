import numpy as np
import pytest
from helpers.vectors import forcing
from numpy.testing import assert_allclose

from sceline.learn.anchored.further_pairs import Columns, Pseudolikelihood, choose_pairs, covariance_norms, fit_blocks
from sceline.learn.optimise import minimise

PAIRS = np.array([[0, 3], [1, 2], [0, 1], [3, 5]], np.int32)


def random_columns(residues, rows=300):
    rng = np.random.default_rng(residues)
    letters = rng.integers(residues + 1, size=(rows, 6), dtype=np.uint8)
    letters[::2, 3] = letters[::2, 0]
    return Columns(letters, rng.random(rows), residues)


def reference_loss(columns, blocks, penalty):
    observed = columns.letters[:, :, None] == np.arange(columns.residues)
    features = observed - observed.any(axis=2, keepdims=True) * columns.frequencies
    logits = np.log(columns.frequencies) + np.zeros(features.shape)
    for (i, j), block in zip(PAIRS, blocks, strict=True):
        logits[:, i] += features[:, j] @ block.T
        logits[:, j] += features[:, i] @ block
    log_p = logits - np.logaddexp.reduce(logits, axis=2, keepdims=True)
    return -columns.weights @ (observed * log_p)[:, np.unique(PAIRS)].sum(axis=(1, 2)) + penalty / 2 * (blocks**2).sum()


@pytest.mark.parametrize("portable", [False, True])
@pytest.mark.parametrize("residues", [4, 20])
def test_the_kernel_gives_the_references_loss_and_gradient(residues, portable):
    rng, columns = np.random.default_rng(0), random_columns(residues)
    blocks = rng.normal(size=(len(PAIRS), residues, residues))
    with forcing(portable):
        value, gradient = Pseudolikelihood(columns, PAIRS, 2.0)(blocks.astype(np.float32).ravel())
    assert value == pytest.approx(reference_loss(columns, blocks, 2.0), rel=1e-5)
    for direction in 1e-5 * rng.normal(size=(5, *blocks.shape)):
        rise = reference_loss(columns, blocks + direction, 2.0) - reference_loss(columns, blocks - direction, 2.0)
        assert gradient @ direction.ravel() == pytest.approx(rise / 2, rel=1e-3)


def test_a_fit_finds_the_coupled_pair_and_is_centred():
    columns = random_columns(4)
    blocks = fit_blocks(columns, PAIRS, 2.0)
    assert np.linalg.norm(blocks, axis=(1, 2)).argmax() == 0 and (np.diag(blocks[0]) > 0.5).all()
    for (i, j), block in zip(PAIRS, blocks, strict=True):
        assert_allclose([columns.frequencies[i] @ block, block @ columns.frequencies[j]], 0, atol=1e-6)
    assert np.unravel_index(np.triu(covariance_norms(columns)).argmax(), (6, 6)) == (0, 3)


def test_the_optimiser_solves_an_ill_scaled_quadratic():
    rng = np.random.default_rng(0)
    root, best = rng.normal(size=(30, 10)) * np.arange(1, 11), rng.normal(size=10)

    def loss(point):
        residual = root @ (point - best)
        return residual @ residual / 2, (root.T @ residual).astype(np.float32)

    assert_allclose(minimise(loss, np.zeros(10, np.float32), np.ones(10, np.float32), 200, 0), best, atol=1e-3)


def test_the_coupled_pair_is_chosen_unless_it_is_taken():
    columns = random_columns(20)
    assert choose_pairs(columns, 1, PAIRS[1:], 30.0).tolist() == [[0, 3]]
    assert [0, 3] not in choose_pairs(columns, 3, PAIRS[:1], 30.0).tolist()
    assert len(choose_pairs(columns, 99, PAIRS, 30.0)) == 15 - len(PAIRS)
