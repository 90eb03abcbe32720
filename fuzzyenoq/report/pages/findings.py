"""The results in plain sentences, by topic, in the order in which a reader needs them."""

from collections.abc import Iterator

from fuzzyenoq.analysis.comparison.variants import Comparison
from fuzzyenoq.analysis.result import listing
from fuzzyenoq.analysis.sensitivity.items import by_parameter
from fuzzyenoq.analysis.sensitivity.study import Sensitivity
from fuzzyenoq.analysis.vagueness.study import Vagueness
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.report.pages import kind_findings
from fuzzyenoq.report.pages.changes import change_sentences
from fuzzyenoq.report.pages.phrases import (
    loss_text,
    objective_text,
    order_shift,
    share_text,
    span_text,
)
from fuzzyenoq.report.pages.views import (
    leading_indices,
    movable_decisions,
    recommended_profile,
    varying_outputs,
)
from fuzzyenoq.report.wording import Labels, number, variant_label
from fuzzyenoq.study.actions import Results
from fuzzyenoq.study.definition import checked

AUDIT, POLICY, VAGUENESS = "The printed results", "What to do", "What vagueness does"
ENTROPY, MEASURING, DOUBTS = "What entropy does", "What to measure first", "What not to trust"

GOALS, CERTAINTY = "How well the goals are met", "What certainty costs"
CHANGES = "What a change does"
LIMITS = "What the shared limits cost"
RICHER = "What the richer numbers change"
# Total indices bound a share of the variance from above; under this the share is "almost none".
NEGLIGIBLE = 0.05
NOTABLE = 0.1
MOST_NAMED_ITEMS = 5


def findings(results: Results, labels: Labels | None = None) -> dict[str, str]:
    labels = labels or Labels.of(results)
    found = {AUDIT: results.audit.paragraph} if results.audit else {}
    found |= comparison_findings(results.comparison, labels)
    found[VAGUENESS] = " ".join([found[VAGUENESS], *caution(results.vagueness, labels)])
    found[CHANGES] = " ".join(change_sentences(results.sensitivity, labels))
    measuring = [*drivers(results.sensitivity, labels), *narrowing(results.vagueness, labels)]
    found |= {MEASURING: " ".join(measuring), DOUBTS: " ".join(_doubts(results, labels))}
    return {topic: text for topic, text in found.items() if text}


def comparison_findings(comparison: Comparison, labels: Labels) -> dict[str, str]:
    topics = {POLICY: _policy, LIMITS: _limits, GOALS: kind_findings.goals, VAGUENESS: _vagueness}
    topics |= {
        RICHER: kind_findings.richer_numbers,
        CERTAINTY: kind_findings.certainty,
        ENTROPY: _entropy,
    }
    texts = {topic: " ".join(write(comparison, labels)) for topic, write in topics.items()}
    return {topic: text for topic, text in texts.items() if text}


def _policy(comparison: Comparison, labels: Labels) -> Iterator[str]:
    best, decisions = comparison.solutions[comparison.recommended], []
    tried = recommended_profile(comparison)["decision"].value_counts()
    idle = set(tried.index[tried > 1]) - set(movable_decisions(comparison))
    # A decision that has no effect is no advice.
    is_much = len(best.items) > MOST_NAMED_ITEMS
    for name, value in best.policy.items():
        if is_much and split_item(name)[1]:
            continue
        if labels.is_share(name) and not value:
            decisions.append(f"no {labels.name(name)}")
        elif name not in idle:
            joint = " = " if labels.is_symbol(name) else " "
            decisions.append(f"{labels.name(name)}{joint}{labels.amount(name, value)}")
    policy = f", with {listing(decisions)}" if decisions else ""
    when = "each cycle" if best.items.empty else "in all"
    yield f"Order {labels.amount('order_quantity', best.order_quantity)} {when}{policy}."
    if is_much:
        yield f"The table of items has the policy for each of the {len(best.items):,}."
    yield (
        f"That is the {variant_label(best.variant)} optimum, and its {labels.goal} is "
        f"{objective_text(labels, best.objective)}."
    )
    if best.proof:
        yield f"It is {best.proof}"
    # Nobody rounds a decision of 0 to a negative one.
    if edges := [each for each in best.binding if not each.endswith(" ≥ 0")]:
        more = f"; and {len(edges) - MOST_NAMED_ITEMS:,} more" * (len(edges) > MOST_NAMED_ITEMS)
        named = "; ".join(edges[:MOST_NAMED_ITEMS]) + more
        yield f"Round it with care, since it lies exactly on an edge ({named})."


