"""Equalities, prices, many decisions and endless gains, against Lagrange's conditions."""

import numpy as np
import pytest
from helpers import cost_study
from pytest import approx
from scipy.optimize import brentq

import fuzzyenoq as fq


def lots_by_lagrange(setups, holdings, sizes, room):
    """The least sum of setup/Q + holding·Q with sizes·Q = room, and the price of room."""

    def lots(price):
        return np.sqrt(setups / (holdings + price * sizes))

    least = -(holdings / sizes).min() * (1 - 1e-12)
    price = brentq(lambda price: sizes @ lots(price) - room, least, 1e9, xtol=1e-13)
    return (setups / lots(price) + holdings * lots(price)).sum(), price


@pytest.mark.parametrize("room", [500, 1500])
@pytest.mark.parametrize("relations", [["="], ["<=", ">="]])
def test_a_store_that_must_be_full(room, relations):
    rules = [f"x + 2*y + z {relation} {room}" for relation in relations]
    cost = "A*(10400/x + 0.11*x + 30000/y + 0.5*y + 9000/z + 0.3*z)"
    best = fq.solve(cost_study(cost, dict.fromkeys("xyz", (0, 2000)), {"A": 1}, constraints=rules))
    arrays = np.array([[10400, 30000, 9000], [0.11, 0.5, 0.3], [1, 2, 1]])
    objective, price = lots_by_lagrange(*arrays, room)
    assert best.objective == approx(objective, rel=1e-9)
    assert best.proved
    if relations == ["="]:
        assert list(best.prices.values()) == approx([price], rel=1e-6)


@pytest.mark.parametrize("count", [8, 60])
def test_lots_that_share_a_budget(count):
    random = np.random.default_rng(count)
    setups, holdings, sizes = (10 ** random.uniform(0, [[4], [1], [2]], (3, count))).round(2)
    room = round(0.4 * sizes @ np.sqrt(setups / holdings))
    cost = " + ".join(f"(A*{setups[i]}/Q{i} + {holdings[i]}*Q{i})" for i in range(count))
    budget = " + ".join(f"{sizes[i]}*Q{i}" for i in range(count))
    bounds = {f"Q{i}": (0, 1e4) for i in range(count)}
    best = fq.solve(cost_study(cost, bounds, {"A": 1}, constraints=[f"{budget} <= {room}"]))
    objective, price = lots_by_lagrange(setups, holdings, sizes, room)
    assert best.objective == approx(objective, rel=1e-9)
    assert list(best.prices.values()) == approx([price], rel=1e-6)
    assert best.proved


def test_three_items_with_truck_steps():
    def trucks(name, load):
        return " + ".join(f"if({name} > {load * count}, 1, 0)" for count in range(11))

    items = {"x": (70, 1000), "y": (90, 1300), "z": (110, 1600)}
    cost = " + ".join(
        f"(A + 80*({trucks(q, load)}))*{d}/{q} + {q}" for q, (load, d) in items.items()
    )
    best = fq.solve(cost_study(cost, dict.fromkeys(items, (1, 700)), {"A": 50}))
    lots = np.arange(1, 700.01, 0.125)
    costs = [(50 + 80 * np.ceil(lots / load)) * d / lots + lots for load, d in items.values()]
    assert best.objective == approx(sum(each.min() for each in costs), rel=1e-8)


def test_unknowns_that_can_only_be_found_together():
    unknowns = {
        "u": {"min": 0, "max": 60, "where": "u + v = x"},
        "v": {"min": 0, "max": 60, "where": "u = 2*v"},
    }
    best = fq.solve(cost_study("A/x + u + 2*v", {"x": (1, 50)}, {"A": 48}, unknowns=unknowns))
    assert best.policy == approx({"x": 6, "u": 4, "v": 2}, rel=1e-7)


@pytest.mark.parametrize("cost", ["-A/x + x", "A/(x - 2)", "A*log(x) + x"])
def test_a_cost_that_falls_without_end_has_no_optimum(cost):
    with pytest.raises(fq.SolverError, match="no optimum"):
        fq.solve(cost_study(cost, {"x": (0, 5)}, {"A": 1}))
