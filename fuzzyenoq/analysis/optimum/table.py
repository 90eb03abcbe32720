"""`solve_table`: a DataFrame of crisp cases in, their best policies out."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.arrays import Array, Values, counted, select
from fuzzyenoq.errors import InputError, near_miss
from fuzzyenoq.formula.definitions import Supplied
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.remarks import INVALID, REMARKS, STATUSES
from fuzzyenoq.modelling.solutions import solve_cases
from fuzzyenoq.modelling.table_proofs import TableProofs
from fuzzyenoq.modelling.validation import parameter_faults, require_parameters, with_defaults
from fuzzyenoq.models.registry import ModelLike, get_model, with_supplied
from fuzzyenoq.solver.proof.prove import ProofSettings
from fuzzyenoq.workers.parallel import Runner


def solve_table(
    model: ModelLike,
    table: pd.DataFrame,
    *,
    workers: int | None = None,
    client: Any = None,
    prove: bool = False,
    **options: object,
) -> pd.DataFrame:
    """The globally best policy for each row of crisp parameters, on the same index.

    The result holds the decisions, `order_quantity`, `objective`, each term, the limit used, and
    `status` (`optimal`, `at_limit`, `invalid` or `failed`) with a `message`, and the
    rules that are `binding`. A column named after an option sets it row by row; unrelated columns
    are ignored. A sample of rows is `proved`, with an `objective_bound`, and `prove=True` tries
    every row. `attrs["notes"]` says how many were.

    >>> item = dict(base_demand=1300, ordering_cost=8, holding_cost=0.225, price=2, unit_cost=1)
    >>> table = pd.DataFrame([item]).assign(stock_sensitivity=0, deterioration_rate=0, fresh_time=0)
    >>> solve_table("perishable", table)["order_quantity"].round(3).tolist()
    [304.047]
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"table must be a pandas DataFrame, not {type(table).__name__}.")
    chosen = get_model(with_supplied(model, _supplied_by(table)), **options)
    runner = Runner(workers, client)
    _check_columns(chosen, list(table.columns))
    option_columns = [option for option in chosen.options if option in table.columns]
    if not option_columns or table.empty:
        return _solve_frame(chosen, table, runner, TableProofs(ProofSettings(), prove))

    parts, total = [], TableProofs(None)
    numbered = table.reset_index(drop=True)
    for values, rows in numbered.groupby(option_columns, dropna=False, sort=False):
        own = dict(zip(option_columns, values, strict=True))
        for option in own.keys() & options.keys():
            if own[option] != options[option]:
                raise InputError(
                    f"{option} is an argument and a column, and they differ: keep one."
                )
        try:
            variant = get_model(chosen, **own)
            require_parameters(variant, table.columns)
        except InputError as error:
            remarks = {"status": "invalid", "message": str(error), "binding": ""}
            own_name = "proved" in chosen.output_names
            parts.append(
                pd.DataFrame(remarks | ({} if own_name else {"proved": False}), rows.index)
            )
        else:
            proofs = TableProofs(ProofSettings(), prove)
            parts.append(_solve_frame(variant, rows, runner, proofs))
            total.add(proofs)
    joined = pd.concat(parts).sort_index().set_axis(table.index)
    empty = _solve_frame(chosen, table.iloc[:0], runner, TableProofs(None))
    joined = joined.reindex(columns=empty.columns)
    joined.attrs["notes"] = [total.note()]
    return joined


def _supplied_by(table: pd.DataFrame) -> Supplied:
    ranges = []
    for name, column in table.select_dtypes("number").items():
        values = column.to_numpy(dtype=float, na_value=np.nan)
        if (finite := values[np.isfinite(values)]).size:
            ranges.append((str(name), float(np.floor(finite.min())), float(np.ceil(finite.max()))))
    return Supplied(frozenset(table.columns), tuple(ranges))


def _check_columns(model: Model, columns: list[Any]) -> None:
    names = [parameter.name for parameter in model.parameters]
    absent = [name for name in names if name not in columns]
    hints = []
    for column in columns:
        if column in names and columns.count(column) > 1:
            raise InputError(
                f"the table has {columns.count(column)} columns named {column}: keep one."
            )
        if column not in (*names, *model.output_names) and (
            meant := near_miss(str(column), absent, 0.85)
        ):
            hints.append(f"column {column!r} is not a parameter. Did you mean '{meant}'?")
    try:
        require_parameters(model, columns)
    except InputError as error:
        raise InputError("\n".join([str(error), *hints])) from None
    for hint in hints:
        warnings.warn(f"{hint} Its default is used.", stacklevel=3)


def _solve_frame(
    model: Model, table: pd.DataFrame, runner: Runner, proofs: TableProofs
) -> pd.DataFrame:
    given, faults = {}, np.full(len(table), "", dtype=object)
    for name in (parameter.name for parameter in model.parameters if parameter.name in table):
        column = table[name]
        if column.dtype.kind not in "fiu":
            # Through text, so that a date or a truth value is not taken for a number.
            numbers = column.astype(object).map(_real_or_nan)
            for row in np.flatnonzero(numbers.isna().to_numpy() & column.notna().to_numpy()):
                faults[row] = faults[row] or f"{name} = {column.iloc[row]!r}: must be a number."
            column = numbers
        given[name] = column.to_numpy(dtype=float, na_value=np.nan)
    parameters = with_defaults(model, counted(given, len(table)))
    faults = np.where(faults == "", parameter_faults(model, parameters), faults)
    valid = np.flatnonzero(faults == "")
    cases = parameters if len(valid) == len(table) else select(parameters, valid)
    results = solve_cases(model, cases, runner, proofs)
    results.update({name: cases[name].copy() for name in model.limit_names})
    frame = results_frame(results, valid, faults, table.index)
    frame.attrs["notes"] = [proofs.note()]
    return frame


def _real_or_nan(cell: object) -> float:
    try:
        return float(str(cell))
    except ValueError:
        return np.nan


def results_frame(results: Values, valid: Array, faults: Array, index: pd.Index) -> pd.DataFrame:
    """Spread the results of the `valid` rows over all rows; the others get their faults."""

    def spread(values: Array, filler: float | str) -> Array:
        if len(valid) == len(index):
            return values
        column = np.full(len(index), filler, dtype=values.dtype)
        column[valid] = values
        return column

    status = spread(results["status"], INVALID)
    columns: Mapping[str, Array] = {
        **{
            name: spread(values, False if values.dtype == bool else np.nan)
            for name, values in results.items()
            if name not in REMARKS
        },
        "status": STATUSES[status],
        "message": np.where(status == INVALID, faults, spread(results["message"], "")),
        "binding": spread(results["binding"], ""),
    }
    return pd.DataFrame(columns, index=index, copy=False)