def _limits(comparison: Comparison, labels: Labels) -> Iterator[str]:
    gains = "adds" if comparison.goal == "profit" else "saves"
    for row in () if comparison.shared_limits is None else comparison.shared_limits.itertuples():
        if not row.binding:
            used = " of ".join(number(each, 4) for each in (row.used, row.available))
            yield f"The limit {row.constraint} does not bind ({used}): more of it is worthless."
        elif row.price == row.price:
            amount = objective_text(labels, float(f"{row.price:.3g}"))
            yield f"The limit {row.constraint} binds: one more unit of it {gains} about {amount}."
        else:
            yield f"The limit {row.constraint} binds. The objective has no slope there to price it."


def _vagueness(comparison: Comparison, labels: Labels) -> Iterator[str]:
    if comparison.recommended.startswith("crisp"):
        yield "No parameter is fuzzy. Write one as [low, most plausible, high] to find out."
        return
    best, goal = comparison.solutions[comparison.recommended], labels.goal
    crisp = comparison.solutions[best.variant.replace("fuzzy", "crisp")]
    before, after = (number(each.objective, 4) for each in (crisp, best))
    shift = share_text(best.objective - crisp.objective, crisp.objective)
    moved = f"stays at {after}" if before == after else f"moves from {before} to {after}{shift}"
    yield f"Against the crisp optimum, vagueness {order_shift(best, crisp)}. The {goal} {moved}."
    keeping = "Keeping the crisp policy, as if the values were known,"
    if comparison.crisp_policy is None:
        yield f"{keeping} is unsafe: some plausible values do not allow it."
    else:
        yield f"{keeping} {loss_text(labels, comparison.crisp_policy, best)}."
    ends = best.extension["range_at_policy"] if best.extension else best.fuzzy_objective.support
    if ends[0] < ends[1]:
        yield f"The recommended policy's {goal} can be anywhere from {span_text(ends)}."


def caution(vagueness: Vagueness, labels: Labels) -> Iterator[str]:
    if vagueness.policies is None:
        return
    best = span_text(vagueness.adaptive["objective"].support)
    yield f"If you could learn the true values first, the best {labels.goal} would run from {best}."
    worst = vagueness.policies.set_index("policy")["worst_case"]
    own = number(worst["fuzzy optimum"], 4)
    if (safest := number(worst.get("best worst case", worst["fuzzy optimum"]), 4)) != own:
        level = f" at α = {vagueness.alpha:g}" if vagueness.alpha else ""
        yield (
            f"The most cautious policy has a worst {labels.goal} of {safest}{level}, against {own} "
            "for the fuzzy optimum."
        )


def _entropy(comparison: Comparison, labels: Labels) -> Iterator[str]:
    kind = comparison.recommended.split("-")[0]
    eoq, enoq = (comparison.solutions.get(f"{kind}-{name}") for name in ("eoq", "enoq"))
    if eoq and enoq:
        price = abs(enoq.objective - eoq.objective)
        amount = objective_text(labels, float(f"{price:.3g}"))
        yield (
            f"Entropy costs {amount}{share_text(price, eoq.objective)}, "
            f"and {order_shift(enoq, eoq)}: the best {labels.goal} is {number(eoq.objective, 4)} "
            f"under EOQ and {number(enoq.objective, 4)} under EnOQ."
        )


