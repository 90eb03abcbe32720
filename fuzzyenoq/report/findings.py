"""The results in plain sentences."""

from collections.abc import Iterator

from fuzzyenoq.analysis.comparison import Comparison
from fuzzyenoq.analysis.result import listing
from fuzzyenoq.report.wording import Labels, number, variant_label
from fuzzyenoq.study.actions import Results
from fuzzyenoq.study.definition import checked

# Total indices bound a share of the variance from above; under this the share is "almost none".
NEGLIGIBLE = 0.05
NOTABLE = 0.1


def findings(results: Results) -> list[str]:
    labels = Labels.of(results)
    return [
        *([results.audit.paragraph] if results.audit else []),
        *_policy(results.comparison, labels),
        *_vagueness(results, labels),
        *_drivers(results, labels),
    ]


def _policy(comparison: Comparison, labels: Labels) -> Iterator[str]:
    best = comparison.solutions[comparison.recommended]
    decisions = [
        f"{labels.name(name)} {labels.amount(name, value)}" for name, value in best.policy.items()
    ]
    per_time = " per unit time" if labels.axis("objective").endswith("per unit time") else ""
    yield (
        f"Recommended policy ({variant_label(best.variant)}): order "
        f"{labels.amount('order_quantity', best.order_quantity)} each cycle, with "
        f"{listing(decisions)}. Its {labels.goal} is "
        f"{labels.amount('objective', best.objective)}{per_time}."
    )
    kind = best.variant.split("-")[0]
    eoq, enoq = (comparison.solutions.get(f"{kind}-{name}") for name in ("eoq", "enoq"))
    if eoq and enoq:
        price = abs(enoq.objective - eoq.objective)
        share = f" ({price / abs(eoq.objective):.1%})" if eoq.objective else ""
        yield (
            f"Entropy costs {labels.amount('objective', price)}{share}: the best {labels.goal} is "
            f"{number(eoq.objective, 5)} under EOQ and {number(enoq.objective, 5)} under EnOQ, "
            f"with orders of {number(eoq.order_quantity, 5)} and {number(enoq.order_quantity, 5)} "
            "units."
        )


def _vagueness(results: Results, labels: Labels) -> Iterator[str]:
    vagueness = results.vagueness
    by_vertices = checked(results.study).vagueness.vertex
    policy = "the extension principle's optimum" if by_vertices else "this policy"
    if vagueness.narrowing is None or vagueness.policies is None:
        yield "No parameter is fuzzy, so the study has no vagueness to analyse."
        return
    fixed, adaptive = (
        " to ".join(number(end, 5) for end in reading["objective"].support)
        for reading in (vagueness.fixed, vagueness.adaptive)
    )
    yield (
        f"If you commit to {policy} now, vagueness puts the {labels.goal} anywhere from "
        f"{fixed}. If you could learn the true values first, it would run from {adaptive}."
    )
    worst = vagueness.policies.set_index("policy")["worst_case"]
    first = vagueness.narrowing.iloc[0]
    advice = (
        f" Knowing {labels.name(first['parameter'])} exactly would narrow the range most, by "
        f"{first['narrowing_percent']:.0f}%."
    )
    yield (
        f"At α = {vagueness.alpha:g}, the safest policy has a worst-case {labels.goal} of "
        f"{number(worst['best worst case'], 5)}, against {number(worst['fuzzy optimum'], 5)} for "
        f"{'that' if by_vertices else 'the recommended'} one."
        f"{advice if len(vagueness.narrowing) > 2 and first['width'] else ''}"
    )


def _drivers(results: Results, labels: Labels) -> Iterator[str]:
    sensitivity = results.sensitivity
    verdict = sensitivity.verdicts.set_index("output").loc["objective"]
    subject = {
        "adaptive": f"the best {labels.goal}",
        "fixed": f"the fixed policy's {labels.goal}",
        "gap": f"the gap in {labels.goal} between EnOQ and EOQ",
    }[sensitivity.subject]
    if verdict["verdict"] != "converged":
        state = (
            "does not vary" if verdict["verdict"] == "constant" else "has no reliable Sobol ranking"
        )
        yield f"Over the ranges studied, {subject} {state}."
        return
    totals = sensitivity.indices.query("output == 'objective'").set_index("parameter")["ST"]
    totals = totals.sort_values(ascending=False)
    leaders = totals.iloc[: min(max(int((totals >= NOTABLE).sum()), 1), 3)]
    named = listing([f"{labels.name(name)} ({index:.2f})" for name, index in leaders.items()])
    scale = "" if verdict["scale"] == "linear" else f" on a {verdict['scale']} scale"
    joint = verdict["interaction_share"]
    portion = f"{joint:.0%}" if joint >= 0.01 else "under 1%"
    yield (
        f"By total Sobol index{scale}, {subject} depends most on {named}. Interactions, which a "
        f"one-at-a-time table misses, make up {portion} of its variance."
    )
    fuzzy = list(sensitivity.ranges.query("origin == 'fuzzy'")["parameter"])
    groups = checked(results.study).sensitivity.groups
    share = sum(
        index for name, index in totals.items() if set(groups.get(name, [name])) & set(fuzzy)
    )
    if fuzzy and share < NEGLIGIBLE:
        yield (
            f"The parameters declared fuzzy ({listing([labels.name(name) for name in fuzzy])}) "
            f"explain almost none of that variance: at most {share:.1%}. It comes mainly from "
            f"{listing([labels.name(name) for name in leaders.index])}."
        )
