"""One policy for each row of an item table."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.fuzzy_cases import FuzzyCases
from fuzzyenoq.analysis.fuzzy_optimum import fuzzy_optimum
from fuzzyenoq.analysis.solution import variant_name
from fuzzyenoq.analysis.table import results_frame
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.errors import InputError, located, unknown
from fuzzyenoq.fuzzy.cuts import Cuts
from fuzzyenoq.fuzzy.number import FuzzyNumber, cuts_at
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.remarks import REMARKS
from fuzzyenoq.modelling.solutions import chunk_slices, gather
from fuzzyenoq.modelling.validation import parameter_faults, with_defaults
from fuzzyenoq.models.registry import get_model
from fuzzyenoq.solver.parallel import Runner
from fuzzyenoq.study.definition import Study, checked
from fuzzyenoq.study.items import Items, read_items, wanted_headers
from fuzzyenoq.tables.csv_reader import read_csv
from fuzzyenoq.tables.sheet import Sheet, check_size
from fuzzyenoq.tables.text import read_bytes, squashed
from fuzzyenoq.tables.xlsx_reader import read_xlsx

MOST_MEGABYTES = 500
DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
# An item whose objective is not linear in its fuzzy parameters costs about 100 crisp ones.
HARD_CHUNK_CASES = 96
# A row's parameter is crisp (0), a trapezoid (1), the study's own number of another shape, or a
# pentagon or hexagon.
CURVED, SHOULDERED = np.int8(2), np.int8(3)


@dataclass(frozen=True)
class Batch:
    headers: list[Any]
    """The user's headers, renamed only where a result has the same name."""
    sheet: Sheet
    items: Items
    results: pd.DataFrame
    notes: list[str]


def batch(
    study: Study,
    items: pd.DataFrame,
    *,
    compare: bool = False,
    decimal: str | None = None,
    workers: int | None = None,
    client: Any = None,
) -> pd.DataFrame:
    """`items` with the best policy of each row added. The study supplies what a row lacks.

    `attrs["notes"]` of the result says which columns were used. `decimal` is "point" or "comma".
    """
    if not isinstance(items, pd.DataFrame):
        raise InputError(f"items must be a pandas DataFrame, not {type(items).__name__}.")
    check_size(*items.shape)
    columns = [
        each.to_numpy(dtype=object, na_value=None) for _, each in items.astype(object).items()
    ]
    sheet = Sheet(list(items.columns), columns, np.arange(len(items)) + 1, point_is_usual=True)
    with located("items:"):
        parsed = read_items(study, sheet, decimal_mark(decimal))
    done = solve_items(study, sheet, parsed, Runner(workers, client), compare=compare)
    for text in parsed.warnings:
        warnings.warn(text, stacklevel=2)
    own = items.set_axis(done.headers, axis=1).reset_index(drop=True)
    table = pd.concat([own, done.results], axis=1).set_axis(items.index)
    table.attrs["notes"] = parsed.notes + done.notes
    return table


def decimal_mark(name: str | None) -> str | None:
    if name is not None and name not in DECIMAL_MARKS:
        raise InputError(unknown("decimal mark", name, ("point", "comma")))
    return name and DECIMAL_MARKS[name]


def read_item_file(
    study: Study,
    path: Path,
    *,
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
    results: Sequence[str] = (),
) -> tuple[Sheet, Items]:
    wanted, mark = (
        set(map(squashed, wanted_headers(study, results).values())),
        decimal_mark(decimal),
    )

    def recognised(header: object) -> bool:
        return squashed(header) in wanted

    with located(f"{path}:"):
        data = read_bytes(path, MOST_MEGABYTES)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                "is an old or password-protected workbook. Save it as plain xlsx or CSV."
            )
        if data.startswith(b"PK\x03\x04"):
            table = read_xlsx(data, recognised, sheet)
        elif sheet is not None:
            raise InputError("is not an xlsx workbook, so it has no sheets: remove --sheet.")
        else:
            table = read_csv(data, recognised, encoding)
        return table, read_items(study, table, mark, results)


