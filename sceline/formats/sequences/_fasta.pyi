from ..._types import ByteBuffer, OffsetBuffer

def parse_plain_fasta(
    text: bytes, table: bytes
) -> tuple[list[str], list[str], ByteBuffer, OffsetBuffer, int] | None: ...
