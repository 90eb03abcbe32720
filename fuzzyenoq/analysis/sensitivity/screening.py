"""Two measures that do not rest on the variance: PAWN and Morris's elementary effects."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.sensitivity.design import Design
from fuzzyenoq.analysis.sensitivity.inputs import is_uniform
from fuzzyenoq.arrays import Array, Values

TRAJECTORIES = 200
# SALib's four levels run from 0 to 1. These stretch them to the middles of four equal bins.
FIRST_MIDDLE, MIDDLES_SPAN = 1 / 8, 3 / 4


def pawn(design: Design, unit_rows: Array, output: Array) -> pd.DataFrame:
    """How far fixing each input shifts the output's distribution, from the Sobol samples."""
    from SALib.analyze.pawn import analyze

    with np.errstate(all="ignore"):  # its coefficient of variation is 0/0 for a constant output
        found = analyze(
            design.salib_problem(grouped=False),
            design.independent(unit_rows),
            design.independent(output),
        )
    return _by_input(design, {f"pawn_{key}": found[key] for key in ("median", "maximum")})


def morris(design: Design, function: Callable[[Values], Values]) -> dict[str, pd.DataFrame]:
    """Elementary effects, in the output's unit for a move across an input's whole range.

    Morris (1991) steps on an even grid, which suits a uniform input. Any other takes its steps in
    cumulative probability, between the middles of equal bins (Saltelli et al. 2004, chapter 4),
    since its ends are its least likely values and may be infinite.
    """
    from SALib.analyze.morris import analyze
    from SALib.sample.morris import sample

    problem = design.salib_problem(grouped=False)
    rows = sample(dict(problem), TRAJECTORIES, seed=design.random())
    uniform = np.array([is_uniform(each) for each in design.inputs.values()])
    shares = rows[:, : len(uniform)]
    shares = np.where(uniform, shares, FIRST_MIDDLE + MIDDLES_SPAN * shares)
    tables = {}
    for name, output in function(design.values(shares)).items():
        found = analyze(dict(problem), rows, output, seed=design.random())
        columns = {key: found[key] for key in ("mu", "mu_star", "mu_star_conf", "sigma")}
        table = _by_input(design, columns)
        table[list(columns)] /= np.where(uniform, 1, MIDDLES_SPAN)[:, None]
        tables[name] = table.assign(steps=np.where(uniform, "range", "quantiles"))
    return tables


def _by_input(design: Design, columns: Values) -> pd.DataFrame:
    kept = {key: np.asarray(values)[: len(design.inputs)] for key, values in columns.items()}
    return pd.DataFrame({"parameter": list(design.inputs), **kept})
