"""The five objectives under EnOQ as plain scalar Python: the baseline that a user would write.

Each function takes a case and returns (loss, bounds, start), in the papers' symbols.
"""

from collections.abc import Callable, Sequence
from math import exp, expm1
from typing import Any

Problem = tuple[Callable[[Sequence[float]], float], list[tuple[float, float]], list[float]]


def _marked_down_loss(case: Any, r1: float, r2: float, t1: float, cycle: float) -> float:
    a, b, theta = case.base_demand, case.stock_sensitivity, case.deterioration_rate
    tau, s = case.fresh_time, case.price
    boost1 = (1 - r1) ** -case.early_elasticity if r1 else 1.0
    boost2 = (1 - r2) ** -case.late_elasticity if r2 else 1.0
    at_tau = a * boost2 * expm1(theta * (cycle - tau)) / theta
    at_t1 = (at_tau + a / b) * exp(boost1 * b * (tau - t1)) - a / b
    quantity = (at_t1 + a / b) * exp(b * t1) - a / b
    sold_late = a * boost2 * (cycle - tau)
    spoiled = at_tau - sold_late
    area = (quantity - at_t1 + (at_t1 - at_tau) / boost1 - a * tau) / b + spoiled / theta
    revenue = s * (quantity - at_t1 + (1 - r1) * (at_t1 - at_tau) + (1 - r2) * sold_late)
    costs = case.unit_cost * quantity + case.ordering_cost + case.holding_cost * area
    costs += getattr(case, "disposal_cost", 0.0) * spoiled + s + s * quantity / (a * (cycle - tau))
    return (costs - revenue) / cycle


def markdown(case: Any) -> Problem:
    deepest, tau = 1 - case.unit_cost / case.price, case.fresh_time
    bounds = [(0, deepest), (0, deepest), (0, tau), (tau + 1e-6, case.max_cycle_length)]
    start = [deepest / 2, deepest / 2, tau / 2, 2 * tau]
    return lambda x: _marked_down_loss(case, *map(float, x)), bounds, start


def perishable(case: Any) -> Problem:
    tau = case.fresh_time
    bounds = [(tau + 1e-6, case.max_cycle_length)]
    return lambda x: _marked_down_loss(case, 0, 0, tau, float(x[0])), bounds, [2 * tau]


def _shortage_cycle_cost(case: Any, t1: float, cycle: float) -> float:
    a, b, theta = case.base_demand, case.stock_sensitivity, case.deterioration_rate
    tau, rate, share = case.fresh_time, case.discount_rate, case.backlog_fraction
    net, late = theta + b, t1 - tau
    at_tau = a * expm1(net * late) / net
    peak = (at_tau + a / b) * exp(b * tau) - a / b
    d_tau, d_t1, d_end = exp(-rate * tau), exp(-rate * t1), exp(-rate * cycle)
    fresh_area = (at_tau + a / b) * (exp(b * tau) - d_tau) / (b + rate) - a / b * (1 - d_tau) / rate
    late_area = a / net * ((exp(net * late) * d_tau - d_t1) / (net + rate) - (d_tau - d_t1) / rate)
    waiting = share * a / rate**2 * (d_t1 - d_end * (rate * (cycle - t1) + 1))
    return (
        case.ordering_cost
        + case.holding_cost * (fresh_area + late_area)
        + getattr(case, "disposal_cost", 0.0) * theta * late_area
        + case.shortage_cost * waiting
        + case.lost_sale_cost * a * (1 - share) * (d_t1 - d_end) / rate
        + case.unit_cost * (peak + d_end * share * a * (cycle - t1))
        + case.price * (d_tau + peak * d_t1 / (a * late + b * (at_tau - a * late) / net))
    )


def backlog(case: Any) -> Problem:
    tau = case.fresh_time

    def loss(x: Sequence[float]) -> float:
        cycle, share = map(float, x)
        return _shortage_cycle_cost(case, tau + share * (cycle - tau), cycle) / cycle

    return loss, [(2 * tau, case.max_cycle_length), (1e-6, 1)], [1.0, 0.5]


def _over_horizon(case: Any, cost: float, cycle: float) -> float:
    at_horizon = exp(-case.discount_rate * case.horizon)
    repeats = (1 - at_horizon) / -expm1(-case.discount_rate * cycle)
    return cost * repeats + case.ordering_cost * at_horizon


def horizon(case: Any) -> Problem:
    tau = case.fresh_time

    def loss(x: Sequence[float]) -> float:
        cycle = case.horizon / float(x[0])
        t1 = tau + float(x[1]) * (cycle - tau)
        return _over_horizon(case, _shortage_cycle_cost(case, t1, cycle), cycle)

    return loss, [(1, int(0.9 * case.horizon / tau)), (1e-6, 1)], [10.0, 0.5]


def declining(case: Any) -> Problem:
    a, beta, theta = case.base_demand, case.demand_decay, case.deterioration_rate
    rate, net = case.discount_rate, theta - beta

    def loss(x: Sequence[float]) -> float:
        cycle = case.horizon / float(x[0])
        t1 = float(x[1]) * cycle
        d_t1, d_end = exp(-rate * t1), exp(-rate * cycle)
        left, last = exp(-beta * t1), exp(-beta * cycle)
        peak = a * expm1(net * t1) / net
        held = -exp(net * t1) * expm1(-(theta + rate) * t1) / (theta + rate)
        held += expm1(-(beta + rate) * t1) / (beta + rate)
        waiting = left * (d_t1 - d_end) / rate - (left * d_t1 - last * d_end) / (beta + rate)
        cost = (
            case.ordering_cost
            + a * (case.holding_cost * held / net + case.shortage_cost * waiting / beta)
            + case.unit_cost * (peak + d_end * a * (left - last) / beta)
            + case.price * peak * d_t1 * beta / (a * -expm1(-beta * t1))
        )
        return _over_horizon(case, cost, cycle)

    return loss, [(1, case.max_cycles), (1e-6, 1)], [10.0, 0.5]
