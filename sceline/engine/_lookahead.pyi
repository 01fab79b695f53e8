from ._lattice import Lattice

class Lookahead:
    def __init__(self, lattice: Lattice, avx2: bool, keeps_rows: bool) -> None: ...
