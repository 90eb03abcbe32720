"""Weibull deterioration: stock of age t spoils at the rate θ·k·t^(k − 1).

Demand is constant. With shape k = 1 this is the `perishable` model with no fresh time.
"""

import numpy as np

from fuzzyenoq import Decision, Model, Ordering, Parameter

# Gauss-Legendre on [0, 1]. Cubing the nodes crowds them near 0, where t^k is not smooth.
_roots, _weights = np.polynomial.legendre.leggauss(20)
NODES, WEIGHTS = ((_roots + 1) / 2) ** 3, 1.5 * _weights * ((_roots + 1) / 2) ** 2


class Weibull(Model):
    name = "weibull"
    goal = "profit"
    summary = "Profit per unit time, with Weibull deterioration"
    parameters = (
        Parameter("base_demand", symbol="a", unit="unit/time", positive=True),
        Parameter("deterioration_rate", symbol="θ"),
        Parameter("weibull_shape", symbol="k", positive=True),
        Parameter("price", symbol="s", unit="money/unit", positive=True, linear=True),
        Parameter("unit_cost", symbol="c", unit="money/unit", positive=True, linear=True),
        Parameter("ordering_cost", symbol="A", unit="money", positive=True, linear=True),
        Parameter("holding_cost", symbol="h", unit="money/unit/time", linear=True),
        Parameter("max_cycle_length", unit="time", positive=True),
    )
    decisions = (Decision("cycle_length", symbol="T", unit="time", limit="max_cycle_length"),)
    equations = ("dI/dt = −a − θkt^(k − 1)I,  I(T) = 0,  Q = I(0)", "EC = s + sQ / (aT)")

    def orderings(self):
        return (Ordering("price", "unit_cost", "goods must sell for more than they cost"),)

    def bounds(self, parameters):
        longest = parameters["max_cycle_length"]
        return {"cycle_length": (1e-6 * longest, longest)}

    def stock(self, parameters, policy, times):
        rate, shape = parameters["deterioration_rate"], parameters["weibull_shape"]
        left, aged = policy["cycle_length"] - times, times**shape
        growth = (np.exp(rate * ((times + node * left) ** shape - aged)) for node in NODES)
        return parameters["base_demand"] * left * sum(map(np.multiply, WEIGHTS, growth))

    def terms(self, parameters, policy):
        length, price = policy["cycle_length"], parameters["price"]
        quantity, sold = self.stock(parameters, policy, 0.0), parameters["base_demand"] * length
        levels = (self.stock(parameters, policy, node * length) for node in NODES)
        return {
            "order_quantity": quantity,
            "revenue": price * sold / length,
            "ordering_term": parameters["ordering_cost"] / length,
            "purchase_term": parameters["unit_cost"] * quantity / length,
            "holding_term": parameters["holding_cost"] * sum(map(np.multiply, WEIGHTS, levels)),
            "entropy_term": price * (1 + quantity / sold) / length if self.entropy else 0.0,
        }
