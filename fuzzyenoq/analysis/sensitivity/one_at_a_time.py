"""The papers' classical table: one parameter moves by a percentage, and the rest stay put."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.optimum.table import results_frame
from fuzzyenoq.analysis.result import percent_change
from fuzzyenoq.analysis.sensitivity.subjects import Subject
from fuzzyenoq.arrays import Array, select
from fuzzyenoq.modelling.validation import parameter_faults


def one_at_a_time(
    subject: Subject, names: Mapping[str, Sequence[str]], percentages: Sequence[float]
) -> pd.DataFrame:
    """One row for each parameter and percentage, 0 included. An invalid row says why.

    `names` has the parameters that move under each name. Several have no one `value`.
    """
    problem = subject.problem
    steps = sorted({0.0, *percentages})
    rows = pd.DataFrame(product(names, steps), columns=["parameter", "percent"])
    modes = np.repeat(
        [problem.parameters[x[0]].mode if len(x) == 1 else np.nan for x in names.values()],
        len(steps),
    )
    rows["value"] = modes * (1 + rows["percent"] / 100)
    values: dict[str, Array] = {}
    for label, members in names.items():
        factors = np.where(rows["parameter"] == label, 1 + rows["percent"] / 100, 1.0)
        values |= {name: problem.modes[name] * factors for name in members}
    parameters = problem.varied(values)
    faults = parameter_faults(problem.model, parameters)
    valid = np.flatnonzero(faults == "")
    outputs, remarks = subject.evaluate(select(values, valid))
    faults[valid] = "The policy held is not feasible at this value."
    table = results_frame({**outputs, **remarks}, valid, faults, rows.index)
    for name in outputs:
        column = table[name].to_numpy()
        rows[name] = column
        rows[f"{name}_change_percent"] = percent_change(column, column[steps.index(0)])
    return rows.join(table[["status", "message"]])


def ranking(table: pd.DataFrame, indices: pd.DataFrame) -> pd.DataFrame:
    """The swing of each output in that table, beside the Sobol indices of the same parameter."""
    parts = []
    for output, own in indices[indices["verdict"] != "constant"].groupby("output", sort=False):
        by_parameter = table.groupby("parameter", sort=False)[output]
        swing = (by_parameter.max() - by_parameter.min()).rename("swing").reset_index()
        part = swing.merge(own[["parameter", "S1", "ST"]], how="left")
        for rank, column in (("swing_rank", "swing"), ("sobol_rank", "ST")):
            part[rank] = part[column].rank(ascending=False, method="min").astype("Int64")
        parts.append(part.sort_values("swing_rank", kind="stable").assign(output=output))
    columns = ["output", "parameter", "swing", "swing_rank", "S1", "ST", "sobol_rank"]
    return pd.concat(parts or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)
