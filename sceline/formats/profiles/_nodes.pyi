from ..._types import ByteBuffer, DoubleBuffer, IntBuffer

def parse_nodes(
    text: bytes, start: int, columns: int, residues: int, marks: int
) -> tuple[DoubleBuffer, DoubleBuffer, IntBuffer, ByteBuffer, int] | None: ...
