from ..._arrays import Bytes, Doubles, Ints

def parse_nodes(
    text: bytes, start: int, columns: int, residues: int, marks: int
) -> tuple[Doubles, Doubles, Ints, Bytes, int] | None: ...
