"""The values that a table's columns supply: with their units applied, and formulas computed."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.formula.plain import PlainFormulas
from fuzzyenoq.items.columns import Columns, Source, position_of
from fuzzyenoq.modelling.declarations import Parameter
from fuzzyenoq.study.definition import ENDS, checked
from fuzzyenoq.tables.cells import Cells, Judge, read_cells
from fuzzyenoq.tables.layout import is_blank
from fuzzyenoq.tables.sheet import Sheet


@dataclass(frozen=True)
class Supply:
    values: dict[str, Cells]
    """By the name that each supplies."""
    origins: dict[str, list[int]]
    """The positions of the columns behind each name."""
    written: dict[int, Cells]
    """By position, as they are written."""


def supplied(
    columns: Columns,
    sheet: Sheet,
    sources: Mapping[str, Source],
    computed: Collection[str],
    decimal: str | None,
    *,
    judged: bool = True,
) -> Supply:
    """`computed` are the column formulas to use. Unless `judged`, any number is a sound one."""
    parameters = {x.name + end: x for end in (*ENDS, "") for x in columns.model.parameters}
    origins = {name: [source.at] for name, source in sources.items()}
    for name in computed:
        places = (position_of(each[1:-1], sheet.headers) for each in columns.formulas[name].inputs)
        origins[name] = [at for at in places if at is not None]
    judges: dict[int, Judge] = {at: _anything for places in origins.values() for at in places}
    for name, source in sources.items():
        if judged and name in parameters:
            judges[source.at] = partial(_acceptable, parameters[name], source.unit.divisor)
    written = read_cells(sheet, judges, decimal, any_units=not judged)

    values = {}
    for name, source in sources.items():
        if name not in parameters:
            values[name] = written[source.at]
            continue
        values[name] = cells = _scaled(written[source.at], source.unit.divisor)
        if not _may_be_a_share(parameters[name]):
            _refuse_per_cents(name, cells, columns, sources, sheet)
    for name in computed:
        inputs = {at: written[at] for at in origins[name]}
        values[name] = _computed(columns.formulas[name], origins[name], inputs, sheet)
    return Supply(values, origins, written)


def _anything(values: Array, _per_cents: Array) -> Array:
    return np.ones(len(values), dtype=bool)


def _may_be_a_share(parameter: Parameter) -> bool:
    return parameter.unit in ("", "1/time", "share")


def _acceptable(parameter: Parameter, divisor: int, values: Array, per_cents: Array) -> Array:
    admitted = parameter.admits(np.where(per_cents, values, values / divisor))
    return admitted if _may_be_a_share(parameter) else admitted & ~per_cents & (divisor == 1)


def _scaled(cells: Cells, divisor: int) -> Cells:
    """A cell with its own per cent sign is not divided again."""
    if divisor == 1:
        return replace(cells, faults=dict(cells.faults))
    divisors = np.where(cells.per_cents, 1, divisor)
    shaped = {row: number / float(divisors[row]) for row, number in cells.shaped.items()}
    corners = cells.corners / divisors[:, None]
    return Cells(corners, ~np.isnan(corners[:, 0]), dict(cells.faults), shaped)


def _refuse_per_cents(
    name: str, cells: Cells, columns: Columns, sources: Mapping[str, Source], sheet: Sheet
) -> None:
    source, numbers = sources[name], checked(columns.study).numbers
    base = "price" if name.startswith("unit_cost") else "unit_cost"
    whole = f"{numbers[base].mode:g}" if base in numbers else "AMOUNT"
    whole = f"{{{sheet.headers[sources[base].at]}}}" if base in sources else whole
    header, texts = sheet.headers[source.at], sheet.columns[source.at]
    for row in np.flatnonzero(cells.per_cents).tolist():
        bare = source.unit.divisor > 1 and "%" not in repr(texts[row])
        cells.faults[row] = (
            f"{header} = {texts[row]!r} is a per cent, but of what? If of the "
            f'{base.replace("_", " ")}, write {name} = "{{{header}}}'
            f'{f"/{source.unit.divisor}" * bare}*{whole}" under [columns].'
        )


def _computed(
    formula: PlainFormulas, places: list[int], inputs: Mapping[int, Cells], sheet: Sheet
) -> Cells:
    """Empty where all its cells are. Any other cell that is not one number is a fault."""
    plain = {key: inputs[at].plain for key, at in zip(formula.inputs, places, strict=True)}
    ((name, result),) = formula(plain).items()
    known = np.all([~np.isnan(each) for each in plain.values()], axis=0)
    values = np.where(known & np.isfinite(result), result, np.nan)
    faults = {row: text for cells in inputs.values() for row, text in cells.faults.items()}
    filled = np.any([~np.isnan(cells.corners[:, 0]) for cells in inputs.values()], axis=0)
    for row in np.flatnonzero(filled & np.isnan(values)).tolist():
        cells = ", ".join(f"{sheet.headers[at]} = {sheet.columns[at][row]!r:.40}" for at in inputs)
        why = "is undefined" if known[row] else "needs one plain number in each cell, and fails"
        is_empty = any(is_blank(sheet.columns[at][row]) for at in inputs)
        mend = " Where an empty cell means none, write 0 in it." * is_empty
        faults.setdefault(
            row, f"the formula for {name.removeprefix('columns.')} {why} at {cells}.{mend}"
        )
    corners = np.broadcast_to(values[:, None], (len(values), 4))
    return Cells(corners, np.zeros(len(values), dtype=bool), faults)
