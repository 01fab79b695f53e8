from ._lattice import Lattice

class Beam:
    def __init__(self, lattice: Lattice, avx2: bool) -> None: ...
