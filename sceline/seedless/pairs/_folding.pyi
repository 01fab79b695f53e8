from ..._ndarrays import Bytes, Doubles, Floats

def pair_probabilities(
    codes: Bytes, stacks: Doubles, helix_ends: Doubles, hairpin: float, in_loop: float, per_base: float
) -> Floats: ...
