"""Two measures that do not rest on the variance: PAWN and Morris's elementary effects."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.sensitivity.design import Design
from fuzzyenoq.arrays import Array, Values

TRAJECTORIES = 200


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
    """Elementary effects, in the output's unit for a move across an input's whole range."""
    from SALib.analyze.morris import analyze
    from SALib.sample.morris import sample

    problem = design.salib_problem(grouped=False)
    rows = sample(dict(problem), TRAJECTORIES, seed=design.random())
    tables = {}
    for name, output in function(design.values(rows)).items():
        found = analyze(dict(problem), rows, output, seed=design.random())
        columns = {key: found[key] for key in ("mu", "mu_star", "mu_star_conf", "sigma")}
        tables[name] = _by_input(design, columns)
    return tables


def _by_input(design: Design, columns: Values) -> pd.DataFrame:
    kept = {key: np.asarray(values)[: len(design.inputs)] for key, values in columns.items()}
    return pd.DataFrame({"parameter": list(design.inputs), **kept})
