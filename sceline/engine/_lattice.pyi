from ._potentials import Potentials
from .settings import Settings

class Lattice:
    def __init__(self, potentials: Potentials, settings: Settings) -> None: ...
