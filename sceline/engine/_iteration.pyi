from ._potentials import Potentials
from .settings import Settings

class Solver:
    def __init__(self, potentials: Potentials, settings: Settings, avx2: bool) -> None: ...
