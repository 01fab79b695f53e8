from ..._types import ByteBuffer, DoubleBuffer

CONTEXT_RESIDUES: int

def bias(codes: ByteBuffer, start: int, stop: int, background: DoubleBuffer) -> float: ...
