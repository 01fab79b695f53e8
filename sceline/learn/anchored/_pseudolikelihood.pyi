from ..._ndarrays import Bytes, Doubles, Floats, Ints

def conditionals(
    letters: Bytes,
    weights: Floats,
    offsets: Floats,
    means: Floats,
    link_start: Ints,
    links: Ints,
    blocks: Floats,
    gradients: Floats,
    losses: Doubles,
    first: int,
    last: int,
    portable: bool = False,
) -> None: ...
