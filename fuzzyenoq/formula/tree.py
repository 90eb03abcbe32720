"""A parsed formula, and its way back to text."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from fuzzyenoq.errors import InputError, near_miss

RELATIONS = ("<", "<=", ">", ">=")
# How tightly each kind of node binds. Numbers, names and calls bind tightest.
BINDING = {"=": 0, "or": 1, "and": 2, **dict.fromkeys(RELATIONS, 3), "+": 4, "-": 4}
BINDING |= {"*": 5, "/": 5, "negate": 6, "^": 7}
TIGHTEST = 8
SHOWN_WIDTH = 70


@dataclass(frozen=True)
class Tree:
    kind: str
    """`number`, `name`, `call`, `negate`, or a binary operator."""
    children: tuple["Tree", ...] = ()
    name: str = ""
    value: float = 0.0
    position: int = field(default=0, compare=False)

    @property
    def binding(self) -> int:
        return BINDING.get(self.kind, TIGHTEST)

    def needs_brackets(self, index: int) -> bool:
        """Whether this child must be bracketed for the text to parse back to the same tree."""
        child = self.children[index].binding
        if self.kind == "^":
            return child < BINDING["negate"] if index else child <= self.binding
        if self.kind == "call":
            return False
        return child < self.binding + (index == 1 or self.kind in RELATIONS)

    def parts(self) -> Iterator["Tree"]:
        """Itself and all below it."""
        waiting = [self]
        while waiting:
            yield (tree := waiting.pop())
            waiting += tree.children

    def renamed(self, names: Mapping[str, str]) -> "Tree":
        children = tuple(child.renamed(names) for child in self.children)
        name = names.get(self.name, self.name) if self.kind == "name" else self.name
        return replace(self, children=children, name=name)

    def __str__(self) -> str:
        parts = [
            f"({child})" if self.needs_brackets(index) else str(child)
            for index, child in enumerate(self.children)
        ]
        if self.kind == "number":
            return repr(self.value).removesuffix(".0")
        if self.kind in ("name", "call"):
            return self.name + (f"({', '.join(parts)})" if parts else "")
        if self.kind == "negate":
            return f"-{parts[0]}"
        return (self.kind if self.kind in "*/^" else f" {self.kind} ").join(parts)


@dataclass(frozen=True)
class Formula:
    key: str
    """Where the user wrote it."""
    text: str
    tree: Tree
    item: str | None = None
    """The item whose values its names stand for."""

    @property
    def names(self) -> set[str]:
        """Every name in it, other than those that it calls."""
        return {tree.name for tree in self.tree.parts() if tree.kind == "name"}

    def labelled(self, part: object = None) -> str:
        """The formula or a part of it as text, with its item."""
        return f"{part or self.tree}" + (f" for {self.item}" if self.item else "")

    def use_of(self, name: Tree, known: Iterable[str]) -> str:
        """Shows where it uses a name, and the known name that may have been meant."""
        place = f"{self.key} uses it:\n{marked(self.text, name.position)}"
        meant = near_miss(name.name, known, 0.75)
        return f"Or did you mean {meant}? {place}" if meant else place

    def error(self, at: Tree, message: str) -> InputError:
        return InputError(f"{self.key}: {message}\n{marked(self.text, at.position)}")


def marked(text: str, position: int) -> str:
    """The text on one line, with a mark under this position."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    start = max(0, min(position - SHOWN_WIDTH // 2, len(line) - SHOWN_WIDTH))
    before, after = "…" * (start > 0), "…" * (start + SHOWN_WIDTH < len(line))
    shown = f"{before}{line[start : start + SHOWN_WIDTH]}{after}"
    return f"    {shown}\n    {' ' * (position - start + len(before))}^"
