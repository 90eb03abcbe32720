"""An audit as a paragraph that a referee can paste."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from math import isfinite
from typing import TYPE_CHECKING

import numpy as np

from fuzzyenoq.analysis.audit.printed import Printed
from fuzzyenoq.analysis.result import listing

if TYPE_CHECKING:
    from fuzzyenoq.analysis.audit.verdict import PolicyCheck


def paragraph(
    check: PolicyCheck,
    policy: Mapping[str, str],
    printed: Mapping[str, Printed],
    *,
    allowed: bool,
    optimal: bool,
) -> str:
    """`allowed` and `optimal` say if some policy that rounds to the printed one is so."""
    named = listing([f"{name} = {text}" for name, text in policy.items()])
    broken = "; ".join(check.violations)
    if not allowed:
        sentences = [f"The policy {named} is not feasible, even allowing for rounding: {broken}."]
    elif broken:
        sentences = [f"The policy {named} is feasible only within its rounding ({broken})."]
    else:
        sentences = [f"The policy {named} is feasible."]
    if allowed:
        sentences += _claims(check)
    return " ".join([_verdict(check, printed), *sentences, *_optimum(check, optimal)])


def other_variants(check: PolicyCheck, names: list[str]) -> list[str]:
    """`names` are the variants that the claims fit better than the one that was checked."""
    if not names:
        return []
    return [
        f"The claims were checked under {check.best.variant}, but they fit {listing(names)}: the "
        "paper may mean that variant."
    ]


def _verdict(check: PolicyCheck, printed: Mapping[str, Printed]) -> str:
    """With the size of the greatest fault."""
    size = ""
    if check.verdict == "confirmed":
        size = ", and proved" if check.proved else ", as far as a search can tell"
    elif check.verdict == "not an optimum" and (saving := _saving(check)):
        size = f", by {saving} of its {check.best.goal}"
    elif check.verdict == "does not follow" and check.claims is not None:
        wrong = check.claims[~check.claims["follows"]]
        errors = {
            abs(printed[row.name].value / row.exact - 1): row.name
            for row in wrong.itertuples()
            if isfinite(row.exact) and row.exact
        }
        if errors:
            name = _words(check, errors[max(errors)])
            size = f"; the printed {name} is off by {_percent(max(errors))}"
    return f"Verdict: {check.verdict}{size}."


def _percent(share: float) -> str:
    return f"{np.format_float_positional(100 * share, 3, fractional=False, trim='-')}%"


def _saving(check: PolicyCheck) -> str:
    """The gap as a share of what the claimed policy yields."""
    if check.gap is None or check.gap <= 0 or not check.claimed or not check.claimed.objective:
        return ""
    return _percent(check.gap / abs(check.claimed.objective))


def _words(check: PolicyCheck, name: str) -> str:
    return check.best.goal if name == "objective" else name.replace("_", " ")


def _claims(check: PolicyCheck) -> Iterator[str]:
    claims = [] if check.claims is None else list(check.claims.itertuples())
    words = partial(_words, check)
    for claim in (claim for claim in claims if not claim.follows):
        if isfinite(claim.exact):
            yield (
                f"Its {words(claim.name)} is {claim.exact:.7g}, not the printed {claim.printed}, "
                "and rounding does not explain the difference."
            )
        else:
            yield f"No policy that rounds to it has a {words(claim.name)} of {claim.printed}."
    if right := [f"{words(each.name)} ({each.printed})" for each in claims if each.follows]:
        verb = "follows" if len(right) == 1 else "follow"
        yield f"The printed {listing(right)} {verb} from it, within the rounding of the digits."


def _optimum(check: PolicyCheck, optimal: bool) -> Iterator[str]:
    best = check.best
    policy = listing([f"{name} = {value:.6g}" for name, value in best.policy.items()])
    found = f"{policy}, with an order of {best.order_quantity:.7g}"
    found += f" and a {best.goal} of {best.objective:.7g}"
    if best.has_goals:
        found += f". Its satisfaction is {best.values['satisfaction']:.6g}"
    if best.has_goals and check.claimed and not optimal:
        found += f", against {check.claimed.values['satisfaction']:.6g} for the printed policy"
    if optimal:
        yield f"To the digits given, it is the optimum, which is {found}."
    elif check.gap is not None and check.gap < 0:
        yield f"It beats the best local optimum found, but is not one itself. That is {found}."
    elif check.gap is not None:
        share = f" ({saving})" if (saving := _saving(check)) else ""
        yield f"It is not the optimum. That is {found}, which is better by {check.gap:.5g}{share}."
    else:
        yield f"The optimum is {found}."
    if best.proof:
        yield f"That policy is {best.proof}"
    if best.extension:
        yield (
            "These values use vertex arithmetic. By the extension principle the best "
            f"{best.goal} is {best.extension['objective']:.7g}."
        )
