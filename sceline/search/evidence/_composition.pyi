from ..._arrays import Bytes, Doubles

CONTEXT: int

def bias(codes: Bytes, start: int, stop: int, background: Doubles) -> float: ...
