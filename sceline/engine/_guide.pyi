from .._arrays import Ints
from ..model.alphabet import Alphabet
from ..model.hamiltonian import Chain

def guide_table(chain: Chain, alphabet: Alphabet, long_insertions: bool) -> Ints: ...
