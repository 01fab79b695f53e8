from .._types import IntBuffer
from ..model.alphabet import Alphabet
from ..model.hamiltonian import Chain

def guide_table(chain: Chain, alphabet: Alphabet, long_insertions: bool) -> IntBuffer: ...
