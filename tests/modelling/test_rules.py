"""Models in Python with bounds that name decisions, constraints, integers and jumps."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import fuzzyenoq as fq

COUNT = 2000
NAMES = ("D", "A", "h", "s", "room", "c", "tier")


def draws(count=COUNT):
    random = np.random.default_rng(4)

    def between(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high), count))

    table = pd.DataFrame({"D": between(0.2, 1e4), "A": between(1, 3000), "c": between(0.1, 100)})
    table["h"] = table["c"] * between(1e-3, 1)
    table["s"] = table["h"] * between(0.03, 100)
    harris = np.sqrt(2 * table["A"] * table["D"] / table["h"])
    return table.assign(room=harris * between(0.05, 3), tier=harris * between(0.1, 8))


class Backorders(fq.Model):
    """Stock lasts until t1 of a cycle of length T, and the rest of the demand waits."""

    name, goal, has_entropy = "backorders", "cost", False
    parameters = tuple(fq.Parameter(name, positive=True) for name in NAMES)
    decisions = (fq.Decision("t1"), fq.Decision("T"))

    def bounds(self, parameters):
        return {"t1": (0, "T"), "T": (0, 1e6)}

    def terms(self, p, policy):
        t1, length = policy["t1"], policy["T"]
        return {
            "order_quantity": p["D"] * length,
            "ordering": p["A"] / length,
            "holding": p["h"] * p["D"] * t1**2 / (2 * length),
            "shortage": p["s"] * p["D"] * (length - t1) ** 2 / (2 * length),
        }


def combined(p):
    return p["h"] * p["s"] / (p["h"] + p["s"])


class Rebate(Backorders):
    """A rebate on stock, which would push t1 past T if nothing held it."""

    def terms(self, p, policy):
        rebate = p["h"] * p["room"] * policy["t1"] / policy["T"]
        return {**super().terms(p, policy), "rebate": -rebate}


class RebateByConstraint(Rebate):
    def bounds(self, parameters):
        return {"t1": (0, 1e6), "T": (0, 1e6)}

    def constraints(self, parameters, policy):
        return [fq.Constraint(policy["t1"], policy["T"], "t1 must be at most T")]


class RebateByOrdering(Rebate):
    bounds = RebateByConstraint.bounds

    def orderings(self):
        return (fq.Ordering("T", "t1", "the stock must run out within the cycle"),)


@pytest.mark.parametrize("model", [Rebate, RebateByConstraint, RebateByOrdering])
@pytest.mark.slow
def test_t1_at_most_T(model):
    p = draws()
    # With k = t1/T the best T is Harris's, and the cost in k is convex: its slope has one root.
    D, A, h, s, rebate = p["D"], p["A"], p["h"], p["s"], p["h"] * p["room"]
    spare = 2 * A * D * (h + s) - rebate**2
    with np.errstate(invalid="ignore"):
        k = (s / (h + s) + rebate * np.sqrt(h * s / spare) / (h + s)).where(spare > 0, 1).clip(0, 1)
    cost = np.sqrt(2 * A * D * (h * k**2 + s * (1 - k) ** 2)) - rebate * k
    solved = fq.solve_table(model, p)
    assert (np.abs(solved["objective"] - cost) <= 1e-8 * np.sqrt(2 * A * D * h)).all()
    assert (solved["t1"] <= solved["T"] * (1 + 1e-12)).all() and 0.1 < (k == 1).mean() < 0.9
    assert list(solved["binding"] != "") == list(k == 1)


class Capacity(Backorders):
    def constraints(self, p, policy):
        return [fq.Constraint(p["D"] * policy["t1"], p["room"], "the stock must fit the room")]


def capacity_cost(p):
    free = np.sqrt(2 * p["A"] * p["D"] / combined(p)) * p["s"] / (p["h"] + p["s"])
    peak = np.minimum(free, p["room"])
    lot = np.sqrt((2 * p["A"] * p["D"] + (p["h"] + p["s"]) * peak**2) / p["s"])
    return p["s"] * (lot - peak), free > p["room"]


def test_a_capacity():
    p = draws()
    (cost, full), solved = capacity_cost(p), fq.solve_table(Capacity, p)
    assert list(solved["objective"]) == approx(list(cost), rel=1e-8)
    assert list(solved["binding"]) == ["the stock must fit the room" if x else "" for x in full]


TIERS = ((0, 1.0), (1, 0.97), (1.1, 0.96), (3, 0.94))


def unit_price(p, lot):
    return p["c"] * np.select(
        *zip(*((lot >= k * p["tier"], f) for k, f in TIERS[::-1]), strict=True)
    )


class Discount(Backorders):
    decisions = (fq.Decision("lot"),)

    def bounds(self, parameters):
        return {"lot": (0, 1e8)}

    def lot(self, p, policy):
        return policy["lot"]

    def terms(self, p, policy):
        lot = policy["lot"]
        return {
            "order_quantity": lot,
            "stock": p["A"] * p["D"] / lot + p["h"] * lot / 2,
            "purchase": p["D"] * unit_price(p, lot),
        }


class BackordersWithDiscount(Backorders):
    """The decisions are the peak stock and the backlog, so each threshold is a diagonal jump."""

    decisions = (fq.Decision("peak"), fq.Decision("backlog"))

    def bounds(self, parameters):
        return {"peak": (0, 1e8), "backlog": (0, 1e8)}

    def lot(self, p, policy):
        return policy["peak"] + policy["backlog"]

    def terms(self, p, policy):
        lot = self.lot(p, policy)
        held = p["h"] * policy["peak"] ** 2 + p["s"] * policy["backlog"] ** 2
        return {
            "order_quantity": lot,
            "stock": (p["A"] * p["D"] + held / 2) / lot,
            "purchase": p["D"] * unit_price(p, lot),
        }


def declared(model):
    def borders(self, p, policy):
        lot = self.lot(p, policy)
        return [fq.Border(lot, k * p["tier"], f"lot = {k} tiers") for k, _ in TIERS[1:]]

    return type("Declared", (model,), {"borders": borders, "smooth": True})


def discount_cost(p, holding):
    harris = np.sqrt(2 * p["A"] * p["D"] / holding)
    lots = [np.maximum(harris, k * p["tier"]) for k, _ in TIERS]
    costs = [p["A"] * p["D"] / q + holding * q / 2 + p["D"] * unit_price(p, q) for q in lots]
    return np.min(costs, axis=0)


@pytest.mark.parametrize("declare", [declared, lambda model: model], ids=["declared", "undeclared"])
@pytest.mark.parametrize("model", [Discount, BackordersWithDiscount])
def test_all_units_discounts(model, declare):
    p = draws()
    expected = discount_cost(p, p["h"] if model is Discount else combined(p))
    solved = fq.solve_table(declare(model), p)
    assert list(solved["objective"]) == approx(list(expected), rel=1e-8)


ITEM = {"D": 1300, "A": 8, "h": 0.225, "s": 5, "room": 200, "c": 1, "tier": 500}


def test_a_round_threshold_is_met_exactly_and_the_other_optima_are_listed():
    best = fq.solve(fq.Study(declared(Discount), ITEM | {"c": 0.5}))
    assert best.policy == {"lot": 550} and best.binding == ("lot = 1.1 tiers",)
    assert best.hessian_eigenvalues == ()
    assert sorted(each["lot"] for each in best.other_optima) == approx([304.04678, 500, 1500])
    assert fq.solve(fq.Study(Discount, ITEM | {"c": 0.5})).gradient is None


def test_the_evidence_is_that_of_the_closed_form():
    best = fq.solve(fq.Study(Backorders, ITEM))
    t1, length = best.policy.values()
    both = (0.225 + 5) * 1300 / length
    hessian = both * np.array([[1, -t1 / length], [-t1 / length, (t1 / length) ** 2]])
    hessian[1, 1] += 2 * 8 / length**3
    assert best.hessian_eigenvalues == approx(np.linalg.eigvalsh(hessian), rel=2e-3)
    assert best.gradient == approx({"t1": 0, "T": 0}, abs=1e-3)
    assert best.binding == best.other_optima == best.warnings == ()
    # On the capacity only T is free.
    full = fq.solve(fq.Study(Capacity, ITEM))
    assert full.hessian_eigenvalues == approx([5 * 1300 / full.policy["T"]], rel=2e-3)


class Disc(Backorders):
    """The best point of a circle, with a whole number whose bound follows a decision."""

    decisions = (fq.Decision("n", integer=True), fq.Decision("x"), fq.Decision("y"))

    def bounds(self, parameters):
        return {"x": (-1e4, 1e4), "y": (-1e4, 1e4), "n": (0, lambda policy: 0.5 + abs(policy["x"]))}

    def constraints(self, p, policy):
        return [fq.Constraint(policy["x"] ** 2 + policy["y"] ** 2, p["room"] ** 2, "in the disc")]

    def terms(self, p, policy):
        return {"order_quantity": 1.0, "cost": -policy["n"] - p["s"] * policy["y"]}


@pytest.mark.slow
def test_a_curved_constraint_with_a_whole_number():
    random = np.random.default_rng(0)
    p = draws(200).assign(room=random.uniform(3, 900, 200), s=random.uniform(0.2, 5, 200))
    n, room = np.arange(1, 901)[:, None], p["room"].to_numpy()
    with np.errstate(invalid="ignore"):
        best = np.nanmax(n + p["s"].to_numpy() * np.sqrt(room**2 - (n - 0.5) ** 2), axis=0)
    assert list(-fq.solve_table(Disc, p)["objective"]) == approx(list(best), rel=1e-6)


def test_a_fuzzy_policy_keeps_a_constraint_over_the_whole_support():
    best = fq.solve(fq.Study(Capacity, ITEM | {"D": [1000, 1300, 1600], "room": [150, 200, 220]}))
    assert best.policy["t1"] == approx(150 / 1600, rel=1e-8)
    assert best.binding == ("the stock must fit the room",)


def test_a_bound_that_may_be_only_generous_is_flagged():
    short = type("Short", (Backorders,), {"bounds": lambda *_: {"t1": (0, "T"), "T": (0, 0.1)}})
    best = fq.solve(fq.Study(short, ITEM))
    assert best.binding == ("T ≤ 0.1",) and "generous outer edge" in best.warnings[0]


def test_no_feasible_policy_and_circular_bounds_are_named():
    def constraints(self, p, policy):
        return [fq.Constraint(policy["T"] + 5, policy["t1"], "t1 must be 5 past T")]

    impossible = type("Impossible", (Backorders,), {"constraints": constraints})
    with pytest.raises(fq.InputError, match=r"not proved that there is none.*t1 must be 5 past T"):
        fq.solve(fq.Study(impossible, ITEM))
    assert list(fq.solve_table(impossible, draws(2))["status"]) == ["failed"] * 2
    circle = type("Circle", (Backorders,), {"bounds": lambda *_: {"t1": (0, "T"), "T": ("t1", 9)}})
    with pytest.raises(fq.InputError, match="in a circle"):
        fq.solve(fq.Study(circle, ITEM))


def test_a_claim_that_beats_the_search_starts_a_new_one():
    def terms(self, p, policy):
        well = 9 * np.maximum(0, 1 - ((policy["lot"] - 411.3) / 0.01) ** 2)
        return {**Discount.terms(self, p, policy), "well": -well}

    study = fq.Study(type("Needle", (Discount,), {"terms": terms}), ITEM | {"tier": 1e7})
    result = fq.check(study, {"lot": 411.302})
    assert result.best.policy["lot"] == approx(411.3, abs=1e-5)
    assert result.gap == approx(9 * 0.2**2, rel=1e-3)
