"""From a user's sheet and a study's defaults to the parameters of each item."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError, near_miss
from fuzzyenoq.fuzzy.number import FuzzyNumber
from fuzzyenoq.modelling.validation import is_optional, require_parameters
from fuzzyenoq.study.definition import ENDS, Study, checked, column_names
from fuzzyenoq.tables.numbers import NumberColumn, is_ambiguous, read_column, settle
from fuzzyenoq.tables.sheet import Sheet
from fuzzyenoq.tables.text import squashed

# Which of a cell's 1 to 6 numbers gives each corner of a trapezoid.
_CORNERS = {1: [0, 0, 0, 0], 2: [0, 0, 1, 1], 3: [0, 1, 1, 2], 4: [0, 1, 2, 3]}
_CORNERS |= {5: [0, 2, 2, 4], 6: [0, 2, 3, 5]}


@dataclass
class Items:
    faults: Array
    """Why each row is invalid; '' if it is not."""
    corners: dict[str, Array] = field(default_factory=dict)
    """Shape (rows, 4): low, core_low, core_high, high. NaN where a parameter is absent."""
    defaulted: dict[str, Array] = field(default_factory=dict)
    """The rows that take the study's value."""
    numbers: dict[int, Array] = field(default_factory=dict)
    """By position, each used column's plain numbers; NaN for its other cells."""
    shoulders: dict[str, Array] = field(default_factory=dict)
    """Shape (rows, 2): the cut at 0.5 of each pentagon or hexagon in a cell; NaN for other rows."""
    printed: dict[str, tuple[int, Array]] = field(default_factory=dict)
    """In a paper's table, the position and the values of each column of results."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def reject(self, rows: Array | list[int], reason: str) -> None:
        for row in rows:
            self.faults[row] = self.faults[row] or reason

    def numbers_of(self, row: int, defaults: Mapping[str, FuzzyNumber]) -> dict[str, FuzzyNumber]:
        """The parameters of one valid row."""
        numbers = dict(defaults)
        for name in (name for name, rows in self.defaulted.items() if not rows[row]):
            low, *core, high = self.corners[name][row]
            left, right = self.shoulders[name][row] if name in self.shoulders else (np.nan, np.nan)
            if np.isnan(left):
                numbers[name] = FuzzyNumber.trapezoidal(low, core[0], core[1], high)
            else:
                numbers[name] = FuzzyNumber.hexagonal(low, left, *core, right, high)
        return numbers


def header_key(study: Study) -> Callable[[object], str]:
    """Headers match whatever their case, except where the model has names that differ only so."""
    model = checked(study).model
    names = Counter(map(squashed, [*column_names(model), *model.policy_names]))

    def key(header: object) -> str:
        twins = names[squashed(header)] > 1
        return re.sub(r"[\s\-]+", "_", str(header).strip()) if twins else squashed(header)

    return key


def wanted_headers(study: Study, results: Sequence[str] = ()) -> dict[str, str]:
    """For each column name, the key of the header that supplies it."""
    key, names = header_key(study), [*column_names(checked(study).model), *results]
    mapped = {name: key(header) for name, header in study.columns.items() if name in names}
    for name, header in study.columns.items():
        for end in (end for end in ENDS if name + end in names):
            mapped.setdefault(name + end, key(header + end))
    own = {name: key(name) for name in names}
    return {name: header for name, header in own.items() if header not in mapped.values()} | mapped


def read_items(
    study: Study, sheet: Sheet, decimal: str | None, results: Sequence[str] = ()
) -> Items:
    """`results` are the printed results that a column may hold too."""
    model, defaults = checked(study).model, checked(study).numbers
    size = len(sheet.row_numbers)
    items = Items(np.full(size, "", dtype=object), notes=list(sheet.notes))
    items.reject(sheet.overlong, "it has more cells than the header. Is a comma unquoted?")
    places = _match_headers(study, sheet, items, results)
    columns = {
        name: read_column(sheet.columns[at].tolist(), size, decimal) for name, at in places.items()
    }
    for name in (name for name in results if name in columns):
        # Papers print a dash where a result does not apply.
        texts, waiting = sheet.columns[places[name]], columns[name].waiting
        columns[name].waiting = {
            row: x for row, x in waiting.items() if str(texts[row]).strip(" -–—")
        }
    marks = set().union(*(column.marks for column in columns.values()))
    cells = {
        name: _settled(name, column, marks, sheet, places[name], items)
        for name, column in columns.items()
    }
    items.numbers = {places[n]: column.values for n, column in columns.items() if n not in results}
    for name in (name for name in results if name in places):
        items.printed[name] = places[name], cells[name][:, 0]
        items.reject(
            np.flatnonzero(cells[name][:, 0] < cells[name][:, 3]), f"{name} must be one number."
        )
    names = {parameter.name for parameter in model.parameters}
    for parameter in model.parameters:
        name, default = parameter.name, defaults.get(parameter.name)
        if default is None and parameter.default is not None:
            default = FuzzyNumber.crisp(parameter.default)
        # A parameter such as h_low is itself, and not the low end of h.
        own = {key: each for key, each in cells.items() if key == name or key not in names}
        _combine(name, default, own, items)
        if not is_optional(model, parameter):
            absent = np.flatnonzero(np.isnan(items.corners[name][:, 0]))
            items.reject(absent, f"{name} is empty, and the study gives no value for it.")
    bare = np.all([*items.defaulted.values(), items.faults == ""], axis=0)
    if bare.any() and not results:
        items.warnings.append(
            f"Rows that give no value of their own get the study's policy: {bare.sum():,}, from "
            f"row {sheet.row_numbers[bare][0]}. If they are notes or totals, ignore their results."
        )
    items.notes += _sources(study, sheet, places, items)
    return items


def _match_headers(
    study: Study, sheet: Sheet, items: Items, results: Sequence[str]
) -> dict[str, int]:
    model = checked(study).model
    found = list(map(header_key(study), sheet.headers))
    listed = ", ".join(repr(header) for header in sheet.headers[:40])
    places = {}
    for name, header in wanted_headers(study, results).items():
        matches = [at for at, each in enumerate(found) if each == header]
        exact = [at for at in matches if sheet.headers[at] == study.columns.get(name)]
        if len(matches := exact or matches) > 1:
            twins = " and ".join(f"{sheet.headers[at]!r} (column {at + 1})" for at in matches)
            raise InputError(
                f"{twins} each give {name}. Rename or remove one, or name the right one exactly "
                "under [columns] in the study."
            )
        if matches:
            places[name] = matches[0]
        elif name in study.columns:
            raise InputError(
                f"has no column {study.columns[name]!r}, which [columns] names for {name}. "
                f"Its headers are: {listed}."
            )
    if not places:
        raise InputError(
            f"no header names a parameter of '{model.name}'. The headers are: {listed}. Rename "
            'them, or map them under [columns] in the study, such as unit_cost = "Cost Price".'
        )
    spare = {squashed(name): name for name in column_names(model) if name not in places}
    for at in (at for at in range(len(found)) if at not in places.values()):
        header = sheet.headers[at]
        meant = near_miss(squashed(header), spare, 0.8) or next(
            (key for key in spare if found[at].startswith((f"{key}(", f"{key}[", f"{key}/"))), None
        )
        if found[at] in map(squashed, model.options):
            items.warnings.append(f"Column {header!r} is not used: options come from the study.")
        elif meant and not any(_is_result(found[at], name) for name in model.output_names):
            items.warnings.append(
                f"Column {header!r} is not used. If it is {spare[meant]}, say so under [columns]."
            )
    try:
        require_parameters(model, [*places, *study.parameters])
    except InputError as error:
        hint = "Give each as a column, under [columns], or under [parameters] in the study."
        raise InputError("\n".join([str(error), *items.warnings, hint])) from None
    return places


def _is_result(key: str, name: str) -> bool:
    """Whether a header is that of an earlier result, such as objective_low."""
    return key == name or (len(name) > 3 and key.startswith(squashed(name)))


def _settled(
    name: str, column: NumberColumn, marks: set[str], sheet: Sheet, at: int, items: Items
) -> Array:
    """The column as corners, once the file's decimal `marks` have settled what they can."""
    header, cells = sheet.headers[at], sheet.columns[at]

    def decimal_mark(own: str, row: int) -> str:
        """For a cell whose `own` mark could be either the decimal or the thousands one."""
        if len(marks) == 1:
            return min(marks)
        usual = own == "." and sheet.point_is_usual and "," not in column.marks
        if usual or column.marks == {own}:
            return own
        raise InputError(
            f"row {sheet.row_numbers[row]}, column {header!r}: {cells[row]!r} is ambiguous, as "
            f"'{own}' may mark decimals or thousands. Add --decimal point or --decimal comma."
        )

    for own, rows in column.maybe_thousands.items():
        if decimal_mark(own, rows[0]) != own:
            column.values[rows] = np.round(1000 * column.values[rows])
    corners = np.broadcast_to(column.values[:, None], (len(column.values), 4))
    corners = corners.copy() if column.waiting else corners
    for row, parts in column.waiting.items():
        if parts is None:
            items.reject([row], f"{header} = {cells[row]!r} is not a number.")
            continue
        values = []
        for part in parts:
            # Of two readings, the smaller takes the cell's own mark as the decimal one.
            own = "." if abs(settle(part, ".")) < abs(settle(part, ",")) else ","
            values.append(settle(part, decimal_mark(own, row) if is_ambiguous(part) else own))
        corners[row] = [values[place] for place in _CORNERS[len(values)]]
        if len(values) > 4:
            items.shoulders.setdefault(name, np.full((len(corners), 2), np.nan))[row] = (
                values[1],
                values[-2],
            )
            if values != sorted(values):
                items.reject([row], f"{header} = {cells[row]!r} is not in order from low to high.")
        if len(values) == 1:
            column.values[row] = values[0]
    return corners


