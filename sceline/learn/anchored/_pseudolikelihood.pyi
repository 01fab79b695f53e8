from ..._ndarrays import Bytes, Doubles, Floats, Ints

def fill_losses_and_gradients(
    letters: Bytes,
    weights: Floats,
    fields: Floats,
    frequencies: Floats,
    link_start: Ints,
    links: Ints,
    blocks: Floats,
    gradients: Floats,
    losses: Doubles,
) -> None: ...
