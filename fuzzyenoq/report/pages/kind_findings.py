"""Findings on goals, on constraints that need not be certain, and on richer kinds of number."""

from collections.abc import Iterator

from fuzzyenoq.analysis.comparison.variants import Comparison
from fuzzyenoq.analysis.result import listing
from fuzzyenoq.report.pages.phrases import loss_text, objective_text, share_text
from fuzzyenoq.report.wording import Labels, number

# Decisions that differ by less than this share are the same, as far as a search can tell.
SAME_DECISION = 1e-5
MOST_NAMED = 4


def goals(comparison: Comparison, labels: Labels) -> Iterator[str]:
    if (table := comparison.goals) is None:
        return
    whole = comparison.solutions[comparison.recommended].values["satisfaction"]
    if whole >= 1 - 1e-9:
        yield f"Every goal is fully met. Of such policies, this one has the best {labels.goal}."
        return
    grades = [
        f"{labels.name(row.goal)} is {number(row.value, 4)} ({number(row.satisfaction, 3)})"
        for row in table.itertuples()
    ]
    yield f"The satisfaction is {number(whole, 3)}, on a scale from 0 to 1: {listing(grades)}."
    lowest = table.loc[(table["satisfaction"] - whole).abs() < 1e-6, "goal"]
    if len(lowest) > 1:
        names = listing([labels.name(each) for each in lowest])
        yield f"The goals {names} hold each other down: one can gain only if another loses."


def richer_numbers(comparison: Comparison, labels: Labels) -> Iterator[str]:
    if not comparison.triangles:
        return
    best, plain = comparison.solutions[comparison.recommended], comparison.triangle_policy
    triangles = [
        f"{labels.name(name)} = ({', '.join(f'{x:.4g}' for x in each.corners or ())})"
        for name, each in comparison.triangles.items()
    ]
    against = f"Against a plain triangle, {listing(triangles[:MOST_NAMED])}"
    if plain is None:
        yield f"{against}, the policy must change: the triangle's optimum is not allowed here."
        return
    changes = [
        f"{labels.name(name)} from {number(old, 4)} to {number(new, 4)}{share_text(new - old, old)}"
        for name, old in plain.policy.items()
        if abs((new := best.policy[name]) - old) > SAME_DECISION * abs(old)
    ]
    if not changes:
        yield f"{against}, the policy does not change at all."
        return
    yield f"{against}, the policy changes: {listing(changes[:MOST_NAMED])}."
    yield f"Keeping the triangle's policy {loss_text(labels, plain, best)}."


def certainty(comparison: Comparison, labels: Labels) -> Iterator[str]:
    if (table := comparison.certainty) is None:
        return
    measure, own = table["measure"].iloc[0], table[table["chosen"]].iloc[0]
    above = table[table["degree"] > own["degree"]]
    yield f"The constraints hold with {measure} {own['degree']:g}."
    allowed, blocked = above[above["feasible"]], above[~above["feasible"]]
    if above.empty:
        allowed = table[table["feasible"]].iloc[-2:-1]
    for row in allowed.iloc[[0, -1] if len(allowed) > 1 else slice(1)].itertuples():
        change = row.objective - own["objective"]
        amount = objective_text(labels, float(f"{abs(change):.3g}"))
        verb = "costs" if (change > 0) == (comparison.goal == "cost") else "saves"
        effect = f"{verb} {amount}{share_text(change, own['objective'])}"
        if comparison.goals is not None:
            effect = f"gives a satisfaction of {number(row.satisfaction, 3)}"
        elif abs(change) <= 1e-7 * abs(own["objective"]):
            effect = "makes no difference"
        yield f"A {measure} of {row.degree:g} {effect}."
    if not blocked.empty:
        yield f"No policy was found that reaches {blocked['degree'].iloc[0]:g}."
