"""A tree as LaTeX that needs only amsmath."""

import re
import unicodedata
from collections.abc import Collection

from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.formula.spelling import GREEK, skeleton
from fuzzyenoq.formula.tree import BINDING, Tree

_ESCAPED = re.compile(r"[\\{}$&#^_%~]")
_OPERATORS = {"<=": r"\le", ">=": r"\ge", "and": r"\ \text{ and }\ ", "or": r"\ \text{ or }\ "}
_NAMED = {"ln": r"\ln", "log": r"\ln", "sin": r"\sin", "cos": r"\cos", "exp": r"\exp"}
_NAMED |= {"min": r"\min", "max": r"\max"}


_FENCES = {
    "abs": r"\left|…\right|",
    "floor": r"\left\lfloor … \right\rfloor",
    "ceil": r"\left\lceil … \right\rceil",
    "mean": r"\mathrm{E}\left[…\right]",
}


def symbol(name: str) -> str:
    r"""Greek letters and subscripts, where a name spells them.

    >>> print(symbol("alpha1"), symbol("θ"), symbol("C_h"), symbol("list_price"))
    \alpha_{1} \theta C_{h} \mathrm{list\_price}
    """
    base, item = split_item(unicodedata.normalize("NFKC", name))
    return _symbol(base) + (rf"[\text{{{_ESCAPED.sub(' ', item)}}}]" if item else "")


def _symbol(name: str) -> str:
    if match := re.fullmatch(r"([^\W\d_]+?)(?:(\d+)|_([^\W_]+))?", name):
        head, index = _letter(match[1]), match[2] or match[3]
        if head:
            return head + (f"_{{{_letter(index) or _upright(index)}}}" if index else "")
    return _upright(name)


def _letter(text: str) -> str:
    text = skeleton(text) if len(text) == 1 else text
    if text in GREEK:
        return f"\\{text}"
    return text if (len(text) == 1 or text.isdigit()) and text.isascii() else ""


def _upright(name: str) -> str:
    return "\\mathrm{" + name.replace("_", "\\_") + "}"


def latex(tree: Tree, timed: Collection[str] = ()) -> str:
    """The names in `timed` are functions of time, and show their (t)."""

    def part(index: int) -> str:
        return latex(tree.children[index], timed)

    def operand(index: int) -> str:
        child = tree.children[index]
        # A fraction's bar brackets it, except under a power. A sign never follows an operator.
        bracketed = tree.needs_brackets(index) and (child.kind != "/" or tree.kind == "^")
        signed = (index or tree.kind == "negate") and tree.binding >= BINDING["+"]
        open_ended = child.name in ("integral", "sum") or (
            child.kind == "number" and "e" in str(child)
        )
        bracketed |= bool(signed and part(index).startswith("-"))
        # A sum's term would take in the factors after it.
        bracketed |= tree.kind == "*" and not index and _ends_in_a_sum(child)
        return (
            _bracketed(part(index))
            if bracketed or (open_ended and tree.kind == "^")
            else part(index)
        )

    if tree.kind == "number":
        digits, _, exponent = str(tree).partition("e")
        return digits + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")
    if tree.kind == "name":
        return symbol(tree.name) + "(t)" * (tree.name in timed)
    if tree.kind == "call":
        return _call(tree, timed)
    if tree.kind == "negate":
        return "-" + (part(0) if tree.children[0].kind == "*" else operand(0))
    if tree.kind == "/":
        return rf"\frac{{{part(0)}}}{{{part(1)}}}"
    if tree.kind == "^":
        return f"{{{operand(0)}}}^{{{part(1)}}}"
    left, right = operand(0), operand(1)
    if tree.kind == "*":
        # Words and digits would run together without a dot.
        dotted = re.match(r"\{*(\d|\\mathrm|\\frac)", right) or re.search(
            r"\\mathrm\{[^{}]*\}$", left
        )
        return left + (r" \cdot " if dotted else r" \, ") + right
    return f"{left} {_OPERATORS.get(tree.kind, tree.kind)} {right}"


def _ends_in_a_sum(tree: Tree) -> bool:
    if tree.kind in ("*", "negate"):
        return _ends_in_a_sum(tree.children[-1])
    return (tree.kind, tree.name) == ("call", "sum")


def mathml(text: str, display: str = "block") -> str:
    """From our own LaTeX, which holds nothing of the user's but names: letters, digits and _."""
    from latex2mathml.converter import convert

    return str(convert(text, display=display))


def _bracketed(text: str) -> str:
    return rf"\left({text}\right)"


def _cases(tree: Tree, timed: Collection[str]) -> str:
    """A chain of ifs is one list, of which the first row that holds counts."""
    if (tree.kind, tree.name) != ("call", "if"):
        return rf"{latex(tree, timed)} & \text{{otherwise}}"
    condition, value, rest = tree.children
    row = rf"{latex(value, timed)} & \text{{if }} {latex(condition, timed)}"
    return rf"{row} \\ {_cases(rest, timed)}"


def _call(tree: Tree, timed: Collection[str]) -> str:
    if tree.name == "if":
        return rf"\left\{{\begin{{array}}{{ll}} {_cases(tree, timed)} \end{{array}}\right\}}"
    parts = [latex(child, timed) for child in tree.children]
    if tree.name == "integral":
        integrand = _bracketed(parts[0]) if tree.children[0].kind in "+-" else parts[0]
        parts[-2:] = (each.replace(r"\mathrm{inf}", r"\infty") for each in parts[-2:])
        variable = parts[1] if len(parts) == 4 else "t"
        return rf"\int_{{{parts[-2]}}}^{{{parts[-1]}}} {integrand} \, \mathrm{{d}}{variable}"
    if tree.name == "sum" and tree.name not in timed:
        term = _bracketed(parts[0]) if tree.children[0].kind in "+-" else parts[0]
        if len(parts) == 1:
            return rf"\sum_{{\text{{items}}}} {term}"
        return rf"\sum_{{{parts[1]} = {parts[2]}}}^{{{parts[3]}}} {term}"
    if tree.name in _FENCES and tree.name not in timed:
        return _FENCES[tree.name].replace("…", parts[0])
    if tree.name == "sqrt":
        return rf"\sqrt{{{parts[0]}}}"
    return (_NAMED.get(tree.name) or symbol(tree.name)) + _bracketed(", ".join(parts))
