"""A recursive-descent parser for pasted tokens. At each ambiguity it takes one of the readings."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import pi
from typing import TypeVar

from fuzzyenoq.formula.pasted import constructs
from fuzzyenoq.formula.pasted.constructs import CALLABLE, Unreadable, call, name, number
from fuzzyenoq.formula.pasted.tokens import Token
from fuzzyenoq.formula.pasted.words import Piece, Vocabulary, first_names, nearest, pieces_from
from fuzzyenoq.formula.spelling import skeleton
from fuzzyenoq.formula.tree import RELATIONS, Tree

Option = TypeVar("Option")
_BRACKETS = {"(": ")", "[": "]", "{": "}", r"\{": r"\}"}
_FENCES = {"|": ("|", "abs"), r"\lvert": (r"\rvert", "abs")}
_FENCES |= {r"\lfloor": (r"\rfloor", "floor"), r"\lceil": (r"\rceil", "ceil")}
_OPENINGS = {*_BRACKETS, *_FENCES, r"\frac", r"\sqrt", r"\int", r"\sum", r"\begin", r"\infty"}
_END = Token("sign", "", False)


class Reader:
    def __init__(
        self, tokens: Sequence[Token], vocabulary: Vocabulary, notation: str, choices: list[int]
    ) -> None:
        """`notation` is `ours`, `mathematica` or `other`. `choices` picks each reading in turn."""
        self._tokens, self._vocabulary, self._notation = tokens, vocabulary, notation
        self._choices, self._place = choices, 0
        self.option_counts: list[int] = []
        self._integrals = self._bars = 0
        self._open_indices: list[str] = []
        self._indices_of_items: set[str] = set()

    def whole(self) -> Tree:
        tree = self._chain(["="], self._either)
        self._expect("")
        return tree

    def _choose(self, options: Sequence[Option]) -> Option:
        if len(options) == 1:
            return options[0]
        turn = len(self.option_counts)
        self.option_counts.append(len(options))
        return options[self._choices[turn] if turn < len(self._choices) else 0]

    def _at(self, place: int) -> Token:
        return self._tokens[place] if place < len(self._tokens) else _END

    @property
    def _next(self) -> Token:
        return self._at(self._place)

    def _take(self, *signs: str) -> str | None:
        if self._next.kind != "sign" or self._next.text not in signs:
            return None
        self._place += 1
        return self._at(self._place - 1).text

    def _expect(self, sign: str) -> None:
        if self._take(sign) is None:
            raise Unreadable

    def _chain(self, signs: Sequence[str], operand: Callable[[], Tree]) -> Tree:
        tree = operand()
        while sign := self._take(*signs):
            tree = Tree(sign, (tree, operand()))
        return tree

    def _either(self) -> Tree:
        return self._chain(["or"], lambda: self._chain(["and"], self._comparison))

    def _comparison(self) -> Tree:
        left, tree = self._sum(), None
        while sign := self._take(*RELATIONS):
            link = Tree(sign, (left, left := self._sum()))
            tree = Tree("and", (tree, link)) if tree else link
        return tree or left

    def _sum(self) -> Tree:
        return self._chain(["+", "-"], self._product)

    def _product(self) -> Tree:
        tree = self._signed()
        while (sign := self._take("*", "/")) or self._factor_follows():
            factor = self._signed()
            # Only in Mathematica is a/b c sure to be (a/b)·c.
            if sign == "/" and self._notation != "mathematica":
                factor = self._maybe_longer(factor)
            tree = Tree(sign or "*", (tree, factor))
        return tree

    def _maybe_longer(self, factor: Tree) -> Tree:
        """With the factors that follow it without a sign, in one of the two readings."""
        if self._factor_follows() and self._choose([True, False]):
            while self._factor_follows():
                factor = Tree("*", (factor, self._power()))
        return factor

    def _factor_follows(self) -> bool:
        token = self._next
        if self._is_differential(self._place) or (token.text == "|" and self._bars):
            return False
        # Two numbers side by side are no product: 1 000 is a thousand.
        if token.kind == self._at(self._place - 1).kind == "number":
            return self._at(self._place - 2).text in ("^", "_")
        return token.kind != "sign" or token.text in _OPENINGS

    def _signed(self) -> Tree:
        if sign := self._take("+", "-"):
            return self._signed() if sign == "+" else Tree("negate", (self._signed(),))
        return self._power()

    def _power(self) -> Tree:
        base = self._primary()
        if self._take("%"):
            base = Tree("/", (base, number(100)))
        if not self._take("^"):
            return base
        texts = [self._at(self._place + step).text for step in range(3)]
        if texts == ["{", "+", "}"] or (texts[0] == "+" and texts[1] in ("", "+", "-", ")", "]")):
            self._place += 3 if texts[0] == "{" else 1
            return call("max", base, number(0))
        is_open = self._next.text not in _BRACKETS and self._next.kind != "number"
        exponent = self._signed()
        if is_open and self._next.joined and self._notation != "mathematica":
            exponent = self._maybe_longer(exponent)  # e^-θt
        is_euler = base == name("E") and "E" not in self._vocabulary.names
        if is_euler or (
            base == name("e")
            and "e" in self._vocabulary.names
            and self._notation != "ours"
            and self._choose([True, False])
        ):
            return call("exp", exponent)
        return Tree("^", (base, exponent))

    def _primary(self) -> Tree:
        token = self._next
        if token.kind in ("letter", "word"):
            return self._named()
        self._place += 1
        if token.kind == "number":
            return number(float(token.text))
        if token.text in _BRACKETS:
            parts = self._listed(_BRACKETS[token.text])
            return (
                parts[0]
                if len(parts) == 1 and parts[0].kind != "list"
                else Tree("list", tuple(parts))
            )
        if token.text in _FENCES:
            (closing, function), self._bars = _FENCES[token.text], self._bars + (token.text == "|")
            (inside,), self._bars = self._listed(closing, 1), self._bars - (token.text == "|")
            return call(function, inside)
        readers: dict[str, Callable[[], Tree]] = {
            r"\frac": lambda: Tree("/", (self._argument(), self._argument())),
            r"\sqrt": self._root,
            r"\int": self._integral,
            r"\sum": self._series,
            r"\begin": self._cases,
            r"\infty": lambda: name("inf"),
            "@": self._handle,
        }
        if token.text not in readers:
            raise Unreadable
        return readers[token.text]()

    def _listed(self, closing: str, most: int = 100) -> list[Tree]:
        """Up to the closing bracket. No differential of an integral outside can stand in there."""
        outside, self._integrals = self._integrals, 0
        parts = [self._either()]
        while len(parts) < most and self._take(","):
            parts.append(self._either())
        self._expect(closing)
        self._integrals = outside
        return parts

    def _argument(self) -> Tree:
        r"""Of a LaTeX command: a group, or one character, as in \frac12."""
        token = self._next
        if token.text.isdigit() and len(token.text) > 1:
            rest = token._replace(text=token.text[1:])
            self._tokens = [*self._tokens[: self._place], rest, *self._tokens[self._place + 1 :]]
            return number(float(token.text[0]))
        return self._primary()

    def _root(self) -> Tree:
        if not self._take("["):
            is_group = self._next.text in _BRACKETS
            return call(
                "sqrt", self._primary() if is_group else self._maybe_longer(self._primary())
            )
        (degree,) = self._listed("]", 1)
        return Tree("^", (self._primary(), Tree("/", (number(1), degree))))

    def _handle(self) -> Tree:
        self._expect("(")
        (variable,) = self._listed(")", 1)
        self._know(variable.name)
        return Tree("lambda", (self._sum(),), variable.name)

    def _know(self, variable: str) -> None:
        self._vocabulary = replace(self._vocabulary, names=self._vocabulary.names | {variable})

    def _is_differential(self, place: int) -> bool:
        if not self._integrals or self._at(place).text != "d":
            return False
        pieces = pieces_from(self._tokens, place + 1, lambda at: self._at(at).text == "d")
        if len(pieces) != 1 or self._at(place).kind == "word":
            return bool(pieces) and self._at(place).kind == "word"
        # With a parameter d, the d·t of ∫ d t dt is no differential.
        later = (
            x
            for x, y in zip(self._tokens[place + 2 :], self._tokens[place + 3 :], strict=False)
            if x.text == "d" and y.text == pieces[0].text
        )
        after = self._at(pieces[0].stop)
        ends = after.kind == "sign" and after.text not in ("^", *_OPENINGS)
        return ends or self._integrals > 1 or "d" not in self._vocabulary.names or not any(later)

    def _integral(self) -> Tree:
        limits = {}
        while sign := self._take("_", "^"):
            limits[sign] = (
                Tree("negate", (self._primary(),)) if self._take("-") else self._primary()
            )
        if len(limits) != 2:
            raise Unreadable
        self._integrals += 1
        integrand = number(1) if self._is_differential(self._place) else self._sum()
        self._take("*")
        if not self._is_differential(self._place):
            raise Unreadable
        piece = pieces_from(self._tokens, self._place + 1, lambda _: True)[0]
        self._place, self._integrals = piece.stop, self._integrals - 1
        variable = name((self._vocabulary.spellings(piece.text) or [piece.text])[0])
        return constructs.integral(integrand, variable, limits["_"], limits["^"])

    def _series(self) -> Tree:
        index, first, last = "", None, None
        if self._take("_"):
            braced = self._take("{")
            if not (pieces := pieces_from(self._tokens, self._place, lambda _: not braced)):
                raise Unreadable
            index, self._place = pieces[0]
            first = self._sum() if braced and self._take("=") else None
            if braced:
                self._expect("}")
        last = self._primary() if self._take("^") else None
        # ∑ A_i over i = 1 … n adds over the items, where the study has an A and no A_i.
        self._open_indices.append(index)
        self._know(index)
        term = self._product()
        if self._open_indices.pop() in self._indices_of_items or not (first and last):
            return call("sum", term)
        return call("sum", term, name(index), first, last)

    def _cases(self) -> Tree:
        rows: list[tuple[Tree, Tree | None]] = []
        while not rows or (self._take("\\\\") and self._next.text != r"\end"):
            value = self._sum()
            while self._take(",", "&", "if"):
                continue
            rows.append((value, None if self._take("otherwise") else self._either()))
            self._take(",", ";", ".")
        self._expect(r"\end")
        return constructs.cases(rows)

    def _meanings(self, piece: Piece) -> list[str]:
        """The study's names; else a function, a constant of another notation, or an item's name."""
        text, after = piece.text, self._at(piece.stop)
        if names := self._vocabulary.spellings(text):
            return names
        base, _, index = text.rpartition("_")
        if index in self._open_indices and (names := self._vocabulary.spellings(base)):
            self._indices_of_items.add(index)
            return names
        if text.lower() in ("inf", "infinity"):
            return ["inf"]
        is_called = after.text in _BRACKETS or text in ("exp", "ln", "log", "sin", "cos")
        is_function = is_called and (text.lower() in CALLABLE or text in ("E", "Phi", "Φ", "Γ"))
        return [text] if is_function or (text in ("e", "E") and after.text == "^") else []

    def _named(self) -> Tree:
        pieces = pieces_from(self._tokens, self._place, self._is_differential)
        foreign = self._notation == "other"
        text, self._place = self._choose(
            first_names(pieces, self._meanings, letters_multiply=foreign)
        )
        known, bracket = text in self._vocabulary.names, self._next.text in _BRACKETS
        function = {"E": "mean", "Phi": "normcdf", "gamma": "Gamma"}.get(skeleton(text))
        function = function or CALLABLE.get(skeleton(text).lower())
        if text in self._vocabulary.timed and bracket and self._next.text != "{":
            return call(text, *self._arguments())
        # A parameter named gamma stays one. Only its exact spelling, with no space, is a call.
        is_call = not known or (function == text and self._next.joined)
        if function == "subscript" and bracket:
            base, *indices = map(str, self._arguments())
            index = "".join(indices)
            text = base + "_" * (not index.isdigit()) + index
            return name((self._vocabulary.spellings(text) or [text])[0])
        if function and bracket and is_call:
            return constructs.applied(function, self._arguments())
        if function in ("exp", "ln", "log", "sin", "cos") and not known:
            return call(function, self._maybe_longer(self._signed()))
        if [self._at(self._place + step).text for step in range(3)] in (
            ["(", "t", ")"],
            ["[", "t", "]"],
        ) and self._next.joined:
            # Papers write D(t) for a demand, even where the study's D is a constant.
            if not known:
                return call(text, *self._arguments())
            if self._choose([True, False]):
                self._place += 3
        if skeleton(text).lower() == "pi" and not known:
            return number(pi) if text == "Pi" else self._choose([number(pi), name(text)])
        return name(text if known or foreign else nearest(text, self._vocabulary))

    def _arguments(self) -> list[Tree]:
        self._place += 1
        return self._listed(_BRACKETS[self._at(self._place - 1).text])
