from ..model.alphabet import Alphabet
from ..model.hamiltonian import Hamiltonian

class Potentials:
    @property
    def columns(self) -> int: ...
    def __init__(self, hamiltonian: Hamiltonian, alphabet: Alphabet) -> None: ...
