"""One policy for each row of an item table."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases
from fuzzyenoq.analysis.optimum.fuzzy_optimum import fuzzy_optimum
from fuzzyenoq.analysis.optimum.kinds import cases_of
from fuzzyenoq.analysis.optimum.solution import variant_name
from fuzzyenoq.analysis.optimum.table import results_frame
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.errors import InputError, located
from fuzzyenoq.fuzzy.cuts import Cuts
from fuzzyenoq.fuzzy.layered import Layers
from fuzzyenoq.fuzzy.number import FuzzyNumber, cuts_at
from fuzzyenoq.items.reading import Items, read_items
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.remarks import PROOF, REMARKS
from fuzzyenoq.modelling.solutions import chunk_slices
from fuzzyenoq.modelling.table_proofs import Solved, Table, TableProofs
from fuzzyenoq.modelling.tasks import Search
from fuzzyenoq.modelling.validation import parameter_faults, with_defaults
from fuzzyenoq.models.registry import get_model
from fuzzyenoq.study.definition import Study, checked, with_room_for
from fuzzyenoq.tables.files import decimal_mark, frame_sheet
from fuzzyenoq.tables.sheet import Sheet
from fuzzyenoq.workers.parallel import Runner

# An item whose objective is not linear in its fuzzy parameters costs about 100 crisp ones.
HARD_CHUNK_CASES = 96
# The kind of a value that is the study's layered number.
LAYERED = -1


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
    prove: bool = False,
) -> pd.DataFrame:
    """`items` with the best policy of each row added. The study supplies what a row lacks.

    `attrs["notes"]` of the result says which columns were used, and how many rows were proved;
    `prove` tries every row. `decimal` is "point" or "comma".
    """
    with located("items:"):
        sheet = frame_sheet(items)
        parsed = read_items(study, sheet, decimal_mark(decimal))
    done = solve_items(study, sheet, parsed, Runner(workers, client), compare=compare, prove=prove)
    for text in parsed.warnings:
        warnings.warn(text, stacklevel=2)
    own = items.set_axis(done.headers, axis=1).reset_index(drop=True)
    table = pd.concat([own, done.results], axis=1).set_axis(items.index)
    table.attrs["notes"] = parsed.notes + done.notes
    return table


def solve_items(
    study: Study, sheet: Sheet, items: Items, runner: Runner, *, compare: bool, prove: bool = False
) -> Batch:
    ends = {
        name: (
            np.floor(np.fmin.reduce(each[:, 0], initial=np.inf)),
            np.ceil(np.fmax.reduce(each[:, 3], initial=-np.inf)),
        )
        for name, each in items.corners.items()
    }
    ranges = {name: (float(low), float(high)) for name, (low, high) in ends.items() if low <= high}
    model = with_room_for(study, ranges)
    notes: list[str] = []

    def variant(model: Model, *, crisp: bool, rows: str = "rows") -> pd.DataFrame:
        proofs = TableProofs(checked(study).proof, prove)
        table = _solve_variant(study, sheet, items, runner, proofs, model, crisp=crisp)
        notes.append(proofs.note(rows))
        return table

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
            name, is_main = variant_name(other, crisp=crisp), other == model and not crisp
            table = main if is_main else variant(other, crisp=crisp, rows=f"rows of {name}")
            kept = [*model.policy_names, "order_quantity", "objective", *model.value_names]
            kept += [*PROOF, "status", "message"]
            parts.append(table[list(dict.fromkeys(kept))].add_prefix(name.replace("-", "_") + "_"))
    return beside_results(sheet, items, pd.concat(parts, axis=1), notes)


def beside_results(sheet: Sheet, items: Items, results: pd.DataFrame, notes: list[str]) -> Batch:
    headers = []
    for header in sheet.headers:
        name = header
        while name in results.columns or (name != header and name in sheet.headers):
            name = f"{name}_input"
        is_from_fit = header == "message" and "records" in sheet.headers
        if name != header and not is_from_fit:
            notes.append(f"Your column {header!r} is kept as {name!r}: a result has its name.")
        headers.append(name)
    return Batch(headers, sheet, items, results, notes)


def _solve_variant(
    study: Study,
    sheet: Sheet,
    items: Items,
    runner: Runner,
    proofs: TableProofs,
    model: Model,
    *,
    crisp: bool,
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
    sizes, solve = [len(rows) for rows, _ in groups], partial(_solve_chunk, method, by_vertices)
    typical = {name: each[valid] for name, each in modes.items()}
    results = proofs.solve(
        Table(model, chunks, sizes, _take, solve, runner, step, parameters=typical)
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
    shaped = {name: _shaped(items, name, parts.numbers.get(name)) for name in names}
    kinds = {name: _kinds(items.corners[name], shaped[name])[valid] for name in names}
    for name in parts.layered.keys() & kinds.keys():
        kinds[name] = np.where(items.defaulted[name][valid], LAYERED, kinds[name])
    kinds = {name: kind for name, kind in kinds.items() if kind.any()}
    patterns = (
        pd.DataFrame(kinds).groupby(list(kinds)).indices.values()
        if kinds
        else [np.arange(len(valid))]
    )
    for positions in patterns:
        own = [name for name, kind in kinds.items() if kind[positions[0]]]
        for chunk in chunk_slices(len(positions), model):
            rows = valid[positions[chunk]]
            tables = {name: _cuts(items.corners[name], shaped[name], rows) for name in own}
            layered = {x: parts.layered[x] for x in own if kinds[x][positions[0]] == LAYERED}
            own_modes = {name: each[rows] for name, each in modes.items()}
            cases = cases_of(model, own_modes, _layers(tables, layered), parts.vagueness)
            easy = cases.reduces_to_crisp(parts.vagueness.defuzzification)
            if easy.any() or not rows.size:
                yield rows[easy], cases.take(easy)
            hard = np.flatnonzero(~easy)
            size = max(1, HARD_CHUNK_CASES // cases.blend.size)
            for first in range(0, len(hard), size):
                some = hard[first : first + size]
                yield rows[some], cases.take(some)


def _layers(tables: dict[str, Cuts], layered: dict[str, Layers]) -> list[dict[str, Cuts]]:
    """Rows that take a layered number from the study have all its layers."""
    layers = [tables]
    for numbers in zip(*(each.numbers[1:] for each in layered.values()), strict=True):
        copies = np.zeros(len(next(iter(tables.values())).lower), dtype=int)
        own = (cuts_at(each, each.levels).take(copies) for each in numbers)
        layers.append(tables | dict(zip(layered, own, strict=True)))
    levels = reduce(np.union1d, [x.levels for layer in layers for x in layer.values()], np.zeros(1))
    return [{name: cuts.at(levels) for name, cuts in layer.items()} for layer in layers]


def _shaped(items: Items, name: str, default: FuzzyNumber | None) -> dict[int, FuzzyNumber]:
    """By row, each value that is no trapezoid: a cell's, or the study's."""
    if default is None or default.corners:
        return items.shaped[name]
    return items.shaped[name] | dict.fromkeys(
        np.flatnonzero(items.defaulted[name]).tolist(), default
    )


def _kinds(corners: Array, shaped: dict[int, FuzzyNumber]) -> Array:
    """0 for a crisp value, 1 for a trapezoid, and a further number for each other set of levels."""
    kinds, codes = (corners[:, 0] < corners[:, 3]).astype(np.int32), dict[bytes, int]()
    for row, number in shaped.items():
        kinds[row] *= 2 + codes.setdefault(number.levels.tobytes(), len(codes))
    return kinds


def _cuts(corners: Array, shaped: dict[int, FuzzyNumber], rows: Array) -> Cuts:
    """Of rows of one kind."""
    if rows[0] not in shaped:
        return Cuts(np.array([0.0, 1.0]), corners[rows, :2], corners[rows, :1:-1])
    numbers = [shaped[row] for row in rows.tolist()]
    sides = np.array([(each.lower, each.upper) for each in numbers])
    return Cuts(numbers[0].levels, sides[:, 0], sides[:, 1])


def _take(cases: FuzzyCases, rows: Array) -> FuzzyCases:
    return cases.take(rows)


def _solve_chunk(method: str, by_vertices: bool, search: Search, cases: FuzzyCases) -> Solved:
    optimum = fuzzy_optimum(cases, method, search)
    results = optimum.results
    kept = [
        *cases.model.policy_names,
        "order_quantity",
        "objective",
        "objective_low",
        "objective_high",
        *cases.model.value_names,
    ]
    if by_vertices:
        exact = (
            fuzzy_optimum(replace(cases, vertex=None), method).results if cases.vertex else results
        )
        for end in ("", "_low", "_high"):
            kept.append(f"objective{end}_by_extension")
            results[kept[-1]] = exact[f"objective{end}"]
    return Solved.of({name: results[name] for name in (*kept, *PROOF, *REMARKS)}, optimum.found)
