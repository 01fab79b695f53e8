"""The integer scores with which the lattice is chosen, in the layout of lookahead.h."""

import numpy as np

from .._arrays import Ints
from ..model.alphabet import Alphabet
from ..model.hamiltonian import DD, II, MD, Chain

UNITS_PER_NAT = 64
NEVER = -(1 << 29)
_CODES = 32
# With at most 20,000 columns, no path then comes near NEVER / 2, and no sum overflows.
_MAX_NATS = 32


def guide_table(chain: Chain, alphabet: Alphabet) -> Ints:
    """(L, 45) scores. The gap's fields are folded into the steps and the ends that lead through gaps."""
    length = len(chain.fields)
    gap_fields = chain.fields[:, alphabet.gap].astype(np.float64)
    fields = np.zeros((length, _CODES))
    fields[:, : len(alphabet.symbols)] = chain.fields @ alphabet.shares.T
    steps = np.zeros((length, 9))
    steps[:-1, :II] = chain.transitions[:, :II]
    steps[:-1, [MD, DD]] += gap_fields[1:, None]
    steps[1:, II] = np.minimum(chain.transitions[:, II], 0)
    steps[1:, II + 1 :] = chain.second_piece()
    steps[:, -1] = steps[:, -1].clip(steps[:, II], 0)
    before = np.cumsum(gap_fields) - gap_fields
    after = gap_fields.sum() - before - gap_fields
    ends = np.hstack([chain.begin + before[:, None], chain.end + after[:, None]])
    if chain.refund is not None:
        ends += np.hstack(list(chain.refund))
    # An end term may stand for many columns' gaps.
    end_limit = _MAX_NATS * min(length, 2000)
    nats = np.hstack([np.hstack([fields, steps]).clip(-_MAX_NATS, _MAX_NATS), ends.clip(-end_limit, end_limit)])
    table: Ints = np.rint(nats * UNITS_PER_NAT).astype(np.int32)
    table[:, alphabet.stop : _CODES] = NEVER
    return table


def without_long_insertions(table: Ints) -> Ints:
    """A guide table in which a long insertion scores as a short one of its length would."""
    short = table.copy()
    short[:, _CODES + II + 1], short[:, _CODES + II + 2] = 0, table[:, _CODES + II]
    return short
