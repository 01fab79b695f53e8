from .._types import DoubleBuffer, FloatBuffer, IntBuffer
from ..model.hamiltonian import Chain

def chain_weights(
    chain: Chain, background: DoubleBuffer, sharpness: float, mirrored: bool
) -> tuple[DoubleBuffer, DoubleBuffer]: ...
def exact_log_masses(odds: DoubleBuffer, steps: DoubleBuffer) -> DoubleBuffer: ...
def gains_from_masses(
    odds: DoubleBuffer, forwards: DoubleBuffer, backwards: DoubleBuffer, sharpness: float
) -> DoubleBuffer: ...
def sampled_log_masses(
    odds: DoubleBuffer,
    steps: DoubleBuffer,
    partner_start: IntBuffer,
    partner: IntBuffer,
    blocks: FloatBuffer,
    patterns: FloatBuffer,
    uniforms: DoubleBuffer,
) -> DoubleBuffer: ...
