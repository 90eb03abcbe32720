"""The cost of the starter `weibull-backlog`, written by hand in two ways."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy.integrate import solve_ivp


def gauss_rule(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gauss-Legendre on [0, 1]: a column of nodes, a row of weights, and the integrals to 1."""
    nodes, weights = legendre.leggauss(count)
    coefficients = np.linalg.inv(legendre.legvander(nodes, count - 1))
    tails = -legendre.legval(nodes, legendre.legint(coefficients, lbnd=1)).T / 2
    return (nodes[:, None] + 1) / 2, weights[None] / 2, tails


NODES, WEIGHTS, TAILS = gauss_rule(12)
# Time runs as the cube of the node, which smooths the singular decay at 0.
TIMES, STRETCH, LOGARITHMS = NODES**3, 3 * NODES**2, 3 * np.log(NODES)


def cost_by_quadrature(policy: Any, case: Any, library: Any = np, array: Any = np.asarray) -> Any:
    """`library` is NumPy, JAX's NumPy or CasADi, and `array` makes one of its arrays."""
    nodes, weights, tails = array(NODES), array(WEIGHTS), array(TAILS)
    cycle, stockout = policy[0], policy[0] * policy[1]
    t, dt = stockout * array(TIMES), stockout * array(STRETCH)
    powers = library.exp(case["lambda"] * (library.log(stockout) + array(LOGARITHMS)))
    growth = library.exp(case["alpha"] * powers)
    needed = (case["a"] + case["b"] * t) * growth * dt
    holding = (case["h"] + case["g"] * t) * (tails @ needed) / growth * dt
    wait = (cycle - stockout) * nodes
    demand = (case["a"] + case["b"] * (cycle - wait)) * (cycle - stockout)
    backlog = demand / (1 + case["delta"] * wait)
    short = case["s"] * backlog * wait + case["pi"] * (demand - backlog)
    total = weights @ (case["c"] * (needed + backlog) + holding + short)
    return (case["A"] + total[0, 0]) / cycle


def cost_by_solve_ivp(policy: Any, case: dict[str, float], tolerance: float) -> float:
    """The policy is the cycle, and the share of it with stock."""
    a, b, alpha, shape, delta = (case[name] for name in ("a", "b", "alpha", "lambda", "delta"))
    cycle, stockout = policy[0], policy[0] * policy[1]

    def stocked(t: float, state: Any) -> list[float]:
        decay = alpha * shape * t ** (shape - 1)
        return [-a - b * t - decay * state[0], -(case["h"] + case["g"] * t) * state[0]]

    def short(t: float, state: Any) -> list[float]:
        waiting = (a + b * t) / (1 + delta * (cycle - t))
        return [waiting, case["s"] * state[0] + case["pi"] * (a + b * t - waiting)]

    within = {"rtol": tolerance, "atol": tolerance}
    peak, holding = solve_ivp(stocked, (stockout, 1e-14), [0, 0], **within).y[:, -1]
    backlog, shortage = solve_ivp(short, (stockout, cycle), [0, 0], **within).y[:, -1]
    return (case["A"] + case["c"] * (peak + backlog) + holding + shortage) / cycle
