"""Pasted text as tokens. A word is left as single letters, since hQ may be a product."""

import re
import unicodedata
from itertools import groupby
from typing import NamedTuple

from fuzzyenoq.formula.spelling import GREEK

# What is left of a command after Python or TOML has read its first letter as an escape.
_SWALLOWED = re.compile(
    "\a(?=lpha)|\x08(?=eta|ig|egin)|\f(?=rac)|\n(?=u(?![a-z]))|\r(?=ho|ight|floor|ceil)"
    "|\t(?=heta|au|imes|ext|frac)|\v(?=ar)"
)
_ESCAPES = dict(zip("\a\x08\f\n\r\t\v", "abfnrtv", strict=True))
_IGNORED = re.compile(
    r"\\(?:begin|end)\{(?:equation|align|gather|split|multline|aligned|eqnarray)\*?\}"
    r"|\\(?:label|tag)\{[^{}]*\}|\\(?:displaystyle|textstyle|limits|nolimits|nonumber|notag)\b"
    r"|\\[bB]igg?[lrm]?\b|\\[()]|\\\[(?![A-Z][a-z]\w*\])|\\\]|[$\u200b\ufeff\u2061]|\.\.\."
    r"|\\(?:left|right)\."
)
_OWN_CASES = re.compile(
    r"(?:\\left\s*)?\\\{\s*(\\begin\{array\})|(\\end\{array\})\s*\\right\s*\\\}"
)
_UPRIGHT = r"\\(?:mathrm|text|textrm|mathit|textit|operatorname|mathbb|mathbf|mbox)\s*"
_TOKEN = re.compile(
    r"(?P<space>\s+|~|\\[,;:! ]|\\q?quad\b)"
    r"|(?P<number>(?:[0-9]+(?:\.(?![*/^])[0-9]*)?|\.[0-9]+)(?:(?:[eE]|\*\^)[-+]?[0-9]+)?)"
    rf"|{_UPRIGHT}\{{(?P<word>[^{{}}]*)\}}"
    r"|\\(?P<cases>begin\{cases\}|begin\{array\}\{[lcr| ]*\}|end\{(?:cases|array)\})"
    r"|\\\[(?P<named>[A-Za-z]+)\]"
    r"|(?P<sign>\\(?:left|right)\s*\\?(?:\||[lr]?vert)|\\[A-Za-z]+|\\[\\{}_%]|\.[*/^]|\*\*|[<>=:]=|&&|\|\|)"
    r"|(?P<letter>[^\W\d_])"
    r"|(?P<other>.)",
    re.DOTALL,
)
_SIGNS = {
    "*": r".* × · ⋅ ∗ ⁢ \cdot \times \ast",
    "/": r"./ ÷ ⁄ \div",
    "^": ".^ **",
    "-": "− – —",
    "<=": r"≤ ⩽ \le \leq \leqslant",
    ">=": r"≥ ⩾ \ge \geq \geqslant",
    "<": r"\lt",
    ">": r"\gt",
    "=": "== :=",
    "and": r"&& \land \wedge",
    "or": r"|| \lor \vee",
    r"\{": r"\lbrace",
    r"\}": r"\rbrace",
    "|": r"\vert \mid",
    r"\frac": r"\dfrac \tfrac \cfrac",
    r"\sqrt": "√",
    r"\int": "∫",
    r"\sum": "∑",
    r"\infty": "∞",
    r"\lfloor": "⌊",
    r"\rfloor": "⌋",
    r"\lceil": "⌈",
    r"\rceil": "⌉",
    "_": r"\_",
    "%": r"\%",
}
_SAME = {other: sign for sign, others in _SIGNS.items() for other in others.split()}
_FUNCTIONS = ("exp", "ln", "log", "sin", "cos", "min", "max")
_KEYWORDS = {"and": "and", "or": "or", "if": "if", "for": "if", "when": "if"}
_KEYWORDS |= {"otherwise": "otherwise", "else": "otherwise"}


class Token(NamedTuple):
    kind: str
    """`number`, `letter`, `word` for a name that is known to be whole, or `sign`."""
    text: str
    joined: bool
    """Whether it follows the one before without a space."""


def with_backslashes(text: str) -> str:
    r"""
    >>> print(with_backslashes("\theta*T"))
    \theta*T
    """
    return _SWALLOWED.sub(lambda match: "\\" + _ESCAPES[match[0]], text)


def tokens_of(text: str) -> list[Token]:
    text = _OWN_CASES.sub(r"\1\2", _IGNORED.sub(" ", _with_scripts(text))).strip().rstrip(".,; ")
    if not re.search(r"\\begin", text):
        text = re.sub(r"\\\\|(?<!&)&(?!&)", " ", text)  # the line breaks of an align
    tokens, joined = list[Token](), False
    for match in _TOKEN.finditer(re.sub(r"\b(and|or)\b(?![^{}]*\})", r"\\text{\1}", text)):
        kind = match.lastgroup or ""
        if kind == "space":
            # TeX drops the space after a command, so \Delta t may be one name.
            joined = match[0].isspace() and bool(re.search(r"\\[A-Za-z]+$", text[: match.start()]))
        elif match[0] not in (r"\left", r"\right"):
            tokens.append(Token(*_classified(kind, match[kind]), joined))
            joined = True
    return tokens


def _classified(kind: str, text: str) -> tuple[str, str]:
    if kind == "number":
        return kind, text.replace("*^", "e")
    if kind == "cases":
        return "sign", rf"\{text.partition('{')[0]}"
    if kind == "word":
        text = text.replace(r"\_", "_").strip(" ,\\")
        return ("sign", _KEYWORDS[text]) if text in _KEYWORDS else (kind, text)
    if kind == "named":  # as Mathematica writes Greek letters
        name = re.sub("^Curly", "", text)
        text = "\\" + (name.removeprefix("Capital") if "Capital" in name else name.lower())
        text = text.replace("infinity", "infty")
    if fence := re.fullmatch(r"\\(left|right|l|r)(?:\s*\\?[lr]?vert|\s*\\?\|)", text):
        return "sign", r"\lvert" if fence[1][0] == "l" else r"\rvert"
    if text[0] == "\\" and (name := text[1:].removeprefix("var")) in (*GREEK, *_FUNCTIONS):
        return "word", name
    return ("letter", text) if kind == "letter" else ("sign", _SAME.get(text, text))


def _with_scripts(text: str) -> str:
    """Raised and lowered letters, and fractions such as ½, as LaTeX writes them."""

    def script(letter: str) -> str:
        return unicodedata.decomposition(letter).partition(" ")[0]

    parts: list[str] = []
    for kind, letters in groupby(text, script):
        plain = unicodedata.normalize("NFKC", "".join(letters))
        if kind == "<fraction>":
            whole = re.search(r"[0-9]*$", parts[-1] if parts else "")
            parts[-1:] = [each.rstrip("0123456789") for each in parts[-1:]]
            plain = r"\frac{{{}}}{{{}}}".format(*plain.split("⁄")[:2])
            plain = f"({whole[0]} + {plain})" if whole and whole[0] else plain
        mark = {"<super>": "^", "<sub>": "_"}.get(kind)
        parts.append(f"{mark}{{{plain}}}" if mark else plain)
    return "".join(parts)
