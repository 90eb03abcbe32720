"""How often the audit would find a cause for a value that is simply wrong."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from math import isfinite

import numpy as np

from fuzzyenoq.replication.verdicts import UNEXPLAINED, Row, judge, number

LEAST_MOVE, MOST_MOVE = 0.01, 0.05
DRAWS = 5


def causes_by_chance(rows: Sequence[Row], seed: int = 0) -> Iterator[bool]:
    """For each printed value, moved at random several times, whether it still gets a cause."""
    random = np.random.default_rng(seed)
    for row in [*rows] * DRAWS:
        moved = {}
        for column in row.exact:
            text = row.printed.get(column, "").partition(" ")[0]
            factor = 1 + random.choice([-1, 1]) * random.uniform(LEAST_MOVE, MOST_MOVE)
            if isfinite(number(text)):
                value = (Decimal(text) * Decimal(factor)).quantize(Decimal(text))
                # A zero, or a value of very few digits, may round back to itself.
                if value != Decimal(text):
                    moved[column] = format(value, "f")
        yield from (cell["verdict"] != UNEXPLAINED for cell in judge(replace(row, printed=moved)))
