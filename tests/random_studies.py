"""Seeded studies that combine the language's features with each other and with fuzzy parameters.

Each has a cycle length T. Times, quantities and money are drawn over orders of magnitude.
"""

import re
from typing import NamedTuple

import numpy as np

TWO_PI = "6.283185307179586"
# The work of features multiplies, so each has a load, and a study has a limit.
MOST_LOAD = 4
LOADS = dict.fromkeys(("stock", "two_phases", "shared_store", "chance", "endless", "unknown"), 1)
LOADS |= dict.fromkeys(("weekdays", "half_waves", "ramp", "total_demand", "trucks", "discount"), 1)
LOADS |= dict.fromkeys(("one_triangle", "rented_room", "learning"), 1)
LOADS |= dict.fromkeys(("triangles", "trapezoid", "layers", "by_degree", "goals", "poisson"), 2)
LOADS |= dict.fromkeys(("cloudy", "dense", "pulse", "peak", "late_rush", "unknown_time"), 3)
LOADS |= dict.fromkeys(("nested", "two_chances", "cycles"), 4)


class RandomStudy(NamedTuple):
    arguments: dict
    """For `Study`."""
    features: list
    cells: int
    """How many equal cells the plain evaluator needs to see all that happens in time."""


def random_study(seed):
    return _Builder(np.random.default_rng(seed)).finished()


