from ._lattice import Lattice

class Slots:
    def __init__(self, lattice: Lattice) -> None: ...
