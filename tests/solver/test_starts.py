"""Starts that are fitted to a table's first optima, or found by a barrier method."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import fuzzyenoq as fq
from fuzzyenoq.solver.multistart import barrier_starts, fitted_starts


def results_of(monkeypatch, module, name):
    """A list that receives whatever the function returns."""
    results, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *x: results.append(function(*x)) or results[-1])
    return results


def table_with_a_dip(depth, width):
    """An EOQ with spoilage, and a rebate around a cycle far from its optimum."""
    model = {
        "goal": "cost",
        "order_quantity": "I(0)",
        "decisions": {"T": {"min": 0.05, "max": 4}},
        "stocks": {"I": {"known": "I(T) = 0", "phases": [{"until": "T", "rate": "-D - t*I/9"}]}},
        "terms": {
            "ordering": "A/T",
            "holding": "integral(I, 0, T)/T",
            "rebate": f"-depth*D*exp(-((T - 3)/{width})^2)",
        },
    }
    random = np.random.default_rng(1)
    table = pd.DataFrame({"D": random.uniform(80, 120, len(depth)), "depth": depth})
    table["A"] = random.uniform(10, 40, len(depth))
    return fq.Study(model, dict(table.iloc[0])).model, table


def least_on_a_grid(table, width):
    cycles = np.linspace(0.05, 4, 4000)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    shares, weights = (nodes + 1) / 2, weights / 2
    t = cycles[:, None] * shares
    later = t[..., None] + (cycles[:, None] - t)[..., None] * shares
    stock = np.exp((later**2 - t[..., None] ** 2) / 18) @ weights * (cycles[:, None] - t)
    A, D, depth = (table[[name]].to_numpy() for name in ("A", "D", "depth"))
    costs = A / cycles + D * (stock @ weights - depth * np.exp(-(((cycles - 3) / width) ** 2)))
    return costs.min(axis=1)


def test_a_table_with_one_basin_is_solved_from_fitted_starts(monkeypatch):
    monkeypatch.setattr(fitted_starts, "LEAST_WORK", 0)
    fits = results_of(monkeypatch, fitted_starts, "fitted_starts")
    model, table = table_with_a_dip(np.zeros(3000), 0.3)
    solved = fq.solve_table(model, table, workers=1)
    assert fits
    assert all(each is not None for each in fits)
    assert solved["objective"].to_numpy() == pytest.approx(least_on_a_grid(table, 0.3), rel=1e-5)


@pytest.mark.parametrize("width", [0.03, 0.1, 0.3])
@pytest.mark.parametrize("rows", [3000, 12_000])
def test_a_second_basin_in_a_few_rows_is_found(rows, width):
    depth = np.zeros(rows)
    depth[7 :: rows // 20] = np.linspace(1.5, 4, 20)
    model, table = table_with_a_dip(depth, width)
    solved = fq.solve_table(model, table, workers=1)
    assert (solved["T"][depth > 0] > 2.5).all()
    assert (solved["objective"][7::50] <= least_on_a_grid(table[7::50], width) + 1e-6).all()


@pytest.mark.parametrize("share", [0.01, 0.6, 2])
def test_the_barrier_method_starts_many_items_at_their_optimum(monkeypatch, share):
    moved = results_of(monkeypatch, barrier_starts, "_barrier_minimum")
    exponents = np.random.default_rng(0).uniform([1, 0, -2, -2], [5, 3, 1, 1], (80, 4))
    items = pd.DataFrame(10**exponents, [f"P{n}" for n in range(80)], list("DAhw"))
    D, A, h, w = items.to_numpy().T

    def quantities(price):
        return np.sqrt(2 * A * D / (h + 2 * price * w))

    room = share * w @ quantities(0)
    price = brentq(lambda x: w @ quantities(x) - room, 0, 1e9) if share < 1 else 0
    model = {
        "goal": "cost",
        "order_quantity": "sum(Q)",
        "constraints": ["sum(w*Q) <= room"],
        "decisions": {"Q": {"min": 0, "max": 1e6, "each": True}},
        "terms": {"ordering": "sum(A*D/Q)", "holding": "sum(h*Q/2)"},
    }
    best, right = fq.solve(fq.Study(model, {"room": room}, items=items)), quantities(price)
    assert moved[0] == pytest.approx(right, rel=1e-5)
    assert best.objective == pytest.approx((A * D / right + h * right / 2).sum(), rel=1e-9)
    assert best.proved
