from .._arrays import Doubles, Floats, Ints
from ..model.hamiltonian import Chain

def match_masses(
    odds: Doubles,
    steps: Doubles,
    partner_start: Ints,
    partner: Ints,
    blocks: Floats,
    patterns: Floats,
    uniforms: Doubles,
) -> Doubles: ...
def chain_weights(chain: Chain, background: Doubles, sharpness: float, mirrored: bool) -> tuple[Doubles, Doubles]: ...
def exact_masses(odds: Doubles, steps: Doubles) -> Doubles: ...
def bounding_gains(odds: Doubles, up_to: Doubles, backwards: Doubles, sharpness: float) -> Doubles: ...
