"""Random cases around the papers' examples."""

import numpy as np
import pandas as pd

import fuzzyenoq

MODELS = ("markdown", "perishable", "backlog", "horizon", "declining")


def random_cases(model: str, count: int, spread: float) -> pd.DataFrame:
    """Every parameter uniform within ±spread of the example's most plausible value."""
    random = np.random.default_rng(0)
    values = dict(fuzzyenoq.example_study(model).parameters)
    if model in ("horizon", "declining"):
        values |= {"price": 5 * values["unit_cost"], "max_cycles": 200}
    table = {}
    for name, value in values.items():
        mode = value[1] if isinstance(value, list) else value
        width = 0 if name.startswith("max_") else spread
        table[name] = mode * random.uniform(1 - width, 1 + width, count)
    return pd.DataFrame(table)