def _combine(
    name: str, default: FuzzyNumber | None, cells: Mapping[str, Array], items: Items
) -> None:
    """One parameter, from its own column, its low and high columns, and the default."""
    size = len(items.faults)
    nothing = np.broadcast_to(np.nan, (size, 4))
    corners, low, high = (cells.get(name + end, nothing) for end in ("", *ENDS))
    empty, has_low, has_high = np.isnan(corners[:, 0]), ~np.isnan(low[:, 0]), ~np.isnan(high[:, 0])
    bounded = has_low | has_high
    if default is not None and empty.any():
        fallback = np.array([default.support[0], *default.core, default.support[1]])
        whole = np.broadcast_to(fallback, (size, 4))
        corners = whole if empty.all() else np.where(empty[:, None], whole, corners)
    if bounded.any():
        nested = np.any(
            [each[:, 0] < each[:, 3] for each in (cells.get(name, nothing), low, high)], axis=0
        )
        items.reject(
            np.flatnonzero(bounded & nested), f"{name} is fuzzy twice: in a cell and by columns."
        )
        items.reject(
            np.flatnonzero(has_low != has_high),
            f"give both {name}_low and {name}_high, or neither.",
        )
        absent = np.flatnonzero(bounded & np.isnan(corners[:, 0]))
        items.reject(absent, f"{name} is empty, though its low and high are given.")
        corners = np.where(bounded[:, None], np.c_[low[:, 0], corners[:, 1:3], high[:, 0]], corners)
    for row in np.flatnonzero((corners[:, 1:] < corners[:, :-1]).any(axis=1)):
        kept = corners[row, [0, 1, 3]] if corners[row, 1] == corners[row, 2] else corners[row]
        shown = ", ".join(f"{value:g}" for value in kept)
        items.reject([int(row)], f"{name} = ({shown}) is not in order from low to high.")
    items.corners[name], items.defaulted[name] = corners, empty & ~bounded


def _sources(study: Study, sheet: Sheet, places: Mapping[str, int], items: Items) -> list[str]:
    """Says where each value came from."""
    used = [
        name if sheet.headers[at] == name else f"{name} from {sheet.headers[at]!r}"
        for name, at in places.items()
    ]
    unused = [repr(each) for at, each in enumerate(sheet.headers) if at not in places.values()]
    from_study, by_default = [], []
    for name, rows in items.defaulted.items():
        label = f"{name} (empty cells: {rows.sum():,})" if name in places else name
        if rows.any() and name in study.parameters:
            from_study.append(label)
        elif rows.any() and name not in checked(study).model.unused_parameters():
            by_default.append(label)
    groups = {
        "Columns used": used,
        "Columns only copied": unused,
        "From the study": from_study,
        "By default": by_default,
    }
    return [f"{title}: {', '.join(names)}." for title, names in groups.items() if names]
