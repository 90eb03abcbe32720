"""Any text as LaTeX that pdflatex sets with the fonts of a basic installation."""

import re
import unicodedata
from functools import lru_cache

from fuzzyenoq.formula.spelling import GREEK
from fuzzyenoq.report.symbols import spans

# A longer word, or a longer formula, could be wider than its line.
LONGEST_WORD = 24
_IN_MATHEMATICS = {
    **{letter: rf"\{name}" for name, letter in GREEK.items()},
    **dict(zip("<>|−", "<>|-", strict=True)),
    **{"\\": r"\backslash", "±": r"\pm", "≤": r"\le", "≥": r"\ge", "×": r"\times", "·": r"\cdot"},
    **{"→": r"\to", "∫": r"\int", "∞": r"\infty", "£": r"\mathsterling", "~": r"\sim"},
    **{"{": r"\{", "}": r"\}", "µ": r"\mu", "°": r"{}^\circ"},
}
_ESCAPES = {
    **{letter: f"${command}$" for letter, command in _IN_MATHEMATICS.items()},
    **{letter: f"\\{letter}" for letter in "&%#_"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},
    **{"$": r"{\char36}", "^": r"\^{}", '"': "''", "–": "--", "—": "---", "…": r"\ldots{}"},
    **{"€": "EUR", "₹": "INR", "¥": "JPY", "ß": r"\ss{}", "ø": r"\o{}", "ł": r"\l{}", "ı": r"\i{}"},
    **{"’": "'", "‘": "`", "“": "``", "”": "''"},
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0306\u0327\u030a", "`'^~\"vucr", strict=True)
)


def escaped(text: str, *, fitted: bool = False) -> str:
    r"""With `fitted`, a long formula goes through the document's \fit."""
    parts = []
    for part, latex in spans(" ".join(text.split())):
        if latex:
            math = ascii_math(latex)
            parts.append(rf"\fit{{{math}}}" if fitted and len(part) > LONGEST_WORD else f"${math}$")
        else:
            part = re.sub(r'(?<![^ (\[])"(?=\S)', "“", part)
            pieces = (
                re.split(rf"(?<=\S{{{LONGEST_WORD // 2}}})(?=\S)", part)
                if re.search(rf"\S{{{LONGEST_WORD}}}", part)
                else [part]
            )
            parts.append(r"\allowbreak{}".join("".join(map(_letter, each)) for each in pieces))
    return "".join(parts)


def _letter(letter: str) -> str:
    if letter in _ESCAPES or " " <= letter <= "~":
        return _ESCAPES.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    script = {"<super>": "^", "<sub>": "_"}.get(unicodedata.decomposition(letter).partition(" ")[0])
    if script and (plain := unicodedata.normalize("NFKC", letter).replace("−", "-")).isascii():
        return f"${{}}{script}{{{plain}}}$"
    # pdflatex stops at a letter that its fonts lack.
    return f"{{[}}U+{ord(letter):04X}{{]}}\\allowbreak{{}}"


def ascii_math(latex: str) -> str:
    """A name in letters that pdflatex lacks is spelled out."""
    return re.sub(r"[^ -~]+", lambda match: f"\\text{{{escaped(match[0])}}}", latex)


@lru_cache(maxsize=4096)
def width_of(text: str) -> float:
    """A generous estimate, in ems."""
    total = 0.0
    for part, latex in spans(text):
        for letter in part:
            if not letter.isascii() and letter not in "–−":
                total += 4.8 if "U+" in _letter(letter) else 2.3 if letter in "€₹¥…" else 0.9
            elif latex or letter.isupper() or letter in "mw%+-=<>&#@":
                total += 0.88
            else:
                total += 0.35 if letter in " .,:;il'()[]" else 0.55
    return total