def narrowing(vagueness: Vagueness, labels: Labels) -> Iterator[str]:
    table = vagueness.narrowing
    if table is not None and len(table) > 2 and (first := table.iloc[0])["width"]:
        yield (
            f"If only the fuzzy values are in doubt, pin down {labels.name(first['parameter'])} "
            f"first: that would narrow the range of the {labels.goal} by "
            f"{first['narrowing_percent']:.0f}%."
        )


def drivers(sensitivity: Sensitivity, labels: Labels) -> Iterator[str]:
    rows, by_rank = leading_indices(sensitivity, "objective")
    subject = {
        "adaptive": f"the best {labels.goal}",
        "fixed": f"the fixed policy's {labels.goal}",
        "gap": f"the gap in {labels.goal} between EnOQ and EOQ",
    }[sensitivity.subject]
    if (verdict := rows["verdict"].iloc[0]) != "converged":
        state = "does not vary" if verdict == "constant" else "has no reliable Sobol ranking"
        yield f"Over the ranges studied, {subject} {state}."
        return
    totals = rows.set_index("parameter")["ST"].sort_values(ascending=False)
    leaders = totals.iloc[: min(max(int((totals >= NOTABLE).sum()), 1), 3)]
    named = listing([f"{labels.name(name)} ({index:.0%})" for name, index in leaders.items()])
    scale = "rank" if by_rank else sensitivity.verdicts.set_index("output")["scale"]["objective"]
    kind = {"linear": "", "rank": "rank-based ", "log": "log-scale "}[scale]
    doubt = (
        "the crisp values are in doubt too"
        if (sensitivity.ranges["origin"] == "fuzzy").any()
        else "all the values are in doubt"
    )
    yield f"If {doubt}, {subject} depends most on {named}, by {kind}total index."
    if (joint := min(1 - rows["S1"].sum(), 1)) >= NEGLIGIBLE:
        yield f"Interactions, which one-at-a-time tables miss, cause {joint:.0%} of its variance."
    fuzzy = list(sensitivity.ranges.query("origin == 'fuzzy'")["parameter"])
    members = {name: set(sensitivity.groups.get(name, [name])) for name in totals.index}
    share = sum(index for name, index in totals.items() if members[name] & set(fuzzy))
    if fuzzy and share < NEGLIGIBLE:
        names = listing(list(map(labels.name, by_parameter(fuzzy))))
        yield (
            f"Beside those, the fuzzy ones ({names}) "
            f"cause at most {max(share, 0.001):.1%} of the variance, so first make sure of the "
            "values that you called crisp."
        )


def _doubts(results: Results, labels: Labels) -> Iterator[str]:
    sensitivity, best = (
        results.sensitivity,
        results.comparison.solutions[results.comparison.recommended],
    )
    if best.status == "at_limit":
        yield "The recommended policy is on a limit, so it is only as sound as that limit."
    leading = {name: leading_indices(sensitivity, name) for name in varying_outputs(sensitivity)}
    unconverged = [
        labels.name(n) for n, (rows, _) in leading.items() if rows["verdict"].iloc[0] != "converged"
    ]
    if unconverged:
        yield f"The Sobol indices of {listing(unconverged)} have not converged."
    if ranked := [labels.name(name) for name, (_, by_rank) in leading.items() if by_rank]:
        yield f"A few extreme samples dominate {listing(ranked)}, so read the rank-based indices."
    if (sensitivity.ranges["origin"] == "spread").any():
        spread = number(100 * checked(results.study).sensitivity.spread, 3)
        yield f"The Sobol ranking assumes ±{spread}% for each value that has no range of its own."
    if count := len(results.warnings):
        yield "Read the warning too." if count == 1 else f"Read the {count} warnings too."
    if unproved := [name for name, x in results.comparison.distinct.items() if not x.proved]:
        yield f"The {listing([variant_label(x) for x in unproved])} optimum is not proved."
    yield "Most of the optima behind the ranges and the indices come from a search, with no proof."
