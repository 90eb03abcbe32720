"""What the names in formulas stand for, and on which variables each of them depends."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fuzzyenoq.formula.parser import parse
from fuzzyenoq.formula.tree import Formula, Tree

TIME = "t"
# Stands among the variables of whatever is one for each item. No user's name has a space.
ITEM = "the item"


def of_item(name: str, item: str | None) -> str:
    return name if item is None else f"{name}[{item}]"


def split_item(name: str) -> tuple[str, str | None]:
    """
    >>> split_item("Q[Red onions]"), split_item("T")
    (('Q', 'Red onions'), ('T', None))
    """
    base, bracket, rest = name.partition("[")
    return (base, rest[:-1]) if bracket and rest.endswith("]") else (name, None)


class StockFormulas(NamedTuple):
    known: Formula
    phases: tuple[tuple[Formula, Formula], ...]
    """The end and the rate of each."""


class RandomFormulas(NamedTuple):
    distribution: str
    arguments: Mapping[str, Formula]


class Range(NamedTuple):
    """A decision, or an unknown with its equation."""

    low: Formula
    high: Formula
    integer: bool = False
    where: Formula | None = None
    each: bool = False


class Supplied(NamedTuple):
    """What formulas need to know of a study's parameters and items."""

    names: frozenset[str] = frozenset()
    ranges: tuple[tuple[str, float, float], ...] = ()
    """The least and the greatest value of parameters. They bound the length of a sum."""
    formulas: tuple[tuple[str, str], ...] = ()
    """The text of each derived parameter."""
    items: tuple[tuple[str, frozenset[str]], ...] = ()
    """Each item, with the names for which it has a value of its own."""
    spellings: tuple[tuple[str, str], ...] = ()
    """Each name that formulas spell in another way, such as θ for theta, with its own spelling."""


def bound_variable(tree: Tree) -> str | None:
    """The variable that an integral or a sum brings in."""
    if tree.kind == "call" and tree.name in ("integral", "sum") and len(tree.children) == 4:
        return tree.children[1].name
    return TIME if (tree.kind, tree.name) == ("call", "integral") else None


def is_sum_of_items(tree: Tree) -> bool:
    return (tree.kind, tree.name, len(tree.children)) == ("call", "sum", 1)


@dataclass(frozen=True)
class Definitions:
    lets: Mapping[str, Formula] = field(default_factory=dict)
    stocks: Mapping[str, StockFormulas] = field(default_factory=dict)
    random: Mapping[str, RandomFormulas] = field(default_factory=dict)
    ranges: Mapping[str, Range] = field(default_factory=dict)
    """Of the decisions and the unknowns."""
    others: tuple[Formula, ...] = ()
    """All further formulas that will be resolved."""
    supplied: Supplied = field(default_factory=Supplied)

    @cached_property
    def items(self) -> dict[str, frozenset[str]]:
        return dict(self.supplied.items)

    @cached_property
    def columns(self) -> frozenset[str]:
        """The names for which some item has a value."""
        return frozenset[str]().union(*self.items.values())

    @cached_property
    def item_formulas(self) -> dict[str, Formula]:
        """The derived parameters that belong to an item or use the items. They act as `let`s."""
        derived = {name: parse(name, text) for name, text in self.supplied.formulas}
        found: dict[str, Formula] = {}
        while more := {
            name: each
            for name, each in derived.items()
            if name not in found
            and (
                split_item(name)[1]
                or each.names & (self.columns | found.keys())
                or any(map(is_sum_of_items, each.tree.parts()))
            )
        }:
            found |= more
        return found

    def is_defined(self, name: str) -> bool:
        """Whether the study has this name, which then wins over any that the language has."""
        parts = (self.supplied.names, self.columns, self.lets, self.stocks, self.ranges)
        return any(name in part for part in parts)

    @cached_property
    def _formulas(self) -> dict[str, list[Formula]]:
        """All that define each name."""
        found = defaultdict[str, list[Formula]](list)
        for name, formula in (*self.lets.items(), *self.item_formulas.items()):
            found[split_item(name)[0]].append(formula)
        for name, (known, phases) in self.stocks.items():
            found[name] += [known, *(each for phase in phases for each in phase)]
        for name, variable in self.random.items():
            found[name] += variable.arguments.values()
        for name, each in self.ranges.items():
            found[name] += filter(None, (each.low, each.high, each.where))
        return dict(found)

    def trees(self) -> Iterator[Tree]:
        formulas = (*self.others, *(x for own in self._formulas.values() for x in own))
        return (tree for formula in formulas for tree in formula.tree.parts())

    @cached_property
    def variables(self) -> frozenset[str]:
        """Of time, of every integral and sum, and the random ones."""
        return frozenset({TIME, *self.random, *filter(None, map(bound_variable, self.trees()))})

    def names_in_ends_of_sums(self) -> set[str]:
        """Also through the definitions that those ends use."""
        sums = (x for x in self.trees() if x.name == "sum" and bound_variable(x))
        waiting, found = [end for each in sums for end in each.children[2:]], set[str]()
        while waiting:
            for name in {tree.name for tree in waiting.pop().parts()} - found:
                found.add(name)
                waiting += (each.tree for each in self._formulas.get(name, ()))
        return found

    @cached_property
    def _uses(self) -> dict[str, frozenset[str]]:
        """The variables of each name. Definitions may form circles, so this iterates."""
        uses = {name: frozenset({ITEM}) for name in self.columns}
        uses |= {name: frozenset({ITEM}) for name, each in self.ranges.items() if each.each}
        given, users = dict(uses), defaultdict[str, list[str]](list)
        for name, formulas in self._formulas.items():
            for used in {tree.name for each in formulas for tree in each.tree.parts()}:
                users[used].append(name)
        waiting = dict.fromkeys(
            x for x in self._formulas if x not in self.ranges or self.ranges[x].where
        )
        solved = set(waiting)
        while waiting:
            name, _ = waiting.popitem()
            own = frozenset[str]().union(*(self._free(x.tree, uses) for x in self._formulas[name]))
            if name not in self.lets:
                own &= {ITEM}
            own |= given.get(name, frozenset()) | ({TIME} if name in self.stocks else set())
            if not own <= uses.get(name, frozenset()):
                uses[name] = own | uses.get(name, frozenset())
                waiting |= dict.fromkeys(each for each in users[name] if each in solved)
        return uses

    def _free(
        self, tree: Tree, uses: Mapping[str, frozenset[str]], bound: frozenset[str] = frozenset()
    ) -> frozenset[str]:
        name, own = tree.name, uses.get(tree.name, frozenset())
        if tree.kind == "name":
            return frozenset() if name in bound else own | ({name} & self.variables)
        children, found = tree.children, frozenset[str]()
        if (variable := bound_variable(tree)) and len(children) > 2:
            found = self._free(children[0], uses, bound | {variable}) - {variable}
            children = children[-2:]
        found = found.union(*(self._free(child, uses, bound) for child in children))
        if TIME in own:
            return found | (own - {TIME})
        if is_sum_of_items(tree):
            return found - {ITEM}
        return found - self.random.keys() if name == "mean" else found

    def uses(self, name: str) -> frozenset[str]:
        """The `variables` on which a name depends, and ITEM if it is one for each item."""
        return self._uses.get(name, frozenset())

    def free_in(self, tree: Tree) -> frozenset[str]:
        """The same for a formula."""
        return self._free(tree, self._uses)

    def is_timed(self, name: str) -> bool:
        return TIME in self.uses(name)

    def items_of(self, uses: frozenset[str]) -> list[str | None]:
        return [*self.items] if ITEM in uses else [None]
