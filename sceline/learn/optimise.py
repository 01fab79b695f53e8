"""Limited-memory BFGS in float32, for smooth convex losses with millions of parameters.

SciPy's works in float64 with twice the history, and would be the heaviest dependency for this one use.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from .._ndarrays import Floats

_HISTORY = 5
_SUFFICIENT_DECREASE = 1e-4


def _dot(left: Floats, right: Floats) -> float:
    # Not BLAS, whose rounding depends on its number of threads.
    return float(np.einsum("i,i->", left, right))


def minimise(
    loss: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    scale: Floats,
    iterations: int,
    tolerance: float,
) -> Floats:
    """`scale` estimates the inverse curvature of each parameter. Stops on gaining under `tolerance` of the
    gain so far."""
    point = start
    value, gradient = loss(point)
    first_value = value
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_HISTORY)
    for _ in range(iterations):
        direction = _descent_direction(gradient, scale, history)
        slope = _dot(direction, gradient)
        if slope >= 0:
            break
        for _ in range(20):
            new_point = point + direction
            new_value, new_gradient = loss(new_point)
            if new_value <= value + _SUFFICIENT_DECREASE * slope:
                break
            direction *= 0.25
            slope *= 0.25
        else:
            break
        change = new_gradient - gradient
        if (curvature := _dot(direction, change)) > 0:
            history.append((direction, change, curvature))
        gain = value - new_value
        point, value, gradient = new_point, new_value, new_gradient
        if gain <= tolerance * (first_value - value):
            break
    return point


def _descent_direction(gradient: Floats, scale: Floats, history: deque[tuple[Floats, Floats, float]]) -> Floats:
    direction = -gradient
    shares = []
    for step, change, curvature in reversed(history):
        shares.append(_dot(step, direction) / curvature)
        direction -= shares[-1] * change
    direction *= scale
    if history:
        _, change, curvature = history[-1]
        direction *= curvature / _dot(change * scale, change)
    for (step, change, curvature), share in zip(history, reversed(shares), strict=True):
        direction += (share - _dot(change, direction) / curvature) * step
    return direction
