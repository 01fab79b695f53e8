from .._types import DoubleBuffer, FloatBuffer, IntBuffer
from ..model.hamiltonian import Chain

def match_masses(
    odds: DoubleBuffer,
    steps: DoubleBuffer,
    partner_start: IntBuffer,
    partner: IntBuffer,
    blocks: FloatBuffer,
    patterns: FloatBuffer,
    uniforms: DoubleBuffer,
) -> DoubleBuffer: ...
def chain_weights(
    chain: Chain, background: DoubleBuffer, sharpness: float, mirrored: bool
) -> tuple[DoubleBuffer, DoubleBuffer]: ...
def exact_masses(odds: DoubleBuffer, steps: DoubleBuffer) -> DoubleBuffer: ...
def bounding_gains(
    odds: DoubleBuffer, up_to: DoubleBuffer, backwards: DoubleBuffer, sharpness: float
) -> DoubleBuffer: ...
