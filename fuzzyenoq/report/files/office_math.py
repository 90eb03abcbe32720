"""From the MathML of our own equations to Office Math (ECMA-376, part 1, section 22.1)."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, fromstring
from xml.sax.saxutils import escape, quoteattr

from fuzzyenoq.formula.typesetting import mathml

NAMESPACE = "http://schemas.openxmlformats.org/officeDocument/2006/math"
# For each element of MathML: that of Office Math, and the names of its parts in order.
_STRUCTURES = {
    "mfrac": ("f", "num", "den"),
    "msub": ("sSub", "e", "sub"),
    "munder": ("sSub", "e", "sub"),
    "msup": ("sSup", "e", "sup"),
    "msubsup": ("sSubSup", "e", "sub", "sup"),
    "munderover": ("sSubSup", "e", "sub", "sup"),
}
_ENDS_OF_A_TERM = ("+", "−", "=", "≤", "≥", "<", ">", ",", "]")


def office_math(latex: str) -> str:
    return f'<m:oMath xmlns:m="{NAMESPACE}">{_row(list(fromstring(mathml(latex))))}</m:oMath>'


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _wrapped(name: str, content: str) -> str:
    return f"<m:{name}>{content}</m:{name}>"


def _row(elements: Sequence[Element]) -> str:
    """A ∫ or ∑ holds its term, which in MathML only follows it."""
    parts, place = [], 0
    while place < len(elements):
        element, place = elements[place], place + 1
        if _tag(element) in _STRUCTURES and (sign := "".join(element[0].itertext())) in ("∫", "∑"):
            start, place = place, place + 1  # a sign in front belongs to the term
            while place < len(elements) and elements[place].text not in _ENDS_OF_A_TERM:
                place += 1
            parts.append(_operator(sign, element[1:], _row(elements[start:place])))
        else:
            parts.append(_element(element))
    return "".join(parts)


def _operator(sign: str, limits: Sequence[Element], term: str) -> str:
    low, high = [*map(_element, limits), ""][:2]
    settings = f'<m:chr m:val="{sign}"/><m:limLoc m:val="{"subSup" if sign == "∫" else "undOvr"}"/>'
    settings += "" if high else '<m:supHide m:val="1"/>'
    parts = zip(("naryPr", "sub", "sup", "e"), (settings, low, high, term), strict=True)
    return _wrapped("nary", "".join(_wrapped(*each) for each in parts))


def _element(element: Element) -> str:
    tag, children = _tag(element), list(element)
    if tag in _STRUCTURES:
        name, *parts = _STRUCTURES[tag]
        return _wrapped(
            name, "".join(_wrapped(x, _element(y)) for x, y in zip(parts, children, strict=True))
        )
    if tag == "msqrt":
        return _wrapped(
            "rad",
            '<m:radPr><m:degHide m:val="1"/></m:radPr><m:deg/>' + _wrapped("e", _row(children)),
        )
    if tag == "mtable":
        rows = ("".join(_wrapped("e", _row(list(cell))) for cell in row) for row in children)
        return _wrapped("m", "".join(_wrapped("mr", each) for each in rows))
    if (
        len(children) > 2
        and children[0].get("form") == "prefix"
        and children[-1].get("form") == "postfix"
    ):
        first, last = (quoteattr(children[at].text or "") for at in (0, -1))
        settings = _wrapped("dPr", f"<m:begChr m:val={first}/><m:endChr m:val={last}/>")
        return _wrapped("d", settings + _wrapped("e", _row(children[1:-1])))
    if tag == "mspace":
        return _run(
            "\u2003" if float(element.get("width", "0").rstrip("em")) >= 1 else "\u2009", "nor"
        )
    if children or tag == "mrow":
        return _row(children)
    # A bracket that may close on another line must not look like half of a pair.
    is_text = tag == "mtext" or element.get("minsize") or element.get("mathvariant") == "normal"
    return _run(
        element.text or "",
        "nor" if is_text or (tag == "mi" and len(element.text or "") > 1) else "",
    )


def _run(text: str, setting: str) -> str:
    settings = f"<m:rPr><m:{setting}/></m:rPr>" if setting else ""
    return f'<m:r>{settings}<m:t xml:space="preserve">{escape(text)}</m:t></m:r>'
