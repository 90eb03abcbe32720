"""An audit as a paragraph that a referee can paste."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import isfinite
from typing import TYPE_CHECKING

from fuzzyenoq.analysis.result import listing

if TYPE_CHECKING:
    from fuzzyenoq.analysis.audit.verdict import PolicyCheck


def paragraph(
    check: PolicyCheck, policy: Mapping[str, str], *, allowed: bool, optimal: bool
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
    return " ".join([*sentences, *_optimum(check, optimal), f"Verdict: {check.verdict}."])


def _claims(check: PolicyCheck) -> Iterator[str]:
    claims = [] if check.claims is None else list(check.claims.itertuples())

    def words(name: str) -> str:
        return check.best.goal if name == "objective" else name.replace("_", " ")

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
    if optimal:
        yield f"To the digits given, it is the optimum, which is {found}."
    elif check.gap is not None and check.gap_percent is not None:
        share = f" ({check.gap_percent:.3g}%)" if isfinite(check.gap_percent) else ""
        yield f"It is not the optimum. That is {found}, which is better by {check.gap:.5g}{share}."
    else:
        yield f"The optimum is {found}."
    if best.extension:
        yield (
            "These values use vertex arithmetic. By the extension principle the best "
            f"{best.goal} is {best.extension['objective']:.7g}."
        )
