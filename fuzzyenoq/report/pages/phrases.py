"""Amounts and changes as the findings word them."""

from math import inf

from fuzzyenoq.analysis.optimum.solution import Outcome
from fuzzyenoq.report.wording import Labels, number

# Shares of the objective: below the first a loss is "almost nothing", below the second nothing.
SLIGHT, NOTHING = 0.005, 1e-7


def share_text(part: float, whole: float) -> str:
    """In brackets, to follow an amount."""
    percent = 100 * abs(part / whole) if whole else inf
    if percent > 1000:
        return ""
    return " (under 0.01%)" if percent < 0.01 else f" ({number(percent, 2)}%)"


def objective_text(labels: Labels, value: float) -> str:
    per_time = " per unit time" if labels.axis("objective").endswith("per unit time") else ""
    return labels.amount("objective", value) + per_time


def span_text(ends: tuple[float, float]) -> str:
    return " to ".join(number(end, 4) for end in ends)


def order_shift(new: Outcome, old: Outcome) -> str:
    before, after = (number(each.order_quantity, 4) for each in (old, new))
    if before == after:
        return f"leaves the order at {after} units"
    change = new.order_quantity - old.order_quantity
    verb = "raises" if change > 0 else "lowers"
    share = share_text(change, old.order_quantity)
    return f"{verb} the order from {before} to {after} units{share}"


def loss_text(labels: Labels, kept: Outcome, best: Outcome) -> str:
    """What a policy loses against the best one, as the end of a sentence."""
    if best.has_goals:
        own, greatest = (number(each.values["satisfaction"], 3) for each in (kept, best))
        if own == greatest:
            return "meets the goals about as well"
        return f"lowers the satisfaction from {greatest} to {own}"
    lost = abs(best.objective - kept.objective)
    if lost <= NOTHING * abs(best.objective):
        return "loses nothing"
    slight = "almost nothing: " if lost < SLIGHT * abs(best.objective) else ""
    amount = objective_text(labels, float(f"{lost:.2g}"))
    return f"loses {slight}{amount}{share_text(lost, best.objective)}"
