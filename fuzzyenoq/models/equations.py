"""The equations of the built-in models, each with a caption and in LaTeX."""

Equations = tuple[tuple[str, str], ...]


def _phase(caption: str, rate: str, start: str, end: str) -> tuple[str, str]:
    return (
        caption,
        rf"\frac{{\mathrm{{d}}I}}{{\mathrm{{d}}t}} = {rate}, \qquad {start} \le t \le {end}",
    )


def _integral(start: str, end: str, function: str) -> str:
    return rf"\int_{{{start}}}^{{{end}}} {function} \, \mathrm{{d}}t"


def _profit(revenue: str, disposal: str) -> Equations:
    holding = "h " + _integral("0", "T", "I(t)")
    return (
        ("the stock runs out; the order quantity", r"I(T) = 0, \qquad Q = I(0)"),
        ("revenue of a cycle", rf"\mathrm{{SR}} = {revenue}"),
        (
            "entropy cost, which is 0 under EOQ",
            r"\mathrm{EC} = s + \frac{s Q}{a \left(T - \tau\right)}",
        ),
        (
            "profit per unit time, to be maximised",
            rf"\mathrm{{TP}} = \frac{{1}}{{T}} \Bigl[ \mathrm{{SR}} - A - c Q - {holding}"
            rf"{disposal} - \mathrm{{EC}} \Bigr]",
        ),
    )


# The papers of the finite horizon have no entropy cost: theirs is this project's extension.
_ADAPTED_ENTROPY = "entropy cost after Dash, Pattnaik & Pattnaik (2017), which is 0 under EOQ"
_SOLD = r"\left(a + b I\right)"
_FRESH = _phase("fresh stock", f"-{_SOLD}", "0", r"\tau")
_DISCOUNTED = r"I(t) \, e^{-R t}"
_BUYING = rf"A + c \left(I(0) + B e^{{-R T}}\right) + h {_integral('0', 't_{1}', _DISCOUNTED)}"
_SHORTAGE: Equations = (
    (
        "the stock runs out; the backlog; the order quantity",
        r"I(t_{1}) = 0, \qquad B = \delta a \left(T - t_{1}\right), \qquad Q = I(0) + B",
    ),
    (
        _ADAPTED_ENTROPY,
        r"\mathrm{EC} = s e^{-R \tau} + \frac{s I(0) \, e^{-R t_{1}}}{"
        + _integral(r"\tau", "t_{1}", _SOLD)
        + "}",
    ),
    (
        "present value of a cycle's cost",
        " + ".join(
            [
                f"C = {_BUYING}",
                r"d \theta " + _integral(r"\tau", "t_{1}", _DISCOUNTED),
                r"c_{2} \delta a " + _integral("t_{1}", "T", r"\left(t - t_{1}\right) e^{-R t}"),
                r"\pi a \left(1 - \delta\right) " + _integral("t_{1}", "T", "e^{-R t}"),
                r"\mathrm{EC}",
            ]
        ),
    ),
)
_CYCLES = ("cycle length and stock-out time", r"T = \frac{H}{m}, \qquad t_{1} = k T")
_OVER_THE_HORIZON = (
    "present value of all the cycles and the closing order, to be minimised",
    r"\mathrm{TC} = C \, \frac{1 - e^{-R H}}{1 - e^{-R T}} + A e^{-R H}",
)

MARKDOWN: Equations = (
    (
        "how much each markdown multiplies demand",
        r"\alpha_{1} = \left(1 - r_{1}\right)^{-n_{1}},"
        r" \qquad \alpha_{2} = \left(1 - r_{2}\right)^{-n_{2}}",
    ),
    _phase("stock at the full price", f"-{_SOLD}", "0", "t_{1}"),
    _phase("stock under the early markdown", rf"-\alpha_{{1}} {_SOLD}", "t_{1}", r"\tau"),
    _phase("spoiling stock", r"-\alpha_{2} a - \theta I", r"\tau", "T"),
    *_profit(
        r"s \left(Q - I(t_{1})\right) + s \left(1 - r_{1}\right) \left(I(t_{1}) - I(\tau)\right)"
        r" + s \left(1 - r_{2}\right) \alpha_{2} a \left(T - \tau\right)",
        r" - d \theta " + _integral(r"\tau", "T", "I(t)"),
    ),
)
PERISHABLE: Equations = (
    _FRESH,
    _phase("spoiling stock", r"-a - \theta I", r"\tau", "T"),
    *_profit(
        r"s \left(Q - I(\tau)\right) + s a \left(T - \tau\right)",
        r" - d \theta " + _integral(r"\tau", "T", "I(t)"),
    ),
)
BACKLOG: Equations = (
    ("how much the markdown multiplies demand", r"\alpha = \left(1 - r_{2}\right)^{-n_{2}}"),
    _FRESH,
    _phase("spoiling stock", rf"-\alpha {_SOLD} - \theta I", r"\tau", "t_{1}"),
    *_SHORTAGE,
    (
        "cost per unit time on the average basis, and on the annuity basis; to be minimised",
        r"\mathrm{TC} = \frac{C}{T}, \qquad \mathrm{TC} = \frac{C R}{1 - e^{-R T}}",
    ),
)
HORIZON: Equations = (
    _CYCLES,
    _FRESH,
    _phase("spoiling stock", rf"-{_SOLD} - \theta I", r"\tau", "t_{1}"),
    *_SHORTAGE,
    _OVER_THE_HORIZON,
)
DECLINING: Equations = (
    _CYCLES,
    _phase("stock", r"-a e^{-\beta t} - \theta I", "0", "t_{1}"),
    (
        "the stock runs out; the backlog; the order quantity",
        r"I(t_{1}) = 0, \qquad B(t) = \int_{t_{1}}^{t} a e^{-\beta u} \, \mathrm{d}u,"
        r" \qquad Q = I(0) + B(T)",
    ),
    (
        _ADAPTED_ENTROPY,
        r"\mathrm{EC} = \frac{s I(0) \, e^{-R t_{1}}}{"
        + _integral("0", "t_{1}", r"a e^{-\beta t}")
        + "}",
    ),
    (
        "present value of a cycle's cost",
        f"C = {_BUYING.replace('B e', 'B(T) e')} + c_{{2}} "
        + _integral("t_{1}", "T", "B(t) e^{-R t}")
        + r" + \mathrm{EC}",
    ),
    _OVER_THE_HORIZON,
)
