"""Limited-memory BFGS in float32, for smooth convex losses with millions of parameters.

SciPy's works in float64 with twice the history, and would be the heaviest dependency for this one use.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from .._frozen import Frozen
from .._ndarrays import Floats

_HISTORY_STEPS = 5
# The line search shortens a step until the loss falls by this share of what its slope promises: Armijo's condition.
_SUFFICIENT_DECREASE = 1e-4
_BACKTRACKING_FACTOR = 0.25
_MAX_BACKTRACKS = 20


class _Update(Frozen, eq=False):
    """One earlier step, from which the curvature is estimated. The textbook's names are s, y and 1 / rho."""

    step: Floats
    gradient_change: Floats
    curvature: float  # the dot product of the two


def minimise(
    loss: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    scale: Floats,
    iterations: int,
    tolerance: float,
) -> Floats:
    """The point with the lowest loss. `loss` returns its value and its gradient at a point.

    `scale` estimates the inverse curvature of each parameter. The search stops after so many `iterations`, or when one
    gains under `tolerance` times the gain so far.
    """
    point = start
    value, gradient = loss(point)
    first_value = value
    history: deque[_Update] = deque(maxlen=_HISTORY_STEPS)
    for _ in range(iterations):
        step = _descent_direction(gradient, scale, history)
        slope = _dot(step, gradient)
        if slope >= 0:
            break
        for _ in range(_MAX_BACKTRACKS):
            new_point = point + step
            new_value, new_gradient = loss(new_point)
            if new_value <= value + _SUFFICIENT_DECREASE * slope:
                break
            step *= _BACKTRACKING_FACTOR
            slope *= _BACKTRACKING_FACTOR
        else:  # no step lowers the loss
            break
        gradient_change = new_gradient - gradient
        curvature = _dot(step, gradient_change)
        if curvature > 0:
            history.append(_Update(step, gradient_change, curvature))
        gain = value - new_value
        point, value, gradient = new_point, new_value, new_gradient
        if gain <= tolerance * (first_value - value):
            break
    return point


def _descent_direction(gradient: Floats, scale: Floats, history: deque[_Update]) -> Floats:
    """Minus the gradient times the estimate of the inverse Hessian, by the two-loop recursion."""
    direction = -gradient
    alphas = []
    for update in reversed(history):
        alpha = _dot(update.step, direction) / update.curvature
        direction -= alpha * update.gradient_change
        alphas.append(alpha)
    direction *= scale
    if history:
        last = history[-1]
        direction *= last.curvature / _dot(last.gradient_change * scale, last.gradient_change)
    for update, alpha in zip(history, reversed(alphas), strict=True):
        beta = _dot(update.gradient_change, direction) / update.curvature
        direction += (alpha - beta) * update.step
    return direction


def _dot(left: Floats, right: Floats) -> float:
    # Not BLAS, whose rounding depends on its number of threads.
    return float(np.einsum("i,i->", left, right))