def solve_items(
    study: Study, sheet: Sheet, items: Items, runner: Runner, *, compare: bool
) -> Batch:
    model = checked(study).model
    variant = partial(_solve_variant, study, sheet, items, runner)
    notes = []
    if checked(study).vagueness.vertex:
        notes.append(
            "Vertex arithmetic serves to reproduce papers, not to decide by. The columns that end "
            "in _by_extension hold the extension principle's optimum."
        )
    parts = [main := variant(model, crisp=False)]
    entropies = (False, True) if model.has_entropy else (False,)
    for entropy in entropies if compare else ():
        other = get_model(model, entropy=entropy)
        needed = model.unused_parameters() - other.unused_parameters()
        if lacking := [name for name in needed if np.isnan(items.corners[name]).all()]:
            notes.append(f"The EnOQ columns are left out: they need {', '.join(lacking)}.")
            continue
        for crisp in (True, False):
            table = main if other == model and not crisp else variant(other, crisp=crisp)
            kept = [*model.policy_names, "order_quantity", "objective", "status", "message"]
            parts.append(
                table[kept].add_prefix(variant_name(other, crisp=crisp).replace("-", "_") + "_")
            )
    return beside_results(sheet, items, pd.concat(parts, axis=1), notes)


def beside_results(sheet: Sheet, items: Items, results: pd.DataFrame, notes: list[str]) -> Batch:
    headers = []
    for header in sheet.headers:
        name = header
        while name in results.columns or (name != header and name in sheet.headers):
            name = f"{name}_input"
        if name != header:
            notes.append(f"Your column {header!r} is kept as {name!r}: a result has its name.")
        headers.append(name)
    return Batch(headers, sheet, items, results, notes)


def _solve_variant(
    study: Study, sheet: Sheet, items: Items, runner: Runner, model: Model, *, crisp: bool
) -> pd.DataFrame:
    settings = checked(study).vagueness
    method, by_vertices = settings.defuzzification, bool(settings.vertex)
    modes = with_defaults(model, {name: _mode(corners) for name, corners in items.corners.items()})
    lowest, highest = (
        {name: _filled(each[:, end], modes[name]) for name, each in items.corners.items()}
        for end in (0, 3)
    )
    faults = np.where(
        items.faults == "", parameter_faults(model, modes, lowest, highest), items.faults
    )
    for row in np.flatnonzero(faults == "") if settings.vertex_weights else ():
        try:
            settings.check_weights(items.numbers_of(int(row), checked(study).numbers))
        except InputError as error:
            faults[row] = str(error)
    for row in np.flatnonzero(faults != ""):
        faults[row] = f"row {sheet.row_numbers[row]}: {faults[row]}"
    usable = [name for name in items.corners if name not in model.unused_parameters() and not crisp]
    groups = list(_groups(study, model, items, modes, usable, np.flatnonzero(faults == "")))
    valid = np.concatenate([rows for rows, _ in groups])
    chunks = [cases for _, cases in groups]
    step = variant_name(model, crisp=crisp)
    results = gather(
        runner.map(partial(_solve_chunk, method, by_vertices), chunks, step), len(valid)
    )
    # The groups are not in the order of the rows.
    order = np.argsort(valid)
    results = {name: values[order] for name, values in results.items()}
    results |= {f"{name}_used": lowest[name][valid[order]] for name in model.limit_names}
    table = results_frame(results, valid[order], faults, pd.RangeIndex(len(faults)))
    return table.astype({each.name: "Int64" for each in model.decisions if each.integer})


def _mode(corners: Array) -> Array:
    """The middle of the core; a view, to save memory, where every core is a point."""
    low, high = corners[:, 1], corners[:, 2]
    return low + (high - low) / 2 if (low < high).any() else low


