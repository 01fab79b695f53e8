from ._lattice import Lattice

class Messages:
    def __init__(self, lattice: Lattice, avx2: bool) -> None: ...
