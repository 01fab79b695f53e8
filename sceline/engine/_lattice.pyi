from ._potentials import Potentials

class Lattice:
    def __init__(self, potentials: Potentials) -> None: ...