def _filled(values: Array, fallback: Array) -> Array:
    return np.where(np.isnan(values), fallback, values) if np.isnan(values).any() else values


def _groups(
    study: Study, model: Model, items: Items, modes: Values, names: list[str], valid: Array
) -> Iterator[tuple[Array, FuzzyCases]]:
    """Chunks of rows with the same fuzzy parameters, so that each row is solved as if alone."""
    parts = checked(study)
    curved = {name: each for name, each in parts.numbers.items() if each.corners is None}
    kinds = {
        name: np.where(
            items.defaulted[name][valid] & (name in curved),
            CURVED,
            items.corners[name][valid, 0] < items.corners[name][valid, 3],
        )
        for name in names
    }
    for name in kinds.keys() & items.shoulders.keys():
        shouldered = ~np.isnan(items.shoulders[name][valid, 0]) & (kinds[name] > 0)
        kinds[name] = np.where(shouldered, SHOULDERED, kinds[name])
    kinds = {name: kind for name, kind in kinds.items() if kind.any()}
    patterns = (
        pd.DataFrame(kinds).groupby(list(kinds)).indices.values()
        if kinds
        else [np.arange(len(valid))]
    )
    for positions in patterns:
        own = {name: int(kind[positions[0]]) for name, kind in kinds.items() if kind[positions[0]]}
        shapes = {name: curved[name] for name, kind in own.items() if kind == CURVED}
        for chunk in chunk_slices(len(positions)):
            rows = valid[positions[chunk]]
            shoulders = {
                n: items.shoulders[n][rows] for n, kind in own.items() if kind == SHOULDERED
            }
            vague = _tables({name: items.corners[name][rows] for name in own}, shoulders, shapes)
            cases = FuzzyCases(model, {name: each[rows] for name, each in modes.items()}, vague)
            cases = replace(cases, vertex=parts.vagueness.vertex if vague else None)
            easy = cases.reduces_to_crisp(parts.vagueness.defuzzification)
            if easy.any() or not rows.size:
                yield rows[easy], cases.take(easy)
            hard = np.flatnonzero(~easy)
            for first in range(0, len(hard), HARD_CHUNK_CASES):
                some = hard[first : first + HARD_CHUNK_CASES]
                yield rows[some], cases.take(some)


def _tables(corners: Values, shoulders: Values, shapes: dict[str, FuzzyNumber]) -> dict[str, Cuts]:
    """Trapezoids, or hexagons with `shoulders`, except where the study's default is in `shapes`."""
    tables = {}
    for name, each in corners.items():
        lower, upper = each[:, :2], each[:, :1:-1]
        if name in shapes:
            tables[name] = cuts_at(shapes[name], shapes[name].levels).take(np.zeros(len(each), int))
        elif name in shoulders:
            sides = (
                np.insert(x, 1, shoulders[name][:, i], axis=1) for i, x in enumerate((lower, upper))
            )
            tables[name] = Cuts(np.array([0, 0.5, 1]), *sides)
        else:
            tables[name] = Cuts(np.array([0.0, 1.0]), lower, upper)
    levels = reduce(np.union1d, [cuts.levels for cuts in tables.values()], np.zeros(1))
    return {name: cuts.at(levels) for name, cuts in tables.items()}


def _solve_chunk(method: str, by_vertices: bool, cases: FuzzyCases) -> Values:
    results = fuzzy_optimum(cases, method).results
    kept = [
        *cases.model.policy_names,
        "order_quantity",
        "objective",
        "objective_low",
        "objective_high",
    ]
    if by_vertices:
        exact = (
            fuzzy_optimum(replace(cases, vertex=None), method).results if cases.vertex else results
        )
        for end in ("", "_low", "_high"):
            kept.append(f"objective{end}_by_extension")
            results[kept[-1]] = exact[f"objective{end}"]
    return {name: results[name] for name in (*kept, *REMARKS)}
