"""The two kinds of loop on a tape: the root of one equation, and a fixed point.

Each lane has its own state and stops by itself, so no result depends on another lane.
"""

from math import inf, isfinite, nan

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.marks import inner

# The fields of a lane's state. The newest point of a bracket is A; B closes the bracket.
STEP, LOW, HIGH, A, AT_A, B, AT_B, SIZE, AT_LOW, AT_HIGH, NEAR_LOW = range(11)
STATE_FIELDS = 11
# The values of STEP: the two ends are tried, then the ticks between them, then a bracket narrows.
FINISHED, TRY_LOW, TRY_HIGH, FIRST_TICK, NARROWING = -1, 0, 1, 2, 1000

_FEW = np.array([1e-12, 1e-9, 1e-6, 1e-4, 3e-3, 0.03])
ROOT_TICKS = np.r_[_FEW, np.arange(1, 8) / 8, 1 - _FEW[:1:-1], 1]
# The tick whose secant to the lower end stands for the tangent there.
NEAR_LOW_TICK = 2
CROSSING_TICKS = 32
MOST_NARROWINGS = 120
# A root this far outside its bounds, relatively, is on them but for rounding.
ROUNDING = 1e-11
MOST_ITERATIONS = 60
ITERATION_TOLERANCE = 1e-12


@inner
def next_root_trial(state: Array, x: float, value: float, first_crossing: bool) -> float:
    """Given the equation's value at x, the next point to try; or the root, once FINISHED.

    With no root within the bounds, the result is NaN for a `first_crossing`. Otherwise it is
    where the nearer end's tangent meets 0, so that a search can tell how far outside it is.
    """
    step = int(state[STEP])
    if step >= NARROWING:
        return _narrow(state, x, value)
    state[STEP] = step + 1
    if step == TRY_LOW:
        state[A], state[AT_A], state[AT_LOW] = x, value, value
        if not first_crossing:
            return float(state[HIGH])
        state[STEP] = FIRST_TICK
        return _tick(state, 0, first_crossing)

    # A root on the lower bound is often a trivial one, such as an empty cycle: look further.
    before = state[AT_A]
    if (before > 0) != (value > 0) and before != 0 and isfinite(before + value):
        state[STEP], state[B], state[AT_B] = NARROWING, x, value
        state[SIZE] = max(abs(before), abs(value))
        share = min(max(before / (before - value), 0.05), 0.95)
        return float(state[A] + share * (x - state[A]))
    if step == TRY_HIGH:
        return _tick(state, 0, first_crossing)

    tick = step - FIRST_TICK
    if tick == NEAR_LOW_TICK:
        state[NEAR_LOW] = value
    if tick + 1 < (CROSSING_TICKS if first_crossing else len(ROOT_TICKS)):
        state[A], state[AT_A] = x, value
        return _tick(state, tick + 1, first_crossing)
    state[STEP], state[AT_HIGH] = FINISHED, value
    return nan if first_crossing else _outside(state)


@inner
def _tick(state: Array, tick: int, first_crossing: bool) -> float:
    share = (tick + 1) / CROSSING_TICKS if first_crossing else ROOT_TICKS[tick]
    return float(state[HIGH] if share == 1 else state[LOW] + share * (state[HIGH] - state[LOW]))


@inner
def _outside(state: Array) -> float:
    near_low = _tick(state, NEAR_LOW_TICK, False)
    below = _overshoot(state[LOW], state[AT_LOW], near_low, state[NEAR_LOW])
    above = _overshoot(state[HIGH], state[AT_HIGH], state[A], state[AT_A])
    guess: float = state[HIGH] + above if abs(above) < abs(below) else state[LOW] + below
    return guess if isfinite(guess) else nan


@inner
def _overshoot(end: float, at_end: float, inside: float, at_inside: float) -> float:
    """How far beyond an end the secant meets 0; inf if it does not lead outwards."""
    step = -at_end * (end - inside) / (at_end - at_inside)
    if at_end == 0 or abs(step) <= ROUNDING * abs(end):
        return 0.0
    return step if step * (end - inside) > 0 else inf


@inner
def _narrow(state: Array, x: float, value: float) -> float:
    """One step of Chandrupatla's (1997) method."""
    # c is the point that x pushes out of the bracket.
    if (value > 0) == (state[AT_A] > 0):
        c, at_c = state[A], state[AT_A]
    else:
        c, at_c = state[B], state[AT_B]
        state[B], state[AT_B] = state[A], state[AT_A]
    state[A], state[AT_A] = x, value
    a, at_a, b, at_b = x, value, state[B], state[AT_B]
    state[STEP] += 1

    nearest: float = a if abs(at_a) < abs(at_b) else b
    least_share = (1e-15 * abs(nearest) + 1e-30 * abs(state[HIGH])) / abs(b - a)
    if at_a == 0 or not least_share < 0.5 or state[STEP] > NARROWING + MOST_NARROWINGS:
        state[STEP] = FINISHED
        # At a pole the sign changes too, but the values there grow instead of shrinking.
        return nearest if min(abs(at_a), abs(at_b)) <= state[SIZE] / 1e4 else nan

    # Inverse quadratic interpolation where the three points allow it, and else bisection.
    xi, phi = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
    share = 0.5
    if phi * phi < xi and (1 - phi) * (1 - phi) < 1 - xi:
        share = at_a / (at_b - at_a) * at_c / (at_b - at_c)
        share += (c - a) / (b - a) * at_a / (at_c - at_a) * at_b / (at_c - at_b)
    return float(a + min(max(share, least_share), 1 - least_share) * (b - a))


@inner
def iterate(state: Array, values: Array, pairs: Array, width: int, lane: int) -> None:
    """Replace a lane's iterate by its update. `pairs` lists the registers of both, in two halves.

    An iteration that does not converge gives NaN.
    """
    count = len(pairs) // 2
    change = size = 0.0
    defined = True
    for place in range(count):
        old, new = pairs[place] * width + lane, pairs[count + place] * width + lane
        change = max(change, abs(values[new] - values[old]))
        size = max(size, abs(values[new]))
        defined &= isfinite(values[new])
        values[old] = values[new]
    state[STEP] += 1
    if defined and change <= ITERATION_TOLERANCE * size:
        state[STEP] = FINISHED
    elif not defined or state[STEP] >= MOST_ITERATIONS:
        state[STEP] = FINISHED
        for place in range(count):
            values[pairs[place] * width + lane] = nan
