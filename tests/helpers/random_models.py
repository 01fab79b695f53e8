"""Seeded random Hamiltonians of both kinds, and a way to run the engine on them."""

from itertools import combinations

import numpy as np
from helpers.vectors import forcing

from sceline._arrays import Array
from sceline._frozen import Frozen, as_dict, replace
from sceline.engine._potentials import Potentials
from sceline.engine._workspace import Workspace
from sceline.engine.settings import Settings
from sceline.model.alphabet import Alphabet
from sceline.model.family import Inference
from sceline.model.hamiltonian import II, Chain, Couplings, DistanceWeights, Distant, Ends, Hamiltonian, as_scores
from sceline.model.potts import potts_chain

KINDS = ["anchored", "patterned", "paper"]


def random_chain(rng, L, q, scale=1.0):
    fields = scale * rng.normal(size=(L, q))
    fields[:, -1] = 0
    costs = (-scale * rng.exponential(size=shape) for shape in [(L - 1, 7), (L, 2), (L, 2)])
    return Chain(as_scores(fields), *map(as_scores, costs))


def with_long_insertions(rng, chain, scale=1.0):
    """The two pieces cross at a few residues, and a sequence of over five pays for its length."""
    opening = -scale * rng.exponential(size=len(chain.transitions))
    extension = chain.transitions[:, II] * rng.uniform(0, 0.3, len(opening))
    return replace(chain, long_insertions=as_scores(np.column_stack([opening, extension])), reach=5.0)


def with_random_ends(rng, hamiltonian, hypotheses=2):
    gains, whole, local, tables = (
        as_scores(-2 * rng.exponential(size=(*before, 2, hamiltonian.length, *after)))
        for before, after in [((), ()), ((), (2,)), ((), (2,)), ((hypotheses,), (2,))]
    )
    return replace(hamiltonian, ends=Ends(gains, whole, 7.0, local, 0.0, tables, background_weight=6.0))


def with_random_distant(rng, hamiltonian, alphabet, kind="anchored", constant=0.5):
    """The weights are small, so that both hypotheses get a share. With no `kind` the distant one has no couplings."""
    other = random_hamiltonian(rng, kind or "anchored", hamiltonian.length, alphabet, 0.1, pairs=None if kind else [])
    weights = DistanceWeights(constant=constant, score=0.1, fit=0.15, match=0.2, flank=0.01)
    distant = Distant(other.chain, other.couplings, gain=0.3, sharpness=1.6, weights=weights, beam_share=0.5)
    return replace(with_random_ends(rng, hamiltonian), distant=distant, excess=0.7)


def random_hamiltonian(rng, kind, L, alphabet, coupling=0.3, scale=1.0, pairs=None):
    """An anchored model is sparse and has no gap couplings, but has long insertions.

    A patterned one adds patterns and couples inner gaps. The paper's is dense, with a separate guide.
    """
    q = alphabet.gap + 1
    if pairs is None:
        pairs = [pair for pair in combinations(range(L), 2) if kind == "paper" or rng.random() < 0.6]
    pairs = rng.permutation(np.array(pairs, np.int32).reshape(-1, 2))
    blocks = as_scores(coupling * rng.normal(size=(len(pairs), q, q)))
    guide = random_chain(rng, L, q, scale)
    if kind != "paper":
        guide = with_long_insertions(rng, guide, scale)
    if kind == "patterned":
        count = rng.choice([3, 16, 21])
        patterns = as_scores(np.sqrt(min(coupling, 100) / np.sqrt(count)) * rng.normal(size=(L, q, count)))
        return Hamiltonian(guide, Couplings(pairs, blocks, patterns, outer_gaps=False))
    if kind == "anchored":
        blocks[:, -1] = blocks[:, :, -1] = 0
        return Hamiltonian(guide, Couplings(pairs, blocks))
    opening, extension = scale * rng.exponential(size=(2, L))
    chain = potts_chain(scale * rng.normal(size=(L, q)), opening, extension, *scale * rng.exponential(size=2))
    return Hamiltonian(chain, Couplings(pairs, blocks), guide)


def random_codes(rng, N, alphabet):
    return rng.integers(alphabet.gap, size=N, dtype=np.uint8)


def workspace(
    hamiltonian, alphabet, betas=(1.0,), damping=0.0, beam=12.0, decoder="viterbi", portable=False, **settings
):
    widening = {name: settings.pop(name) for name in ("widening", "widen_from") if name in settings}
    inference = Inference(betas=tuple(betas), damping=damping, beam=beam, decoder=decoder, **widening)
    with forcing(portable):
        return Workspace(Potentials(hamiltonian, alphabet), Settings(inference, calibrated=False, **settings))


def align(space, *sequences):
    offsets = np.cumsum([0, *map(len, sequences)])
    return in_numpy(space.align(np.concatenate(sequences).astype(np.uint8), offsets))


def in_numpy(record):
    """A copy of a Frozen record, and of those within it, with an ndarray in place of each Array."""
    fields = as_dict(record)
    for name, value in fields.items():
        if isinstance(value, Array):
            fields[name] = np.asarray(value)
        elif isinstance(value, Frozen) and not isinstance(value, Alphabet):
            fields[name] = in_numpy(value)
    return replace(record, **fields)
