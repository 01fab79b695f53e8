"""The result of the pair HMM for two sequences."""

from ..._frozen import Frozen
from ..._ndarrays import Flags, Floats, Ints


class Comparison(Frozen):
    """How a query aligns to a target. The three arrays have an entry for each pair of residues that may match.

    A *related stretch* is a part of the query along which the score clearly gains.
    """

    places: Ints  # (matches, 2): the residue of the query and that of the target, from 0 and in order
    probabilities: Floats  # the posterior of the match
    is_related: Flags  # the match lies in a related stretch, or has an ambiguous residue
    score: float  # the log-odds of all paths, in nats
    gain: float  # nats per residue in the related stretches, or less if they are short
    expected_correct: float  # the sum of the probabilities' squares: about how many residues would be aligned right
