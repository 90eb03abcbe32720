"""From a user's sheet and a study's defaults to the parameters of each item."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError, located
from fuzzyenoq.fuzzy.number import FuzzyNumber
from fuzzyenoq.items.columns import Columns, Source, listed
from fuzzyenoq.items.forecast import TOO_LITTLE, UNCLEAR
from fuzzyenoq.items.supply import Supply, supplied
from fuzzyenoq.modelling.validation import is_optional, require_parameters
from fuzzyenoq.study.definition import ENDS, Study, checked
from fuzzyenoq.tables.cells import Cells
from fuzzyenoq.tables.files import decimal_mark, read_table
from fuzzyenoq.tables.layout import totals_rows
from fuzzyenoq.tables.sheet import OVERLONG, Sheet

SHOWN_ROWS = 3


@dataclass
class Items:
    faults: Array
    """Why each row is invalid; '' if it is not."""
    corners: dict[str, Array] = field(default_factory=dict)
    """Shape (rows, 4): low, core_low, core_high, high. NaN where a parameter is absent."""
    shaped: dict[str, dict[int, FuzzyNumber]] = field(default_factory=dict)
    """By row, the cells that their corners do not describe."""
    defaulted: dict[str, Array] = field(default_factory=dict)
    """The rows that take the study's value."""
    numbers: dict[int, Array] = field(default_factory=dict)
    """By position, each used column's plain numbers; NaN for its other cells."""
    printed: dict[str, tuple[int, Array]] = field(default_factory=dict)
    """In a paper's table, the position and the values of each column of results."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def reject(self, rows: Array | list[int], reason: str) -> None:
        for row in rows:
            self.faults[row] = self.faults[row] or reason

    def numbers_of(self, row: int, defaults: Mapping[str, FuzzyNumber]) -> dict[str, FuzzyNumber]:
        """The parameters of one valid row."""
        own = (name for name, rows in self.defaulted.items() if not rows[row])
        return dict(defaults) | {
            name: self.shaped[name].get(row) or FuzzyNumber.trapezoidal(*self.corners[name][row])
            for name in own
        }


def read_item_file(
    study: Study,
    path: Path,
    *,
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
    results: Sequence[str] = (),
) -> tuple[Sheet, Items]:
    mark = decimal_mark(decimal)
    with located(f"{path}:"):
        table = read_table(path, Columns(study, results).recognises, sheet, encoding)
        return table, read_items(study, table, mark, results)


def read_items(
    study: Study, sheet: Sheet, decimal: str | None, results: Sequence[str] = ()
) -> Items:
    """`results` are the printed results that a column may hold too."""
    columns, size = Columns(study, results), len(sheet.row_numbers)
    items = Items(np.full(size, "", dtype=object), notes=[*sheet.notes], warnings=[*sheet.warnings])
    sources, computed = _matched(columns, sheet)
    supply = supplied(columns, sheet, sources, computed, decimal)
    idle = [
        (x, sheet.columns[at]) for at, x in enumerate(sheet.headers) if at not in supply.written
    ]
    unused = [header for header, _ in idle]
    items.warnings += columns.unused_warnings(idle, set(supply.values))
    items.warnings += columns.unit_warnings(sources, sheet.headers)
    _require_all(columns, supply, items.warnings)
    _reject_rows(columns, sheet, supply, items, results)

    for name in (name for name in results if name in supply.values):
        cells = supply.values[name]
        items.printed[name] = supply.origins[name][0], cells.plain
        items.reject(np.flatnonzero(cells.fuzzy), f"{name} must be one number.")
    printed = [at for at, _ in items.printed.values()]
    items.numbers = {
        # Under a per cent sign in the header, 0.05 would later be read as 0.05%.
        at: np.where(cells.per_cents, np.nan, cells.plain) if cells.per_cents.any() else cells.plain
        for at, cells in supply.written.items()
        if at not in printed
    }
    _fill_parameters(columns, sheet, supply, items)
    bare = np.all([*items.defaulted.values(), items.faults == ""], axis=0)
    if bare.any() and not results:
        items.warnings.append(
            f"Rows that give no value of their own get the study's policy: {bare.sum():,}, from "
            f"row {sheet.row_numbers[bare][0]}. If they are notes, ignore their results."
        )
    items.notes += _origins(study, sheet, supply, unused, items)
    items.notes += _first_rows(sheet, supply, items)
    return items


def _matched(columns: Columns, sheet: Sheet) -> tuple[dict[str, Source], list[str]]:
    """The direct columns, and the formulas to compute. A column under a parameter's own name
    stands in for a missing one, so that the study that `fit` used also reads its output."""
    sources, computed = columns.sources(sheet.headers), []
    for name in (*columns.mapped, *columns.formulas):
        lacking = columns.lacking(name, sheet.headers) if name in columns.formulas else None
        if lacking == []:
            computed.append(name)
        elif not any(name + end in sources for end in ("", *ENDS)):
            raise InputError(
                f"has no column {(lacking or [columns.mapped[name]])[0]!r}, which [columns] names "
                f"for {name}. Its headers are: {listed(sheet.headers)}."
            )
    if not sources and not computed:
        raise InputError(
            f"no header names a parameter of '{columns.model.name}'. The headers are: "
            f"{listed(sheet.headers)}. Rename them, or map them under [columns] in the study, such "
            'as unit_cost = "Cost Price".'
        )
    return sources, computed


def _require_all(columns: Columns, supply: Supply, hints: list[str]) -> None:
    ranges = [name.removesuffix(ENDS[0]) for name in supply.values]
    try:
        require_parameters(
            columns.model, [*supply.values, *ranges, *checked(columns.study).numbers]
        )
    except InputError as error:
        hint = "Give each as a column, under [columns], or under [parameters] in the study."
        raise InputError("\n".join([str(error), *hints, hint])) from None


def _reject_rows(
    columns: Columns, sheet: Sheet, supply: Supply, items: Items, results: Sequence[str]
) -> None:
    numbers = [cells.corners[:, 0] for cells in supply.written.values()]
    numberless = np.flatnonzero(np.all(np.isnan(numbers), axis=0))
    repeats = sheet.repeated_headers(numberless, list(supply.written), columns.recognises)
    items.reject(repeats, "it repeats the header.")
    labels = [each for at, each in enumerate(sheet.columns) if at not in supply.written]
    items.reject(totals_rows(labels, numbers), "it is a total and no item, so it is not solved.")
    items.reject(sheet.overlong, OVERLONG)
    for name, cells in supply.values.items():
        texts = sheet.columns[supply.origins[name][0]]
        for row, fault in cells.faults.items():
            # Papers print a dash where a result does not apply.
            if name not in results or str(texts[row]).strip(" -–—"):
                items.reject([row], fault)


def _fill_parameters(columns: Columns, sheet: Sheet, supply: Supply, items: Items) -> None:
    model, defaults = columns.model, checked(columns.study).numbers
    names = {parameter.name for parameter in model.parameters}
    messages = sheet.columns[sheet.headers.index("message")] if "message" in sheet.headers else None
    for parameter in model.parameters:
        name, default = parameter.name, defaults.get(parameter.name)
        if default is None and parameter.default is not None:
            default = FuzzyNumber.crisp(parameter.default)
        # A parameter such as h_low is itself, and not the low end of h.
        own = {key: each for key, each in supply.values.items() if key == name or key not in names}
        _combine(name, default, own, items)
        if messages is not None and name in own:
            # `fit` left these empty, and the study's value is no answer for them.
            for row in np.flatnonzero(items.defaulted[name]):
                if any(x.format(name) in str(messages[row]) for x in (TOO_LITTLE, UNCLEAR)):
                    items.reject([int(row)], str(messages[row]))
        if not is_optional(model, parameter):
            absent = np.flatnonzero(np.isnan(items.corners[name][:, 0]))
            items.reject(absent, f"{name} is empty, and the study gives no value for it.")


def _combine(
    name: str, default: FuzzyNumber | None, cells: Mapping[str, Cells], items: Items
) -> None:
    """One parameter, from its own column, its low and high columns, and the default."""
    size = len(items.faults)
    nothing = np.broadcast_to(np.nan, (size, 4))
    given = [
        cells[key].corners if key in cells else nothing for key in (name, *(name + x for x in ENDS))
    ]
    corners, low, high = given
    empty, has_low, has_high = np.isnan(corners[:, 0]), ~np.isnan(low[:, 0]), ~np.isnan(high[:, 0])
    bounded = has_low | has_high
    if default is not None and empty.any():
        whole = np.broadcast_to([default.support[0], *default.core, default.support[1]], (size, 4))
        corners = whole if empty.all() else np.where(empty[:, None], whole, corners)
    if bounded.any():
        nested = bounded & np.any([each[:, 0] < each[:, 3] for each in given], axis=0)
        items.reject(np.flatnonzero(nested), f"{name} is fuzzy twice: in a cell and by columns.")
        lone = np.flatnonzero(has_low != has_high)
        items.reject(lone, f"give both {name}_low and {name}_high, or neither.")
        # Two ends alone are an interval: the study's value says nothing about this item.
        ends = np.c_[low[:, 0], high[:, 0]]
        core = np.where(empty[:, None], ends, corners[:, 1:3])
        corners = np.where(bounded[:, None], np.c_[ends[:, 0], core, ends[:, 1]], corners)
    for row in np.flatnonzero((corners[:, 1:] < corners[:, :-1]).any(axis=1)):
        shown = ", ".join(f"{value:g}" for value in dict.fromkeys(corners[row]))
        items.reject([int(row)], f"{name} = ({shown}) is not in order from low to high.")
    items.corners[name], items.defaulted[name] = corners, empty & ~bounded
    items.shaped[name] = cells[name].shaped if name in cells else {}


def _origins(
    study: Study, sheet: Sheet, supply: Supply, unused: list[object], items: Items
) -> list[str]:
    """Says where each value came from."""
    used, from_study, by_default = [], [], []
    model = checked(study).model
    optional = [*model.limit_names, *(x.name for x in model.parameters if x.default is not None)]
    for name, places in supply.origins.items():
        headers = [sheet.headers[at] for at in places]
        used.append(name if headers == [name] else f"{name} from {listed(headers)}")
    for name, rows in items.defaulted.items():
        label = f"{name} (empty cells: {rows.sum():,})" if name in supply.values else name
        if rows.any() and name in study.parameters:
            from_study.append(label)
        elif rows.any() and name in optional:
            by_default.append(label)
    groups = {
        "Columns used": used,
        "Columns only copied": [listed(unused)] if unused else [],
        "From the study": from_study,
        "By default": by_default,
    }
    return [f"{title}: {', '.join(names)}." for title, names in groups.items() if names]


def _first_rows(sheet: Sheet, supply: Supply, items: Items) -> Iterator[str]:
    """Each value beside its cells, so that a wrong unit is seen at once."""
    for row in np.flatnonzero(items.faults == "")[:SHOWN_ROWS].tolist():
        values = []
        for name, cells in supply.values.items():
            if not np.isnan(cells.corners[row, 0]):
                number = cells.shaped.get(row) or FuzzyNumber.trapezoidal(*cells.corners[row])
                value = f"{number.mode:.7g}" if number.corners == (number.mode,) else str(number)
                written = " and ".join(str(sheet.columns[at][row]) for at in supply.origins[name])
                values.append(f"{name} = {value}" + f" (from {written})" * (written != value))
        if values:
            yield f"Row {sheet.row_numbers[row]} is read as: {'; '.join(values)}."
