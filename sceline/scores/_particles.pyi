from .._arrays import Doubles, Floats, Ints

def match_masses(
    odds: Doubles,
    steps: Doubles,
    partner_start: Ints,
    partner: Ints,
    blocks: Floats,
    patterns: Floats,
    uniforms: Doubles,
) -> Doubles: ...
