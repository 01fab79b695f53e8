from ._iteration import Solver
from .settings import Settings

class DistanceDecision:
    def __init__(self, close: Solver, settings: Settings) -> None: ...