class _Builder:
    def __init__(self, random):
        self.random, self.features, self.parameters, self.items = random, [], {}, None
        self.time, self.rate, self.money = (
            10 ** random.uniform(*x) for x in ((-1, 2), (0, 4), (-1, 2))
        )
        self.lot, self.cost = self.rate * self.time, self.rate * self.time * self.money
        self.cells, self.load, self.in_rules = 48, 0, ()
        self.vagueness = {
            "defuzzification": self.pick("centroid", "signed_distance", "graded_mean")
        }
        longest = self.time * random.uniform(2, 4)
        self.model = {
            "goal": "cost",
            "order_quantity": "T",
            "per": "T",
            "decisions": {"T": {"min": self.time * self.pick(0, 0.05), "max": longest}},
            "terms": {"ordering": self.number(self.cost / 2)},
            **{section: {} for section in ("let", "stocks", "unknowns", "random")},
            "constraints": [],
        }
        self.holding, self.demand = self.number(self.money / self.time), self.number(self.rate)

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def use(self, *features):
        """One of these, if the study can still afford it."""
        affordable = [x for x in features if self.load + LOADS.get(x.__name__, 0) <= MOST_LOAD]
        feature = self.pick(*affordable)
        self.load += LOADS.get(feature.__name__, 0)
        self.features.append(feature.__name__)
        return feature()

    def number(self, typical, spread=1.6):
        """A new parameter near this value."""
        name = f"p{len(self.parameters)}"
        self.parameters[name] = float(typical * spread ** self.random.uniform(-1, 1))
        return name

    def term(self, text):
        self.model["terms"][f"term{len(self.model['terms'])}"] = text

    def finished(self):
        self.use(
            *[self.closed_form] * 4,
            *[self.integral] * 2,
            self.two_phases,
            self.stock,
            self.stock,
            self.two_phases,
            self.nested,
            self.cycles,
            self.shared_store,
        )
        extras = (
            self.discount,
            self.trucks,
            self.chance,
            self.two_chances,
            self.poisson,
            self.softplus,
            self.endless,
            self.unknown,
            self.unknown_time,
            self.count,
            self.shortfall,
        )
        for _ in range(self.pick(0, 1, 1, 2)):
            self.use(*extras)
        rules = (
            self.product,
            self.inner_worst,
            self.service,
            self.either,
            self.moving_bound,
            self.total_demand,
            self.window,
        )
        for _ in range(self.pick(0, 1, 1, 2)):
            self.use(*rules)
        kinds = (
            self.crisp,
            self.triangles,
            self.triangles,
            self.trapezoid,
            self.layers,
            self.cloudy,
            self.dense,
            self.learning,
            self.by_degree,
        )
        self.use(*kinds, self.one_triangle)
        if self.random.random() < 0.15 and not self.items:
            self.use(self.goals, self.profit)
        elif self.random.random() < 0.2:
            self.use(self.profit)
        model = {key: each for key, each in self.model.items() if each}
        arguments = {"model": model, "parameters": self.parameters, "vagueness": self.vagueness}
        return RandomStudy(
            arguments | ({"items": self.items} if self.items else {}), self.features, self.cells
        )

    # Demand over time.

    def pattern(self):
        shapes = (
            self.trend,
            self.season,
            self.weekdays,
            self.pulse,
            self.peak,
            self.late_rush,
            self.ramp,
            self.fading,
            self.half_waves,
            self.root_of_time,
        )
        self.model["let"]["D"] = f"{self.demand}*({self.use(*shapes)})"
        return "D"

    def trend(self):
        return f"1 + {self.number(1 / self.time)}*t"

    def season(self):
        return f"1 + 0.8*sin({TWO_PI}*t/{self.number(self.time, 2)})"

    def weekdays(self):
        week, self.cells = self.number(self.time / 1.5), 96
        return f"if(t - {week}*floor(t/{week}) >= 5/7*{week}, {self.number(4)}, 1)"

    def pulse(self):
        year, middle = self.number(self.time), self.number(self.time / 2)
        self.cells = 700
        return f"if(cos({TWO_PI}*(t - {middle})/{year}) > 0.999, {self.number(100)}, 1)"

    def peak(self):
        self.cells = 500
        return f"1 + 90*exp(-((t - {self.number(self.time / 2)})/{self.number(self.time / 100)})^2)"

    def late_rush(self):
        """A peak that the decision moves."""
        self.cells = 200
        return f"1 + 9*exp(-((t - 0.7*T)/{self.number(self.time / 15, 4)})^2)"

    def ramp(self):
        return f"min(0.3 + (t/{self.number(self.time)})^2, {self.number(1)})"

    def fading(self):
        return f"2/(1 + {self.number(2 / self.time)}*(T - t))"

    def half_waves(self):
        self.cells = 96
        return f"0.2 + max(0, sin({TWO_PI}*t/{self.number(self.time)}) + {self.number(0.3)})"

    def root_of_time(self):
        return f"(t/{self.number(self.time)})^{self.number(0.6, 1.3)}"

    # The cost of holding stock.

    def closed_form(self):
        self.term(f"{self.holding}*{self.demand}*T^2/2")

    def integral(self):
        self.term(f"{self.holding}*integral(t*{self.pattern()}, 0, T)")

    def stock(self):
        decay = self.number(0.2 / self.time)
        decay = self.pick(decay, f"{decay}*t/{self.time}")
        rate = f"-{self.pick(self.pattern, self.pattern, lambda: self.demand)()} - {decay}*I"
        self.model["stocks"]["I"] = {"known": "I(T) = 0", "phases": [{"until": "T", "rate": rate}]}
        self.term(f"{self.holding}*integral(I, 0, T)")
        self.use(self.rented_room, self.own_room, self.own_room)

    def own_room(self):
        pass

    def rented_room(self):
        room = self.number(self.lot / 2)
        excess = self.pick(f"max(I - {room}, 0)", f"if(I > {room}, {room}, 0)")
        self.term(f"{self.holding}*integral({excess}, 0, T)")

    def two_phases(self):
        fresh = self.pick(
            f"{self.number(self.time)}*{self.number(0.8)}",
            f"min({self.number(self.time)}, T)",
            "t1",
        )
        if fresh == "t1":
            self.model["decisions"]["t1"] = {"min": 0, "max": "T"}
            self.term(f"{self.number(self.cost / self.time**2 / 5)}*t1^2")
        decay = self.number(0.5 / self.time)
        phases = [
            {"until": fresh, "rate": f"-{self.demand}"},
            {"until": "T", "rate": f"-{self.demand} - {decay}*I"},
        ]
        self.model["stocks"]["I"] = {"known": "I(T) = 0", "phases": phases}
        self.term(f"{self.holding}*integral(I, 0, T) + {self.number(self.money)}*I(0)")

    def nested(self):
        shape = self.use(self.trend, self.season, self.ramp, self.weekdays, self.half_waves)
        growth = self.pick("1", f"exp({self.number(0.3 / self.time)}*(t - u))")
        self.term(
            f"{self.holding}*{self.demand}*integral(integral(({shape})*{growth}, t, u, T), u, 0, T)"
        )

    def cycles(self):
        self.model["decisions"]["m"] = {"min": 1, "max": 6, "integer": True}
        shape = self.use(self.trend, self.season, self.weekdays)
        held = f"integral((t - (i - 1)*T/m)*({shape}), (i - 1)*T/m, i*T/m)"
        self.term(
            f"sum({self.number(self.cost / 20)} + {self.holding}*{self.demand}*{held}, i, 1, m)"
        )

    def shared_store(self):
        self.closed_form()
        self.items = {
            f"item{n}": {"d": self.rate * 3 ** self.random.uniform(-1, 1)}
            for n in range(self.pick(2, 3, 6))
        }
        self.model["decisions"]["Q"] = {"min": 0, "max": f"{8 * self.time}*d", "each": True}
        self.term(f"T*sum({self.number(self.cost / 2)}*d/Q + {self.holding}*Q/2)")
        room = self.number(0.7 * self.lot * len(self.items))
        self.model["constraints"].append(f"sum({self.number(1, 1.1)}*Q) <= {room}")

    # Further terms.

    def discount(self):
        price = self.number(self.money)
        self.term(
            f"{price}*{self.demand}*T*if({self.demand}*T >= {self.number(1.3 * self.lot)}, 0.7, 1)"
        )

    def trucks(self):
        self.term(
            f"{self.number(self.cost / 8)}*ceil({self.demand}*T/{self.number(0.6 * self.lot)})"
        )

    def shortfall(self):
        choice, short = self.pick("max", "min"), f"{self.number(self.lot)} - {self.demand}*T"
        self.term(f"{self.number(self.money)}*{choice}({short}, 0)")

    def _random_variable(self, size):
        loc, scale = self.number(size), self.pick(*[self.number(size / 4, 3)] * 5, 0)
        law = self.pick(
            {"name": "norm"},
            {"name": "uniform"},
            {"name": "expon"},
            {"name": "lognorm", "s": 0.5},
            {"name": "weibull_min", "c": 1.5},
            {"name": "triang", "c": 1},
        )
        name = f"X{len(self.model['random'])}"
        self.model["random"][name] = law | {"loc": loc, "scale": scale}
        return name

    def chance(self):
        excess = f"{self._random_variable(self.lot)} - {self.demand}*T"
        cost = self.pick(f"max({excess}, 0)", f"abs({excess})", f"if({excess} > 0, {self.lot}, 0)")
        self.term(f"{self.number(self.money)}*mean({cost})")

    def two_chances(self):
        wanted, share = self._random_variable(self.lot), self._random_variable(0.7)
        self.term(f"{self.number(self.money)}*mean(max({wanted} - {share}*{self.demand}*T, 0))")

    def poisson(self):
        mean = self.number(150, 1.2)
        chance = f"exp(k*ln({mean}) - {mean} - ln(Gamma(k + 1)))"
        self.term(f"{self.cost / 50}*sum((k - {150 / self.time}*T)^2/150*{chance}, k, 60, 280)")

    def softplus(self):
        sharpness = self.number(300, 10)
        self.term(
            f"{self.cost}*ln(1 + exp({sharpness}*(T/{self.number(self.time)} - 1)))/{sharpness}"
        )

    def endless(self):
        self.cells, scale, order = (
            max(self.cells, 128),
            self.number(self.lot, 3),
            f"{self.demand}*T",
        )
        density = self.pick(f"3/{scale}*(1 + x/{scale})^-4", f"exp(-x/{scale})/{scale}")
        self.term(f"{self.number(self.money)}*integral((x - {order})*{density}, x, {order}, inf)")

    def _unknown(self, high, where):
        name = f"y{len(self.model['unknowns'])}"
        self.model["unknowns"][name] = {"min": 0, "max": high, "where": where.replace("y", name)}
        self.term(f"{self.number(self.cost / self.time / 2)}*{name}")

    def unknown(self):
        self._unknown(
            self.number(1.2 * self.time),
            f"y + {self.number(0.5 / self.time)}*y^2 = {self.number(1)}*T",
        )

    def unknown_time(self):
        self._unknown(
            8 * self.time,
            f"integral({self.use(self.trend, self.weekdays)}, 0, y) = {self.number(1)}*T",
        )

    def count(self):
        name = f"n{len(self.model['decisions'])}"
        self.model["decisions"][name] = {"min": 1, "max": 9, "integer": True}
        self.term(f"{self.number(self.cost / 20)}*{name}")
        self.term(f"{self.number(self.cost / self.time / 4)}*T/{name}")
        self.model["constraints"].append(
            self.pick(
                f"{name} > 3", f"{name} < 2", f"{name} < 2 or {name} > 4", f"0.1*{name} > 0.3"
            )
        )

    # Rules, which all leave a short cycle allowed.

    def _rule(self, text, *names):
        self.model["constraints"].append(text)
        self.in_rules = names

    def product(self):
        first, second = self.number(1), self.number(1)
        self._rule(f"{first}*{second}*T <= {self.number(self.time)}", first, second)

    def inner_worst(self):
        share = self.number(0.5, 1.15)
        self._rule(
            f"4*{share}*(1 - {share})*T {self.pick('<=', '<')} {self.number(0.6 * self.time)}",
            share,
        )

    def service(self):
        first, second = self.number(1), self.number(1)
        self._rule(
            f"normcdf(({self.number(1.5)} - {first}*{second}*T/{self.time})/0.02) >= 0.95",
            first,
            second,
        )

    def either(self):
        factor = self.number(1)
        self._rule(f"{factor}*T <= {0.5 * self.time} or {factor}*T >= {1.2 * self.time}", factor)

    def moving_bound(self):
        first, second = self.in_rules = self.number(1, 1.2), self.number(1, 1.2)
        self.model["decisions"]["T"]["max"] = f"{self.time}*(1.3 - 0.25*{first}*{second})"

    def total_demand(self):
        shape = self.use(self.trend, self.season, self.weekdays)
        inside = f"p{len(self.parameters) - 1}"
        self._rule(f"integral({shape}, 0, T) <= {self.number(self.time)}", inside)

    def window(self):
        """A worst case that only a narrow range of a parameter shows."""
        factor = self.number(1)
        centre = self.parameters[factor] * self.random.uniform(0.92, 1.1)
        self._rule(
            f"T*(1 + exp(-(({factor} - {centre})/0.02)^2)) <= {self.number(self.time)}", factor
        )

    # Kinds of vagueness.

    def _vague_names(self, most):
        """Any parameters, but more often those of the last rule."""
        names = [x for x in self.parameters if re.search(rf"\b{x}\b", str(self.model))]
        weights = np.array([8.0 if x in self.in_rules else 1.0 for x in names])
        count = self.random.integers(1, most + 1)
        return self.random.choice(names, count, replace=False, p=weights / weights.sum()).tolist()

    def _triangle(self, name, width=1.0):
        below, above = width * self.random.uniform(0.1, 0.3, 2)
        return [self.parameters[name] * each for each in (1 - below, 1, 1 + above)]

    def crisp(self):
        pass

    def triangles(self):
        self.parameters |= {name: self._triangle(name) for name in self._vague_names(2)}

    def one_triangle(self):
        self.parameters |= {name: self._triangle(name) for name in self._vague_names(1)}

    def trapezoid(self):
        for name in self._vague_names(2):
            low, mode, high = self._triangle(name)
            self.parameters[name] = [low, (low + 2 * mode) / 3, (2 * mode + high) / 3, high]

    def layers(self):
        (name,) = self._vague_names(1)
        low, mode, high = self._triangle(name)
        self.parameters[name] = {
            "membership": [low, mode, high],
            "non_membership": [0.9 * low, mode, 1.2 * high],
        }

    def _moving(self, width):
        (name,) = self._vague_names(1)
        mode = self.parameters[name]
        self.parameters[name] = [f"{mode}*(1 - 0.2*{width})", mode, f"{mode}*(1 + 0.3*{width})"]

    def _has_fixed_bounds(self):
        """A bound of T may not use a number whose points use T."""
        return not isinstance(self.model["decisions"]["T"]["max"], str)

    def cloudy(self):
        self._moving(self.pick(f"1/(1 + s/{self.time})", f"s/{4 * self.time}"))
        end = "T" if self._has_fixed_bounds() else self.time
        self.vagueness["average"] = {"over": "s", "from": 0, "to": end}

    def dense(self):
        self._moving(self.pick("1/(1 + s)", "(1 - (s - 1.5)^2/4)"))
        self.vagueness["average"] = {"over": "s", "from": 0, "to": 3, "integer": True}

    def learning(self):
        self._moving(f"exp(-T/{self.time})" if self._has_fixed_bounds() else "0.5")

    def by_degree(self):
        self.triangles()
        self.vagueness["constraints"] = {self.pick("necessity", "possibility"): 0.7}

    def profit(self):
        self.model["goal"] = "profit"
        self.model["terms"]["revenue"] = f"{20 * self.money * self.rate}*T"

    def goals(self):
        usual = self.cost / self.time
        self.model["goals"] = {
            "spending": {"of": "objective", "full": 0.1 * usual, "none": 60 * usual},
            "freshness": {"of": "T", "full": 0.1 * self.time, "none": 12 * self.time},
        }
