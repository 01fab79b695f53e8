from .._types import ByteBuffer, DoubleBuffer, OffsetBuffer

def open_frames(
    bases: ByteBuffer,
    offsets: OffsetBuffer,
    residues: ByteBuffer,
    stop: int,
    min_residues: int,
    min_at_ends: int,
    is_cut_at_start: bool,
    is_cut_at_end: bool,
) -> tuple[ByteBuffer, OffsetBuffer, OffsetBuffer]: ...
def best_stretch(codes: ByteBuffer, scores: DoubleBuffer) -> tuple[float, int, int]: ...
