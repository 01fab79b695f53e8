"""What the pair HMM finds."""

from ..._frozen import Frozen
from ..._ndarrays import Flags, Floats, Ints


class Comparison(Frozen):
    """Of a query with a target. The first three have an entry for each pair of residues that may match."""

    places: Ints  # the residue of the query and that of the target, from 0 and in order
    probabilities: Floats
    is_related: Flags  # the match lies in a stretch along which the score clearly gains, or is with an N
    score: float  # the log-odds of all paths, in nats
    gain: float  # nats per residue in those stretches, or less if they are short
    certain: float  # the sum of the probabilities' squares: about how many residues would be aligned right
