"""The body of a report's section on each analysis. Its main figure comes first."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.audit.verdict import PolicyCheck
from fuzzyenoq.analysis.comparison.slices import SHOWN_ITEMS
from fuzzyenoq.analysis.comparison.variants import ALL_CRISP, Comparison
from fuzzyenoq.analysis.result import listing
from fuzzyenoq.analysis.sensitivity.study import Sensitivity
from fuzzyenoq.analysis.vagueness.study import Vagueness
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.report.figures import comparison as comparison_figures
from fuzzyenoq.report.figures import kinds as kind_figures
from fuzzyenoq.report.figures import sensitivity as sensitivity_figures
from fuzzyenoq.report.figures import vagueness as vagueness_figures
from fuzzyenoq.report.figures.items import plot_items
from fuzzyenoq.report.figures.pictures import Picture
from fuzzyenoq.report.pages import views
from fuzzyenoq.report.pages.blocks import Blocks
from fuzzyenoq.report.pages.changes import change_blocks
from fuzzyenoq.report.pages.document import Block, Bullets, Figure, Text
from fuzzyenoq.report.wording import Labels, formatted, number, variant_label


def audit(check: PolicyCheck, labels: Labels) -> list[Block]:
    make, claims = Blocks(check, labels), pd.DataFrame() if check.claims is None else check.claims
    return [
        make.table(
            formatted(claims.rename(columns={"name": "output"}), 7),
            "Each printed result beside the model's own at the printed policy. It follows if "
            "some policy that rounds to the printed one gives a value that rounds to it.",
        ),
        make.table(views.side_by_side(check.to_frame()), "The printed policy and the best."),
    ]


def comparison(
    result: Comparison, labels: Labels, defuzzifications: pd.DataFrame | None
) -> list[Block]:
    make, figures, goal = Blocks(result, labels), comparison_figures, labels.goal
    pictures = [make.picture(figures.plot_terms, "Bars of the cost terms of each variant")]
    caption = "The bars split each variant's cost into its terms."
    if result.stock is not None:
        stocks = _of_few_items(figures.stock_names(result))
        several = make.pictures(figures.plot_stock, "stock", stocks, "{} over one cycle")
        pictures[:0] = several or [make.picture(figures.plot_stock, "Stock over one cycle")]
        caption = (
            "The curves follow the stock through one cycle. Markers show where each phase ends, "
            f"and a level below 0 is a backlog. {caption}"
        )
    fuzzy = f", and a fuzzy one has the best defuzzified {goal}" * (
        result.fuzzy_profile is not None
    )
    entropy = " EnOQ adds an entropy cost." * ("crisp-enoq" in result.solutions)
    methods = pd.DataFrame()
    if defuzzifications is not None:
        methods = views.side_by_side(defuzzifications, 6)
    return [
        *_item_blocks(result, make),
        Figure(pictures, caption),
        make.table(
            views.headline(result, 5),
            "The best policy of each variant. A crisp one is the best at the most plausible "
            f"values{fuzzy}.{entropy}",
        ),
        make.table(
            methods,
            "Crisp against fuzzy: the best policy under each of the usual defuzzifications.",
        ),
        make.table(
            views.variants(result),
            f"The same, with the {labels.axis('objective')} term by term. Changes are from "
            "crisp EOQ.",
            folded=True,
        ),
        *kind_blocks(result, make),
        make.table(views.options(result), "Each choice of an option. Changes are from the first."),
        Bullets([note for note in result.notes if note != ALL_CRISP]),
    ]


def _of_few_items(names: Iterable[str]) -> list[str]:
    """The first few items stand for all in the figures. The tables have every one."""
    parts = {name: split_item(name)[1] for name in names}
    items = (None, *list(dict.fromkeys(filter(None, parts.values())))[:SHOWN_ITEMS])
    return [name for name, item in parts.items() if item in items]


def _item_blocks(result: Comparison, make: Blocks) -> list[Block]:
    decisions = result.solutions[result.recommended].items.columns[:SHOWN_ITEMS]
    return [
        Figure(
            make.pictures(plot_items, "decision", decisions, "Bars of {} for each item"),
            "The recommended policy, item by item.",
        ),
        make.numbers(result.items, "The recommended policy, with a row for each item."),
        make.numbers(
            result.shared_limits,
            "The limits that the items share, at the most plausible values. The price is what one "
            "more unit of a limit is worth.",
        ),
    ]


def kind_blocks(result: Comparison, make: Blocks) -> list[Block]:
    """What only some kinds of vagueness have. The report leaves out what is empty."""
    figures, goal = kind_figures, make.labels.goal
    best = result.solutions[result.recommended]
    averaged = [] if result.averaged is None else result.averaged["parameter"].unique()
    goals = [] if result.goals is None else result.goals["goal"]

    def shown(plot: Callable[..., Any], description: str, data: object) -> list[Picture]:
        return [] if data is None else [make.picture(plot, description)]

    return [
        Figure(
            shown(figures.plot_layers, "The layers of the objective", best.layers or None),
            f"The recommended policy's {goal} in each layer. The score is the mean of the "
            "defuzzified layers. Non-membership, indeterminacy and falsity are 0 at their cores.",
        ),
        Figure(
            make.pictures(figures.plot_average, "parameter", averaged, "The range of {}"),
            f"Each number along the average, under the recommended policy. The {goal} is averaged "
            "over this whole stretch.",
        ),
        Figure(
            make.pictures(figures.plot_goal, "goal", goals, "The membership of the goal {}"),
            "Each goal's membership, with the recommended policy on it.",
        ),
        make.numbers(result.goals, "The goals: where each is fully met, and where not at all."),
        Figure(
            shown(figures.plot_trade_off, "One goal against the other", result.efficient),
            "The efficient policies: along the curve, one goal gains only if the other loses.",
        ),
        make.numbers(result.efficient, "The efficient policies.", folded=True),
        Figure(
            shown(figures.plot_certainty, "The objective against certainty", result.certainty),
            f"The best {goal} when the constraints must hold to each degree.",
        ),
        make.numbers(
            result.certainty,
            "The optimum at each degree, and what the step to it costs.",
            folded=True,
        ),
    ]


def vagueness(result: Vagueness, labels: Labels, said: tuple[str, ...]) -> list[Block]:
    """`said` are the notes of earlier sections."""
    make, figures, goal = Blocks(result, labels), vagueness_figures, labels.goal
    if result.policies is None:
        return []
    moving = [
        name
        for name, each in result.adaptive.items()
        if np.ptp(each.support) > 1e-5 * np.abs(each.support).max()
    ]
    swept = figures.SWEPT if result.sweep is not None else ()
    return [
        Figure(
            make.pictures(
                figures.plot_membership, "output", _of_few_items(moving), "Membership curves of {}"
            ),
            f"The {variant_label(result.optimum.variant)} variant. Read across at a level α: the "
            "outline spans every value that can occur when each fuzzy parameter is at least that "
            "plausible. The base is the whole range, and the top the most plausible value.",
        ),
        make.table(views.cuts(result), "The cuts at α = 0, 0.5 and 1.", folded=True),
        make.table(
            views.side_by_side(result.policies, 5),
            f"Four policies at α = {result.alpha:g}. Regret is the shortfall from the best policy "
            f"in hindsight. The target is a {goal} of {number(result.target, 5)} or better: "
            "possibility says how plausible it is to reach it, and necessity how implausible to "
            "miss it.",
        ),
        make.numbers(
            result.narrowing,
            f"What is worth pinning down: the width of the {goal} at α = {result.alpha:g} if one "
            "parameter were known to have its most plausible value.",
        ),
        Figure(
            make.pictures(
                figures.plot_sweep, "quantity", swept, "The optimum's {} against the spread"
            ),
            "The fuzzy optimum as all fuzzy parameters grow wider. A positive skew puts more of "
            "each width above the most plausible value. With linear costs a symmetric spread "
            f"widens the {goal} but leaves its defuzzified value alone.",
        ),
        Bullets([note for note in result.notes if note not in said]),
    ]


def sensitivity(result: Sensitivity, labels: Labels) -> list[Block]:
    make, figures = Blocks(result, labels), sensitivity_figures
    outputs = _of_few_items(views.varying_outputs(result))
    held = [f"{labels.name(name)} {number(x)}" for name, x in (result.policy or {}).items()]
    subject = {
        "adaptive": "The policy is optimised again for every sample.",
        "fixed": f"One policy is held for every sample: {listing(held)}.",
        "gap": "Each output is its value under EnOQ less its value under EOQ, both optimised.",
    }[result.subject]
    verdicts = result.verdicts[["output", "verdict", "scale", "interaction_share", "reason"]]
    return [
        Figure(
            make.pictures(figures.plot_sobol, "output", outputs, "Bars of the Sobol indices of {}"),
            "The first-order index is the share of the variance that a parameter causes alone. "
            "The total index adds its interactions; near 0, the parameter can be ignored. "
            "Whiskers are 95% intervals.",
        ),
        Text(
            f"All {len(result.ranges)} parameters vary together over {result.evaluations:,} "
            f"samples. {subject} {number(100 * result.at_limit_share, 2)}% of the samples are on "
            "a limit."
        ),
        make.numbers(verdicts, "Whether to believe the variance-based indices.", folded=True),
        *(block for output in outputs[:1] for block in _main_output(result, make, output)),
        *change_blocks(result, labels),
        Figure(
            make.pictures(figures.plot_distribution, "output", outputs, "Histogram of {}"),
            "How often each value occurs over the samples, without the outermost 1% at each end.",
        ),
        *(
            make.numbers(table, caption, folded=True)
            for table, caption in (
                (result.quantiles, "Quantiles of each output."),
                (result.rank_indices, "Rank-based indices of the outputs with heavy tails."),
                (result.second_order, "Second-order indices of pairs."),
                (result.pawn, "PAWN indices, which heavy tails do not upset."),
                (result.morris, "Morris screening: mu star ranks the parameters."),
            )
        ),
        Bullets(result.notes),
    ]


def _main_output(result: Sensitivity, make: Blocks, output: str) -> list[Block]:
    name, figures = make.labels.name(output), sensitivity_figures
    kind = "Rank-based Sobol" if views.leading_indices(result, output)[1] else "Sobol"
    return [
        Figure(
            [
                make.picture(figures.plot_convergence, "Convergence for {}", output=output),
                make.picture(figures.plot_tornado, "Tornado chart of {}", output=output),
            ],
            "Convergence: trust a variance-based index once its line is level and its band narrow. "
            "Tornado: each bar is the effect of moving one parameter alone by the percentage "
            "shown, or by the largest valid one. Ticks mark the smaller percentages.",
        ),
        make.table(
            views.indices(result, output),
            f"{kind} indices of the {name}, beside its swing and rank when one parameter moves at "
            "a time.",
        ),
    ]
