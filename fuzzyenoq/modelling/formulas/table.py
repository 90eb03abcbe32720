"""Reads the [model] table of a study: its layout, its names, and the text of each formula."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from fuzzyenoq.errors import InputError, located, unknown
from fuzzyenoq.formula.definitions import TIME, RandomFormulas, Range, StockFormulas
from fuzzyenoq.formula.parser import parse
from fuzzyenoq.formula.resolver import RESERVED
from fuzzyenoq.formula.tree import Formula, Tree
from fuzzyenoq.kernel.distributions import DISTRIBUTIONS
from fuzzyenoq.modelling.declarations import Goal
from fuzzyenoq.tables.text import respelled

KEYS = (
    "goal",
    "per",
    "order_quantity",
    "constraints",
    "decisions",
    "unknowns",
    "let",
    "stocks",
    "terms",
    "labels",
    "show",
    "goals",
    "random",
    "units",
)
MOST = {"decisions": 1000, "unknowns": 12, "stocks": 20, "phases": 40, "constraints": 1000}
MOST |= {"goals": 12}
MOST_ENTRIES = 5000
# Result tables have columns of these names beside the decisions.
COLUMNS = ("objective", "objective_low", "objective_high", "order_quantity", "revenue", "entropy")
COLUMNS_TOO = ("status", "message", "binding", "variant", "policy", "parameter", "percent", "value")


class GoalFormulas(NamedTuple):
    declared: Goal
    of: Formula
    ends: dict[str, Formula]
    """`full` and `none`, unless it has `prefer`."""


@dataclass(frozen=True)
class FormulaTable:
    goal: Literal["profit", "cost"]
    per: Formula | None
    order_quantity: Formula
    constraints: tuple[Formula, ...]
    decisions: dict[str, Range]
    unknowns: dict[str, Range]
    lets: dict[str, Formula]
    stocks: dict[str, StockFormulas]
    terms: dict[str, Formula]
    labels: dict[str, str]
    shown: tuple[str, ...]
    goals: dict[str, GoalFormulas]
    random: dict[str, RandomFormulas]
    units: dict[str, str]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "FormulaTable":
        needed = {
            "goal": '"cost"',
            "order_quantity": '"I(0)"',
            "decisions": "{ T = { min = 0, max = 10 } }",
            "terms": '{ ordering = "A" }',
        }
        table = _entries("model", given, KEYS, needed)
        table["goal"] = str(table["goal"]).strip().lower()
        if table["goal"] not in ("profit", "cost"):
            raise InputError(f"model.goal: {unknown('goal', table['goal'], ('profit', 'cost'))}")
        constraints = table.get("constraints", [])
        constraints = [constraints] if isinstance(constraints, str) else constraints
        read = cls(
            table["goal"],
            parse("model.per", table["per"]) if "per" in table else None,
            parse("model.order_quantity", table["order_quantity"]),
            tuple(parse(key, each) for key, each in _listed("model.constraints", constraints)),
            {name: _decision(key, each) for name, key, each in _section(table, "decisions")},
            {name: _unknown(key, each) for name, key, each in _section(table, "unknowns")},
            {name: parse(key, each) for name, key, each in _section(table, "let")},
            {name: _stock(key, name, each) for name, key, each in _section(table, "stocks")},
            {name: parse(key, each) for name, key, each in _section(table, "terms")},
            {name: _label(key, each) for name, key, each in _section(table, "labels")},
            _shown(table.get("show", [])),
            {name: _goal(key, name, each) for name, key, each in _section(table, "goals")},
            {name: _random(key, each) for name, key, each in _section(table, "random")},
            {name: _label(key, each) for name, key, each in _section(table, "units")},
        )
        read._check()
        return read

    @property
    def homes(self) -> dict[str, str]:
        """The section in which each name is defined."""
        return {name: section for section, names in self._sections() for name in names}

    def _sections(self) -> list[tuple[str, Mapping[str, object]]]:
        parts = (self.decisions, self.unknowns, self.lets, self.stocks)
        return list(zip(("decisions", "unknowns", "let", "stocks"), parts, strict=True))

    def _check(self) -> None:
        for section, entries in (("decisions", self.decisions), ("terms", self.terms)):
            if not entries:
                raise InputError(f"model.{section}: is empty. A model needs at least one.")
        if self.goal == "profit" and "revenue" not in self.terms:
            raise InputError('model.terms: goal = "profit" needs a term that is named revenue.')
        seen: dict[str, str] = {}
        for section, names in (*self._sections(), ("random", self.random)):
            for name in names:
                key = f"model.{section}.{name}"
                with located(f"{key}:"):
                    check_name(name)
                if name in seen:
                    raise InputError(f"{key}: {name} is defined twice, also under {seen[name]}.")
                reported = section in ("decisions", "unknowns")
                if reported and (name in (*COLUMNS, *COLUMNS_TOO) or name.endswith("_term")):
                    raise InputError(f"{key}: results have a column of this name. Choose another.")
                seen[name] = f"model.{section}"
        self._check_values()

    def _check_values(self) -> None:
        """Shown values and goals become columns of the results."""
        columns = [*COLUMNS, *COLUMNS_TOO, *self.decisions, *self.unknowns]
        columns += [f"{name}_term" for name in self.terms]
        if self.goals:
            columns += ["satisfaction", *(f"{name}_satisfaction" for name in self.goals)]
        if "satisfaction" in self.homes and self.goals:
            raise InputError("model.goals: the results use the name satisfaction. Choose another.")
        for name in self.shown:
            if name not in self.lets:
                raise InputError(f"model.show: {unknown('name under let', name, self.lets)}")
        for key, names in (("model.show", self.shown), ("model.goals", self.goals)):
            for name in names:
                if name in columns:
                    raise InputError(f"{key}: results have a column {name} already. Rename it.")
                columns.append(name)
        goals = [each.declared for each in self.goals.values()]
        if len({each.weight is None for each in goals}) > 1:
            raise InputError("model.goals: give every goal a weight, or none of them.")
        if goals and goals[0].weight is not None and not any(each.weight for each in goals):
            raise InputError("model.goals: at least one weight must be above 0.")
        if len(goals) == 1 and goals[0].prefer:
            raise InputError("model.goals: `prefer` needs a second goal. Give full and none.")


def check_name(name: str) -> None:
    if name == TIME or name in RESERVED:
        what = "the time" if name == TIME else "a function"
        raise InputError(f"{name} is {what} already. Choose another name.")
    try:
        valid = parse(name, name).tree == Tree("name", name=name)
    except InputError:
        valid = False
    if not valid:
        raise InputError("a name starts with a letter, and holds only letters, digits and _.")


def _entries(
    key: str, given: object, known: Sequence[str], needed: Mapping[str, str]
) -> dict[str, Any]:
    """A table with fixed keys. `needed` has an example for each that it must have."""
    if not isinstance(given, Mapping):
        example = ", ".join(f"{name} = {value}" for name, value in needed.items())
        raise InputError(f"{key} = {given!r:.60}: write a table, such as {{ {example} }}.")
    with located(f"{key}:"):
        table = respelled(given, known)
        for name in (name for name in table if name not in known):
            raise InputError(unknown("key", name, known))
        for name in (name for name in needed if name not in table):
            raise InputError(f"{name} is missing. Add it, such as {name} = {needed[name]}.")
    return table


def _check_count(key: str, count: int) -> None:
    if count > (most := MOST.get(key.rpartition(".")[2], MOST_ENTRIES)):
        raise InputError(f"{key}: has more than the limit of {most:,} entries.")


def _section(table: Mapping[str, Any], section: str) -> Iterator[tuple[str, str, Any]]:
    entries = table.get(section, {})
    if not isinstance(entries, Mapping) or not all(isinstance(name, str) for name in entries):
        raise InputError(f"model.{section}: write it as a section, [model.{section}].")
    _check_count(f"model.{section}", len(entries))
    return ((name, f"model.{section}.{name}", each) for name, each in entries.items())


def _listed(key: str, given: object) -> Iterator[tuple[str, Any]]:
    if not isinstance(given, list | tuple):
        raise InputError(f"{key}: write a list, in square brackets.")
    _check_count(key, len(given))
    return ((f"{key}[{number}]", each) for number, each in enumerate(given, start=1))


def _decision(key: str, given: object) -> Range:
    table = _entries(key, given, ("min", "max", "integer", "each"), {"min": "0", "max": "10"})
    for flag in ("integer", "each"):
        if not isinstance(table.setdefault(flag, False), bool):
            raise InputError(f"{key}.{flag}: write true or false, without quotes.")
    low, high = (parse(f"{key}.{end}", table[end]) for end in ("min", "max"))
    return Range(low, high, table["integer"], each=table["each"])


def _random(key: str, given: object) -> RandomFormulas:
    keys = ("name", "loc", "scale", "a", "b", "c", "s")
    named = respelled(given, keys).get("name") if isinstance(given, Mapping) else None
    if named is not None and (named := str(named).strip().lower()) not in DISTRIBUTIONS:
        raise InputError(f"{key}.name: {unknown('distribution', named, DISTRIBUTIONS)}")
    shapes = DISTRIBUTIONS[named].shapes if named else ()
    needed = {"name": '"norm"', **dict.fromkeys(shapes, "0.5")}
    table = _entries(key, given, [*needed, "loc", "scale"], needed)
    del table["name"]
    return RandomFormulas(str(named), {x: parse(f"{key}.{x}", each) for x, each in table.items()})


def _unknown(key: str, given: object) -> Range:
    needed = {"min": "0", "max": '"T"', "where": '"I(T) = 0"'}
    table = _entries(key, given, list(needed), needed)
    low, high, where = (parse(f"{key}.{name}", table[name]) for name in needed)
    return Range(low, high, where=where)


def _stock(key: str, name: str, given: object) -> StockFormulas:
    needed = {"until": '"T"', "rate": f'"-D - theta*{name}"'}
    examples = {"known": f'"{name}(T) = 0"', "phases": '[{ until = "T", rate = "-D" }]'}
    table, phases = _entries(key, given, list(examples), examples), []
    for place, each in _listed(f"{key}.phases", table["phases"]):
        phase = _entries(place, each, list(needed), needed)
        end, rate = (parse(f"{place}.{part}", phase[part]) for part in needed)
        phases.append((end, rate))
    if not phases:
        raise InputError(f"{key}.phases: is empty. Add one, such as {examples['phases']}.")
    return StockFormulas(parse(f"{key}.known", table["known"]), tuple(phases))


def _shown(given: object) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else [x for _, x in _listed("model.show", given)]
    if not all(isinstance(name, str) for name in names):
        raise InputError('model.show: write names in quotes, such as ["unit_cost"].')
    return tuple(dict.fromkeys(names))


def _goal(key: str, name: str, given: object) -> GoalFormulas:
    with located(f"{key}:"):
        check_name(name)
    table = _entries(key, given, ("of", "full", "none", "prefer", "weight"), {"of": '"objective"'})
    ends: dict[str, Formula] = {
        end: parse(f"{key}.{end}", table[end]) for end in ("full", "none") if end in table
    }
    prefer, weight = table.get("prefer"), table.get("weight")
    if len(ends) != (2 if prefer is None else 0):
        raise InputError(f'{key}: give either full and none, or prefer = "low" or "high".')
    if prefer is not None and (prefer := str(prefer).lower()) not in ("low", "high"):
        raise InputError(f"{key}.prefer: {unknown('choice', table['prefer'], ('low', 'high'))}")
    if ends and ends["full"].tree == ends["none"].tree:
        raise InputError(f"{key}: full and none must differ. For a sharp limit, use constraints.")
    is_number = isinstance(weight, int | float) and not isinstance(weight, bool)
    if weight is not None and not (is_number and 0 <= weight < 1e300):
        raise InputError(f"{key}.weight = {weight!r:.60}: write a number of at least 0.")
    return GoalFormulas(Goal(name, prefer, weight), parse(f"{key}.of", table["of"]), ends)


def _label(key: str, given: object) -> str:
    if not isinstance(given, str):
        raise InputError(f"{key} = {given!r:.60}: write text in quotes.")
    return given
